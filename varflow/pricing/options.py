"""Every option in one form: the right to buy an underlying A for K units of a numeraire C.

Both are sums of claims, the forward is F = A / C, and the value is C × black(F, K, σ √T). For an FX
option A and C are the two discounted currencies; for a swaption, the floating leg and the annuity.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from varflow.core.arrays import Bools, Floats, Ints
from varflow.pricing.black import LEAST_DEVIATION, Greeks, greeks
from varflow.pricing.claim_matrix import ClaimMatrix
from varflow.pricing.curved import level_bends, level_loadings
from varflow.pricing.discounting import Claims
from varflow.pricing.matrices import Sparse, row_outer, scale_rows
from varflow.pricing.option_revaluation import option_revaluer
from varflow.pricing.revaluation import Revaluer
from varflow.products.claims.formula import Time
from varflow.products.claims.levels import NONE, Level


@dataclass(frozen=True)
class Options:
    """A ``Curved``. A cap is many options, with the same trade. ``signs`` is 1 for a call."""

    claims: Claims
    trades: Ints
    sizes: Floats
    underlying: ClaimMatrix
    numeraire: ClaimMatrix
    strikes: Floats
    signs: Floats
    days: Ints
    volatility: Level
    pays_value: bool = True

    def __len__(self) -> int:
        return len(self.trades)

    def where(self, chosen: Bools) -> "Options":
        if chosen.all():
            return self
        rows, size = np.where(chosen, np.cumsum(chosen) - 1, NONE), int(chosen.sum())
        return Options(
            self.claims,
            self.trades[chosen],
            self.sizes[chosen],
            self.underlying.regrouped(rows, size),
            self.numeraire.regrouped(rows, size),
            self.strikes[chosen],
            self.signs[chosen],
            self.days[chosen],
            self.volatility.take(chosen),
        )

    @property
    def levels(self) -> list[Level]:
        return [self.volatility]

    def with_levels(self, levels: Sequence[Level]) -> "Options":
        return replace(self, volatility=levels[0])

    def revaluer(self, groups: Ints, size: int, scenarios: int, time: Time) -> Revaluer:
        return option_revaluer(self, groups, size, scenarios, time)

    @cached_property
    def forwards(self) -> Floats:
        return (self.underlying @ self.claims.values) / self._numeraires

    @cached_property
    def values(self) -> Floats:
        return self.sizes * self._numeraires * self._greeks.price

    @cached_property
    def gross(self) -> Floats:
        """The two sides of the exchange, without signs."""
        sides = np.abs(self.forwards) + np.abs(self.strikes)
        return np.abs(self.sizes * self._numeraires) * sides

    @cached_property
    def level_slopes(self) -> list[Floats]:
        return [self.sizes * self._numeraires * self._greeks.vega * self._root_years]

    @cached_property
    def delta_equivalent(self) -> ClaimMatrix:
        greeks = self._greeks
        rest = greeks.price - self.forwards * greeks.delta
        underlying = self.underlying.scaled(self.sizes * greeks.delta)
        return underlying.plus(self.numeraire.scaled(self.sizes * rest))

    def curvatures(self) -> Sparse:
        greeks, sizes, numeraires = self._greeks, self.sizes, self._numeraires
        market, volatility = self.claims.market, self.volatility
        slopes = self.sides @ self.claims.slopes
        of_underlying, of_numeraire = slopes[: len(self)], slopes[len(self) :]
        # The numeraire times the slope of the forward.
        of_forward = of_underlying - scale_rows(of_numeraire, self.forwards)
        total = row_outer(scale_rows(of_forward, sizes * greeks.gamma / numeraires), of_forward)
        if volatility.has_series.any():
            of_deviation = scale_rows(level_loadings(self.levels, market), self._root_years)
            cross = scale_rows(of_forward, sizes * greeks.vanna)
            cross += scale_rows(of_numeraire, sizes * greeks.vega)
            cross += scale_rows(of_deviation, sizes * numeraires * greeks.volga / 2)
            total += row_outer(cross, of_deviation) + row_outer(of_deviation, cross)
            total += level_bends(self, market)
        return total

    @cached_property
    def sides(self) -> Sparse:
        """By claim: each option's underlying, and beneath them each one's numeraire."""
        size = len(self)
        beneath = self.numeraire.regrouped(np.arange(size, 2 * size), 2 * size)
        return beneath.plus(self.underlying).matrix()

    @cached_property
    def _numeraires(self) -> Floats:
        return self.numeraire @ self.claims.values

    @cached_property
    def _root_years(self) -> Floats:
        return np.sqrt(self.days / 365)

    @cached_property
    def _greeks(self) -> Greeks:
        volatility = self.volatility
        deviations = np.maximum(volatility.levels * self._root_years, LEAST_DEVIATION)
        return greeks(self.forwards, self.strikes, deviations, self.signs, volatility.is_normal)
