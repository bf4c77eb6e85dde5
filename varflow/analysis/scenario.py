"""The market move behind a book's VaR, and its maximum loss (Henrard, section 7.5)."""

import numpy as np
import polars as pl

from varflow.analysis.linear import LinearVar
from varflow.analysis.measure import Measure
from varflow.analysis.stress_moves import level_change
from varflow.core.arrays import FloatMatrix
from varflow.core.books import FIRM
from varflow.var.risk_day import RiskDay

# A direction with less than this share of the largest one's variance is rounding, not risk.
LEAST_VARIANCE = 1e-12


def loss_scenario(
    day: RiskDay, measure: Measure, book: str = FIRM, maximum: bool = False
) -> pl.DataFrame:
    """The most likely returns that lose the VaR: −z Σx / √(x′Σx), one row a series held.

    With ``maximum``, the worst returns in the ellipsoid that holds the confidence's share of all
    outcomes. They lie the same way, with √χ²ₙ(confidence) in place of z, where n is the number of
    independent series that the book is exposed to. ``pnl`` adds up to minus ``loss``.
    """
    linear = LinearVar(day, measure)
    exposures = linear.of_book(book)
    held = np.flatnonzero(exposures)
    returns = -linear.slope(exposures)[held]
    if maximum:
        returns *= _radius(linear.root[:, held], measure.confidence) / linear.z
    sigma = np.linalg.norm(linear.root[:, held], axis=0) / linear.z
    keys = [day.market.keys[column] for column in held]
    moves = [level_change(key, float(each)) for key, each in zip(keys, returns, strict=True)]
    sigmas = np.divide(returns, sigma, out=np.zeros(len(held)), where=sigma > 0)
    pnl = exposures[held] * returns + 0.0
    frame = pl.DataFrame(
        {
            "loss": np.full(len(held), 0.0 - pnl.sum()),
            "series": pl.Series([key.name for key in keys], dtype=pl.String),
            "exposure": exposures[held],
            "return": returns + 0.0,
            "sigmas": np.copysign(sigmas, [move.size for move in moves]) + 0.0,
            "move": pl.Series([move.size + 0.0 for move in moves], dtype=pl.Float64),
            "unit": pl.Series([move.unit for move in moves], dtype=pl.String),
            "pnl": pnl,
        }
    )
    return measure.label(frame.sort("pnl", maintain_order=True), book)


def _radius(root: FloatMatrix, confidence: float) -> float:
    from scipy.special import chdtri

    sigma = np.linalg.norm(root, axis=0)
    if not sigma.any():
        return 0.0
    variances = np.linalg.svd(root[:, sigma > 0] / sigma[sigma > 0], compute_uv=False) ** 2
    dimensions = np.count_nonzero(variances > LEAST_VARIANCE * variances[0])
    return float(np.sqrt(chdtri(dimensions, 1 - confidence)))
