"""Splitting a weighted sum of scenario losses by series, or by the parts of a portfolio."""

import numpy as np

from varflow.core.arrays import FloatMatrix, Floats
from varflow.var.estimate import apportion
from varflow.var.gammas import BLOCK_CELLS
from varflow.var.holdings import Holdings


def losses_by_series(holdings: Holdings, returns: FloatMatrix, weights: FloatMatrix) -> FloatMatrix:
    """Rows by series: each row's losses in full revaluation, under its own row of ``weights``.

    They are split to first order, or to second for a row with options, whose delta may be hedged.
    """
    losses = -holdings.gradient * (weights @ returns)
    rows = holdings.rows_with_options
    if len(rows):
        gammas = holdings.shared("options' gammas", lambda: holdings.gammas.of_rows(rows))
        used = np.flatnonzero(weights[rows].any(axis=0))
        losses[rows] -= gammas.by_series(weights[rows][:, used] @ gammas.products(returns[used]).T)
    return losses


def decay_by_series(holdings: Holdings, theta: Floats, sigma: Floats) -> FloatMatrix:
    """Rows by series: time decay, given to the series whose gamma it pays for."""
    gammas = holdings.gammas
    variances = sigma[gammas.first] ** 2 * (gammas.first == gammas.second)
    return apportion(theta, np.abs(gammas.by_series(variances)))


def losses_by_part(
    parts: Holdings, returns: FloatMatrix, weights: Floats, elapsed_days: int = 0
) -> Floats:
    """Each part's weighted loss in full revaluation. Only scenarios with a weight are valued."""
    used = np.flatnonzero(weights)
    if elapsed_days == 0 or not parts.portfolio.has_options.any():
        return -parts.portfolio.weighted_pnl(returns[used], weights[used])
    losses = np.zeros(len(parts.portfolio.groups))
    step = max(1, BLOCK_CELLS // len(losses))
    for start in range(0, len(used), step):
        block = used[start : start + step]
        losses -= parts.revalue(returns[block], elapsed_days) @ weights[block]
    return losses


def quadratic_losses_by_part(parts: Holdings, mean: Floats, products: FloatMatrix) -> Floats:
    """Each part's delta and gamma loss, given the mean of the returns and of their products."""
    return -parts.exposures @ mean - parts.portfolio.gammas @ products.ravel() / 2
