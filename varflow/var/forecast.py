"""The model behind filtered VaR: each day's P&L = volatility × (expected move + surprise).

Arrays have days across. A forecast has one column more than the days: the last is tomorrow's.
The constants were chosen by quantile loss on random books, on data from 1984 to 2014 only.
"""

from dataclasses import dataclass
from functools import cached_property
from math import log, sqrt

import numpy as np

from varflow.core.arrays import Bools, FloatMatrix, Floats, ratio
from varflow.var.normal import normal_multiples
from varflow.var.numerics.smoothing import EwmaBlend
from varflow.var.numerics.tail import smoothed_figures
from varflow.var.signals import LOWEST_VOLATILITY, OUTLIER, START_DAYS, Signals

LONG_MEMORY = EwmaBlend((4, 16, 64, 256), (0.05, 0.35, 0.4, 0.2))
LARGEST_SIGNAL = 0.7  # in the logarithm of volatility
JUMP = 10.0  # standard deviations
RIDGE_DAYS = 50
# Most of a day's change in VaR is the expected move, so a steady VaR takes only this share of it.
STEADY_SHARE = 0.25
# Over h days, this times log h of the volatility gives way to the window's average.
REVERSION = 0.07


@dataclass(frozen=True)
class PnlForecast:
    """Tomorrow's P&L is ``volatility`` × (``expected`` + one of the past ``surprises``)."""

    pnl: FloatMatrix
    volatility: Floats
    usual_volatility: Floats  # over the whole window
    expected: Floats
    foretold: Floats  # the variance of past expected moves over that of the surprises
    surprises: FloatMatrix
    is_still: Bools
    moves: FloatMatrix  # the P&L in volatilities, as the regression saw it
    influence: Floats  # of each day's move on tomorrow's expected one

    @classmethod
    def fit(
        cls, pnl: FloatMatrix, own: FloatMatrix, signals: Signals, steady: bool
    ) -> "PnlForecast":
        """``own`` is each row's mix of the series' signals."""
        volatility, usual = _long_memory(pnl)
        volatility *= _adjustment(pnl / volatility[:, :-1], own if steady else own + signals.market)
        standardised = pnl / volatility[:, :-1]
        moves = np.clip(standardised, -OUTLIER, OUTLIER)
        expected, influence = _expected_moves(moves, signals.leaders)
        expected *= STEADY_SHARE if steady else 1
        surprises = _without_magnified_jumps(standardised, pnl, volatility)
        surprises -= expected[:, :-1]
        moving_days = np.count_nonzero(pnl, axis=1)
        tomorrow, is_still = volatility[:, -1] * (moving_days > 0), 2 * moving_days < pnl.shape[1]
        foretold = ratio(np.vecdot(expected, expected), np.vecdot(surprises, surprises))
        return cls(
            pnl,
            tomorrow,
            usual,
            expected[:, -1],
            foretold,
            surprises,
            is_still,
            moves,
            influence,
        )

    def over(self, horizon_days: int) -> tuple[Floats, Floats]:
        """The volatility and the expected gain, where the P&L was scaled by √horizon.

        Volatility drifts back to the usual. Only the first day's expected move is known, so that
        one is not scaled, and those of the later days add to the variance.
        """
        reverted = min(REVERSION * log(horizon_days), 1)
        volatility = self.volatility ** (1 - reverted) * self.usual_volatility**reverted
        volatility *= np.sqrt(1 + self.foretold * (1 - 1 / horizon_days))
        return volatility, self.volatility * self.expected / sqrt(horizon_days)

    def tail(self, confidence: float) -> FloatMatrix:
        """The VaR and expected shortfall of the surprises, in volatilities.

        A price that mostly stands still has too few of them, so its tail is at least a normal one.
        """
        figures = np.array(smoothed_figures(self._sorted_surprises, confidence))
        normal = np.array(normal_multiples(confidence))[:, np.newaxis]
        return np.where(self.is_still, np.maximum(figures, normal), figures)

    @cached_property
    def _sorted_surprises(self) -> FloatMatrix:
        return np.sort(self.surprises, axis=1)

    def scenario_weights(self) -> tuple[FloatMatrix, FloatMatrix]:
        """Two sets of weights under which each row's past losses come to 1.

        They are in proportion to each day's effect on tomorrow's volatility and expected move.
        """
        volatility = np.copysign(np.sqrt(np.abs(self.pnl)), self.pnl)
        volatility *= LONG_MEMORY.weights(self.pnl.shape[1])
        expected = ratio(self.moves, self.pnl)
        expected *= self.influence
        for weights in volatility, expected:
            weights *= ratio(-np.ones(len(weights)), np.vecdot(weights, self.pnl))[:, np.newaxis]
        return volatility, expected


