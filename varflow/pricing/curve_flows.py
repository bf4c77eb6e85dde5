"""Dated cash flows on each curve, ready to be mapped onto its vertices."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import sparse

from varflow.core.arrays import FloatMatrix, Floats, Ints
from varflow.market.market import Curve
from varflow.pricing.claim_matrix import ClaimMatrix
from varflow.pricing.discounting import Claims, DiscountFactors
from varflow.pricing.matrices import Sparse, row_numbers

# From a curve and some times to the amount at each of its vertices for a present value of 1.
Weigh = Callable[[Curve, Floats], FloatMatrix]

# Flows that cancel leave a residue of rounding, which is no side of a trade.
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class PresentValues:
    """Groups by dates, never spelled out: multiply it by an array whose first axis is the dates.

    Date ``i`` is claim ``claims[i]`` of ``held``, at ``values[i]`` each.
    """

    held: ClaimMatrix
    values: Floats
    claims: Ints

    def __matmul__(self, by_date: FloatMatrix) -> FloatMatrix:
        weighted = by_date * self.values.reshape(-1, *[1] * (by_date.ndim - 1))
        by_claim = np.zeros((self.held.shape[1], *by_date.shape[1:]))
        by_claim[self.claims] = weighted
        return self.held @ by_claim


@dataclass(frozen=True)
class CurveFlows:
    """Present values in the base currency. A curve, or a date, may come up more than once."""

    curve: Curve
    years: Floats
    present_values: PresentValues | Sparse


def dated_flows(held: ClaimMatrix, claims: Claims) -> tuple[CurveFlows, ...]:
    """A floating period on a curve of its own is a flow in at its start and out at its end."""

    def flows(discount: DiscountFactors) -> CurveFlows:
        values = discount.power * claims.values[discount.claims]
        present_values = PresentValues(held, values, discount.claims)
        return CurveFlows(discount.curve, discount.days / 365, present_values)

    return tuple(map(flows, claims.discounts))


def mapped_flows(held: ClaimMatrix, claims: Claims, weigh: Weigh) -> FloatMatrix:
    """Rows by series: every curve's flows times their weights, in one pass over the matrix."""
    exposures = np.zeros((held.size, len(claims.market.series)))
    discounts = [discount for discount in claims.discounts if not discount.is_projection]
    if discounts:
        _add_discounted(exposures, held, claims, discounts, weigh)
    for flows in dated_flows(held, claims)[len(discounts) :]:
        exposures[:, flows.curve.columns] += flows.present_values @ weigh(flows.curve, flows.years)
    return exposures


def _add_discounted(
    exposures: FloatMatrix,
    held: ClaimMatrix,
    claims: Claims,
    discounts: list[DiscountFactors],
    weigh: Weigh,
) -> None:
    weighted = np.zeros((len(claims), max(len(discount.curve.years) for discount in discounts)))
    curve_numbers = np.zeros(len(claims), np.int32)
    for number, (curve, own, days, power, _) in enumerate(discounts):
        values = power * claims.values[own, np.newaxis]
        weighted[own, : len(curve.years)] = weigh(curve, days / 365) * values
        curve_numbers[own] = number
    rows = held.rows * len(discounts) + held.labels(curve_numbers)[held.units]
    by_curve = replace(held, size=held.size * len(discounts), rows=rows) @ weighted
    for number, (curve, *_) in enumerate(discounts):
        exposures[:, curve.columns] += by_curve[number :: len(discounts), : len(curve.years)]


def lumped_flows(
    by_trade: ClaimMatrix,
    claims: Claims,
    groups: Ints,
    size: int,
    at: Literal["principal", "duration"],
) -> tuple[CurveFlows, ...]:
    """What each trade receives on a curve as one flow, and what it pays as another.

    The flow is dated with the largest amount, or at the mean time weighted by present value.
    """
    lumped = []
    for curve in {id(discount.curve): discount.curve for discount in claims.discounts}.values():
        netted = by_trade.times(_values_by_day(claims, curve))
        trades, years, values = row_numbers(netted), netted.indices / 365, netted.data
        is_real = np.abs(values) > _NEGLIGIBLE * np.bincount(trades, np.abs(values))[trades]
        trades, years, values = trades[is_real], years[is_real], values[is_real]
        if len(trades) == 0:
            continue
        sides, places = np.unique(2 * trades + (values < 0), return_inverse=True)
        totals = np.bincount(places, values)
        if at == "duration":
            times = np.bincount(places, values * years) / totals
        else:
            order = np.lexsort((years, np.abs(values) / curve.discount(years), places))
            times = years[order[np.cumsum(np.bincount(places)) - 1]]
        dates, columns = np.unique(times, return_inverse=True)
        matrix = sparse.csr_array((totals, (groups[sides // 2], columns)), (size, len(dates)))
        lumped.append(CurveFlows(curve, dates, matrix))
    return tuple(lumped)


def _values_by_day(claims: Claims, curve: Curve) -> Sparse:
    own = [discount for discount in claims.discounts if discount.curve is curve]
    rows = np.concatenate([discount.claims for discount in own])
    days = np.concatenate([discount.days for discount in own])
    values = np.concatenate([discount.power * claims.values[discount.claims] for discount in own])
    entries = values * (days > 0), (rows, np.maximum(days, 0))
    return sparse.csr_array(entries, (len(claims), days.max() + 1))
