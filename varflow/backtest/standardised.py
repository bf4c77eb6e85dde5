"""P&L in units of the standard deviation that the VaR implies: standard normal if the model is."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from varflow.backtest.simulation import on_grid, simulate, simulated_p
from varflow.core.arrays import FloatMatrix, Floats

MIN_DAYS = 8
_SIMULATED_UP_TO = 1000


class Moments(NamedTuple):
    """Deviation divides by n - 1; skewness and kurtosis (3 if normal) are plain moment ratios."""

    days: Floats
    mean: Floats
    deviation: Floats
    skewness: Floats
    kurtosis: Floats

    @property
    def jarque_bera(self) -> Floats:
        return self.days * (self.skewness**2 + (self.kurtosis - 3) ** 2 / 4) / 6


def standardise(pnl: FloatMatrix, var: FloatMatrix, confidence: float) -> FloatMatrix:
    """P&L over VaR, times the normal quantile. NaN on a day whose VaR is not positive."""
    return np.divide(pnl * ndtri(confidence), var, out=np.full(pnl.shape, np.nan), where=var > 0)


def moments(values: FloatMatrix) -> Moments:
    """Of each row's values that are not NaN. NaN where they are too few, or all the same."""
    present = ~np.isnan(values)
    days = present.sum(axis=1).astype(float)
    mean = values.sum(axis=1, where=present) / np.where(days > 0, days, np.nan)
    centred = np.where(present, values - mean[:, np.newaxis], 0.0)
    squares = centred * centred
    total = squares.sum(axis=1)
    varies = (days >= MIN_DAYS) & (total > 1e-24 * days * mean**2)
    spread = np.where(varies, total, np.nan)
    return Moments(
        days,
        mean,
        np.sqrt(total / np.where(days > 1, days - 1, np.nan)),
        np.einsum("ij,ij->i", squares, centred) * np.sqrt(days) / spread**1.5,
        np.einsum("ij,ij->i", squares, squares) * days / spread**2,
    )


def normality_p(sample: Moments) -> Floats:
    """Jarque and Bera's test: simulated up to 1,000 days, and chi-squared from there."""
    statistic = sample.jarque_bera
    p_values = np.exp(-statistic / 2)
    for days in np.unique(sample.days[~np.isnan(statistic) & (sample.days <= _SIMULATED_UP_TO)]):
        rows = sample.days == days
        p_values[rows] = simulated_p(
            statistic[rows], _true_model(on_grid(int(days), exact_up_to=30))
        )
    return p_values


def quantile_pairs(values: Floats, most: int) -> tuple[Floats, Floats]:
    """The points of a Q-Q plot: normal quantiles, then the sample's.

    A long sample is thinned evenly along the normal axis, which keeps the points in the tails.
    """
    ordered = np.sort(values[~np.isnan(values)])
    count = len(ordered)
    ranks = np.arange(count)
    if count > most:
        reach = -ndtri(0.5 / count)
        ranks = np.unique((ndtr(np.linspace(-reach, reach, most)) * count).astype(int))
    return ndtri((ranks + 0.5) / max(count, 1)), ordered[ranks]


@lru_cache(maxsize=128)
def _true_model(days: int) -> Floats:
    return simulate(
        lambda random, trials: moments(random.standard_normal((trials, days))).jarque_bera, days
    )
