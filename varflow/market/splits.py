"""Splits of shares. Levels stay as they were quoted; only the step across a split is adjusted."""

from collections.abc import Sequence

import numpy as np

from varflow.core.arrays import Bools, Dates, FloatMatrix
from varflow.market.grid import last_rows
from varflow.settings.market import MarketSettings


def shares_held(
    dates: Dates, series: Sequence[str], settings: MarketSettings
) -> FloatMatrix | float:
    """Days by series: what one share has become. Times the level, it gives an unbroken price."""
    column = {name: index for index, name in enumerate(series)}
    splits = [split for split in settings.splits if split.series in column]
    if not splits:
        return 1.0
    shares = np.ones((len(dates), len(series)))
    for split in sorted(splits, key=lambda split: split.date):
        shares[dates >= np.datetime64(split.date), column[split.series]] *= split.ratio
    return shares


def in_todays_shares(
    levels: FloatMatrix, quoted: Bools, shares: FloatMatrix | float
) -> FloatMatrix:
    """A level that is carried across a split is that of a new share."""
    if isinstance(shares, float):
        return levels
    rows = last_rows(np.where(quoted, 0.0, np.nan))
    return levels * (np.take_along_axis(shares, rows, axis=0) / shares)
