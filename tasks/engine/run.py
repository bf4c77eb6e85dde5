"""What the stages of one run share, and how a stage becomes a Prefect task."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from datetime import date
from functools import cached_property, update_wrapper
from typing import Any, Generic, ParamSpec, Protocol, TypeVar

import polars as pl

from varflow.project import Project
from varflow.tasks.engine.plan import Plan
from varflow.tasks.engine.stages import Stage
from varflow.warehouse.readers.snapshots import Snapshot, load_positions
from varflow.warehouse.store import Store, reading

P = ParamSpec("P")
Job = TypeVar("Job")
T = TypeVar("T")


class Workers(Protocol):
    @property
    def count(self) -> int: ...

    def map(self, compute: Callable[[Job], T], jobs: Iterable[Job]) -> Iterator[T]:
        """Results in the order of the jobs, taking jobs only as fast as they are done."""


class ThisProcess:
    count = 1

    def map(self, compute: Callable[[Job], T], jobs: Iterable[Job]) -> Iterator[T]:
        return map(compute, jobs)


class Run:
    """Not a dataclass, because Prefect would walk through its fields at every task."""

    def __init__(self, project: Project, force: Collection[Stage] = ()) -> None:
        self.project, self.settings, self.force = project, project.settings, frozenset(force)
        self.workers: Workers = ThisProcess()
        # What the summary says first; what it warns of; and what makes the run fail.
        self.late: list[str] = []
        self.warnings: list[str] = []
        self.errors: list[str] = []
        self.failed_downloads: list[str] = []
        self.covered: list[date] = []
        self.computed: dict[Stage, int] = {}
        self._positions: tuple[list[str], pl.DataFrame] | None = None

    def __reduce__(self) -> tuple[type, tuple[str]]:
        """Prefect sends a task's arguments along with its subtasks. A worker gets just a name."""
        return str, (self.project.folder.name,)

    def reading(self) -> AbstractContextManager[Store]:
        return reading(self.project, self.settings.warehouse.wait_seconds)

    @cached_property
    def plan(self) -> Plan:
        with self.reading() as store:
            return Plan(store, self.settings)

    def inputs_changed(self) -> None:
        vars(self).pop("plan", None)

    def positions(self, store: Store, snapshots: Sequence[Snapshot]) -> pl.DataFrame:
        """The last set is kept, because most dates and stages ask for the same one."""
        names = [snapshot.snapshot for snapshot in snapshots]
        if self._positions is None or self._positions[0] != names:
            self._positions = names, load_positions(store, snapshots)
        return self._positions[1]


class StageTask(Generic[P, T]):
    """A stage that runs as a Prefect task of its own name. ``fn`` runs it without Prefect.

    The ledger decides what to skip, so Prefect's cache is off.
    """

    def __init__(self, fn: Callable[P, T]) -> None:
        self.fn = fn
        update_wrapper(self, fn)

    def __call__(self, *arguments: P.args, **keywords: P.kwargs) -> T:
        return self._task(*arguments, **keywords)

    @cached_property
    def _task(self) -> Any:
        from prefect import task
        from prefect.cache_policies import NO_CACHE

        name = self.fn.__name__
        wrap = task(name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False)
        return wrap(self.fn)
