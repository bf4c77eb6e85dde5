"""What a day's VaR leaves out: as stored, or for the inputs that a user gives."""

import polars as pl

from varflow.api.inputs import Inputs
from varflow.api.rows import dated


def not_in_var(inputs: Inputs) -> pl.DataFrame:
    """A day with no stored rows may be from before they were kept, so it is worked out."""
    if (stored := stored_not_in_var(inputs)) is not None and stored.height:
        return stored
    from varflow.analysis.not_in_var.listing import risks_not_in_var

    day = inputs.risk_day()
    rows = risks_not_in_var(day).with_columns(base_currency=pl.lit(day.dataset.base))
    return dated(rows, day.dataset.date)


def stored_not_in_var(inputs: Inputs) -> pl.DataFrame | None:
    """None where the inputs are not the stored ones."""
    if inputs.dataset or inputs.positions or inputs.base_currency or inputs.mapping:
        return None
    from varflow.analysis.measure import in_book_order
    from varflow.warehouse.store import reading

    day = inputs.stored_date
    with reading(inputs.project) as store:
        inputs.warn_if_stale(store, "compute_var", day, day)
        rows = store.frame("from risks_not_in_var where date = $day order by kind", day=day)
    return in_book_order(rows)
