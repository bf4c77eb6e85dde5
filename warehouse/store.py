"""Opening a project's warehouse, to read or to write."""

from collections.abc import Iterator
from contextlib import contextmanager

from varflow.core.errors import InputError
from varflow.project import Project
from varflow.warehouse import schema
from varflow.warehouse.connection import READER_WAIT_SECONDS, Store, connected

__all__ = ["Store", "reading", "writing"]


@contextmanager
def reading(project: Project, wait_seconds: float = READER_WAIT_SECONDS) -> Iterator[Store]:
    path = project.warehouse
    if not path.exists():
        raise InputError(f"{project.folder} has no results yet. Start with `varflow run`.")
    with connected(path, True, wait_seconds) as store:
        if schema.is_current(store, path):
            yield store
            return
    schema.upgrade(path, wait_seconds)
    with connected(path, True, wait_seconds) as store:
        yield store


@contextmanager
def writing(project: Project, wait_seconds: float | None = None) -> Iterator[Store]:
    """One transaction: all of its rows are stored, or none."""
    if wait_seconds is None:
        wait_seconds = project.settings.warehouse.wait_seconds
    with connected(project.warehouse, False, wait_seconds) as store:
        store.connection.begin()
        yield store
        store.connection.commit()
