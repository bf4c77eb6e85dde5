"""What positions come to in one date's market: values, flows, greeks and revaluation."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import sparse

from varflow.core.arrays import Bools, FloatMatrix, Floats, Ints
from varflow.core.caveats import Caveat
from varflow.market.market import Market
from varflow.pricing.claim_matrix import ClaimMatrix
from varflow.pricing.curve_flows import (
    CurveFlows,
    Weigh,
    dated_flows,
    lumped_flows,
    mapped_flows,
)
from varflow.pricing.curved import Curved, exposure_entries
from varflow.pricing.matrices import Sparse, row_numbers, single_entries, summing
from varflow.pricing.netting import Netted
from varflow.pricing.revaluation import (
    MANY_SCENARIOS,
    Revaluer,
    block_length,
    in_blocks,
    linear_revaluer,
    payments_revaluer,
    weighted_linear_pnl,
)
from varflow.products.claims.formula import Time
from varflow.products.claims.levels import NONE, LevelKind, factors_of

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Portfolio:
    """Every array's first axis is ``groups``, and amounts are in the base currency.

    ``group_of`` gives each position's group. A group in ``failures`` lacks the trades that could
    not be valued. Series axes are ``market.series``.
    """

    market: Market
    groups: tuple[str, ...]
    failures: dict[str, str]
    warnings: list[Caveat]
    group_of: Ints
    netted: Netted
    # None where a trade could not be valued, as any series might be the one that it lacks.
    series_read: frozenset[str] | None = None

    def merged(self, members: Ints) -> "Portfolio":
        """One group, the sum of these."""
        numbers = np.full(len(self.groups) + 1, NONE)
        numbers[members] = 0
        return replace(self, groups=("merged",), failures={}, group_of=numbers[self.group_of])

    @property
    def is_valued(self) -> Bools:
        return self.netted.is_sound

    @property
    def is_unvalued(self) -> Bools:
        """Which positions are live, and could not be valued."""
        return self.netted.is_live & ~self.netted.is_sound

    @property
    def spreads(self) -> Floats:
        """Each position's z-spread, given or implied from its price, in basis points."""
        return self.netted.spreads * 1e4

    @cached_property
    def values(self) -> Floats:
        """By group: the present value, with accrued interest."""
        return self._equivalent @ self.netted.claims.values

    @cached_property
    def rounding(self) -> Floats:
        """By group: a gain or an exposure below this is what is left of amounts that cancel."""
        gross = abs(self._linear) @ np.abs(self.netted.claims.scales)
        for part, groups in self._curved:
            gross += np.bincount(groups, part.gross, len(self.groups))
        return _ROUNDING * gross

    @cached_property
    def linearised(self) -> "Portfolio":
        """With each curved holding as the claims that have its value, and no levels."""
        return replace(self, netted=replace(self.netted, linear=self.netted.equivalent, curved=()))

    def level_exposures(self, kinds: Collection[LevelKind]) -> FloatMatrix:
        """Groups by series: the part of ``direct`` that goes through these kinds of levels."""
        by_trade = self.netted.level_exposures(lambda level: float(level.kind in kinds))
        held = np.flatnonzero(self.group_of != NONE)
        return (summing(self.group_of[held], len(self.groups)) @ by_trade[held]).toarray()

    @cached_property
    def flows(self) -> tuple[CurveFlows, ...]:
        """The delta-equivalent cash flows that are still to be mapped."""
        return dated_flows(self._equivalent, self.netted.claims)

    def mapped_flows(self, weigh: Weigh) -> FloatMatrix:
        """Groups by series: ``flows`` times their weights on each curve, all in one pass."""
        return mapped_flows(self._equivalent, self.netted.claims, weigh)

    @cached_property
    def principal_flows(self) -> tuple[CurveFlows, ...]:
        return self._lumped("principal")

    @cached_property
    def duration_flows(self) -> tuple[CurveFlows, ...]:
        return self._lumped("duration")

    @cached_property
    def direct(self) -> FloatMatrix:
        """Groups by series: the exposures that need no map, such as to FX, prices and spreads."""
        claims, held = self.netted.claims, self._equivalent
        # A last, spare column takes the amounts that have no series.
        width = len(self.market.series) + 1
        totals = np.zeros(len(self.groups) * width)

        def add(groups: Ints, columns: Ints, amounts: Floats) -> None:
            totals[:] += np.bincount(groups * np.int64(width) + columns, amounts, len(totals))

        def add_claims(columns: Ints, slopes: Floats) -> None:
            if (columns != NONE).any():
                amounts = held.amounts * held.by_unit(slopes)[held.units]
                add(held.rows, held.labels(columns % width)[held.units], amounts)

        if len(claims):
            add_claims(claims.by_discounter("fx_column")[claims.discounters], claims.values)
            add_claims(claims.series, claims.scales)
            # Along a spread curve, the claims in one bundle do not share their columns.
            for columns, loadings in claims.spread_loadings:
                slopes = held.times(single_entries(columns, claims.values * loadings, width))
                add(row_numbers(slopes), slopes.indices, slopes.data)
        for part, groups in self._curved:
            rows, factors, amounts = exposure_entries(part)
            add(groups[rows], factors % (width - 1), amounts)
        return np.ascontiguousarray(totals.reshape(-1, width)[:, :-1])

    @cached_property
    def is_moved_by(self) -> Bools:
        """By series: those that any claim or option depends on, whatever its slope today."""
        claims, size = self.netted.claims, len(self.market.series)
        is_used = np.zeros(size + 1, bool)
        is_used[claims.loadings.indices[claims.loadings.data != 0] % size] = True
        is_used[claims.series] = True
        for level in (level for part, _ in self._curved for level in part.levels):
            is_used[level.columns(self.market)] = True
        return is_used[:-1]

    @cached_property
    def has_options(self) -> Bools:
        """By group: whether it has anything that is not a sum of claims."""
        found = np.zeros(len(self.groups), bool)
        for _, groups in self._curved:
            found[groups] = True
        return found

    @cached_property
    def vega(self) -> Floats:
        """The gain if every option's volatility rises by one quoted point."""
        total = np.zeros(len(self.groups))
        for part, groups in self._curved:
            for place, level in enumerate(part.levels):
                if level.kind == "volatility":
                    total += np.bincount(groups, part.level_slopes[place] * level.point, len(total))
        return total

    @cached_property
    def theta(self) -> Floats:
        """The gain over the next calendar day if no series moves: carry and options' decay."""
        return self.revalue(np.zeros((1, len(self.market.series))), 1)[:, 0]

    @cached_property
    def option_theta(self) -> Floats:
        """The gain from a day less of variance in each option, with forwards held still."""
        if not self._curved:
            return np.zeros(len(self.groups))
        return self.revalue(np.zeros((1, len(self.market.series))), 1, options_only=True)[:, 0]

    @cached_property
    def gammas(self) -> Sparse:
        """Groups by N × N, flattened: the second derivative of P&L in the returns."""
        claims, size = self.netted.claims, len(self.market.series)
        if len(claims) == 0:
            return sparse.csr_array((len(self.groups), size * size))
        gammas = self._equivalent.times(claims.curvatures)
        for part, groups in self._curved:
            gammas += summing(groups, len(self.groups)) @ part.curvatures()
        return gammas

    def gamma(self, weights: Floats) -> FloatMatrix:
        """N by N, for this weighted sum of the groups."""
        size, groups = len(self.market.series), np.flatnonzero(weights)
        return (weights[groups] @ self.gammas[groups]).reshape(size, size)

    def revalue(
        self, returns: FloatMatrix, elapsed_days: int = 0, options_only: bool = False
    ) -> FloatMatrix:
        """Groups by scenarios: the P&L of full revaluation under each row of returns.

        ``returns`` is scenarios by series: log changes, or for an absolute series changes in level.
        Over ``elapsed_days`` each curve keeps its shape, and what is paid meanwhile counts as cash.
        With ``options_only``, time shortens options' remaining variance, and does nothing else.
        """
        linear, size = self._linear, len(self.groups)
        length = block_length(sum(linear.bundles.shape) + size, len(returns))
        is_many = len(returns) >= MANY_SCENARIOS
        # Simulations come in runs of like calls, which share the set-up.
        key = elapsed_days, options_only, length, is_many
        if key not in self._revaluers:
            netted, revaluers = self.netted, []
            if len(linear.amounts):
                elapsed = 0 if options_only else elapsed_days
                revaluers.append(
                    linear_revaluer(linear, netted.claims, netted.carry, elapsed, is_many)
                )
            time = Time(elapsed_days, carry=not options_only)
            revaluers += [part.revaluer(own, size, length, time) for part, own in self._curved]
            self._revaluers.clear()
            self._revaluers[key] = revaluers
        return in_blocks(self._revaluers[key], self.market, returns, size, length, self._work)

    def weighted_pnl(self, returns: FloatMatrix, weights: Floats) -> Floats:
        """``revalue(returns) @ weights``, in little time and memory however many the groups."""
        pnl = weighted_linear_pnl(self._linear, self.netted.claims, returns, weights)
        for part, groups in self._curved:
            holders, places = np.unique(groups, return_inverse=True)
            length = block_length(len(self.netted.claims) + len(holders), len(returns))
            revaluer = part.revaluer(places, len(holders), length, Time())
            for start in range(0, len(returns), length):
                block = slice(start, start + length)
                pnl[holders] += revaluer(factors_of(self.market, returns[block])) @ weights[block]
        return pnl

    def paid(self, returns: FloatMatrix, days: int) -> FloatMatrix:
        """Groups by scenarios: what is received in the next days, options' payoffs included.

        Resolve ``dated`` trades for this: otherwise a floating leg stands as its notional.
        """
        netted, size = self.netted, len(self.groups)
        length = block_length(len(netted.claims) + size, len(returns))
        revaluers, values = [], np.zeros(size)
        if len(self._linear.amounts):
            revaluers.append(payments_revaluer(self._linear, netted.claims, netted.carry, days))
        if len((scheduled := netted.scheduled.regrouped(self.group_of, size)).amounts):
            revaluers.append(payments_revaluer(scheduled, netted.claims, np.zeros(0), days))
        for part, groups in self._curved:
            if part.pays_value and (is_due := part.days <= days).any():
                due = part.where(is_due)
                revaluers.append(due.revaluer(groups[is_due], size, length, Time(days)))
                values += np.bincount(groups[is_due], due.values, size)
        return (
            in_blocks(revaluers, self.market, returns, size, length, self._work)
            + values[:, np.newaxis]
        )

    @cached_property
    def _revaluers(self) -> dict[tuple, list[Revaluer]]:
        return {}

    @property
    def _work(self) -> int:
        curved = sum(len(groups) * len(part.levels) ** 2 for part, groups in self._curved)
        return len(self.netted.claims) + self._linear.entries + curved

    @cached_property
    def _linear(self) -> ClaimMatrix:
        return self.netted.linear.regrouped(self.group_of, len(self.groups))

    @cached_property
    def _curved(self) -> list[tuple[Curved, Ints]]:
        """Each part that some group holds, with the group of each of its holdings."""
        found = []
        for part in self.netted.curved:
            groups = self.group_of[part.trades]
            if (is_held := groups != NONE).any():
                found.append((part.where(is_held), groups[is_held]))
        return found

    @cached_property
    def _equivalent(self) -> ClaimMatrix:
        """Groups by claims, with each curved holding as its delta equivalent."""
        size = len(self.groups)
        parts = [part.delta_equivalent.regrouped(groups, size) for part, groups in self._curved]
        return self._linear.plus(*parts) if parts else self._linear

    def _lumped(self, at: Literal["principal", "duration"]) -> tuple[CurveFlows, ...]:
        held = self.netted.equivalent
        held = held.where(self.group_of[held.rows] != NONE)
        return lumped_flows(held, self.netted.claims, self.group_of, len(self.groups), at)
