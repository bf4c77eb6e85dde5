"""How far a warehouse has come in its journal."""

from typing import NamedTuple

from varflow.project import Project
from varflow.warehouse.connection import Store
from varflow.warehouse.journal.entries import Journal

HEAD_NOTE = "journal"
# The last batch that this warehouse took from the journal, rather than from a run.
RESTORED_NOTE = "restored_batch"


class Head(NamedTuple):
    """The last entry that a warehouse holds."""

    number: int = 0
    sha256: str | None = None

    def __str__(self) -> str:
        return f"{self.number} {self.sha256}"


def head_of(store: Store) -> Head:
    number, _, sha256 = (store.note(HEAD_NOTE) or "0").partition(" ")
    return Head(int(number), sha256) if int(number) else Head()


def is_behind(store: Store, project: Project) -> bool:
    return Journal(project.journal).last() > head_of(store).number
