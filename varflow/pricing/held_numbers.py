"""Spreads and volatilities that positions hold as numbers, which no series moves."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from varflow.core.arrays import Bools, Floats, Ints
from varflow.pricing.matrices import row_numbers, with_data
from varflow.pricing.netting import Netted
from varflow.products.claims.discounters import is_government
from varflow.products.claims.levels import NONE, PRICING_NOISE

NumberKind = Literal["spread", "volatility"]


class Numbers(NamedTuple):
    """Each of a trade's spreads or volatilities, as in ``Level``, with the days that it lasts."""

    trades: Ints
    levels: Floats
    point: Floats
    is_held: Bools
    is_normal: Bools
    days: Ints

    @property
    def held(self) -> Ints:
        """The trades that have one that is a number."""
        return self.trades[self.is_held]


def numbers(netted: Netted, kind: NumberKind) -> Numbers:
    """Those of a formula follow the constant spreads at which trades are discounted."""
    trades = _discounted(netted, kind)
    none = np.zeros(len(trades), np.int64)
    is_held = _held_spreads(netted)[trades] if len(trades) else none > 0
    point = np.full(len(trades), 1e-4)
    found = [Numbers(trades, netted.spreads[trades], point, is_held, none > 0, none)]
    for number, place, rows in _in_formulas(netted, kind):
        part = netted.curved[number]
        level = part.levels[place].take(rows)
        own = level.levels, level.point, level.is_held, level.is_normal
        found.append(Numbers(part.trades[rows], *own, part.days[rows]))
    return Numbers._make(map(np.concatenate, zip(*found, strict=True)))


def slopes(netted: Netted, kind: NumberKind) -> Floats:
    """The gain for each unit by which each of ``numbers`` rises."""
    trades, claims = _discounted(netted, kind), netted.claims
    found = [(netted.linear @ (-claims.values * claims.years))[trades]] if len(trades) else []
    for number, place, rows in _in_formulas(netted, kind):
        found.append(netted.curved[number].level_slopes[place][rows])
    return np.concatenate([np.zeros(0), *found])


def with_changes(netted: Netted, kind: NumberKind, changes: Floats) -> Netted:
    """With ``numbers`` higher by these. No volatility goes below zero."""
    trades, curved = _discounted(netted, kind), list(netted.curved)
    start = len(trades)
    for number, place, rows in _in_formulas(netted, kind):
        levels = list(curved[number].levels)
        moved = levels[place].levels.copy()
        moved[rows] += changes[start : start + len(rows)]
        moved = np.maximum(moved, 0) if kind == "volatility" else moved
        levels[place] = replace(levels[place], levels=moved)
        curved[number], start = curved[number].with_levels(levels), start + len(rows)
    if len(trades):
        by_trade = np.zeros(netted.linear.size)
        by_trade[trades] = changes[: len(trades)]
        netted = _wider(netted, by_trade)
    return replace(netted, curved=tuple(curved))


def series_used(netted: Netted, kind: NumberKind) -> Ints:
    """The columns of those that are series."""
    found = [netted.claims.by_discounter("spread_column") if kind == "spread" else [NONE]]
    for number, place, _ in _in_formulas(netted, kind):
        found.append(netted.curved[number].levels[place].columns(netted.claims.market))
    columns = np.unique(np.concatenate(found)).astype(np.int64)
    return columns[columns != NONE]


def _discounted(netted: Netted, kind: NumberKind) -> Ints:
    has_spread = netted.is_sound & ((netted.spreads != 0) | netted.is_priced)
    return np.flatnonzero(has_spread & (kind == "spread"))


def _in_formulas(netted: Netted, kind: NumberKind) -> Iterator[tuple[int, int, Ints]]:
    for number, part in enumerate(netted.curved):
        for place, level in enumerate(part.levels):
            if level.kind == kind:
                is_there = level.is_held | level.has_series | (level.levels != 0)
                yield number, place, np.flatnonzero(is_there)


def _held_spreads(netted: Netted) -> Bools:
    """By trade: those with no spread series, less those where a price implies mere noise."""
    claims = netted.claims
    on_government = np.array(
        [is_government(claims.market, each) for each in claims.discounter_list]
    )
    is_noise = netted.is_priced & (np.abs(netted.spreads) <= PRICING_NOISE)
    is_noise &= _by_trade(netted, on_government, False)
    return ~is_noise & (_by_trade(netted, claims.by_discounter("spread_column"), NONE) == NONE)


def _wider(netted: Netted, changes: Floats) -> Netted:
    linear, claims = netted.linear, netted.claims
    entries = np.flatnonzero(changes[linear.rows])
    # Such a trade holds nothing but bundles of its own.
    by_bundle = np.zeros(len(netted.carry))
    by_bundle[linear.units[entries] - len(claims)] = changes[linear.rows[entries]]
    bundles = linear.bundles
    factors = np.exp(-by_bundle[row_numbers(bundles)] * claims.years[bundles.indices])
    return replace(
        netted,
        linear=replace(linear, bundles=with_data(bundles, bundles.data * factors)),
        carry=netted.carry + by_bundle,
        spreads=netted.spreads + changes,
    )


def _by_trade(netted: Netted, by_discounter: np.ndarray, blank: object) -> np.ndarray:
    linear = netted.linear
    values = np.full(linear.size, blank)
    if len(linear.rows):
        values[linear.rows] = by_discounter[linear.labels(netted.claims.discounters)[linear.units]]
    return values
