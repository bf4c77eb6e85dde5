"""One run at a time in a project. The system frees the lock however its holder ends."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from filelock import FileLock, Timeout

from varflow.core.errors import PassingError, VarflowError
from varflow.project import Project
from varflow.warehouse.connection import process_name
from varflow.warehouse.schema import create
from varflow.warehouse.store import level_with_archive


@contextmanager
def run_lock(project: Project) -> Iterator[None]:
    project.scratch.mkdir(exist_ok=True)
    lock, wait = FileLock(project.scratch / "run.lock"), project.settings.warehouse.wait_seconds
    try:
        lock.acquire(timeout=0)
    except Timeout:
        print(f"Waiting for another run, {_holder(project)}, to finish.", file=sys.stderr)
        try:
            lock.acquire(timeout=wait)
        except Timeout:
            raise VarflowError(
                f"Another run, {_holder(project)}, is still at work in {project.folder} after "
                f"{wait:g} seconds. Try again when it ends, or raise [warehouse] wait_seconds."
            ) from None
    try:
        (project.scratch / "run.pid").write_text(str(os.getpid()))
        if not project.warehouse.exists():
            create(project.warehouse)
        # If another program holds the warehouse, a run's first read waits and does this.
        with suppress(PassingError):
            level_with_archive(project, wait_seconds=0)
        yield
    finally:
        lock.release()


def _holder(project: Project) -> str:
    with suppress(OSError, ValueError):
        return process_name(int((project.scratch / "run.pid").read_text()))
    return "of unknown process"
