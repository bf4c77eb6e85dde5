"""The decay factor that forecasts each series' variance best, and one to serve them all."""

from dataclasses import dataclass

import numpy as np

from varflow.core.arrays import FloatMatrix, Floats, Ints
from varflow.datasets.ewma import MIN_RETURNS

CANDIDATES = np.arange(800, 1000, 5) / 1000
MIN_FORECASTS = 100


@dataclass(frozen=True)
class BestDecays:
    """One entry a series. ``decay`` is NaN for one that is too short or never moves.

    ``error`` is the root mean squared error of its daily variance forecast, over the mean
    variance. ``weight`` is its share in ``combined``.
    """

    decay: Floats
    error: Floats
    weight: Floats
    forecasts: Ints

    @property
    def combined(self) -> float:
        return float(np.nansum(self.decay * self.weight))


def best_decays(returns: FloatMatrix, horizon_days: int = 1) -> BestDecays:
    """Choose by the error of each day's EWMA variance as a forecast of the next days' mean square.

    The combined factor weighs each series by the inverse of its relative error. An error in
    squared returns themselves would hand all the weight to one-month bills and pegged currencies.
    """
    squares = returns**2
    known = ~np.isnan(squares)
    coming = _mean_of_next(squares, horizon_days)
    scored = (np.cumsum(known, axis=0) >= MIN_RETURNS) & known & ~np.isnan(coming)
    squares, coming = np.nan_to_num(squares), np.where(scored, coming, 0)

    decays = CANDIDATES[:, np.newaxis]
    total, weight, loss = np.zeros((3, len(CANDIDATES), returns.shape[1]))
    for day in range(len(returns)):
        total, weight = decays * total + squares[day], decays * weight + known[day]
        forecast = np.divide(total, weight, out=np.zeros_like(total), where=scored[day])
        loss += (coming[day] - forecast) ** 2

    count = scored.sum(axis=0)
    usable = (count >= MIN_FORECASTS) & (coming.sum(axis=0) > 0)
    error = np.sqrt(loss.min(axis=0) * count) / np.where(usable, coming.sum(axis=0), np.nan)
    accuracy = 1 / np.maximum(error, 1e-12)
    decay = np.where(usable, CANDIDATES[loss.argmin(axis=0)], np.nan)
    return BestDecays(decay, error, accuracy / np.nansum(accuracy), count)


def _mean_of_next(values: FloatMatrix, days: int) -> FloatMatrix:
    padded = np.vstack([values[1:], np.full((days, values.shape[1]), np.nan)])
    return np.lib.stride_tricks.sliding_window_view(padded, days, axis=0).mean(axis=2)
