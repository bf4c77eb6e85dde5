"""Opening a project's warehouse, to read or to write."""

from collections.abc import Iterator
from contextlib import contextmanager

from varflow.core.errors import InputError
from varflow.project import Project
from varflow.warehouse import schema
from varflow.warehouse.connection import READER_WAIT_SECONDS, Store, connected
from varflow.warehouse.journal.entries import Journal
from varflow.warehouse.journal.head import head_of

__all__ = ["Store", "level_with_archive", "no_warehouse", "reading", "writing"]


@contextmanager
def reading(project: Project, wait_seconds: float = READER_WAIT_SECONDS) -> Iterator[Store]:
    path = project.warehouse
    if not path.exists():
        raise no_warehouse(project)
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
    from varflow.warehouse.journal.keeping import journalled

    with connected(project.warehouse, False, wait_seconds) as store:
        if project.keeps_journal:
            with journalled(store, Journal(project.journal)):
                yield store
        else:
            store.connection.begin()
            yield store
            store.connection.commit()


def level_with_archive(project: Project, wait_seconds: float) -> None:
    """Before a writer reads anything: a lost or old warehouse gets all that the journal holds."""
    from varflow.warehouse.journal.keeping import level

    journal = Journal(project.journal)
    with reading(project, wait_seconds) as store:
        if not project.keeps_journal or head_of(store).number == journal.last() > 0:
            return
    with connected(project.warehouse, False, wait_seconds) as store:
        level(store, journal)


def no_warehouse(project: Project) -> InputError:
    if Journal(project.journal).last():
        return InputError(
            f"{project.warehouse} is missing. Bring it back from the archive: varflow rebuild"
        )
    return InputError(f"{project.folder} has no results yet. Start with `varflow run`.")
