"""Runs that end badly: with an error, or killed with no chance to say so."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from varflow.core.errors import VarflowError, described
from varflow.core.text_table import printable
from varflow.flows.notices.addresses import addresses_of
from varflow.flows.notices.notice import failure
from varflow.flows.notices.outbox import outbox_of
from varflow.flows.runtime.summary import RunFailed
from varflow.project import Project
from varflow.settings.salvage import salvaged_schedule
from varflow.warehouse.connection import utc_now


@contextmanager
def announcing_failure(project: Project) -> Iterator[None]:
    try:
        yield
    except RunFailed:
        raise  # It was told with the run's other notices.
    except Exception as error:
        _tell_failure(project, described(error))
        raise


@contextmanager
def watched(project: Project) -> Iterator[None]:
    """A flow's work. It leaves a mark while it lasts, locked, which only a kill leaves unlocked."""
    from prefect import get_run_logger
    from prefect.runtime import flow_run

    for name, began in _killed_runs(project):
        said = f"The run that began {began} was killed before it ended. What it had stored is kept."
        get_run_logger().warning("%s", said)
        _warn(said)
        _tell_failure(project, said, killed=name)
    with ExitStack() as stack:
        # A folder that cannot be written stops the run soon, with a better message.
        with suppress(OSError):
            stack.enter_context(_marked(_marks(project) / str(flow_run.id)))
        with announcing_failure(project):
            yield


def on_crash(flow: Any, flow_run: Any, state: Any) -> None:
    """Prefect calls this when a run is ended from outside."""
    project = Project.open(flow_run.parameters["folder"])
    _tell_failure(project, state.message or "It was killed.", killed=str(flow_run.id))


def _marks(project: Project) -> Path:
    return project.scratch / "running"


@contextmanager
def _marked(name: Path) -> Iterator[None]:
    name.parent.mkdir(parents=True, exist_ok=True)
    lock, mark = name.with_suffix(".lock"), name.with_suffix(".began")
    with _removed(lock), FileLock(lock, timeout=0), _removed(mark):
        mark.write_text(f"at {utc_now():%Y-%m-%d %H:%M} UTC, as process {os.getpid()},")
        yield


@contextmanager
def _removed(path: Path) -> Iterator[None]:
    try:
        yield
    finally:
        with suppress(OSError):
            path.unlink()


def _killed_runs(project: Project) -> Iterator[tuple[str, str]]:
    """Each one's name and start. Its mark goes once the caller has dealt with it."""
    for mark in sorted(_marks(project).glob("*.began")):
        lock = mark.with_suffix(".lock")
        # A run that lives holds its lock, and one that has just ended has no mark.
        with suppress(OSError):
            with FileLock(lock, timeout=0):
                yield mark.stem, mark.read_text(errors="replace") or "last"
                mark.unlink()
            lock.unlink()


def _tell_failure(project: Project, reason: str, killed: str | None = None) -> None:
    """``killed`` names the run, as both Prefect and the next run may find that it was."""
    try:
        schedule, is_whole = project.settings.schedule, True
    except (VarflowError, OSError):
        schedule, is_whole = salvaged_schedule(project.settings_file), False
    if not (addresses := addresses_of(schedule)):
        return
    with outbox_of(project) as outbox:
        if killed is None or killed not in outbox.killed:
            outbox.waiting.append(failure(project, reason))
            outbox.killed += filter(None, [killed])
        outbox.deliver(addresses, are_all=is_whole)
    for warning in outbox.warnings:
        _warn(warning)


def _warn(message: str) -> None:
    print(f"Warning: {printable(message)}", file=sys.stderr)
