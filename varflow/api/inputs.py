"""The one way that commands and the Python API come by a day's positions and market."""

import datetime as dt
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from varflow.core.books import FIRM, at_fault
from varflow.core.errors import InputError, listed
from varflow.project import SETTINGS_FILE, Project
from varflow.settings.faults import faults_of
from varflow.settings.project import Settings
from varflow.sql import query

if TYPE_CHECKING:
    import polars as pl

    from varflow.analysis.position_checks.findings import Findings
    from varflow.datasets.dataset import Dataset
    from varflow.var.risk_day import RiskDay
    from varflow.warehouse.store import Store

Warn = Callable[[str], None]

OPTION_OF_SETTING = {"methods": "method", "horizon_days": "horizon"}


def once_each(warn: Warn) -> Warn:
    said: set[str] = set()

    def warn_once(warning: str) -> None:
        if warning not in said:
            said.add(warning)
            warn(warning)

    return warn_once


@dataclass(frozen=True)
class Inputs:
    """A project and date, or RiskMetrics files and positions, and any overrides of the settings.

    ``positions`` without ``dataset`` are valued in the project's market. ``warn`` gets each thing
    that the user should know, and ``failures`` gathers the books found to have no figures.
    DuckDB is imported only for a project's market, and the pricers only for a valuation.
    """

    warn: Warn
    folder: Path = Path()
    date: dt.date | None = None
    dataset: Path | None = None
    positions: "Sequence[Path | pl.DataFrame]" = ()
    method: Sequence[str] = ()
    confidence: Sequence[float] = ()
    horizon: Sequence[int] = ()
    mapping: str | None = None
    base_currency: str | None = None
    failures: dict[str, str] = field(default_factory=dict, init=False)
    _reasons_given: list[str] = field(default_factory=list, init=False, repr=False)
    _days: "dict[bool, RiskDay]" = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def project(self) -> Project:
        return Project.open(self.folder)

    @property
    def has_project(self) -> bool:
        """Files need no project, but one that is here, or that was named, is used."""
        return self.dataset is None or self.folder != Path() or Path(SETTINGS_FILE).exists()

    @property
    def is_as_stored(self) -> bool:
        """Whether this asks for just what the daily flow computes."""
        return not (self.dataset or self.positions or self.base_currency or self._var_overrides)

    @cached_property
    def settings(self) -> Settings:
        settings, overrides = self.own_settings, self._var_overrides
        if self.dataset is not None and "horizon_days" not in settings.var.model_fields_set:
            overrides.setdefault("horizon_days", (self.file_dataset.horizon_days,))
        given = {name: getattr(settings.var, name) for name in settings.var.model_fields_set}
        try:
            var = type(settings.var).model_validate(given | overrides)
            base = Settings(base_currency=self.base_currency or settings.base_currency)
        except ValidationError as error:
            raise InputError(_bad_options(error)) from None
        return settings.model_copy(update={"var": var, "base_currency": base.base_currency})

    @cached_property
    def stored_date(self) -> dt.date:
        """The date asked for, or the latest. Warns unless it is complete and up to date."""
        from varflow.warehouse.input_files import inputs_changed
        from varflow.warehouse.readers.states import day_state
        from varflow.warehouse.store import reading

        with reading(self.project) as store:
            day = self.date or store.value(query("ledger/latest_day"))
            if day is None:
                raise InputError("The project has no results yet. Start with `varflow run`.")
            state = None if self.positions else day_state(store, day)
            if state and not state.is_complete:
                self.warn(str(state))
                self._reasons_given.append(state.reasons)
            if inputs_changed(store, self.project) and not (state and state.signed_by):
                self.warn(
                    "Input files or settings have changed since the last run, so these figures "
                    "may be stale. `varflow run` brings them up to date."
                )
            self.warn_if_stale(store, "build_factors", None, day)
        return day

    @cached_property
    def file_dataset(self) -> "Dataset":
        """The dataset as the RiskMetrics files give it, in their own base currency."""
        from varflow.datasets.read import read_dataset

        assert self.dataset is not None
        dataset, warnings = read_dataset(self.dataset, self.own_settings)
        if self.date not in (None, dataset.date):
            raise InputError(
                f"{self.dataset} is for {dataset.date}, not {self.date}. Leave out --date."
            )
        for warning in warnings:
            self.warn(warning)
        return dataset

    def risk_day(self, whole_history: bool = False) -> "RiskDay":
        """The day, with as much history as its methods need, or else all that there is."""
        if whole_history in self._days:
            return self._days[whole_history]
        if self.dataset is not None:
            day = self._day_from_files()
        else:
            day = self._day_from_warehouse(whole_history)
        for warning in day.portfolio.warnings:
            self.warn(warning.message)
        self.note_unvalued(day)
        self._days[whole_history] = day
        # What is doubted in the project's own positions is among the reasons for the day's state.
        if self.positions:
            from varflow.analysis.position_checks.findings import in_words

            for message in in_words(self.findings.issues):
                self.warn(message)
        return day

    @cached_property
    def findings(self) -> "Findings":
        from varflow.api.position_checks import findings

        return findings(next(iter(self._days.values()), None) or self.risk_day())

    def market_dataset(self) -> "Dataset":
        """The day's dataset in the base currency, which needs no positions."""
        from varflow.datasets.reshape import with_baskets
        from varflow.products.schema import POSITIONS

        if self.dataset is None:
            return self._stored_day(POSITIONS.to_frame()).dataset
        settings = self.settings
        return with_baskets(self.file_dataset, settings.baskets, settings.base_currency)

    def read_positions(
        self, files: "Sequence[Path | pl.DataFrame]", day: dt.date
    ) -> "pl.DataFrame":
        from varflow.api.position_files import read_position_files

        project = self.project if self.has_project else None
        return read_position_files(files, day, project, self.warn)

    def holding(self, day: "RiskDay", positions: "pl.DataFrame") -> "RiskDay":
        """The same day with other positions, and the history that their fixings and betas need."""
        from varflow.pricing.trades import Trades
        from varflow.var.risk_day import RiskDay

        trades, history = Trades(positions), day.history
        if history is not None and trades.days_needed > len(history.dates):
            history = self._stored_day(positions).history
        return RiskDay(trades, day.dataset, day.settings, history, day.unusable)

    def note_unvalued(self, day: "RiskDay") -> None:
        for reason in day.left_out_reasons:
            if not any(reason in given for given in self._reasons_given):
                self.warn(reason)
        self.note_failures(day.dataset.date, day.failures, day.portfolio.failures | day.unusable)

    def note_failures(
        self, day: dt.date, failures: dict[str, str], holders: Collection[str] = ()
    ) -> None:
        """``failures`` has every level that failed. ``holders`` have failed trades of their own."""
        self.failures.update(failures)
        named = at_fault(failures) | {book: failures[book] for book in holders if book in failures}
        if named:
            reasons = listed([f"{book}: {reason}" for book, reason in named.items()])
            above = ", and those above them," if FIRM in failures else ""
            self.warn(f"These books{above} have no figures on {day}:\n{reasons}")

    def warn_if_stale(
        self, store: "Store", stage: str, since: dt.date | None, day: dt.date
    ) -> None:
        what = {"build_factors": "factors", "compute_var": "VaR figures"}.get(stage, "results")
        for cause, dates in store.rows(query("analysis/stale"), stage=stage, since=since, date=day):
            which = "one date" if dates == 1 else f"{dates:,} dates"
            self.warn(
                f"The stored {what} are stale on {which} ({cause.rstrip('.')}). "
                f"`varflow status` says how to restate them."
            )

    def _day_from_files(self) -> "RiskDay":
        from varflow.pricing.trades import Trades
        from varflow.var.risk_day import RiskDay

        if not self.positions:
            raise InputError("--dataset needs --positions FILE: the positions to value.")
        dataset = self.market_dataset()
        positions = self.read_positions(self.positions, dataset.date)
        return RiskDay(Trades(positions), dataset, self.settings)

    def _day_from_warehouse(self, whole_history: bool) -> "RiskDay":
        day = self.stored_date
        positions = self.read_positions(self.positions, day) if self.positions else None
        return self._stored_day(positions, whole_history)

    def _stored_day(
        self, positions: "pl.DataFrame | None", whole_history: bool = False
    ) -> "RiskDay":
        from varflow.warehouse.readers.days import load_risk_day

        return load_risk_day(
            self.project, self.stored_date, self.settings, whole_history, positions
        )

    @cached_property
    def own_settings(self) -> Settings:
        return self.project.settings if self.has_project else Settings()

    @property
    def _var_overrides(self) -> dict[str, Any]:
        given = {
            "methods": tuple(self.method),
            "confidence": tuple(self.confidence),
            "horizon_days": tuple(self.horizon),
            "mapping": self.mapping,
        }
        return {name: value for name, value in given.items() if value}


def _bad_options(error: ValidationError) -> str:
    lines = []
    for fault in faults_of(error):
        setting = str(fault.place[0]) if fault.place else "methods"
        option = OPTION_OF_SETTING.get(setting, setting).replace("_", "-")
        lines.append(f"--{option}: {fault.message}")
    return "\n".join(dict.fromkeys(lines))
