"""Datasets as rows to print."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from varflow.core.errors import InputError
from varflow.datasets.dataset import Dataset
from varflow.datasets.decay import MIN_FORECASTS, best_decays
from varflow.datasets.ewma import MIN_RETURNS
from varflow.datasets.reshape import matching
from varflow.market.history import History


def volatilities(dataset: Dataset) -> pl.DataFrame:
    columns = {"series": dataset.series, "level": dataset.levels, "sigma": dataset.sigma}
    return _labelled(dataset, pl.DataFrame(columns, nan_to_null=True))


def correlations(dataset: Dataset) -> pl.DataFrame:
    """The upper triangle with its diagonal, as in the files."""
    names, (rows, columns) = pl.Series(dataset.series), np.triu_indices(len(dataset.series))
    pairs = {"series": names.gather(rows), "series2": names.gather(columns)}
    return _labelled(
        dataset, pl.DataFrame(pairs | {"correlation": dataset.correlation[rows, columns]})
    )


def decays(history: History, patterns: Sequence[str], horizon_days: int) -> pl.DataFrame:
    """The combined decay, then that of each matching series that has a level on the last day."""
    live = np.flatnonzero(~np.isnan(history.levels[-1]))
    columns = live[matching([history.series[column] for column in live], patterns)]
    best = best_decays(history.returns[:, columns], horizon_days)
    if np.isnan(best.decay).all():
        raise InputError(
            f"A best decay needs a series that moves and has {MIN_RETURNS + MIN_FORECASTS} returns "
            f"or more, and there is none by {history.dates[-1]}. Load older rates."
        )
    series = [history.series[column] for column in columns]
    each = pl.DataFrame({"series": series, **vars(best)}, nan_to_null=True)
    combined = pl.DataFrame({"series": "combined", "decay": round(best.combined, 3)})
    return pl.concat([combined, each], how="diagonal")


def _labelled(dataset: Dataset, rows: pl.DataFrame) -> pl.DataFrame:
    return rows.select(
        pl.lit(dataset.date).alias("date"), pl.lit(dataset.name).alias("dataset"), pl.all()
    )
