"""VaR against a benchmark: the risk of holding a book and being short the benchmark."""

import numpy as np
import polars as pl

from varflow.analysis.measure import Measure, is_within
from varflow.core.arrays import FloatMatrix
from varflow.core.books import FIRM
from varflow.core.errors import InputError
from varflow.var.engine import var_of
from varflow.var.risk_day import RiskDay, book_row


def relative_var(day: RiskDay, measure: Measure, benchmark: str, book: str = FIRM) -> pl.DataFrame:
    """For a book and each one under it, bar those that hold the benchmark or lie within it.

    ``relative_var`` takes the benchmark as it is held. ``scaled_relative_var`` first multiplies
    it by ``scale``, to the book's own value; both are null unless both values are positive.
    """
    against = book_row(day, benchmark)
    if book != FIRM:
        book_row(day, book)
    names = [
        name
        for name in day.books
        if is_within(name, book) and not (is_within(name, benchmark) or is_within(benchmark, name))
    ]
    if not names:
        raise InputError(
            f"There is no book in {book} to set against {benchmark}: a book and its benchmark "
            f"cannot hold the same positions. Keep the benchmark in a book of its own."
        )
    rows = np.array([day.tree.index[name] for name in names])
    can_scale = (day.values[rows] > 0) & (day.values[against] > 0)
    scale = np.divide(
        day.values[rows], day.values[against], out=np.ones(len(rows)), where=can_scale
    )

    def combine(by_leaf: FloatMatrix) -> FloatMatrix:
        books = day.tree.add_up(by_leaf)
        own, other = books[rows], books[against]
        scaled = np.multiply.outer(scale, other)
        return np.concatenate([other[np.newaxis], own, own - other, own - scaled])

    figures = var_of(day, day.portfolio, combine, *measure.arguments)
    var, relative, scaled_relative = np.split(figures[1:], 3)
    frame = pl.DataFrame(
        {
            "book": names,
            "benchmark": [benchmark] * len(names),
            "var": var,
            "benchmark_var": np.full(len(names), figures[0]),
            "relative_var": relative,
            "scale": np.where(can_scale, scale, np.nan),
            "scaled_relative_var": np.where(can_scale, scaled_relative, np.nan),
        },
        nan_to_null=True,
    )
    return measure.label(frame)
