"""After a kill, a full disk or an exception, the same command finishes the job."""

import errno
import resource
import subprocess
from pathlib import Path

import pytest
from support.kills import DAYS, KINDS, Scenes, finish, kill_once, outcome
from support.projects import VARFLOW, Small

from varflow.var import engine


@pytest.fixture(scope="module")
def scenes(tmp_path_factory, prefect_api):
    return Scenes(tmp_path_factory.mktemp("scenes"))


@pytest.fixture
def scene(scenes):
    return scenes["backfill"]


@pytest.fixture
def project(scene, tmp_path):
    small = Small(tmp_path / "project", DAYS)
    scene.copy(small.folder)
    return small


def arguments(scene, project):
    return [*map(str, scene.command), "--project", str(project.folder)]


@pytest.mark.parametrize("seed", range(len(KINDS)), ids=KINDS)
def test_a_killed_command_is_finished_by_running_it_again(scenes, tmp_path, seed):
    kill_once(scenes, tmp_path, seed)


def test_a_killed_command_leaves_no_server_behind(scenes, tmp_path):
    assert kill_once(scenes, tmp_path, seed=6, own_server=True).signal == "SIGKILL"


def test_a_warehouse_that_cannot_grow_gives_a_message_and_loses_nothing(scene, project):
    project.backfill(66, 70)
    stopped = subprocess.run(
        [*VARFLOW, *arguments(scene, project)],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
        capture_output=True,
        text=True,
    )
    assert stopped.returncode == 1
    assert "Traceback" not in stopped.stderr
    assert "run the same command again" in stopped.stderr
    finish(project.folder, scene.command)
    assert outcome(project.folder)["from var_results"] == scene.outcome["from var_results"]


def test_a_disk_that_fills_in_the_middle_of_a_file(scene, project, monkeypatch, cli):
    write = Path.write_bytes

    def half_written(path, content):
        if path.parent.name == str(project.days[87]):
            write(path, content[: len(content) // 2])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", half_written)
        stopped = cli(*arguments(scene, project))
    assert (stopped.status, "No space left on device" in stopped.err) == (1, True)
    scene.check_whole_files(project.folder)
    finish(project.folder, scene.command)
    scene.check_finished(project.folder)


def test_an_exception_is_recorded_and_the_rest_is_kept(scene, project, monkeypatch, cli):
    compute_var = engine.compute_var

    def faulty(day, *rest):
        if day.dataset.date == project.days[86]:
            raise ZeroDivisionError("a fault")
        return compute_var(day, *rest)

    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(engine, "compute_var", faulty)
        project.backfill(66, -3, only=None)
    rows = cli("status", "--project", project.folder, "--format", "json").rows
    assert [
        (row["status"], row["first"], row["detail"])
        for row in rows
        if row["stage"] == "compute_var"
    ] == [
        ("done", str(project.days[66]), ""),
        ("failed", str(project.days[86]), "ZeroDivisionError: a fault"),
    ]
    finish(project.folder, scene.command)
    scene.check_finished(project.folder)


def test_a_failed_attempt_does_not_mark_a_fresh_result(finished, monkeypatch, cli):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(engine, "compute_var", lambda *_: 1 / 0)
        finished.backtest(-1, force=["compute_var"])
    rows = cli("status", "--project", finished.folder, "--format", "json").rows
    assert {row["status"] for row in rows} == {"done"}
