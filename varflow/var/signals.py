"""What the factors' own returns say of the next day's volatility, for filtered VaR.

The constants were chosen with those in ``forecast``.
"""

from dataclasses import dataclass, replace

import numpy as np

from varflow.core.arrays import Bools, FloatMatrix, Floats, ratio
from varflow.var.numerics.smoothing import EwmaBlend

RECENT, USUAL, TREND, LATEST = EwmaBlend((16,)), EwmaBlend((128,)), EwmaBlend((8,)), EwmaBlend((4,))

# What each signal adds to the logarithm of tomorrow's volatility.
EQUITY_FALL = 0.4
TREND_SQUARED = 0.3
RECENT_VARIANCE = 0.1
CLOSED_TODAY = 0.17
MARKET_VARIANCE = 0.15
IMPLIED_RISE = 1.0

# An implied volatility speaks for a series whose returns have at least this correlation with its.
LEAST_CORRELATION = 0.5

START_DAYS = 100  # their mean starts each average
OUTLIER = 4.0  # standard deviations; a larger move counts as this much in signals and regressions
LOWEST_VOLATILITY = 0.05  # of the window's, so that the first move after a peg is finite


@dataclass(frozen=True)
class Signals:
    """The same for every book. Days run across, with a last column for tomorrow."""

    variances: Floats  # over the whole window
    by_series: FloatMatrix
    market: Floats
    leaders: FloatMatrix  # the leading series' returns on the day before, in standard deviations

    @classmethod
    def of(
        cls, returns: FloatMatrix, missing: Bools, is_equity: Bools, is_leader: Bools
    ) -> "Signals":
        """From returns laid out as series by days, and zero where they are missing."""
        squares = returns * returns
        variances = ratio(squares.sum(axis=1), (~missing).sum(axis=1))
        np.copyto(squares, variances[:, np.newaxis], where=missing)
        start = squares[:, :START_DAYS].mean(axis=1)
        least = LOWEST_VOLATILITY**2 * variances[:, np.newaxis] + 1e-300
        recent = np.maximum(RECENT.forecasts(squares, start), least)
        usual = np.maximum(USUAL.forecasts(squares, start), least)
        moves = np.clip(returns / np.sqrt(0.6 * recent + 0.4 * usual)[:, :-1], -OUTLIER, OUTLIER)

        trend = TREND.forecasts(moves, 0.0)
        by_series = trend * (TREND_SQUARED * trend - EQUITY_FALL * is_equity[:, np.newaxis])
        by_series += RECENT_VARIANCE * np.clip(np.log(recent / usual), -2, 2)
        by_series[:, 1:] += CLOSED_TODAY * (returns == 0)

        leaders = np.pad(moves[is_leader & (variances > 0)], ((0, 0), (1, 0)))
        market = np.zeros(leaders.shape[1])
        if len(leaders):
            unrest = LATEST.forecasts(np.mean(leaders[:, 1:] ** 2, axis=0, keepdims=True), 1.0)
            market = MARKET_VARIANCE * np.log(np.maximum(unrest[0], 0.1))
        return cls(variances, by_series, market, leaders)

    def on(self, days: Bools) -> "Signals":
        """With the market's signal and the leaders cut to these days, and tomorrow."""
        if days.all():
            return self
        kept = np.append(days, True)
        return replace(self, market=self.market[kept], leaders=self.leaders[:, kept])


def implied_rises(returns: FloatMatrix, implied: FloatMatrix) -> FloatMatrix:
    """For each series, as in ``Signals.by_series``: how far the implied volatility that goes with
    it stands above its recent level. Both arguments are log returns, series by days."""
    if len(implied) == 0:
        return np.zeros((len(returns), returns.shape[1] + 1))
    sizes = np.outer(*(np.linalg.norm(each, axis=1) for each in (returns, implied)))
    correlations = np.abs(ratio(returns @ implied.T, sizes))
    is_led = correlations.max(axis=1) >= LEAST_CORRELATION
    levels = np.pad(implied.cumsum(axis=1), ((0, 0), (1, 0)))
    rises = levels - RECENT.forecasts(levels[:, 1:], 0.0)
    return IMPLIED_RISE * rises[correlations.argmax(axis=1)] * is_led[:, np.newaxis]
