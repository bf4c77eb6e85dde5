"""Quoted yields to continuous zero rates, for many days at once.

Rates are fractions and terms are in years of 365 days. Arrays hold terms down and days across.
Every day is solved on its own, so its result does not depend on the days beside it.
"""

from collections.abc import Sequence

import numpy as np

from varflow.core.arrays import FloatMatrix, Floats
from varflow.market.grid import Convention

PAYMENTS_A_YEAR = {"annual": 1, "semiannual": 2, "quarterly": 4}
_ABSURD = 100  # 10,000%
_MAX_STEPS = 50
_TOLERANCE = 1e-14


def zero_rates(
    terms: Floats, conventions: Sequence[Convention], yields: FloatMatrix
) -> FloatMatrix:
    """The zero rate at each term, shortest first; NaN where no rate reproduces the quote."""
    zeros = np.empty_like(yields)
    with np.errstate(all="ignore"):
        for node, (quote, basis) in enumerate(conventions):
            if quote == "par":
                frequency = basis.partition(" ")[0]
                found = _par_zero(terms[: node + 1], zeros[:node], yields[node], frequency)
            else:
                found = continuous(yields[node], terms[node], (quote, basis))
            zeros[node] = np.where(np.abs(found) < _ABSURD, found, np.nan)
    return zeros


def continuous(rate: Floats, years: Floats | float, convention: Convention) -> Floats:
    """The continuous rate that grows as a simple, discount or periodically compounded one does."""
    quote, basis = convention
    frequency, _, day_count = basis.partition(" ")
    per_year = 365 / 360 if "ACT/360" in (basis, day_count) else 1
    if quote == "discount":
        return -np.log1p(-rate * (years * per_year)) / years
    times = PAYMENTS_A_YEAR.get(frequency)
    if quote == "simple" or (day_count and times and np.all(years * times <= 1)):
        return np.log1p(rate * (years * per_year)) / years
    if times:
        rate = rate * per_year
        return times * np.log1p(rate / times)
    return rate


def interpolated(terms: Floats, zeros: FloatMatrix, at: Floats) -> FloatMatrix:
    """Linear between terms and flat outside. At a term itself its neighbours play no part."""
    below, above = neighbours(terms, at)
    span = np.where(above > below, terms[above] - terms[below], np.inf)
    share = ((at - terms[below]) / span)[:, np.newaxis]
    return zeros[below] + share * (zeros[above] - zeros[below])


def neighbours(terms: Floats, at: Floats) -> tuple[np.ndarray, np.ndarray]:
    """The nearest term at or below each point and at or above it; the end one, outside."""
    below = np.maximum(np.searchsorted(terms, at, "right") - 1, 0)
    return below, np.minimum(np.searchsorted(terms, at), len(terms) - 1)


def _par_zero(terms: Floats, shorter: FloatMatrix, coupon: Floats, basis: str) -> Floats:
    """The zero rate at the last term that prices a bond with this coupon at par.

    Coupons run backward from maturity, with a short first one. Each flow's rate is linear in the
    unknown, so the price is smooth and Newton's method converges in a few steps.
    """
    times_a_year = PAYMENTS_A_YEAR.get(basis, 2)
    if basis not in PAYMENTS_A_YEAR:
        coupon = 2 * np.expm1(coupon / 2)
    maturity = terms[-1]
    count = int(np.ceil(maturity * times_a_year - 1e-9))
    times = maturity - np.arange(count)[::-1] / times_a_year
    flows = np.diff(times, prepend=0)[:, np.newaxis] * coupon
    flows[-1] += 1
    if count == 1:
        return np.log(flows[0]) / maturity

    known = interpolated(terms, np.vstack([shorter, np.zeros_like(coupon)]), times)
    share = np.interp(times, terms, np.arange(len(terms)) == len(terms) - 1)
    flows *= np.exp(-known * times[:, np.newaxis])
    sensitivity = (share * times)[:, np.newaxis]
    zero = times_a_year * np.log1p(coupon / times_a_year)
    moving = np.ones(len(zero), bool)
    for _ in range(_MAX_STEPS):
        values = flows * np.exp(-sensitivity * zero)
        step = (in_order(values) - 1) / in_order(values * sensitivity)
        zero = np.where(moving, zero + step, zero)
        moving &= np.abs(step) > _TOLERANCE
        if not moving.any():
            break
    return np.where(moving, np.nan, zero)


def in_order(values: FloatMatrix) -> Floats:
    """Each day's sum. np.sum adds one day in another order than many, which moves the last bit."""
    return np.cumsum(values, axis=0)[-1]
