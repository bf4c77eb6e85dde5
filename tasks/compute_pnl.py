"""Each day's P&L, on the previous business day's positions."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from varflow.core.books import roll_up
from varflow.core.errors import nearest
from varflow.tasks.engine.chunks import Output, due, in_chunks
from varflow.tasks.engine.run import Run, StageTask
from varflow.tasks.engine.stages import Stage
from varflow.tasks.engine.valuation import ValuationJob, days_a_chunk, load_valuation
from varflow.var.risk_day import RiskDay
from varflow.warehouse.store import Store

STAGE = Stage.compute_pnl
_PNL = pl.Schema({"book": pl.String, "kind": pl.String, "pnl": pl.Float64})


@dataclass(frozen=True)
class PnlJob:
    days_before: ValuationJob
    reported: dict[date, dict[str, float]]


@StageTask
def compute_pnl(run: Run, days: Sequence[date]) -> None:
    wanted = due(run, STAGE, days)
    in_chunks(run, STAGE, wanted, _load, pnl_of, days_a_chunk(run, wanted))


def _load(run: Run, store: Store, days: list[date]) -> PnlJob:
    before = [run.plan.days[run.plan.row[day] - 1] for day in days]
    reported: dict[date, dict[str, float]] = {}
    for day, book, pnl in store.rows(
        "select date, book, pnl from reported_pnl where date between $first and $last",
        first=days[0],
        last=days[-1],
    ):
        reported.setdefault(day, {})[book] = pnl
    job = load_valuation(run, store, Stage.map_cash_flows, before, restore=True, days_after=1)
    return PnlJob(job, reported)


def pnl_of(job: PnlJob) -> Output:
    history, output = job.days_before.history, Output()
    for previous, before in job.days_before.risk_days():
        day = history.dates[history.row(previous) + 1].item()
        returns = history.up_to(day, 1).returns_of(before.dataset.series)
        books = list(before.books)
        actual, warnings = _actual(before, job.reported.get(day, {}))
        rows = {
            "book": [*books, *books, *actual],
            "kind": ["hypothetical"] * len(books)
            + ["risk"] * len(books)
            + ["actual"] * len(actual),
            "pnl": np.concatenate(
                [before.revalue(returns)[:, 0], before.exposures @ returns[0], [*actual.values()]]
            ),
        }
        output.add("stored_pnl", day, pl.DataFrame(rows, _PNL))
        output.warn(day, warnings)
        if before.failures:
            output.failures[day] = f"Some books could not be valued on {previous}."
    return output


def _actual(day: RiskDay, reported: dict[str, float]) -> tuple[dict[str, float], list[str]]:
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
        f'Actual P&L is given for "{book}", which held no positions. {nearest(book, known)}'
        for book in reported
        if book not in known
    ]
