"""Full revaluation under many scenarios, a block at a time and on every core."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import polars as pl

from varflow.core.arrays import FloatMatrix, Floats
from varflow.core.threads import one_thread
from varflow.market.market import Market
from varflow.pricing.claim_matrix import ClaimMatrix
from varflow.pricing.discounting import Claims
from varflow.pricing.spreads import aged_bundles
from varflow.products.claims.levels import factors_of

# From the factors of a block of scenarios to each group's P&L.
Revaluer = Callable[[FloatMatrix], FloatMatrix]

# From this many on, it pays to rearrange the matrix first.
MANY_SCENARIOS = 32

_BLOCK_CELLS = 2**22
_MOST_SCENARIOS = 256
_WORTH_THREADS = 2**20
# A dense product does this many times more in the same time, so it pays unless most is zero.
_DENSE_SPEED_UP = 8
_MOST_DENSE_CELLS = 2**25


def block_length(rows: int, scenarios: int) -> int:
    """How many scenarios to take at once, where each needs this many numbers."""
    return max(1, min(_BLOCK_CELLS // max(rows, 1), _MOST_SCENARIOS, scenarios))


def linear_revaluer(
    held: ClaimMatrix, claims: Claims, carry: Floats, elapsed: int, is_many: bool
) -> Revaluer:
    aged, drift = claims.aged(elapsed), np.zeros(held.size)
    if elapsed:
        today, held = held @ claims.values, _aged(held, claims, carry, elapsed)
        drift = held @ aged.values - today

    if not is_many:
        total = held.__matmul__
    elif held.size * len(claims) <= min(_DENSE_SPEED_UP * held.entries, _MOST_DENSE_CELLS):
        total = held.matrix().toarray().__matmul__
    else:
        total = held.multiplier()
    return lambda factors: total(aged.changes(factors)) + drift[:, np.newaxis]


def weighted_linear_pnl(
    held: ClaimMatrix, claims: Claims, returns: FloatMatrix, weights: Floats
) -> Floats:
    """The scenarios are summed claim by claim, so the matrix is gone through only once."""
    length, changes = block_length(len(claims), len(returns)), np.zeros(len(claims))
    for start in range(0, len(returns), length):
        block = slice(start, start + length)
        changes += claims.changes(factors_of(claims.market, returns[block])) @ weights[block]
    return held @ changes


def payments_revaluer(held: ClaimMatrix, claims: Claims, carry: Floats, elapsed: int) -> Revaluer:
    """Gives the amounts paid within the elapsed days, in place of P&L."""
    due = np.flatnonzero((claims.days > 0) & (claims.days <= elapsed))
    amounts = _aged(held, claims, carry, elapsed).matrix()[:, due]
    paid = replace(claims.take(due), elapsed=elapsed, floats_throughout=True)
    return lambda factors: amounts @ paid.values_under(factors)


def _aged(held: ClaimMatrix, claims: Claims, carry: Floats, elapsed: int) -> ClaimMatrix:
    if not carry.any():
        return held
    return replace(held, bundles=aged_bundles(held.bundles, carry, claims, elapsed))


def in_blocks(
    revaluers: list[Revaluer],
    market: Market,
    returns: FloatMatrix,
    groups: int,
    length: int,
    work: int,
) -> FloatMatrix:
    """Groups by scenarios. Each scenario is worked out alone, so threads change no result.

    ``work`` is about how many numbers a scenario takes.
    """
    pnl = np.zeros((groups, len(returns)))

    def revalue(start: int) -> None:
        factors = factors_of(market, returns[start : start + length])
        for revaluer in revaluers:
            pnl[:, start : start + length] += revaluer(factors)

    starts = range(0, len(returns), length)
    # POLARS_MAX_THREADS is how a worker that shares its machine is told to use fewer cores.
    threads = min(pl.thread_pool_size(), len(starts))
    if threads <= 1 or work * len(returns) < _WORTH_THREADS:
        for start in starts:
            revalue(start)
    else:
        with one_thread(), ThreadPoolExecutor(threads) as pool:
            list(pool.map(revalue, starts))
    return pnl
