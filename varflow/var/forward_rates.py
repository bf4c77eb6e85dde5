"""The forward rates that scenarios imply on a market's curves."""

import numpy as np

from varflow.core.arrays import Bools, FloatMatrix
from varflow.market.market import Market


def plausible(market: Market, returns: FloatMatrix, low: float | None, high: float | None) -> Bools:
    """Which scenarios keep every forward rate between neighbouring vertices within the bounds.

    Bounds are in percent. A forward rate that is out of bounds today, or withheld, is not tested.
    """
    lowest, highest = -np.inf if low is None else low, np.inf if high is None else high
    kept = np.ones(len(returns), bool)
    for curve in market.curves.values():
        gaps = np.diff(curve.years, prepend=0)
        today = 100 * np.diff(curve.rates * curve.years, prepend=0) / gaps
        tested = (lowest <= today) & (today <= highest)
        moves = -100 * np.diff(returns[:, curve.columns], prepend=0, axis=1) / gaps
        forwards = (today + moves)[:, tested]
        kept &= ((lowest <= forwards) & (forwards <= highest)).all(axis=1)
    return kept
