"""Discounting at a z-spread: a constant one over the zero curve, given or implied from a price."""

import numpy as np
from scipy import sparse

from varflow.core.arrays import Floats, Ints
from varflow.core.grouping import distinct
from varflow.pricing.claim_matrix import ClaimMatrix
from varflow.pricing.discounting import Claims
from varflow.pricing.matrices import Sparse, row_numbers, with_data

_MAX_STEPS = 50
_PRICE_TOLERANCE = 1e-13


def with_spreads(
    held: ClaimMatrix, claims: Claims, spreads: Floats, market_values: Floats
) -> tuple[ClaimMatrix, Floats, Floats]:
    """Turn the flows of each trade with a spread s into one bundle, each times exp(−s t).

    Where ``market_values`` is a number, s is what gives the trade that value. The results are the
    new matrix, the spread in each bundle, and each trade's spread: NaN if there is none to find.
    """
    has_spread = ((spreads != 0) | ~np.isnan(market_values))[held.rows]
    own, rest = held.where(has_spread), held.where(~has_spread)
    # A trade in a basket currency has flows on several discounters, which may not share a bundle.
    examples, places = distinct(own.rows, own.labels(claims.discounters)[own.units])
    flows = ClaimMatrix(len(examples), places, own.units, own.amounts, own.bundles).matrix()
    has_flows = np.diff(flows.indptr) > 0
    flows, trades = flows[has_flows], own.rows[examples][has_flows]

    owners, years = trades[row_numbers(flows)], claims.years[flows.indices]
    priced = np.flatnonzero(~np.isnan(market_values)[owners])
    if len(priced):
        values = flows.data[priced] * claims.values[flows.indices[priced]]
        found, places = np.unique(owners[priced], return_inverse=True)
        spreads = spreads.copy()
        spreads[found] = _implied(places, years[priced], values, market_values[found])

    usable = np.nan_to_num(spreads)
    flows = with_data(flows, flows.data * np.exp(-usable[owners] * years))
    units = sum(rest.bundles.shape) + np.arange(len(trades))
    bundles = sparse.vstack([rest.bundles, flows], "csr")
    spread = ClaimMatrix(held.size, trades, units, np.ones(len(trades)), bundles)
    return spread.plus(rest), np.append(np.zeros(rest.bundles.shape[0]), usable[trades]), spreads


def _implied(owners: Ints, years: Floats, values: Floats, targets: Floats) -> Floats:
    """Newton's method on the log of value, which is convex and nearly straight in the spread."""
    spreads = np.zeros(len(targets))
    for _ in range(_MAX_STEPS):
        discounted = values * np.exp(-spreads[owners] * years)
        totals = np.bincount(owners, discounted)
        errors = np.log(totals / targets)
        if not (np.abs(errors) > _PRICE_TOLERANCE).any():
            break
        spreads += errors * totals / np.bincount(owners, discounted * years)
    return np.where(np.abs(errors) < 1e3 * _PRICE_TOLERANCE, spreads, np.nan)


def aged_bundles(bundles: Sparse, carry: Floats, claims: Claims, elapsed: int) -> Sparse:
    """The bundles once their spreads have been earned for ``elapsed`` days."""
    years_gone = np.minimum(claims.days[bundles.indices], elapsed) / 365
    return with_data(bundles, bundles.data * np.exp(carry[row_numbers(bundles)] * years_gone))
