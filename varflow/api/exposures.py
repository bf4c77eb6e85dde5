"""What `varflow map` prints."""

import numpy as np
import polars as pl

from varflow.analysis.measure import Measure, within
from varflow.api.inputs import Inputs
from varflow.api.rows import dated
from varflow.core.books import FIRM
from varflow.core.errors import InputError
from varflow.mapping.study import compare_maps
from varflow.var.risk_day import book_row


def exposures(inputs: Inputs, book: str = FIRM) -> pl.DataFrame:
    """The rows of the ``exposures`` view for a book and those under it."""
    day = inputs.risk_day()
    if book != FIRM:
        book_row(day, book)
    rows, columns = np.nonzero(day.exposures)
    frame = pl.DataFrame(
        {
            "book": pl.Series(day.books, dtype=pl.String).gather(rows),
            "series": pl.Series(day.dataset.series, dtype=pl.String).gather(columns),
            "amount": day.exposures[rows, columns],
        }
    )
    return dated(frame.filter(within(book)), day.dataset.date)


def map_comparison(inputs: Inputs) -> pl.DataFrame:
    """The VaR that each map leaves on a million at each vertex, when mapped onto its neighbours."""
    dataset = inputs.market_dataset()
    _, confidence, horizon_days = Measure.headline(inputs.settings).arguments
    frame = compare_maps(dataset, confidence, horizon_days)
    if frame.is_empty():
        raise InputError(
            f"No curve has three vertices on {dataset.date}, so there is nothing to compare."
        )
    return frame.select(
        pl.lit(dataset.date).alias("date"),
        pl.lit(confidence).alias("confidence"),
        pl.lit(horizon_days, pl.Int64).alias("horizon_days"),
        pl.all(),
    )
