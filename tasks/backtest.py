"""Whether each day's loss exceeded the previous day's VaR."""

from datetime import date

import polars as pl

from varflow.backtest.exceedances import exceedances
from varflow.core.digest import digest
from varflow.sql import query
from varflow.tasks.compute_pnl import compute_pnl
from varflow.tasks.compute_var import CONTRIBUTIONS, compute_var
from varflow.tasks.engine.output import Output
from varflow.tasks.engine.plan import Plan
from varflow.tasks.engine.run import Run
from varflow.tasks.engine.stage import DatedStage, Input, day_before, on_day
from varflow.tasks.ingest_positions import actual_pnl
from varflow.tasks.map_cash_flows import series_held
from varflow.warehouse.readers.days import load_var
from varflow.warehouse.store import Store


def _gaps(plan: Plan, day: date) -> list[str]:
    """The series held the day before whose move since then is not one day's."""
    return list(plan.quotes.gaps(day, series_held(plan, plan.previous(day))))


def _gaps_digest(plan: Plan, rows: range) -> str:
    return digest(gaps) if (gaps := _gaps(plan, plan.days[rows[-1]])) else ""


def _less_books_with_gaps(plan: Plan, store: Store, var: pl.DataFrame) -> pl.DataFrame:
    """``var`` has the day on which it was ``made``, and the ``date`` that it is for."""
    rows = [(plan.previous(day), name) for day in var["date"].unique() for name in _gaps(plan, day)]
    if not rows:
        return var
    gaps = pl.DataFrame(rows, {"date": pl.Date, "series": pl.String}, orient="row")
    days, series = (gaps[name].unique().to_list() for name in gaps.columns)
    held = store.frame(query("backtest/holders"), days=days, series=series)
    books = held.join(gaps, on=gaps.columns).select("book", made="date")
    return var.join(books, on=["made", "book"], how="anti", maintain_order="left")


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
    var = var.join(forecast_for, on="made", maintain_order="left")
    return _less_books_with_gaps(run.plan, store, var), pnl


def _exceedances(job: tuple[pl.DataFrame, pl.DataFrame]) -> Output:
    return Output({"stored_exceedances": exceedances(*job)})


backtest = DatedStage(
    name="backtest",
    needs=[
        day_before(compute_var, ignoring=[CONTRIBUTIONS]),
        on_day(compute_pnl, ignoring=[actual_pnl]),
        on_day(Input("gaps", None, _gaps_digest)),
    ],
    load=_load,
    compute=_exceedances,
    on_workers=False,
)
