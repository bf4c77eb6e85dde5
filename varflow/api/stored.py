"""Answers that are read from the warehouse, with what should be known about them."""

import datetime as dt

import polars as pl

from varflow.analysis.measure import Measure, in_book_order
from varflow.api.inputs import Inputs
from varflow.core.errors import InputError
from varflow.sql import query
from varflow.warehouse.store import reading


def stored_var(inputs: Inputs) -> pl.DataFrame | None:
    """A date's ``var_results``, or None if the daily flow has not valued that date."""
    day = inputs.stored_date
    with reading(inputs.project) as store:
        rows = store.frame(query("analysis/var"), date=day)
        if rows.is_empty():
            return None
        inputs.warn_if_stale(store, "compute_var", day - dt.timedelta(days=1), day)
        for (warning,) in store.rows(query("analysis/warnings"), date=day):
            inputs.warn(warning)
        failures = dict(store.rows(query("analysis/failures"), date=day))
    inputs.note_failures(day, failures)
    order = {method: place for place, method in enumerate(inputs.settings.var.methods)}
    method = pl.col("method").replace_strict(order, default=len(order))
    return in_book_order(rows.sort(method, "method", "confidence", "horizon_days"))


def performance(inputs: Inputs, measure: Measure, since: dt.date | None) -> pl.DataFrame:
    """Each book's P&L after ``since``, over its mean one-day VaR on the eve of those days."""
    if inputs.dataset or inputs.positions or inputs.mapping or inputs.base_currency:
        raise InputError(
            "P&L over VaR comes from a project's stored results, so the dataset, positions, "
            "mapping and base currency cannot be overridden."
        )
    if measure.horizon_days != 1:
        raise InputError("P&L is daily, so it is set against one-day VaR. Leave out the horizon.")
    day = inputs.stored_date
    with reading(inputs.project) as store:
        inputs.warn_if_stale(store, "backtest", since, day)
        rows = store.frame(
            query("analysis/performance"),
            method=measure.method,
            confidence=measure.confidence,
            base_currency=inputs.settings.base_currency,
            since=since,
            date=day,
        )
    if rows.is_empty():
        raise InputError(
            f"No day {f'after {since} and ' if since else ''}up to {day} has both a P&L and a "
            f"stored one-day {measure.method} VaR at {measure.confidence:g}. Check [var] in "
            f"varflow.toml, and `varflow backfill` those dates."
        )
    return measure.label(in_book_order(rows))
