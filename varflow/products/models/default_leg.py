"""A credit default swap under the ISDA CDS Standard Model, with a flat hazard rate.

The hazard rate is that at which a swap with the quoted spread as its coupon is worth nothing.
Within a coupon period the forward rate is taken as flat. Days are counted from the trade date.
"""

from collections.abc import Callable

import numpy as np

from varflow.core.arrays import FloatMatrix, Ints

# Each pass makes the hazard rate a hundred times as exact, and the value hardly depends on it.
_PASSES = 3


def sellers_value(
    edges: Ints,
    payments: Ints,
    settlement: Ints,
    coupons: FloatMatrix,
    recoveries: FloatMatrix,
    spreads: FloatMatrix,
    rates: Callable[[FloatMatrix], FloatMatrix],
) -> FloatMatrix:
    """Rows by scenarios, with accrued premium. A period that is over counts as cash.

    Periods run from one of ``edges`` to the day before the next. Those and ``payments`` are periods
    by rows, and ``rates`` gives the zero rates, by scenario, at such an array of years.
    """

    def exponents(days: Ints) -> FloatMatrix:
        years = np.maximum(days, 0) / 365
        return rates(years) * years[..., np.newaxis]

    # Protection has begun by the end of the trade date, and the buyer steps in on the next.
    times = (np.maximum(edges - 1, 0) / 365)[..., np.newaxis]
    accruals, is_paid = (np.diff(edges, axis=0) / 360)[..., np.newaxis], edges[1:] <= 1
    paid = (accruals[..., 0] * is_paid).sum(axis=0)[:, np.newaxis]
    accruals = accruals * ~is_paid[..., np.newaxis]
    # The model counts half a day more of premium at a default.
    accrued = ((np.maximum(1 - edges[:-1], 0) + 0.5) / 360)[..., np.newaxis]
    logs, lengths = exponents(edges - 1), np.diff(times, axis=0)
    forwards, premiums = np.diff(logs, axis=0), accruals * np.exp(logs[1:] - exponents(payments))
    rebate = ((np.maximum(1 - edges[0], 0) / 360)[:, np.newaxis] - paid) * np.exp(
        -exponents(settlement[np.newaxis])[0]
    )

    hazards = spreads * (365 / 360) / (1 - recoveries)
    for _ in range(_PASSES):
        weights = np.exp(-(logs + hazards * times))
        mean, moment = _within_period(forwards + hazards * lengths)
        exposed = weights[:-1] * lengths
        at_default = exposed * (accrued * mean + (365 / 360) * lengths * moment)
        annuity = (premiums * weights[1:]).sum(axis=0) + hazards * at_default.sum(axis=0) - rebate
        hazards = spreads * annuity / ((1 - recoveries) * (exposed * mean).sum(axis=0))
        hazards = np.nan_to_num(hazards, posinf=0, neginf=0)
    return (coupons - spreads) * annuity + coupons * (rebate + paid)


def _within_period(x: FloatMatrix) -> tuple[FloatMatrix, FloatMatrix]:
    """The means of exp(−x u) and of u exp(−x u), for u from 0 to 1, by Gauss's three points."""
    middle, wing = np.exp(-0.5 * x), np.exp(np.sqrt(0.15) * x)
    mean = middle * (4 / 9 + 5 / 18 * (wing + 1 / wing))
    return mean, mean / 2 - middle * (5 / 18 * np.sqrt(0.15)) * (wing - 1 / wing)
