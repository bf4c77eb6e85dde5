"""Each day's P&L, on the previous business day's positions."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from varflow.core.books import FIRM, roll_up
from varflow.core.caveats import Caveat
from varflow.core.errors import nearest
from varflow.core.series import fx_name
from varflow.market.history import History
from varflow.settings.project import Settings
from varflow.tasks.build_factors import market_data
from varflow.tasks.engine.output import Output
from varflow.tasks.engine.plan import Plan
from varflow.tasks.engine.run import Run
from varflow.tasks.engine.series_used import SeriesUsed
from varflow.tasks.engine.stage import DatedStage, day_before, on_day
from varflow.tasks.engine.valuation import ValuationJob, days_a_chunk, load_valuation
from varflow.tasks.ingest_positions import actual_pnl
from varflow.tasks.map_cash_flows import map_cash_flows
from varflow.var.risk_day import RiskDay
from varflow.warehouse.sources import keyed
from varflow.warehouse.store import Store

_PNL = pl.Schema({"book": pl.String, "kind": pl.String, "pnl": pl.Float64})
_NO_NOTE = pl.lit(None, pl.String).alias("note")


class Reported(NamedTuple):
    book: str
    pnl: float
    currency: str


@dataclass(frozen=True)
class PnlJob:
    days_before: ValuationJob
    reported: dict[date, list[Reported]]


def _series_used(plan: Plan, settings: Settings, day: date) -> SeriesUsed:
    """The rates at which actual P&L is converted."""
    return frozenset(fx_name(each.currency) for each in plan.settings.pnl if each.currency)


def _load(run: Run, store: Store, days: list[date]) -> PnlJob:
    before = [run.plan.days[run.plan.row[day] - 1] for day in days]
    sources, base = keyed(store, "pnl", run.plan.settings.pnl), run.settings.base_currency
    reported: dict[date, list[Reported]] = {}
    for day, book, pnl, key in store.rows(
        "select date, book, pnl, source from reported_pnl where date between $first and $last",
        first=days[0],
        last=days[-1],
    ):
        currency = sources[key].currency if key in sources else None
        reported.setdefault(day, []).append(Reported(book, pnl, currency or base))
    job = load_valuation(run, store, map_cash_flows, before, restore=True, days_after=1)
    return PnlJob(job, reported)


def pnl_of(job: PnlJob) -> Output:
    history, output = job.days_before.history, Output()
    for previous, before in job.days_before.risk_days():
        day = history.dates[history.row(previous) + 1].item()
        returns = history.up_to(day, 1).returns_of(before.dataset.series)
        books = list(before.books)
        reported, unconverted = _in_base(job.reported.get(day, []), history, day)
        actual, warnings = _actual(before, reported)
        rows = {
            "book": [*books, *books, *actual],
            "kind": ["hypothetical"] * len(books)
            + ["risk"] * len(books)
            + ["actual"] * len(actual),
            "pnl": np.concatenate(
                [before.revalue(returns)[:, 0], before.exposures @ returns[0], [*actual.values()]]
            ),
        }
        output.add("stored_pnl", day, _noted(pl.DataFrame(rows, _PNL), before))
        output.warn(day, [*unconverted, *warnings])
        if FIRM in before.failures:
            output.failures[day] = f"Some books could not be valued on {previous}."
    return output


def _noted(rows: pl.DataFrame, before: RiskDay) -> pl.DataFrame:
    """The firm's own P&L leaves nothing out."""
    if not before.left_out:
        return rows.with_columns(_NO_NOTE)
    noted = before.noted(rows.with_columns(_NO_NOTE))
    return noted.with_columns(pl.when(pl.col("kind").is_in(["hypothetical", "risk"])).then("note"))


def _in_base(
    reported: list[Reported], history: History, day: date
) -> tuple[dict[str, float], list[Caveat]]:
    """At the day's own rates."""
    levels = history.levels[history.row(day)]
    rates, warnings = {history.base: 1.0}, []
    for currency in sorted({each.currency for each in reported} - {history.base}):
        column = history.column.get(fx_name(currency))
        if column is None or np.isnan(levels[column]):
            message = f"Actual P&L in {currency} is left out, as {fx_name(currency)} has no level."
            warnings.append(Caveat("pnl_without_rate", message, currency))
        else:
            rates[currency] = levels[column]
    return {book: pnl * rates[unit] for book, pnl, unit in reported if unit in rates}, warnings


def _actual(day: RiskDay, reported: dict[str, float]) -> tuple[dict[str, float], list[Caveat]]:
    if not reported:
        return {}, []
    known = [*day.books, *day.failures]
    spelt = {book.casefold(): book for book in known}
    reported = {
        book if book in known else spelt.get(book.casefold(), book): pnl
        for book, pnl in reported.items()
    }
    actual = roll_up(reported, day.portfolio.groups)
    return actual, [
        Caveat(
            "pnl_without_positions",
            f'Actual P&L is given for "{book}", which held no positions. {nearest(book, known)}',
            book,
        )
        for book in reported
        if book not in known
    ]


compute_pnl = DatedStage(
    name="compute_pnl",
    needs=[
        day_before(map_cash_flows),
        on_day(market_data, only=_series_used),
        on_day(actual_pnl),
    ],
    load=_load,
    compute=pnl_of,
    chunk_days=days_a_chunk,
)
