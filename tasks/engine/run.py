"""What the stages of one run share."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from typing import Protocol, TypeVar

import polars as pl

from varflow.core.errors import VarflowError
from varflow.project import Project
from varflow.tasks.engine.declared import only
from varflow.tasks.engine.graph import graph, settings_of
from varflow.tasks.engine.plan import Plan
from varflow.tasks.engine.stage import InputStage, Stage
from varflow.warehouse import ledger
from varflow.warehouse.connection import utc_now
from varflow.warehouse.deliveries.snapshot import Snapshot, load_positions
from varflow.warehouse.input_files import forget_marks
from varflow.warehouse.store import Store, level_with_archive, reading

Job = TypeVar("Job")
T = TypeVar("T")


class Workers(Protocol):
    @property
    def count(self) -> int: ...

    def map(self, stage: str, compute: Callable[[Job], T], jobs: Iterable[Job]) -> Iterator[T]:
        """Results in the order of the jobs, taking jobs only as fast as they are done."""


class ThisProcess:
    count = 1

    def map(self, stage: str, compute: Callable[[Job], T], jobs: Iterable[Job]) -> Iterator[T]:
        return map(compute, jobs)


@dataclass(frozen=True)
class Request:
    """What a run was asked for. A daily run with no ``last`` is for the latest business day."""

    first: date | None = None
    last: date | None = None
    force: Collection[str] = ()
    daily: bool = False
    # A scheduled run's date, whether or not its rates have come.
    due: date | None = None
    # Where the backtest report starts, if not with the first day tested.
    report_from: date | None = None
    online: bool = True

    @property
    def latest(self) -> date:
        return self.last or self.due or date.max


@dataclass
class _Loaded:
    is_level: bool = False
    plan: Plan | None = None
    positions: tuple[list[str], pl.DataFrame] | None = None


class Run:
    """Not a dataclass, because Prefect would walk through its fields at every task."""

    def __init__(self, project: Project, request: Request | None = None) -> None:
        self.project, self.settings, self.request = project, project.settings, request or Request()
        self.force = {graph().named(name) for name in self.request.force}
        # A run that waits for its data is tried afresh each time.
        self.started = self.first_tried = utc_now()
        self.workers: Workers = ThisProcess()
        # What the summary warns of, and what makes the run fail.
        self.warnings: list[str] = []
        self.errors: list[str] = []
        # Each feed that a stage asked for, and what went wrong if anything did.
        self.downloads: dict[Stage, dict[str, VarflowError | None]] = defaultdict(dict)
        # What is wrong with each file that a stage refused.
        self.refused: dict[Stage, list[str]] = {}
        self.covered: list[date] = []
        self.computed: Counter[str] = Counter()
        self._loaded = _Loaded()

    def __reduce__(self) -> tuple[type, tuple[str]]:
        """Prefect sends a task's arguments along with its subtasks. A worker gets just a name."""
        return str, (self.project.folder.name,)

    def of(self, stage: Stage) -> "Run":
        """The same run as a stage sees it: with the settings that it declares, and no others."""
        seen = Run.__new__(Run)
        vars(seen).update(vars(self), settings=only(self.project.settings, settings_of(stage)))
        return seen

    @property
    def failed_downloads(self) -> list[str]:
        return [str(error) for each in self.downloads.values() for error in each.values() if error]

    @property
    def refusals(self) -> list[str]:
        return [problem for problems in self.refused.values() for problem in problems]

    def reading(self) -> AbstractContextManager[Store]:
        wait_seconds = self.project.settings.warehouse.wait_seconds
        if not self._loaded.is_level:
            level_with_archive(self.project, wait_seconds)
            self._loaded.is_level = True
        return reading(self.project, wait_seconds)

    @contextmanager
    def batch(self, stage: Stage, started: datetime) -> Iterator[ledger.Batch]:
        """One transaction of a stage. After one of inputs, what is stale must be found afresh."""
        with ledger.batch(self.project, stage.name, started) as batch:
            yield batch
            if isinstance(stage, InputStage):
                forget_marks(batch.store)
                self.forget_plan()

    def forget_plan(self) -> None:
        self._loaded.plan = None

    @property
    def plan(self) -> Plan:
        if self._loaded.plan is None:
            with self.reading() as store:
                self._loaded.plan = Plan(store, self.project.settings)
        return self._loaded.plan

    def positions(self, store: Store, snapshots: Sequence[Snapshot]) -> pl.DataFrame:
        """The last set is kept, because most dates and stages ask for the same one."""
        names = [snapshot.key for snapshot in snapshots]
        if self._loaded.positions is None or self._loaded.positions[0] != names:
            self._loaded.positions = names, load_positions(store, snapshots)
        return self._loaded.positions[1]
