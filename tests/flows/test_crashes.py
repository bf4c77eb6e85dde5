"""After a kill, a full disk or an exception, the same command finishes the job."""

import errno
import resource
import subprocess
from pathlib import Path

import pytest
from support.kills import Reference, arguments, finish, kill_once, new_project
from support.projects import VARFLOW

from varflow.var import engine


@pytest.fixture(scope="module")
def reference(tmp_path_factory, prefect_api):
    return Reference(tmp_path_factory.mktemp("reference"))


@pytest.mark.parametrize("seed", [1, 2, 5])
def test_a_killed_backfill_is_finished_by_the_same_command(reference, tmp_path, seed):
    kill_once(reference, tmp_path, seed)


def test_a_killed_command_leaves_no_server_behind(reference, tmp_path):
    assert kill_once(reference, tmp_path, seed=4, own_server=True)[0] == "SIGKILL"


def test_a_warehouse_that_cannot_grow_gives_a_message_and_loses_nothing(reference, tmp_path):
    project = new_project(tmp_path)
    project.backfill(70, 75)
    stopped = subprocess.run(
        [*VARFLOW, *arguments(project)],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
        capture_output=True,
        text=True,
    )
    assert stopped.returncode == 1
    assert "Traceback" not in stopped.stderr
    assert "run the same command again" in stopped.stderr
    finish(project)
    assert project.results() == reference.results


def test_a_disk_that_fills_in_the_middle_of_a_file(reference, tmp_path, monkeypatch, cli):
    project, write = new_project(tmp_path), Path.write_bytes

    def half_written(path, content):
        if path.parent.name == str(project.days[95]):
            write(path, content[: len(content) // 2])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", half_written)
        stopped = cli(*arguments(project))
    assert (stopped.status, "No space left on device" in stopped.err) == (1, True)
    reference.check_whole_files(project)
    finish(project)
    reference.check_finished(project)


def test_an_exception_is_recorded_and_the_rest_is_kept(reference, tmp_path, monkeypatch, cli):
    project, compute_var = new_project(tmp_path), engine.compute_var

    def faulty(day, *rest):
        if day.dataset.date == project.days[90]:
            raise ZeroDivisionError("a fault")
        return compute_var(day, *rest)

    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(engine, "compute_var", faulty)
        project.backfill(70, only=None)
    rows = cli("status", "--project", project.folder, "--format", "json").rows
    assert [
        (row["status"], row["first"], row["detail"])
        for row in rows
        if row["stage"] == "compute_var"
    ] == [
        ("done", str(project.days[70]), ""),
        ("failed", str(project.days[90]), "ZeroDivisionError: a fault"),
    ]
    finish(project)
    reference.check_finished(project)


def test_a_failed_attempt_does_not_mark_a_fresh_result(finished, monkeypatch, cli):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(engine, "compute_var", lambda *_: 1 / 0)
        finished.backtest(-1, force=["compute_var"])
    rows = cli("status", "--project", finished.folder, "--format", "json").rows
    assert {row["status"] for row in rows} == {"done"}
