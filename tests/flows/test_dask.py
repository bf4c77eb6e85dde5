import json
import os
import subprocess
import sys
import threading
import time

import pytest
from distributed import Client
from support.projects import SETTINGS, Small, weekdays

METHODS = 'methods = ["parametric", "historical", "monte_carlo"]\nhistory = 100\n'


def project_in(folder):
    return Small(folder, weekdays(190), SETTINGS + METHODS)


@pytest.fixture(scope="module")
def in_one_process(tmp_path_factory, prefect_api):
    project = project_in(tmp_path_factory.mktemp("alone"))
    project.backtest(130)
    return project


@pytest.fixture
def cluster(tmp_path, prefect_api):
    """A scheduler and two workers, each its own process, in a folder that holds no project."""
    (elsewhere := tmp_path / "elsewhere").mkdir()
    address_file = elsewhere / "scheduler.json"
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common += ["--scheduler-file", str(address_file), "--preload", "varflow.tasks"]

    def start(program, *options):
        command = [sys.executable, "-m", f"distributed.cli.{program}", *common, *options]
        return subprocess.Popen(command, cwd=elsewhere, env=os.environ, stderr=subprocess.DEVNULL)

    processes = [start("dask_scheduler", "--port", "0")]
    try:
        processes += [
            start("dask_worker", "--no-nanny", "--nthreads", "1", "--name", name) for name in "12"
        ]
        with Client(scheduler_file=str(address_file), timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, json.loads(address_file.read_text())["address"], processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_same_results(in_one_process, cluster, tmp_path):
    client, address, processes = cluster
    project, done, killed = project_in(tmp_path / "project"), threading.Event(), []

    def kill_a_busy_worker():
        while not done.is_set() and not killed:
            if any((project.folder / "datasets").glob("*")):
                names = client.scheduler_info()["workers"]
                for worker in [worker for worker, tasks in client.processing().items() if tasks][
                    :1
                ]:
                    killed.append(processes[int(names[worker]["name"])])
                    killed[0].kill()
            time.sleep(0.01)

    killer = threading.Thread(target=kill_a_busy_worker)
    killer.start()
    try:
        project.backtest(130, scheduler=address)
    finally:
        done.set()
        killer.join()
    assert killed
    assert project.published() == in_one_process.published()
    assert project.results() == pytest.approx(in_one_process.results(), rel=1e-10)
    assert project.runs("compute_var") == project.days[130:]


def test_local_workers_give_the_same_results(in_one_process, tmp_path, cli):
    project = project_in(tmp_path)
    dates = ("--from", project.days[130], "--to", project.days[-1])
    finished = cli("backfill", "--project", tmp_path, *dates, "--only", "backtest", "--workers", 2)
    assert finished.status == 0, finished.err
    assert project.published() == in_one_process.published()
    assert project.results() == pytest.approx(in_one_process.results(), rel=1e-10)
