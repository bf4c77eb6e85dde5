"""Whether each day's loss exceeded the previous day's VaR."""

from datetime import date

import polars as pl

from varflow.backtest.exceedances import exceedances
from varflow.tasks.compute_pnl import compute_pnl
from varflow.tasks.compute_var import CONTRIBUTIONS, compute_var
from varflow.tasks.engine.output import Output
from varflow.tasks.engine.run import Run
from varflow.tasks.engine.stage import DatedStage, day_before, on_day
from varflow.tasks.ingest_positions import actual_pnl
from varflow.warehouse.readers.days import load_var
from varflow.warehouse.store import Store


def _load(run: Run, store: Store, days: list[date]) -> tuple[pl.DataFrame, pl.DataFrame]:
    before = [run.plan.days[run.plan.row[day] - 1] for day in days]
    forecast_for = pl.DataFrame({"made": before, "date": days})
    # A signed day keeps its VaR in the base currency that it had.
    alike = store.frame(
        "select date from latest where stage = 'compute_var' and base_currency = $base",
        base=run.settings.base_currency,
    )
    var = load_var(store, before).join(alike, on="date", how="semi").rename({"date": "made"})
    pnl = store.frame(
        "select date, book, kind, pnl from pnl where date between $first and $last",
        first=days[0],
        last=days[-1],
    )
    return var.join(forecast_for, on="made", maintain_order="left"), pnl


def _exceedances(job: tuple[pl.DataFrame, pl.DataFrame]) -> Output:
    return Output({"stored_exceedances": exceedances(*job)})


backtest = DatedStage(
    name="backtest",
    needs=[
        day_before(compute_var, ignoring=[CONTRIBUTIONS]),
        on_day(compute_pnl, ignoring=[actual_pnl]),
    ],
    load=_load,
    compute=_exceedances,
    on_workers=False,
)
