"""European option prices: Black's lognormal and Bachelier's normal.

``signs`` is 1 for a call and -1 for a put. A deviation is the volatility times √years.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from varflow.core.arrays import Bools, FloatMatrix, Floats
from varflow.core.quadratic_grid import MIDDLE, STEPS, QuadraticGrid, distribution_grid

_ROOT_TWO_PI = np.sqrt(2 * np.pi)
# At expiry, or where a scenario takes a forward or volatility to zero, these give intrinsic value.
LEAST_DEVIATION = 2e-13
_LEAST_MONEYNESS = 1e-100


@dataclass(frozen=True)
class Greeks:
    """The price for one unit of the numeraire, and its derivatives in forward and deviation."""

    price: Floats
    delta: Floats
    gamma: Floats
    vega: Floats
    vanna: Floats
    volga: Floats


def lognormal_values(
    underlying: FloatMatrix,
    numeraire: FloatMatrix,
    strikes: FloatMatrix,
    deviations: FloatMatrix,
    signs: FloatMatrix,
) -> FloatMatrix:
    """ω (A N(ω d₁) − K C N(ω d₂)), where d₁ and d₂ are ln(A / K C) / v ± v / 2.

    It is written step by step in place, and overwrites the numeraire, because it is the inner loop.
    """
    paid, grid = numeraire, distribution_grid()
    paid *= strikes
    places = underlying / paid
    if places.min() < _LEAST_MONEYNESS:
        np.maximum(places, _LEAST_MONEYNESS, out=places)
    np.log(places, out=places)
    places *= signs * STEPS / deviations
    gap = signs * STEPS * deviations
    places += MIDDLE + gap / 2
    values = grid.at(places)
    values *= underlying
    places -= gap
    paid *= grid.at(places)
    values -= paid
    values *= signs
    return values


def normal_values(
    underlying: FloatMatrix,
    numeraire: FloatMatrix,
    strikes: FloatMatrix,
    deviations: FloatMatrix,
    signs: FloatMatrix,
) -> FloatMatrix:
    """C v (d N(d) + φ(d)), where d is ω (A / C − K) / v."""
    gains = underlying / numeraire
    gains -= strikes
    gains *= signs
    # The price is the gain, if any, plus that of the option that is as far out of the money.
    places = np.abs(gains)
    places *= -STEPS / deviations
    places += MIDDLE
    values = _normal_price_grid().at(np.maximum(places, 0, out=places))
    values *= deviations
    values += np.maximum(gains, 0, out=gains)
    values *= numeraire
    return values


@cache
def _normal_price_grid() -> QuadraticGrid:
    return QuadraticGrid.of(_normal_price, above=np.nan)


def _normal_price(d: Floats) -> Floats:
    return d * _distribution(d) + _density(d)


def greeks(
    forwards: Floats, strikes: Floats, deviations: Floats, signs: Floats, is_normal: Bools
) -> Greeks:
    """Each array is by option. A normal deviation is in the forward's units, others a fraction."""
    results = np.empty((6, len(forwards)))
    for these, model in [(~is_normal, _lognormal_greeks), (is_normal, _normal_greeks)]:
        results[:, these] = model(forwards[these], strikes[these], deviations[these], signs[these])
    return Greeks(*results)


def _lognormal_greeks(f: Floats, k: Floats, v: Floats, signs: Floats) -> list[Floats]:
    d1 = np.log(f / k) / v + v / 2
    d2, density = d1 - v, _density(d1)
    delta = signs * _distribution(signs * d1)
    price = f * delta - signs * k * _distribution(signs * d2)
    vega = f * density
    return [price, delta, density / (f * v), vega, -density * d2 / v, vega * d1 * d2 / v]


def _normal_greeks(f: Floats, k: Floats, v: Floats, signs: Floats) -> list[Floats]:
    d = (f - k) / v
    price, delta, density = (
        v * _normal_price(signs * d),
        signs * _distribution(signs * d),
        _density(d),
    )
    return [price, delta, density / v, density, -density * d / v, density * d * d / v]


def _density(x: FloatMatrix) -> FloatMatrix:
    return np.exp(-x * x / 2) / _ROOT_TWO_PI


def _distribution(x: Floats) -> Floats:
    # A book without options should not wait for this import.
    from scipy.special import ndtr

    return ndtr(x)
