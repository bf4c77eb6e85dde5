"""Kill backfills at seeded random moments, run the same command again, and check everything.

`make kills` does it 200 times; the tests do it a few times.
"""

import argparse
import hashlib
import multiprocessing
import os
import random
import signal
import subprocess
import tempfile
import time
import zipfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
from support.projects import VARFLOW, Small

from varflow.cli.main import main

# Forking from a process that has done the imports puts the kills in the work, not the start-up.
_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    [
        "varflow.flows.backfill",
        "varflow.warehouse.readers.reports",
        "scipy.special",
        "scipy.sparse",
        "jinja2",
        "xlsxwriter",
    ]
)


def new_project(folder):
    project = Small(folder)
    project.edit("varflow.toml", "[var]", "[[limits]]\nlimit = 1e9\n[var]")
    return project


def arguments(project):
    first, last = project.days[70], project.days[-1]
    return ["backfill", "--project", str(project.folder), "--from", str(first), "--to", str(last)]


def _quietly(arguments, environment):
    os.environ.update(environment)
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    main(arguments)


def forked(project):
    process = _FORKS.Process(target=_quietly, args=(arguments(project), dict(os.environ)))
    process.start()
    return process


def finish(project):
    process = forked(project)
    process.join()
    assert process.exitcode == 0


class Reference:
    """What an undisturbed run stores and publishes, and how long it takes."""

    def __init__(self, folder):
        self.project = new_project(folder)
        process, started = forked(self.project), time.monotonic()
        process.join()
        assert process.exitcode == 0
        self.seconds = time.monotonic() - started
        self.results, self.published = self.project.results(), self.project.published()
        self.runs = done_runs(self.project)

    def check_whole_files(self, project):
        for path in project.folder.glob("*/**/[!.]*"):
            if not path.is_file():
                continue
            sha256 = hashlib.sha256(path.read_bytes()).hexdigest()
            if path.suffix == ".RM3":
                assert sha256 == self.published[path.name], path
            elif path.suffix == ".html":
                assert path.read_text().rstrip().endswith("</html>"), path
            elif path.suffix == ".xlsx":
                with zipfile.ZipFile(path) as workbook:
                    assert workbook.testzip() is None, path
            elif "archive" in path.parts:
                assert sha256 == path.name, path

    def check_finished(self, project):
        """One ledger row a stage and date shows that nothing finished was done again."""
        assert done_runs(project) == self.runs
        assert project.results() == self.results
        assert project.published() == self.published
        assert (project.project.reports / "index.html").is_file()
        assert list(project.folder.rglob("*.part")) == []


def done_runs(project):
    return project.sql("select stage, date from stage_runs where status = 'done' order by all")


def last_stage(project):
    if not project.project.warehouse.exists():
        return "nothing"
    return project.sql("select coalesce(arg_max(stage, batch), 'nothing') from stage_runs")[0][0]


def kill_once(reference, folder, seed, own_server=False):
    """Return the signal, and the last stage that had stored anything when it struck."""
    chance = random.Random(seed)
    stop = chance.choice([signal.SIGKILL, signal.SIGTERM])
    share = chance.random()
    while True:
        project = new_project(Path(tempfile.mkdtemp(dir=folder)))
        strike = _strike_command if own_server else _strike_fork
        if strike(project, stop, share * reference.seconds):
            break
        share *= chance.random()  # It had finished, so that was no test.
    reference.check_whole_files(project)
    reached = last_stage(project)
    finish(project)
    reference.check_finished(project)
    return stop.name, reached


def _strike_fork(project, stop, seconds):
    process = forked(project)
    process.join(seconds)
    if process.is_alive():
        os.kill(process.pid, stop)
        process.join()
    return process.exitcode != 0


def _strike_command(project, stop, seconds):
    """The whole command, with the temporary server that it starts for itself."""
    environment = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([*VARFLOW, *arguments(project)], env=environment, **quiet)
    while process.poll() is None and not project.project.scratch.exists():
        time.sleep(0.02)
    children = psutil.Process(process.pid).children(recursive=True)
    assert children, "it started no server"
    time.sleep(seconds)
    process.send_signal(stop)
    process.wait()
    deadline = time.monotonic() + 30
    while any(map(_is_running, children)):
        assert time.monotonic() < deadline, "a server was left behind"
        time.sleep(0.05)
    return process.returncode != 0


def _is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


if __name__ == "__main__":
    from varflow.flows.runtime.server import prefect_server

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    with prefect_server(), tempfile.TemporaryDirectory() as scratch:
        undisturbed = Reference(Path(scratch) / "reference")

        def trial(seed):
            outcome = kill_once(undisturbed, scratch, seed, own_server=seed % 20 == 0)
            print(seed, *outcome, "recovered", flush=True)
            return outcome

        with ThreadPoolExecutor(options.jobs) as pool:
            outcomes = list(pool.map(trial, range(options.kills)))
    print(f"All {len(outcomes)} recovered. By signal: {Counter(name for name, _ in outcomes)}")
    print(f"By the last stage stored: {Counter(stage for _, stage in outcomes)}")
