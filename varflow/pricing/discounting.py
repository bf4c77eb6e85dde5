"""The distinct claims that a date's positions hold, and how their values move with the market.

A claim is worth ``scale × exp(loadings · factors)``, times its series' move if it has a series.
The factors are the N returns, for exchange and zero rates, and then the N moves, for prices,
spreads and volatilities. A move is the relative change, exp(return) − 1, or for a series with
absolute returns the change in level.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from varflow.core.arrays import FloatMatrix, Floats, Ints, around
from varflow.market.market import Curve, Market
from varflow.pricing.matrices import Sparse, row_outer, scale_rows, single_entries
from varflow.products.claims.discounters import Discounter
from varflow.products.claims.levels import NONE
from varflow.products.claims.market_data import absolute_series


class DiscountFactors(NamedTuple):
    """These claims hold the curve's discount factors for these days, to the power 1 or -1."""

    curve: Curve
    claims: Ints
    days: Ints
    power: int
    is_projection: bool


class SpreadPoint(NamedTuple):
    """By claim: the column of a spread, its share in the claim's own, and its level."""

    columns: Ints
    shares: Floats
    levels: Floats


@dataclass(frozen=True)
class Claims:
    """Each array is by claim, as in ``sheet.LinkedClaims``. ``elapsed`` days have passed."""

    market: Market
    discounter_list: list[Discounter]
    discounters: Ints
    days: Ints
    series: Ints
    income: Floats
    projection: Ints
    starts: Ints
    elapsed: int = 0
    # Whether floating rates are still to be set, by the scenario, for the days that have passed.
    floats_throughout: bool = False

    def __len__(self) -> int:
        return len(self.days)

    def take(self, claims: Ints) -> "Claims":
        arrays = ("discounters", "days", "series", "income", "projection", "starts")
        return replace(self, **{name: getattr(self, name)[claims] for name in arrays})

    def aged(self, elapsed: int) -> "Claims":
        """On today's curves, with what is paid meanwhile held as cash."""
        return self if elapsed == self.elapsed else replace(self, elapsed=elapsed)

    def by_discounter(self, name: str) -> np.ndarray:
        """An attribute of Discounter, for each discounter."""
        return np.array([getattr(discounter, name) for discounter in self.discounter_list])

    @cached_property
    def years(self) -> Floats:
        return self._years_left(self.days)

    @cached_property
    def discounts(self) -> list[DiscountFactors]:
        found = [
            DiscountFactors(curve, claims, self.days[claims], power, False)
            for curve, power, claims in self._by_curve(self.discounters)
        ]
        if (self.projection != NONE).any():
            for curve, _, claims in self._by_curve(self.projection):
                found.append(DiscountFactors(curve, claims, self.starts[claims], 1, True))
                found.append(DiscountFactors(curve, claims, self.days[claims], -1, True))
        return found

    @cached_property
    def scales(self) -> Floats:
        """The value in the base currency, but for the series' move."""
        if len(self) == 0:
            return np.zeros(0)
        spreads = sum(point.shares * point.levels for point in self._spread_points)
        exponents = -(spreads + self.income) * self.years
        is_gone = np.zeros(len(self), bool)
        for curve, claims, days, power, is_projection in self.discounts:
            years = self._years_left(days, is_projection)
            exponents[claims] -= power * curve.rate(years) * years
            if not is_projection:
                is_gone[claims] = days == 0
            elif self.elapsed and not self.floats_throughout:
                # A floating period earns today's forward rates for the days that have gone by.
                gone = np.clip(days, 0, self.elapsed) / 365
                exponents[claims] -= power * curve.rate(gone) * gone
        return np.exp(exponents) * self.by_discounter("fx")[self.discounters] * ~is_gone

    @cached_property
    def values(self) -> Floats:
        return self.scales * (self.series == NONE)

    @cached_property
    def loadings(self) -> Sparse:
        """Claims by 2N factors. A vertex's return is −T times the change in its zero rate."""
        size = len(self.market.series)
        has_projection = any(discount.is_projection for discount in self.discounts)
        shape = len(self), 3 + 4 * has_projection + len(self.spread_loadings)
        columns, weights = np.zeros(shape, np.int32), np.zeros(shape)
        fx_columns = self.by_discounter("fx_column")[self.discounters]
        columns[:, 0], weights[:, 0] = np.maximum(fx_columns, 0), fx_columns != NONE
        for curve, claims, days, power, is_projection in self.discounts:
            slot = 1 if not is_projection else 3 if power == 1 else 5
            years = self._years_left(days, is_projection)
            for offset, (vertex, weight) in enumerate(around(curve.years, years)):
                columns[claims, slot + offset] = curve.columns[vertex]
                weights[claims, slot + offset] = power * weight * years / curve.years[vertex]
        for place, (own, loadings) in enumerate(self.spread_loadings, 1):
            columns[:, -place], weights[:, -place] = size + np.maximum(own, 0), loadings
        bounds = np.arange(0, columns.size + 1, shape[1], dtype=np.int32)
        return sparse.csr_array((weights.ravel(), columns.ravel(), bounds), (len(self), 2 * size))

    @cached_property
    def spread_loadings(self) -> list[tuple[Ints, Floats]]:
        """For each spread series that a claim may have, by claim: its column and its loading."""
        if not self._spread_points:
            return []
        loadings = -self.years * self.by_discounter("spread_per_move")[self.discounters]
        return [(point.columns, loadings * point.shares) for point in self._spread_points]

    @cached_property
    def _spread_points(self) -> list[SpreadPoint]:
        """None; or a series; or, with spread curves, the vertices on either side."""
        if all(each.spread_column == NONE for each in self.discounter_list):
            return []
        names = "spread_column", "spread"
        columns, levels = (self.by_discounter(name)[self.discounters] for name in names)
        points = [SpreadPoint(columns, np.ones(len(self)), levels)]
        curves = {each.spread_curve.name for each in self.discounter_list if each.spread_curve}
        if curves:
            points.append(SpreadPoint(np.full(len(self), NONE), *np.zeros((2, len(self)))))
        for curve in (self.market.spread_curves[name] for name in curves):
            is_on = [
                getattr(each.spread_curve, "name", None) == curve.name
                for each in self.discounter_list
            ]
            claims = np.flatnonzero(np.array(is_on)[self.discounters])
            for point, (vertex, share) in zip(
                points, around(curve.years, self.years[claims]), strict=True
            ):
                point.columns[claims], point.shares[claims] = curve.columns[vertex], share
                point.levels[claims] = curve.rates[vertex]
        return points

    def changes(self, factors: FloatMatrix) -> FloatMatrix:
        """Claims by scenarios: the change from ``values``."""
        changes = self.loadings @ factors
        np.expm1(changes, out=changes)
        moving = self._moving
        if len(moving):
            moves = factors[len(self.market.series) + self.series[moving]]
            changes[moving] = (changes[moving] + 1) * moves
        changes *= self.scales[:, np.newaxis]
        return changes

    def values_under(self, factors: FloatMatrix) -> FloatMatrix:
        """Claims by scenarios. Quicker than ``changes``, which keeps a small change's digits."""
        values = self.loadings @ factors
        np.exp(values, out=values)
        values *= self.scales[:, np.newaxis]
        values[self._moving] *= factors[len(self.market.series) + self.series[self._moving]]
        return values

    @cached_property
    def slopes(self) -> Sparse:
        """Claims by N: the first derivative of value in the returns."""
        return scale_rows(self._log_slopes, self.values) + self._move_slopes

    @cached_property
    def curvatures(self) -> Sparse:
        """Claims by N × N, flattened: the second derivative."""
        size, logs, moves = len(self.market.series), self._log_slopes, self._move_slopes
        total = row_outer(self.slopes, logs) + row_outer(logs, moves)
        # A relative move is itself curved in the return.
        is_relative = ~absolute_series(self.market)
        for columns, slopes in [
            (self.series, self.scales),
            *((columns, self.values * loadings) for columns, loadings in self.spread_loadings),
        ]:
            diagonal = np.where(columns == NONE, NONE, columns * (size + 1))
            total += single_entries(diagonal, slopes * is_relative[columns], size * size)
        return total

    @cached_property
    def _log_slopes(self) -> Sparse:
        size, loadings = len(self.market.series), self.loadings
        arrays = loadings.data, loadings.indices % size, loadings.indptr
        folded = sparse.csr_array(arrays, (len(self), size), copy=True)
        folded.sum_duplicates()
        folded.eliminate_zeros()
        return folded

    @cached_property
    def _move_slopes(self) -> Sparse:
        return single_entries(self.series, self.scales, len(self.market.series))

    @cached_property
    def _moving(self) -> Ints:
        return np.flatnonzero(self.series != NONE)

    def _years_left(self, days: Ints, is_projection: bool = False) -> Floats:
        if self.elapsed == 0 or (is_projection and self.floats_throughout):
            return days / 365
        return (days - np.clip(days, 0, self.elapsed)) / 365

    def _by_curve(self, discounters: Ints) -> Iterator[tuple[Curve, int, Ints]]:
        keys = [(id(each.curve), each.power) for each in self.discounter_list]
        curves = {
            key: each.curve
            for key, each in zip(keys, self.discounter_list, strict=True)
            if each.curve
        }
        place = {key: number for number, key in enumerate(curves)}
        by_claim = np.array([*(place.get(key, NONE) for key in keys), NONE], np.int16)[discounters]
        for number, ((_, power), curve) in enumerate(curves.items()):
            if len(claims := np.flatnonzero(by_claim == number)):
                yield curve, power, claims
