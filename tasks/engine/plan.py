"""What each stage's inputs are on each date, and so what is fresh, stale or missing.

A fingerprint has one digest for each kind of input, so that two of them also give the cause of a
restatement. No fingerprint rests on a clock, a file's name or a machine.
"""

from collections.abc import Iterator
from datetime import date
from itertools import accumulate
from typing import Any, NamedTuple

from varflow.core.digest import digest
from varflow.datasets import ewma
from varflow.settings.project import Settings
from varflow.sql import query
from varflow.tasks.engine.stages import METHOD_VERSIONS, RESULT_STAGES, Stage, with_prerequisites
from varflow.warehouse.ledger import Latest, latest_entries
from varflow.warehouse.readers.days import business_days, first_row
from varflow.warehouse.readers.snapshots import Snapshots
from varflow.warehouse.store import Store

_CAUSES = ("market data", "positions", "actual P&L", "settings", "method version")
_OF_THE_DAY_BEFORE = {Stage.compute_pnl: Stage.map_cash_flows, Stage.backtest: Stage.compute_var}


class Stale(NamedTuple):
    stage: str
    date: date
    batch: int
    cause: str


class Plan:
    def __init__(self, store: Store, settings: Settings) -> None:
        self.settings = settings
        self.days = business_days(store)
        self.row = {day: row for row, day in enumerate(self.days)}
        self.snapshots = Snapshots.load(store, settings)
        self.latest: dict[str, dict[date, Latest]] = {stage: {} for stage in Stage}
        self.latest |= latest_entries(store)
        self._actual_pnl: dict[date, str] = dict(store.rows(query("inputs/reported_pnl_digests")))
        factors = self.latest[Stage.build_factors]
        # Running totals of the days' digests give any window's digest in one subtraction.
        self._totals = [0, *accumulate(int(factors[day].output or "0", 16) for day in self.days)]
        self._fixed = {stage: _fixed_parts(stage, settings) for stage in RESULT_STAGES}
        self._wanted: dict[tuple[Stage, date], str | None] = {}

    def previous(self, day: date) -> date | None:
        return self.days[self.row[day] - 1] if self.row[day] else None

    def first_row(self, stage: Stage, day: date) -> int:
        """The oldest business day whose factors a stage reads for ``day``."""
        row = self.row[day]
        if stage in _OF_THE_DAY_BEFORE:
            return self.first_row(_OF_THE_DAY_BEFORE[stage], self.days[row - 1])
        return first_row(
            self.days,
            row,
            self.settings,
            () if stage == Stage.build_datasets else self.snapshots.on(day),
            var=stage in (Stage.compute_var, Stage.check_limits),
            stresses=stage == Stage.check_limits,
        )

    def wanted(self, stage: Stage, day: date) -> str | None:
        """The fingerprint of a stage's inputs, or None where it has nothing to compute."""
        if stage in _OF_THE_DAY_BEFORE:
            previous = self.previous(day) if day in self.row else None
            if previous not in self.latest[_OF_THE_DAY_BEFORE[stage]]:
                return None
        if (stage, day) not in self._wanted:
            self._wanted[stage, day] = self._fingerprint(stage, day)
        return self._wanted[stage, day]

    def is_fresh(self, stage: Stage, day: date) -> bool:
        stored = self.latest[stage].get(day)
        return stored is not None and stored.fingerprint == self.wanted(stage, day)

    def is_ready(self, stage: Stage, day: date) -> bool:
        """Whether a stage has work for a day, and the results that it reads are fresh."""
        if self.wanted(stage, day) is None:
            return False
        if stage in _OF_THE_DAY_BEFORE:
            return self.is_fresh(_OF_THE_DAY_BEFORE[stage], self.days[self.row[day] - 1])
        if stage in (Stage.compute_var, Stage.check_limits):
            return self.is_fresh(Stage.map_cash_flows, day)
        return True

    def cause(self, stage: Stage, day: date) -> str | None:
        """Why a stored result is computed again; None for a first time."""
        stored, wanted = self.latest[stage].get(day), self.wanted(stage, day)
        if stored is None:
            return None
        if wanted is None:
            return "inputs withdrawn"
        pairs = zip(_CAUSES, stored.fingerprint.split(), wanted.split(), strict=False)
        return ", ".join(cause for cause, old, new in pairs if old != new) or "forced"

    def stale(self) -> Iterator[Stale]:
        for stage in RESULT_STAGES:
            for day, stored in self.latest[stage].items():
                if not self.is_fresh(stage, day):
                    yield Stale(stage, day, stored.batch, self.cause(stage, day) or "")

    def _fingerprint(self, stage: Stage, day: date) -> str | None:
        row = self.row.get(day, -1)
        valued_row = row - 1 if stage in _OF_THE_DAY_BEFORE else row
        if valued_row < ewma.MIN_RETURNS:
            return None
        if stage == Stage.check_limits and not (self.settings.stress or self.settings.limits):
            return None
        positions = "-"
        if stage != Stage.build_datasets:
            snapshots = self.snapshots.on(self.days[valued_row])
            if not snapshots:
                return None
            positions = digest(sorted(snapshot.digest for snapshot in snapshots))
        market = (self._totals[row + 1] - self._totals[self.first_row(stage, day)]) % 2**64
        actual = self._actual_pnl.get(day, "-") if stage == Stage.compute_pnl else "-"
        return f"{market:016x} {positions} {actual} {self._fixed[stage]}"


def _fixed_parts(stage: Stage, settings: Settings) -> str:
    """Digests of the settings that a stage uses, and of its own and earlier stages' methods."""
    versions = {each: METHOD_VERSIONS.get(each) for each in with_prerequisites(stage)}
    changed = {each: version for each, version in versions.items() if version}
    return f"{digest(_options(stage, settings))} {digest(changed)[:4]}"


def _options(stage: Stage, settings: Settings) -> list[Any]:
    """Defaults are left out, so that a release that adds a setting makes nothing stale."""
    used: dict[str, Any] = {"series": True, "notice": True, "datasets": {"publish", "zip"}}
    if stage != Stage.build_datasets:
        used = {"series": True, "base_currency": True, "var": {"mapping"}}
    if stage in (Stage.compute_var, Stage.backtest, Stage.check_limits):
        used["var"] = True
    if stage == Stage.compute_var:
        used["warehouse"] = {"contributions"}
    if stage == Stage.check_limits:
        used |= {"stress": True, "limits": True}
    chosen = settings.model_dump(mode="json", include=used, exclude_defaults=True)
    return [ewma.dataset_options(settings), {name: part for name, part in chosen.items() if part}]
