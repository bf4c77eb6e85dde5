"""A bond that its issuer may repay early, under Hull and White's model of the short rate.

Values are kept in units of the bond that pays 1 at maturity, as in Hagan, "Evaluating and Hedging
Exotic Swap Instruments via LGM". The state, over its standard deviation, then has the same grid on
every date, and passes from one to the next by Mehler's formula: its n-th Hermite term shrinks by
the dates' correlation to the power n. So all bonds and scenarios share two matrices.
"""

from functools import cache

import numpy as np

from varflow.core.arrays import Bools, FloatMatrix, Floats
from varflow.core.quadratic_grid import normal_cdf

STATES, _REACH = 81, 5.0
# In states. Any less, and the grid shows as a ripple in gamma.
_ROUNDING = 0.65
_GRID = np.linspace(-_REACH, _REACH, STATES)


def callable_value(
    years: FloatMatrix,
    variance_years: FloatMatrix,
    flows: FloatMatrix,
    redemptions: FloatMatrix,
    may_call: Bools,
    discounts: FloatMatrix,
    volatilities: FloatMatrix,
    reversions: Floats,
) -> FloatMatrix:
    """Rows by scenarios: the value of the ``flows``, less the right to pay ``redemptions`` in place
    of those after a date. ``discounts`` are dates by rows by scenarios; the first five, by rows.
    """
    left = years[-1] - years
    reach = np.exp(-reversions * years) * left * _mean_growth(-reversions * left)
    widths = np.sqrt(
        np.maximum(variance_years * _mean_growth(2 * reversions * variance_years), 1e-30)
    )
    density, to_terms, from_terms, orders = _lattice()
    values = np.zeros((*volatilities.shape, STATES))
    for date in reversed(range(len(years))):
        if date + 1 < len(years):
            shrinking = (widths[date] / widths[date + 1])[:, np.newaxis, np.newaxis] ** orders
            terms = (values.reshape(-1, STATES) @ to_terms).reshape(values.shape)
            terms *= shrinking
            values = (terms.reshape(-1, STATES) @ from_terms).reshape(values.shape)
        tilts = (volatilities * (reach * widths)[date][:, np.newaxis])[..., np.newaxis]
        one = np.exp(tilts * (_GRID - tilts / 2)) * discounts[date][..., np.newaxis]
        if may_call[date].any():
            gains = values - one * redemptions[date][:, np.newaxis, np.newaxis]
            values -= _if_above_zero(gains) * may_call[date][:, np.newaxis, np.newaxis]
        values += one * flows[date][:, np.newaxis, np.newaxis]
    return values @ density


def _mean_growth(x: FloatMatrix) -> FloatMatrix:
    """(exp(x) − 1) / x."""
    return np.divide(np.expm1(x), x, out=np.ones_like(x), where=x != 0)


def _if_above_zero(gains: FloatMatrix) -> FloatMatrix:
    """With its corner rounded over a few states, so that the value is smooth in the inputs. The
    kernel has no variance, which would add to the value."""
    flat = gains.reshape(-1)
    kept, widths = np.maximum(flat, 0), np.zeros_like(gains)
    np.subtract(gains[..., 2:], gains[..., :-2], out=widths[..., 1:-1])
    widths = np.abs(widths, out=widths).reshape(-1)
    near = np.flatnonzero(np.abs(flat) < _ROUNDING * 3 * widths)
    own, widths = flat[near], widths[near] * (_ROUNDING / 2)
    places = own / widths
    kept[near] = own * normal_cdf(places) + widths * np.exp(-places * places / 2) / np.sqrt(
        8 * np.pi
    )
    return kept.reshape(gains.shape)


@cache
def _lattice() -> tuple[Floats, FloatMatrix, FloatMatrix, Floats]:
    """The states' probabilities, the matrices to and from Hermite terms, and those terms' orders.

    The terms are the eigenvectors of the harmonic oscillator on the grid, by Colbert and Miller.
    """
    gaps = np.subtract.outer(np.arange(STATES), np.arange(STATES))
    bends = np.where(gaps == 0, np.pi**2 / 3, 2 * (-1.0) ** gaps / np.maximum(gaps**2, 1))
    step = _GRID[1] - _GRID[0]
    orders, vectors = np.linalg.eigh(bends / step**2 + np.diag(_GRID**2 / 4))
    root = np.abs(vectors[:, :1])
    return root[:, 0] ** 2, vectors * root, (vectors / root).T.copy(), orders - orders[0]
