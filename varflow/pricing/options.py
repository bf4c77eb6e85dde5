"""Every option in one form: the right to buy an underlying A for K units of a numeraire C.

Both are sums of claims, the forward is F = A / C, and the value is C × black(F, K, σ √T). For an FX
option A and C are the two discounted currencies; for a swaption, the floating leg and the annuity.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from varflow.core.arrays import Bools, Floats, Ints
from varflow.pricing.black import LEAST_DEVIATION, Greeks, greeks
from varflow.pricing.claim_matrix import ClaimMatrix
from varflow.pricing.discounting import Claims
from varflow.pricing.matrices import Sparse, row_outer, scale_rows, single_entries
from varflow.products.claims.market_data import absolute_series
from varflow.products.claims.sheet import NONE, OptionTerms


@dataclass(frozen=True)
class Options:
    """Each array and each row of a matrix is one option. A cap is many, with the same trade."""

    claims: Claims
    trades: Ints
    sizes: Floats
    underlying: ClaimMatrix
    numeraire: ClaimMatrix
    strikes: Floats
    terms: OptionTerms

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
            self.terms.take(chosen),
        )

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
    def vegas(self) -> Floats:
        """The gain for one more quoted point of volatility."""
        per_deviation = self.sizes * self._numeraires * self._greeks.vega
        return per_deviation * self._root_years * self.terms.point

    @cached_property
    def volatility_exposures(self) -> Floats:
        """To each option's volatility series."""
        return self.vegas * self.volatility_per_move / self.terms.point

    @cached_property
    def delta_equivalent(self) -> ClaimMatrix:
        """The claims that have each option's value, and its slopes in rates and prices."""
        greeks = self._greeks
        rest = greeks.price - self.forwards * greeks.delta
        underlying = self.underlying.scaled(self.sizes * greeks.delta)
        return underlying.plus(self.numeraire.scaled(self.sizes * rest))

    def curvatures(self) -> Sparse:
        """Options by N × N: the second derivative, beyond that of the delta-equivalent claims."""
        greeks, sizes, numeraires = self._greeks, self.sizes, self._numeraires
        size, series = len(self.claims.market.series), self.terms.series
        slopes = self.sides @ self.claims.slopes
        of_underlying, of_numeraire = slopes[: len(self)], slopes[len(self) :]
        # The numeraire times the slope of the forward.
        of_forward = of_underlying - scale_rows(of_numeraire, self.forwards)
        total = row_outer(scale_rows(of_forward, sizes * greeks.gamma / numeraires), of_forward)
        if (series != NONE).any():
            per_move = self.volatility_per_move * self._root_years
            of_deviation = single_entries(series, per_move, size)
            cross = scale_rows(of_forward, sizes * greeks.vanna)
            cross += scale_rows(of_numeraire, sizes * greeks.vega)
            own = sizes * numeraires * greeks.volga * per_move**2
            own += self.volatility_exposures * ~absolute_series(self.claims.market)[series]
            diagonal = np.where(series == NONE, NONE, series * (size + 1))
            total += row_outer(cross, of_deviation) + row_outer(of_deviation, cross)
            total += single_entries(diagonal, own, size * size)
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
        return np.sqrt(self.terms.days / 365)

    @cached_property
    def volatility_per_move(self) -> Floats:
        """The change in each volatility for a move of 1 in its series."""
        terms = self.terms
        is_absolute = absolute_series(self.claims.market)[terms.series]
        return np.where(is_absolute, terms.point, terms.volatilities) * (terms.series != NONE)

    @cached_property
    def _greeks(self) -> Greeks:
        terms = self.terms
        deviations = np.maximum(terms.volatilities * self._root_years, LEAST_DEVIATION)
        return greeks(self.forwards, self.strikes, deviations, terms.signs, terms.is_normal)
