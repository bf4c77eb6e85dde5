"""The figures of the daily report and of the index, all of them stored."""

from dataclasses import asdict
from datetime import date
from typing import Any

import polars as pl

from varflow.analysis.measure import Measure, in_book_order
from varflow.analysis.omissions import Omission, omissions
from varflow.backtest.request import Request
from varflow.backtest.traffic_light import latest_traffic_light
from varflow.core.books import FIRM
from varflow.core.errors import InputError
from varflow.reports.backtest.figures import main_model
from varflow.reports.daily.analyses import Analyses
from varflow.reports.daily.figures import DailyFigures
from varflow.settings.project import Settings
from varflow.sql import query
from varflow.warehouse.readers.backtest_record import Period
from varflow.warehouse.readers.shares import described_on
from varflow.warehouse.store import Store


def daily_figures(
    store: Store, settings: Settings, day: date, unanalysed: Omission
) -> DailyFigures:
    ((currency, previous),) = store.rows(query("report/dates"), date=day)
    if currency is None:
        earlier = f" The last date before it with a VaR is {previous}." if previous else ""
        raise InputError(
            f"There are no results for {day}.{earlier} "
            f"To compute them, use `varflow backfill --from {day} --to {day}`."
        )
    var = _in_order(store.frame(query("report/var"), date=day, previous=previous), settings)
    measure = Measure.nearest_headline(settings, var)
    frames = {
        name: store.frame(query(f"report/{name}"), date=day)
        for name in ("books", "limits", "stresses", "flags", "issues", "inputs", "not_in_var")
    }
    frames["exposures"] = store.frame(query("report/exposures"), date=day, **asdict(measure))
    frames["history"] = store.frame(
        query("report/var_history"),
        date=day,
        currency=currency,
        confidence=measure.confidence,
        horizon_days=measure.horizon_days,
    )
    is_outdated = store.value(query("report/analysed"), date=day, **asdict(measure))
    is_analysed = is_outdated is not None
    analyses = {
        view: store.frame(f"from {view} where date = $date and $shown", date=day, shown=is_analysed)
        for view in Analyses.views()
    }
    if not is_analysed and var.height:
        analyses["omitted_analyses"] = omissions([unanalysed])
    if store.rows("from pruned where date = $date and kind = 'contributions'", date=day):
        reason = (
            f"The contributions of this day were pruned. To compute them, use "
            f"`varflow var --date {day} --by series`."
        )
        pruned = omissions([Omission("contributions", "pruned", reason)])
        analyses["omitted_analyses"] = pl.concat(
            [analyses["omitted_analyses"], pruned], how="diagonal_relaxed"
        )
    return DailyFigures(
        day,
        previous,
        described_on(store, settings, [day]).model_copy(update={"base_currency": currency}),
        measure,
        var,
        _traffic_light(store, settings, day),
        Analyses(**analyses),
        bool(is_outdated),
        next(iter(store.frame("from day_status where date = $day", day=day).to_dicts()), None),
        **frames,
    )


def index_figures(store: Store, measure: Measure, first: date) -> pl.DataFrame:
    return store.frame(query("report/index"), first=first, **asdict(measure))


def _traffic_light(store: Store, settings: Settings, day: date) -> dict[str, Any] | None:
    request = Request("traffic-light", last=day)
    if (period := Period.find(store, settings, request)) is None:
        return None
    record = period.record()
    if record.books[0] != FIRM:
        return None
    model = main_model(record)
    year = latest_traffic_light(record).filter(**model._asdict()).row(0, named=True)
    return year | {"exceeded_today": year["date"] == day and record.hits(model)[0, -1]}


def _in_order(var: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    place = {method: index for index, method in enumerate(settings.var.methods)}
    order = pl.col("method").replace_strict(place, default=len(place))
    return in_book_order(var.sort(order, "method", "horizon_days", "confidence"))
