"""Spreads and volatilities that positions hold as numbers, which no series moves."""

from dataclasses import replace

import numpy as np

from varflow.core.arrays import Bools, Floats
from varflow.pricing.matrices import row_numbers, with_data
from varflow.pricing.netting import Netted
from varflow.products.claims.sheet import NONE

# A spread that a price implies on a government curve is noise up to this size.
PRICING_NOISE = 25e-4


def has_spread(netted: Netted) -> Bools:
    """By trade: those that are discounted at a constant spread, given or implied."""
    return netted.is_sound & ((netted.spreads != 0) | netted.is_priced)


def spread_columns(netted: Netted) -> np.ndarray:
    """By trade: the column of its spread series, or NONE."""
    return _by_trade(netted, netted.claims.by_discounter("spread_column"), NONE)


def held_spreads(netted: Netted) -> Bools:
    """By trade: those whose spread is a number and no series, less those where it is noise."""
    if not (is_held := has_spread(netted)).any():
        return is_held
    market = netted.claims.market
    is_government = [
        each.curve is not None and each.curve is market.curve(each.currency, "gov")
        for each in netted.claims.discounter_list
    ]
    is_noise = netted.is_priced & (np.abs(netted.spreads) <= PRICING_NOISE)
    is_noise &= _by_trade(netted, np.array(is_government), False)
    return is_held & ~is_noise & (spread_columns(netted) == NONE)


def spread_slopes(netted: Netted) -> Floats:
    """By trade: the gain for each unit by which it is discounted more."""
    return netted.linear @ (-netted.claims.values * netted.claims.years)


def with_wider_spreads(netted: Netted, changes: Floats) -> Netted:
    """``changes`` are by trade, and zero for one with no constant spread."""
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


def with_volatilities(netted: Netted, volatilities: Floats) -> Netted:
    """``volatilities`` are by option."""
    assert netted.options is not None
    terms = replace(netted.options.terms, volatilities=np.maximum(volatilities, 0))
    return replace(netted, options=replace(netted.options, terms=terms))


def _by_trade(netted: Netted, by_discounter: np.ndarray, blank: object) -> np.ndarray:
    linear = netted.linear
    values = np.full(linear.size, blank)
    if len(linear.rows):
        values[linear.rows] = by_discounter[linear.labels(netted.claims.discounters)[linear.units]]
    return values
