"""Whether each day's loss exceeded the previous day's VaR."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from varflow.backtest.exceedances import exceedances
from varflow.tasks.engine.chunks import Output, due, in_chunks
from varflow.tasks.engine.run import Run, StageTask
from varflow.tasks.engine.stages import Stage
from varflow.tasks.engine.valuation import MOST_DAYS
from varflow.warehouse.store import Store

STAGE = Stage.backtest


@StageTask
def backtest(run: Run, days: Sequence[date]) -> None:
    in_chunks(run, STAGE, due(run, STAGE, days), _load, _exceedances, MOST_DAYS, here=True)


def _load(run: Run, store: Store, days: list[date]) -> tuple[pl.DataFrame, pl.DataFrame]:
    before = [run.plan.previous(day) for day in days]
    forecast_for = pl.DataFrame({"made": before, "date": days})
    var = store.frame(
        "select * exclude (base_currency) from var_results where date between $first and $last",
        first=before[0],
        last=before[-1],
    ).rename({"date": "made"})
    pnl = store.frame(
        "select date, book, kind, pnl from pnl where date between $first and $last",
        first=days[0],
        last=days[-1],
    )
    return var.join(forecast_for, on="made", maintain_order="left"), pnl


def _exceedances(job: tuple[pl.DataFrame, pl.DataFrame]) -> Output:
    return Output({"stored_exceedances": exceedances(*job)})
