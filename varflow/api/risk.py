"""One date's risk, and the questions that can be asked of it.

Each method imports its own analysis, so that a command waits only for the one that it runs.
"""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING

import polars as pl

from varflow.analysis.measure import Measure, rows_of
from varflow.api.arguments import Day, File, Positions, as_date, as_files, as_path, as_tuple
from varflow.api.inputs import Inputs
from varflow.api.rows import dated
from varflow.core.books import FIRM
from varflow.core.errors import InputError, VarflowError, nearest

if TYPE_CHECKING:
    from varflow.var.risk_day import RiskDay


class Risk:
    """A date's positions in that date's market. ``load`` makes one; nothing here stores anything.

    Every method returns a polars frame. Amounts are in the base currency. VaR and expected
    shortfall are positive for a loss, and P&L is negative for one.
    """

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs

    def __repr__(self) -> str:
        return f"<Risk on {self.date}, in {self._inputs.settings.base_currency}>"

    @property
    def date(self) -> dt.date:
        """The valuation date."""
        return self._inputs.stored_date if self._inputs.dataset is None else self._day.dataset.date

    @property
    def failures(self) -> dict[str, str]:
        """Why each book that has no figures has none."""
        return dict(self._day.failures)

    def var(self, *, book: str = FIRM) -> pl.DataFrame:
        """VaR and expected shortfall of a book and those under it; as stored, unless overridden."""
        from varflow.api.var import computed_var

        rows = None
        if self._inputs.is_as_stored:
            from varflow.api.stored import stored_var

            rows = stored_var(self._inputs)
        return self._within(computed_var(self._inputs, self._day) if rows is None else rows, book)

    def issues(self, *, book: str = FIRM) -> pl.DataFrame:
        """What is valued but doubted in the positions of a book and those under it."""
        from varflow.api.position_checks import issues

        return self._of_positions(issues(self._inputs), book)

    def reconciliation(self, *, book: str = FIRM) -> pl.DataFrame:
        """Each position's value beside the `market_value` that its file gives."""
        from varflow.api.position_checks import reconciliation

        return self._of_positions(reconciliation(self._inputs), book)

    def not_in_var(self, *, book: str = FIRM) -> pl.DataFrame:
        """The risks that the VaR of a book, and of those under it, leaves out."""
        from varflow.api.not_in_var import not_in_var

        return self._of_positions(not_in_var(self._inputs), book)

    def _of_positions(self, rows: pl.DataFrame, book: str) -> pl.DataFrame:
        """A book may rightly have none of these rows."""
        if book == FIRM:
            return rows
        books = set(self._day.books) | set(self._day.failures)
        if book not in books:
            raise InputError(f'There is no book "{book}". {nearest(book, sorted(books))}')
        return rows.filter((pl.col("book") + "/").str.starts_with(f"{book}/"))

    def exposures(self, *, book: str = FIRM) -> pl.DataFrame:
        """The cash-flow map of a book and those under it."""
        from varflow.api.exposures import exposures

        return exposures(self._inputs, book)

    def contributions(
        self, *, by: str = "series", top: int | None = None, book: str = FIRM
    ) -> pl.DataFrame:
        """Stand-alone, component, marginal and incremental VaR of each part of a book.

        ``by`` is series, risk_class, currency, book, trade, spread, curve or a label. Parts past
        the ``top`` largest are taken as one.
        """
        from varflow.analysis.contributions import contributions
        from varflow.analysis.parts import BY_CURVE_MOVES, checked

        return self._each(
            lambda measure: contributions(self._day, measure, by, book, top),
            parametric=checked(by, self._day) in BY_CURVE_MOVES,
        )

    def diversification(self, *, book: str = FIRM) -> pl.DataFrame:
        """Stand-alone VaR by risk class, and diversification, of a book and those under it."""
        from varflow.analysis.diversification import by_risk_class

        return self._within(self._each(lambda measure: by_risk_class(self._day, measure)), book)

    def correlations(
        self, *, by: str = "book", top: int | None = None, book: str = FIRM
    ) -> pl.DataFrame:
        """The correlation and diversification benefit of each pair of a book's parts."""
        from varflow.analysis.diversification import pairs

        return self._each(lambda measure: pairs(self._day, measure, by, book, top), parametric=True)

    def relative(self, *, against: str, book: str = FIRM) -> pl.DataFrame:
        """The VaR of a book, and of those under it, against a benchmark book."""
        from varflow.analysis.relative import relative_var

        return self._each(lambda measure: relative_var(self._day, measure, against, book))

    def scenario(self, *, book: str = FIRM) -> pl.DataFrame:
        """The most likely market move among those that lose the VaR."""
        from varflow.analysis.scenario import loss_scenario

        return self._each(lambda measure: loss_scenario(self._day, measure, book), parametric=True)

    def maximum_loss(self, *, book: str = FIRM) -> pl.DataFrame:
        """The worst move among the likeliest 99% of all, or whatever the confidence is."""
        from varflow.analysis.scenario import loss_scenario

        return self._each(
            lambda measure: loss_scenario(self._day, measure, book, maximum=True), parametric=True
        )

    def sensitivities(self, *, book: str = FIRM) -> pl.DataFrame:
        """PV01 by vertex, FX deltas and greeks."""
        from varflow.analysis.sensitivities import sensitivities

        return self._labelled(sensitivities(self._day, book))

    def change(self, *, since: "Day | Risk | None" = None, book: str = FIRM) -> pl.DataFrame:
        """The move in VaR, split into positions, volatilities and correlations.

        ``since`` is a date or another ``Risk``; by default, the previous business day.
        """
        from varflow.analysis.change import var_change

        earlier = (since if isinstance(since, Risk) else self._on(as_date(since)))._day
        if earlier.dataset.base != self._day.dataset.base:
            raise InputError("The two dates have different base currencies. Load both in one.")
        self._inputs.failures.update(earlier.failures)
        rows = self._each(lambda measure: var_change(earlier, self._day, measure), parametric=True)
        return self._within(rows, book)

    def performance(self, *, since: Day | None = None, book: str = FIRM) -> pl.DataFrame:
        """P&L over mean one-day VaR, for the stored days after ``since``; by default, all."""
        from varflow.api.stored import performance

        measures = self._measures(parametric=False, horizon=1)
        rows = [performance(self._inputs, measure, as_date(since)) for measure in measures]
        return self._within(self._labelled(pl.concat(rows)), book)

    def what_if(
        self,
        *,
        trades: Positions | None = None,
        volatilities: Mapping[str, float | str] | None = None,
        correlations: Mapping[tuple[str, str], float] | None = None,
        repair: bool = False,
        book: str = FIRM,
    ) -> pl.DataFrame:
        """VaR before and after adding trades, or overriding volatilities and correlations.

        A volatility is one standard deviation (0.008 or "0.8%") or a multiple ("2x"). With
        ``repair``, other correlations give way to overrides that contradict them.
        """
        from varflow.api.what_if import what_if

        changes = as_files(trades), volatilities or {}, correlations or {}
        return self._within(
            self._labelled(what_if(self._inputs, self._day, *changes, repair)), book
        )

    def hedge(
        self,
        *,
        series: str | Sequence[str] | None = None,
        trades: Positions | None = None,
        ids: str | Sequence[str] | None = None,
        each: bool = False,
        book: str = FIRM,
    ) -> pl.DataFrame:
        """How much of some series, ``trades`` or held trades (``ids``) leaves the least VaR.

        They are used together, or with ``each`` one at a time. Given none, every series is tried.
        """
        from varflow.analysis.hedge import best_hedge
        from varflow.api.hedge import candidate_trades

        inputs, day = self._inputs, self._day
        candidates = candidate_trades(inputs, day, as_files(trades), as_tuple(ids))
        return self._each(
            lambda measure: best_hedge(
                day, measure, book, as_tuple(series), candidates, each, inputs.warn
            ),
            parametric=True,
        )

    def stress(
        self,
        *,
        scenarios: str | Sequence[str] | None = None,
        shocks: Mapping[str, str] | None = None,
        first: Day | None = None,
        last: Day | None = None,
        sigmas: float | None = None,
        others: str | None = None,
        worst: int | None = None,
        days: int | None = None,
        show: str = "pnl",
        book: str = FIRM,
    ) -> pl.DataFrame:
        """P&L under named scenarios, shocks, a replay, n-sigma moves or the worst past periods."""
        from varflow.api.stress import stress

        return stress(
            self._inputs,
            book=book,
            scenarios=as_tuple(scenarios),
            shocks=shocks,
            first=as_date(first),
            last=as_date(last),
            sigmas=sigmas,
            others=others,
            worst=worst,
            days=days,
            show=show,
        )

    def limits(self, *, book: str = FIRM) -> pl.DataFrame:
        """The use of the limits on a book and those under it."""
        from varflow.api.limits import limits

        return limits(self._inputs, book)

    def credit(
        self,
        *,
        show: str = "summary",
        counterparty: str | None = None,
        chart: File | None = None,
        book: str = FIRM,
    ) -> pl.DataFrame:
        """Credit exposure by counterparty: its summary or profile. Or cash flow at risk."""
        from varflow.api.credit import credit

        page = None if chart is None else as_path(chart)
        return credit(self._inputs, book=book, show=show, counterparty=counterparty, chart=page)

    @property
    def _day(self) -> "RiskDay":
        return self._inputs.risk_day()

    def _on(self, day: dt.date | None) -> "Risk":
        """The same question on an earlier date of the project."""
        history = self._day.history
        if history is None:
            raise InputError("A change in VaR needs a project: a RiskMetrics file has one date.")
        if day is not None and day >= self.date:
            raise InputError(f"A change runs from an earlier date to {self.date}, not from {day}.")
        return Risk(replace(self._inputs, date=day or history.dates[-2].item()))

    def _measures(self, parametric: bool, horizon: int | None = None) -> list[Measure]:
        """What was asked for by name, and otherwise the headline figure."""
        from varflow.settings.var import ParametricOptions, ReplayOptions

        inputs, var = self._inputs, self._inputs.settings.var
        headline = Measure.headline(inputs.settings)
        options = var.options_of(headline.method)
        lacks_history = inputs.dataset is not None and isinstance(options, ReplayOptions)
        if lacks_history or (parametric and not isinstance(options, ParametricOptions)):
            headline = replace(headline, method="parametric")
        wanted = product(
            var.methods if inputs.method else [headline.method],
            var.confidence if inputs.confidence else [headline.confidence],
            var.horizon_days if inputs.horizon else [horizon or headline.horizon_days],
        )
        return [Measure(*each) for each in wanted]

    def _each(
        self, answer: Callable[[Measure], pl.DataFrame], parametric: bool = False
    ) -> pl.DataFrame:
        return self._labelled(pl.concat(answer(each) for each in self._measures(parametric)))

    def _labelled(self, rows: pl.DataFrame) -> pl.DataFrame:
        base = self._inputs.settings.base_currency
        return dated(rows.with_columns(base_currency=pl.lit(base)), self.date)

    def _within(self, rows: pl.DataFrame, book: str) -> pl.DataFrame:
        try:
            return rows_of(rows, book)
        except InputError:
            if reason := self._inputs.failures.get(book):
                raise VarflowError(f"{book} has no figures. {reason}") from None
            raise
