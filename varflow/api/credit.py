"""What `varflow credit` prints."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from varflow.analysis.cash_flow_at_risk import cash_flow_at_risk
from varflow.analysis.credit import CreditExposure, credit_exposure
from varflow.analysis.measure import within
from varflow.api.inputs import Inputs
from varflow.api.rows import dated
from varflow.core.books import FIRM, with_parents
from varflow.core.disk import write_atomically
from varflow.core.errors import InputError, listed, nearest
from varflow.var.risk_day import RiskDay, book_row

VIEWS = ("summary", "profile", "cash-flow")


def credit(
    inputs: Inputs,
    *,
    book: str = FIRM,
    show: str = "summary",
    counterparty: str | None = None,
    chart: Path | None = None,
) -> pl.DataFrame:
    """Credit exposure by counterparty or by sampling date, or cash flow at risk by quarter."""
    if show not in VIEWS:
        raise InputError(f'"{show}" is not a view of `credit`. {nearest(show, VIEWS)}')
    if show == "cash-flow" and (counterparty or chart):
        raise InputError("--counterparty and --chart go with credit exposure, not with cash flows.")
    if len(inputs.confidence) > 1:
        raise InputError("`credit` takes one --confidence.")
    day = _at_confidence(inputs.risk_day(), inputs)
    if book != FIRM:
        book_row(day, book)
    if show == "cash-flow":
        frame, failures = cash_flow_at_risk(day, book)
        if failures.keys() - day.failures.keys():
            inputs.note_failures(day.dataset.date, with_parents(failures), failures)
    else:
        exposure = _exposure(inputs, day, book, counterparty)
        frame = exposure.summary if show == "summary" else exposure.profile
        if chart is not None:
            _draw(exposure, day, chart)
    return dated(frame.with_columns(confidence=day.settings.credit.confidence), day.dataset.date)


def _at_confidence(day: RiskDay, inputs: Inputs) -> RiskDay:
    if not inputs.confidence:
        return day
    settings = day.settings.credit.model_copy(update={"confidence": inputs.confidence[0]})
    return replace(day, settings=day.settings.model_copy(update={"credit": settings}))


def _exposure(inputs: Inputs, day: RiskDay, book: str, counterparty: str | None) -> CreditExposure:
    owners = day.positions.filter(within(book))["counterparty"]
    known = owners.drop_nulls().unique().sort().to_list()
    if not known:
        raise InputError(
            f"No position in {book} names a counterparty. Fill in the `counterparty` column."
        )
    if counterparty is not None and counterparty not in known:
        raise InputError(
            f'There is no counterparty "{counterparty}". {nearest(counterparty, known)}'
        )
    if counterparty is None and owners.null_count():
        inputs.warn(f"Positions left out for naming no counterparty: {owners.null_count():,}.")
    exposure = credit_exposure(day, book, counterparty)
    if exposure.failures:
        reasons = listed([f"{name}: {reason}" for name, reason in exposure.failures.items()])
        inputs.warn(f"These counterparties have no figures:\n{reasons}")
        inputs.failures.setdefault(book, reasons)
    return exposure


def _draw(exposure: CreditExposure, day: RiskDay, path: Path) -> None:
    from varflow.reports.credit_chart import credit_page

    page = credit_page(exposure.profile, day.dataset.date, day.dataset.base, day.settings.notice)
    write_atomically(path, page)
