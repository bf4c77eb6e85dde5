"""The ways to value holdings in a simulated scenario, and to split the loss that each gives."""

from dataclasses import dataclass

import numpy as np

from varflow.core.arrays import Bools, FloatMatrix, Floats
from varflow.var.attribution import losses_by_part, losses_by_series, quadratic_losses_by_part
from varflow.var.holdings import Holdings


@dataclass(frozen=True)
class InFull:
    """Every position is priced again, with its options ``elapsed_days`` older."""

    elapsed_days: int

    def pnl(self, holdings: Holdings, returns: FloatMatrix) -> FloatMatrix:
        return holdings.revalue(returns, self.elapsed_days)

    def by_series(
        self, holdings: Holdings, returns: FloatMatrix, weights: FloatMatrix
    ) -> FloatMatrix:
        """The weighted loss, before time decay."""
        return losses_by_series(holdings, returns, weights)

    def by_part(self, parts: Holdings, returns: FloatMatrix, weights: Floats) -> Floats:
        return losses_by_part(parts, returns, weights, self.elapsed_days)


@dataclass(frozen=True)
class ByGreeks:
    """A Taylor series in the changes of prices: the Technical Document's [7.8], [7.10] and [7.11].

    A price changes by exp(return) − 1, unless its returns are absolute. Gamma is given in returns,
    so the curve of that exponential, which is the slope itself, comes off it.
    """

    elapsed_days: int
    has_gamma: bool
    is_absolute: Bools

    def pnl(self, holdings: Holdings, returns: FloatMatrix) -> FloatMatrix:
        changes = self._changes(returns)
        pnl = holdings.exposures @ changes.T
        if self.has_gamma:
            pnl += holdings.gammas.terms @ holdings.gammas.products(changes)
            pnl -= holdings.gradient @ self._half_squares(changes).T
        if self.elapsed_days:
            pnl += holdings.theta[:, np.newaxis] * self.elapsed_days
        return pnl

    def by_series(
        self, holdings: Holdings, returns: FloatMatrix, weights: FloatMatrix
    ) -> FloatMatrix:
        """The weighted loss, before time decay."""
        changes = self._changes(returns)
        losses = -holdings.exposures * (weights @ changes)
        if self.has_gamma:
            losses -= holdings.gammas.by_series(weights @ holdings.gammas.products(changes).T)
            losses += holdings.gradient * (weights @ self._half_squares(changes))
        return losses

    def by_part(self, parts: Holdings, returns: FloatMatrix, weights: Floats) -> Floats:
        changes = self._changes(returns)
        if not self.has_gamma:
            return -parts.exposures @ (weights @ changes)
        losses = quadratic_losses_by_part(parts, weights @ changes, (changes.T * weights) @ changes)
        losses += parts.gradient @ (weights @ self._half_squares(changes))
        return losses - parts.theta * self.elapsed_days * weights.sum()

    def _changes(self, returns: FloatMatrix) -> FloatMatrix:
        return np.expm1(returns, out=returns.copy(), where=~self.is_absolute)

    def _half_squares(self, changes: FloatMatrix) -> FloatMatrix:
        return changes**2 * ~self.is_absolute / 2
