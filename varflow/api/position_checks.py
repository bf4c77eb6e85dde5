"""What is doubted in a day's positions: as stored, or for the files that a user gives."""

from typing import TYPE_CHECKING

import polars as pl

from varflow.analysis.position_checks.findings import Findings, PositionChecks
from varflow.api.rows import dated

if TYPE_CHECKING:
    from varflow.api.inputs import Inputs
    from varflow.var.risk_day import RiskDay


def findings(day: "RiskDay") -> Findings:
    """A row's `market_value` is reconciled unless it is of another date."""
    as_of = pl.col("as_of")
    is_valued = pl.col("market_value").is_not_null() & (
        as_of.is_null() | (as_of == day.market.date)
    )
    checks = PositionChecks(day.positions, day.settings.checks)
    return checks.on(day.market, day.positions.filter(is_valued))


def issues(inputs: "Inputs") -> pl.DataFrame:
    rows = _stored(inputs, "position_issues")
    return (
        dated(inputs.findings.issues.drop("ends"), inputs.risk_day().market.date)
        if rows is None
        else rows
    )


def reconciliation(inputs: "Inputs") -> pl.DataFrame:
    """The largest gaps first."""
    if (rows := _stored(inputs, "reconciliation")) is None:
        rows = dated(inputs.findings.reconciliation, inputs.risk_day().market.date)
        rows = rows.with_columns(base_currency=pl.lit(inputs.settings.base_currency))
    return rows.sort(pl.col("gap").abs(), descending=True, maintain_order=True)


def _stored(inputs: "Inputs", view: str) -> pl.DataFrame | None:
    """None where the inputs are overridden, or the day has not been checked."""
    if inputs.dataset or inputs.positions or inputs.base_currency:
        return None
    from varflow.warehouse.store import reading

    day = inputs.stored_date
    with reading(inputs.project) as store:
        checked = "select count(*) from latest where stage = 'check_positions' and date = $day"
        if not store.value(checked, day=day):
            return None
        return store.frame(f"select * from {view} where date = $day order by all", day=day)
