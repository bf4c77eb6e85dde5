"""VaR and expected shortfall of a P&L that is linear in normal returns."""

from collections.abc import Callable
from functools import cached_property
from statistics import NormalDist

import numpy as np

from varflow.core.arrays import FloatMatrix, ratio
from varflow.var.estimate import Estimate
from varflow.var.holdings import Holdings

NORMAL = NormalDist()


def normal_multiples(confidence: float) -> tuple[float, float]:
    """VaR and expected shortfall in standard deviations: z and φ(z) / (1 − confidence)."""
    z = NORMAL.inv_cdf(confidence)
    return z, NORMAL.pdf(z) / (1 - confidence)


class LinearRisk:
    """Exposures x (rows by series) under returns whose covariance is ``root.T @ root``."""

    def __init__(self, exposures: FloatMatrix, root: FloatMatrix) -> None:
        self.exposures, self.root = exposures, root
        self.weighted_pnl = exposures @ root.T
        self.deviation = np.linalg.norm(self.weighted_pnl, axis=1)

    @cached_property
    def marginal(self) -> FloatMatrix:
        """The slope of each row's standard deviation in its exposures: Σx / √(x′Σx)."""
        return ratio(self.weighted_pnl @ self.root, self.deviation[:, np.newaxis])

    def estimate(
        self, confidence: float, scale: float, exposures_of: Callable[[Holdings], FloatMatrix]
    ) -> Estimate:
        """The figures when returns are ``scale`` times as large. Components are Euler's."""
        var, es = (multiple * scale for multiple in normal_multiples(confidence))
        return Estimate(
            var * self.deviation,
            es * self.deviation,
            by_series=lambda: var * self.exposures * self.marginal,
            by_part=lambda parts: var * exposures_of(parts) @ self.marginal[0],
        )
