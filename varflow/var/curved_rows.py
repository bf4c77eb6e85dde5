"""Filtered VaR where options curve the P&L: each series' moves are scaled, and then revalued.

Scaling past P&L is the better forecast for a linear book, as it follows correlations too. But it
cannot turn the small moves of a calm past into the large one that takes an option into the money.
"""

from dataclasses import dataclass

import numpy as np

from varflow.core.arrays import Bools, FloatMatrix, Floats, Ints, ratio
from varflow.var.holdings import Holdings
from varflow.var.numerics.tail import rank_weights, smoothed_figures

# The size of what options add to their delta equivalents' P&L, as a share of the whole. A row takes
# none of its VaR from scaled moves up to the first, and all of it from the second on.
STRAIGHT, CURVED = 0.02, 0.1


@dataclass(frozen=True)
class CurvedRows:
    """``returns`` is days by series, at tomorrow's volatility, and ``pnl`` is rows by days."""

    returns: FloatMatrix
    pnl: FloatMatrix
    shares: Floats

    @classmethod
    def of(cls, holdings: Holdings, returns: FloatMatrix) -> "CurvedRows":
        pnl, rows = holdings.revalue(returns), holdings.rows_with_options
        straight = Holdings(
            holdings.day,
            holdings.portfolio.linearised,
            holdings.combine,
            holdings.moving,
            holdings.plus,
        )
        # A volatility counts as a bend, as its moves are far from those of the past P&L's scale.
        levels = holdings.combine(holdings.portfolio.level_exposures(("rate", "spread", "price")))
        moving = returns if holdings.moving is None else returns * holdings.moving
        bend = pnl[rows] - straight.revalue(returns)[rows] - levels[rows] @ moving.T
        curvature = ratio(*(np.linalg.norm(each, axis=1) for each in (bend, pnl[rows])))
        shares = np.zeros(len(pnl))
        shares[rows] = np.clip((curvature - STRAIGHT) / (CURVED - STRAIGHT), 0, 1)
        return cls(returns, pnl, shares)

    def figures(self, rows: Ints, days: Bools, confidence: float) -> FloatMatrix:
        """VaR and expected shortfall."""
        return np.array(smoothed_figures(np.sort(self.pnl[np.ix_(rows, days)]), confidence))

    def weights(self, rows: Ints, days: Bools, confidence: float) -> FloatMatrix:
        """Rows by all days: those under which each row's losses come to its VaR."""
        ranks, weights = rank_weights(int(days.sum()), confidence), np.zeros((len(rows), len(days)))
        worst = np.argsort(self.pnl[np.ix_(rows, days)], kind="stable")[:, : len(ranks)]
        np.put_along_axis(weights, np.flatnonzero(days)[worst], ranks, axis=1)
        return weights