def _long_memory(pnl: FloatMatrix) -> tuple[FloatMatrix, Floats]:
    """The power 1.5 of the P&L is averaged, not its square, so that one jump does not linger."""
    sizes = np.abs(pnl)
    sizes *= np.sqrt(sizes)
    usual = sizes.mean(axis=1)
    least = LOWEST_VOLATILITY**1.5 * usual[:, np.newaxis] + 1e-150
    average = np.maximum(LONG_MEMORY.forecasts(sizes, sizes[:, :START_DAYS].mean(axis=1)), least)
    return np.power(average, 2 / 3, out=average), usual ** (2 / 3)


def _adjustment(standardised: FloatMatrix, signal: FloatMatrix) -> FloatMatrix:
    """exp(trust × signal). Trust, from 0 to 1, is how far the book's own past bears the signal out.

    It is the slope of the size of the moves on the signal, which is 1 where the signal is right;
    it is taken half as high again because a slope is measured with noise.
    """
    signal -= signal[:, :-1].mean(axis=1, keepdims=True)
    past, sizes = signal[:, :-1], np.minimum(np.abs(standardised), OUTLIER)
    slope = ratio(np.vecdot(sizes, past), sizes.mean(axis=1) * (np.vecdot(past, past) + 1))
    trust = np.clip(1.5 * slope, 0, 1)[:, np.newaxis]
    np.clip(signal, -LARGEST_SIGNAL, LARGEST_SIGNAL, out=signal)
    signal *= trust
    return np.exp(signal, out=signal)


def _without_magnified_jumps(
    standardised: FloatMatrix, pnl: FloatMatrix, volatility: FloatMatrix
) -> FloatMatrix:
    """A jump, such as the end of a peg, had nothing to do with the calm before it. So it is not
    scaled up with volatility, beyond the size at which a move counts as one."""
    rows, days = np.divmod(np.flatnonzero(np.abs(standardised) > JUMP), pnl.shape[1])
    most = np.maximum(JUMP, np.abs(pnl[rows, days]) / volatility[rows, -1])
    standardised[rows, days] = np.clip(standardised[rows, days], -most, most)
    return standardised


def _expected_moves(moves: FloatMatrix, leaders: FloatMatrix) -> tuple[FloatMatrix, Floats]:
    """The part of each move that the leaders' moves of the day before foretold.

    Tokyo closes before New York opens, so today's fall there is in tomorrow's Tokyo price. The
    regression is shrunk by its own significance, so it does little where prices are synchronous.
    """
    past, count, days = leaders[:, :-1], len(leaders), moves.shape[1]
    inverse = np.linalg.inv(past @ past.T + RIDGE_DAYS * np.eye(count))
    products, losses = moves @ past.T, np.minimum(moves, 0)
    slopes = products @ inverse
    explained, by_chance = np.vecdot(slopes, products), count * np.vecdot(moves, moves) / days
    kept = np.maximum(ratio(explained - 1.5 * by_chance, explained), 0)
    # At most a typical loss, or a book of bought options, whose losses are small, would have none.
    most = np.minimum(np.sqrt(2 * np.vecdot(losses, losses) / days), 1)[:, np.newaxis]
    expected = np.clip((slopes * kept[:, np.newaxis]) @ leaders, -most, most)
    return expected, leaders[:, -1] @ inverse @ past
