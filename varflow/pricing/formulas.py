"""Holdings that a product's formula prices. Their greeks are differences of that price."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from varflow.core.arrays import Bools, FloatMatrix, Floats, Ints
from varflow.core.threads import one_thread
from varflow.pricing.claim_matrix import ClaimMatrix
from varflow.pricing.curved import level_bends, level_loadings
from varflow.pricing.discounting import Claims
from varflow.pricing.matrices import Sparse, row_outer, scale_rows, summing
from varflow.pricing.revaluation import Revaluer
from varflow.products.claims.formula import Model, Target, Terms, Time
from varflow.products.claims.levels import NONE, Level

# Rows times scenarios times the model's width, to stay in the processor's cache.
_CHUNK_CELLS = 2**15
# Second differences step by these, and first ones by a share of them.
_STEP, _VOLATILITY_STEP, _FINER = 1e-4, 3e-3, 0.02
_WIDEST_SPREAD, _MOST_STEPS, _PRICE_TOLERANCE = 10.0, 60, 1e-13


@dataclass(frozen=True)
class Formulas:
    """A ``Curved``, worth ``sizes`` × C × f(A / C, levels).

    ``sides`` are C, a unit of its currency, and then each amount A, which steps by its ``shares``.
    """

    claims: Claims
    trades: Ints
    sizes: Floats
    days: Ints
    model: Model
    terms: Terms
    sides: Sequence[ClaimMatrix]
    shares: Sequence[Floats]
    levels: Sequence[Level]
    pays_value: bool

    def __len__(self) -> int:
        return len(self.trades)

    def where(self, chosen: Bools) -> "Formulas":
        if chosen.all():
            return self
        rows, size = np.where(chosen, np.cumsum(chosen) - 1, NONE), int(chosen.sum())
        return replace(
            self,
            trades=self.trades[chosen],
            sizes=self.sizes[chosen],
            days=self.days[chosen],
            terms=_taken(self.terms, chosen),
            sides=[side.regrouped(rows, size) for side in self.sides],
            shares=[share[chosen] for share in self.shares],
            levels=[level.take(chosen) for level in self.levels],
        )

    def with_levels(self, levels: Sequence[Level]) -> "Formulas":
        return replace(self, levels=levels)

    def prepared(self) -> "Formulas":
        if self.model.prepare is None:
            return self
        chunks = [
            self.model.prepare(_taken(self.terms, rows), self._inputs[:, rows, np.newaxis])
            for rows in self._chunks(64)
        ]
        added = {name: np.concatenate([each[name] for each in chunks]) for name in chunks[0]}
        return replace(self, terms={**self.terms, **added})

    def fitted(self, target: Target) -> "Formulas":
        """With the first level where the target has it, or NaN where no spread gives the price."""
        first, is_priced = self.levels[0], ~np.isnan(target.prices)
        spreads = first.levels.copy()
        spreads[is_priced] = self.where(is_priced)._implied(target.prices[is_priced], target.lowest)
        is_noise = is_priced & (np.abs(spreads) <= target.noise)
        first = replace(first, levels=spreads, is_held=first.is_held & ~is_noise)
        return self.with_levels([first, *self.levels[1:]])

    @cached_property
    def values(self) -> Floats:
        return self._scales * self._prices

    @cached_property
    def gross(self) -> Floats:
        slopes = np.abs(np.vstack([self._amount_slopes, self._level_slopes]))
        return np.abs(self._scales) * (np.abs(self._prices) + 1e4 * (slopes * self._steps).sum(0))

    @cached_property
    def delta_equivalent(self) -> ClaimMatrix:
        (cash, *amounts), slopes = self.sides, self._amount_slopes
        rest = self._prices - (slopes * self._inputs[: len(amounts)]).sum(axis=0)
        held = (
            side.scaled(self.sizes * slope) for side, slope in zip(amounts, slopes, strict=True)
        )
        return cash.scaled(self.sizes * rest).plus(*held)

    @cached_property
    def level_slopes(self) -> list[Floats]:
        return list(self._scales * self._level_slopes)

    def curvatures(self) -> Sparse:
        market, size = self.claims.market, len(self)
        of_cash, *of_amounts = (side.times(self.claims.slopes) for side in self.sides)
        of_cash = scale_rows(of_cash, 1 / self._cash)
        # The slopes in the returns of each of the formula's inputs.
        inputs = [
            scale_rows(own, 1 / self._cash) - scale_rows(of_cash, amounts)
            for own, amounts in zip(of_amounts, self._inputs, strict=False)
        ]
        loadings = level_loadings(self.levels, market)
        stacked = sparse.vstack([*inputs, loadings], "csr")
        first, second, rows = np.indices(self._hessians.shape).reshape(3, -1)
        entries = (
            (self._hessians * self._scales).ravel(),
            (first * size + rows, second * size + rows),
        )
        bent = sparse.csr_array(entries) @ stacked
        owners = np.tile(np.arange(size), len(self._inputs))
        total = summing(owners, size) @ row_outer(stacked, bent) + level_bends(self, market)
        gains = summing(owners[: loadings.shape[0]], size) @ scale_rows(
            loadings, np.concatenate(self.level_slopes)
        )
        return total + row_outer(gains, of_cash) + row_outer(of_cash, gains)

    def revaluer(self, groups: Ints, size: int, scenarios: int, time: Time) -> Revaluer:
        sides = sparse.vstack([side.matrix() for side in self.sides], "csr")
        used = np.flatnonzero(np.bincount(sides.indices))
        sides, claims = sides[:, used], self.claims.take(used).aged(time.carried)
        chunks = [self._revaluer_of(rows, sides, time) for rows in self._chunks(scenarios)]

        def revalue(factors: FloatMatrix) -> FloatMatrix:
            values = claims.values_under(factors)
            totals = np.zeros((size, factors.shape[1]))
            with one_thread():
                for rows, gains in chunks:
                    np.add.at(totals, groups[rows], gains(values, factors))
            return totals

        return revalue

    def _revaluer_of(
        self, rows: Ints, sides: Sparse, time: Time
    ) -> tuple[Ints, Callable[[FloatMatrix, FloatMatrix], FloatMatrix]]:
        own = sides[(rows + len(self) * np.arange(len(self.sides))[:, np.newaxis]).ravel()]
        terms, levels = _taken(self.terms, rows), [level.take(rows) for level in self.levels]
        sizes, today = self.sizes[rows, np.newaxis], self.values[rows, np.newaxis]

        def gains(claim_values: FloatMatrix, factors: FloatMatrix) -> FloatMatrix:
            cash, *amounts = (own @ claim_values).reshape(len(self.sides), len(rows), -1)
            inputs = [*(each / cash for each in amounts), *(each.under(factors) for each in levels)]
            return sizes * cash * self.model.price(terms, np.array(inputs), time) - today

        return rows, gains

    def _chunks(self, scenarios: int) -> Iterator[Ints]:
        length = max(1, _CHUNK_CELLS // (scenarios * self.model.width))
        for start in range(0, len(self), length):
            yield np.arange(start, min(start + length, len(self)))

    def _at(self, steps: FloatMatrix) -> FloatMatrix:
        """Rows by scenarios: the price with each input moved by some of its steps, which are inputs
        by scenarios."""
        prices = np.empty((len(self), steps.shape[1]))
        with one_thread():
            for rows in self._chunks(steps.shape[1]):
                moves = self._steps[:, rows, np.newaxis] * steps[:, np.newaxis]
                inputs = self._inputs[:, rows, np.newaxis] + moves
                prices[rows] = self.model.price(
                    _taken(self.terms, rows), inputs, Time(is_near=True)
                )
        return prices

    def _slopes(self, which: slice) -> FloatMatrix:
        units = _FINER * np.eye(len(self._inputs))[:, which]
        if not units.size:
            return np.zeros((0, len(self)))
        up, down = np.hsplit(self._at(np.hstack([units, -units])), 2)
        return (up - down).T / (2 * _FINER * self._steps[which])

    @cached_property
    def _amount_slopes(self) -> FloatMatrix:
        return self._slopes(slice(len(self.shares)))

    @cached_property
    def _level_slopes(self) -> FloatMatrix:
        return self._slopes(slice(len(self.shares), None))

    @cached_property
    def _hessians(self) -> FloatMatrix:
        """Inputs by inputs by rows, from the second differences along each pair's sum."""
        count = len(self._inputs)
        first, second = np.triu_indices(count)
        pairs = np.maximum(np.eye(count)[:, first], np.eye(count)[:, second])
        up, down = np.hsplit(self._at(np.hstack([pairs, -pairs])), 2)
        bends = np.empty((count, count, len(self)))
        bends[first, second] = bends[second, first] = (up + down).T - 2 * self._prices
        own = np.diagonal(bends).T.copy()
        bends = (bends - own - own[:, np.newaxis]) / 2
        bends[np.arange(count), np.arange(count)] = own
        return bends / (self._steps * self._steps[:, np.newaxis])

    @cached_property
    def _prices(self) -> Floats:
        return self._at(np.zeros((len(self._inputs), 1)))[:, 0]

    @cached_property
    def _cash(self) -> Floats:
        return self.sides[0] @ self.claims.values

    @cached_property
    def _scales(self) -> Floats:
        return self.sizes * self._cash

    @cached_property
    def _inputs(self) -> FloatMatrix:
        amounts = (side @ self.claims.values / self._cash for side in self.sides[1:])
        return np.array([*amounts, *(level.levels for level in self.levels)])

    @cached_property
    def _steps(self) -> FloatMatrix:
        steps = [
            np.abs(each) * share for each, share in zip(self._inputs, self.shares, strict=False)
        ]
        steps += [
            _VOLATILITY_STEP * np.maximum(level.levels, 1e-3 * level.point)
            if level.kind == "volatility"
            else np.full(len(self), _STEP)
            for level in self.levels
        ]
        return np.array(steps)

    def _implied(self, prices: Floats, lowest: float) -> Floats:
        """Newton's method, kept within what is known. A price falls as its spread rises."""
        spreads = np.nan_to_num(self.levels[0].levels)
        low, high = (np.full(len(self), each) for each in (lowest, _WIDEST_SPREAD))
        steps = np.zeros((len(self._inputs), 2))
        steps[len(self.shares), 1] = _FINER
        left = np.ones(len(self), bool)
        for _ in range(_MOST_STEPS):
            first = replace(self.levels[0], levels=spreads)
            here, further = self.with_levels([first, *self.levels[1:]]).where(left)._at(steps).T
            errors, own = here - prices[left], spreads[left]
            low[left] = np.where(errors > 0, own, low[left])
            high[left] = np.where(errors > 0, high[left], own)
            guesses = own - errors * _FINER * _STEP / (further - here)
            is_inside = (guesses >= low[left]) & (guesses <= high[left])
            is_found = np.abs(errors) < _PRICE_TOLERANCE
            guesses = np.where(is_inside, guesses, (low + high)[left] / 2)
            spreads[left] = np.where(is_found, own, guesses)
            left[left] = ~is_found
            if not left.any():
                break
        return np.where(left, np.nan, spreads)


def _taken(terms: Terms, rows: Ints | Bools) -> Terms:
    return {name: values[rows] for name, values in terms.items()}
