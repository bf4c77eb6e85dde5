"""The daily report's figures: stored results, and analyses of the stored inputs."""

from dataclasses import asdict
from datetime import date
from typing import Any

import polars as pl

from varflow.analysis.measure import Measure, in_book_order
from varflow.backtest.request import Request
from varflow.backtest.traffic_light import latest_traffic_light
from varflow.core.books import FIRM
from varflow.core.errors import InputError, VarflowError
from varflow.project import Project
from varflow.reports.backtest.figures import main_model
from varflow.reports.daily.analyses import Analyses, analyse
from varflow.reports.daily.figures import DailyFigures
from varflow.settings.project import Settings
from varflow.sql import query
from varflow.warehouse.readers.backtest_record import Period
from varflow.warehouse.readers.days import load_risk_day
from varflow.warehouse.store import Store, reading


def daily_figures(project: Project, day: date) -> DailyFigures:
    settings = project.settings
    with reading(project) as store:
        ((currency, previous),) = store.rows(query("report/dates"), date=day)
        if currency is None:
            earlier = f" The last date before it with a VaR is {previous}." if previous else ""
            raise InputError(
                f"There are no results for {day}.{earlier} "
                f"To compute them, use `varflow run --date {day}`."
            )
        year = _traffic_light(store, settings, day)
        var = _in_order(store.frame(query("report/var"), date=day, previous=previous), settings)
        measure = _headline(var, settings)
        frames = {
            name: store.frame(query(f"report/{name}"), date=day)
            for name in ("books", "limits", "stresses", "flags", "inputs")
        }
        frames["exposures"] = store.frame(query("report/exposures"), date=day, **asdict(measure))
        frames["history"] = store.frame(
            query("report/var_history"),
            date=day,
            currency=currency,
            confidence=measure.confidence,
            horizon_days=measure.horizon_days,
        )
    settings = settings.model_copy(update={"base_currency": currency})
    analyses = _analyses(project, settings, day, previous, measure, var.filter(**asdict(measure)))
    return DailyFigures(day, previous, settings, measure, var, year, analyses, **frames)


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


def _headline(var: pl.DataFrame, settings: Settings) -> Measure:
    """The settings' headline, or else the nearest to it that has a figure on this date."""
    wanted = Measure.headline(settings)
    firm = var.filter(book=FIRM)
    rows = (var if firm.is_empty() else firm).select("method", "confidence", "horizon_days").rows()
    if not rows or wanted.arguments in rows:
        return wanted
    return Measure(*max((row for row in rows if row[0] == rows[0][0]), key=lambda row: row[1]))


def _analyses(
    project: Project,
    settings: Settings,
    day: date,
    previous: date | None,
    measure: Measure,
    stored: pl.DataFrame,
) -> Analyses:
    try:
        today = load_risk_day(project, day, settings)
    except VarflowError as error:
        return Analyses(omitted={"The analyses": str(error)})
    return analyse(
        today,
        None if previous is None else lambda: load_risk_day(project, previous, settings),
        measure,
        stored,
    )
