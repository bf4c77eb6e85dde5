"""Christoffersen and Pelletier's duration test: has the wait for an exceedance a memory?"""

from functools import lru_cache

import numpy as np

from varflow.backtest.simulation import on_grid, simulate, simulated_p
from varflow.core.arrays import Bools, FloatMatrix, Floats, Ints

# Evenly spaced exceedances have an unbounded likelihood, so the shape needs a cap.
MAX_SHAPE = 10.0
_MAX_ITERATIONS = 100


def duration_test(hits: Bools) -> tuple[Floats, Floats, Floats]:
    """The Weibull shape of each row's waits, its likelihood ratio against 1, and the p-value.

    A shape below 1 means that exceedances cluster. The waits before the first and after the last
    exceedance are censored. All three are NaN with fewer than two exceedances.

    Waits are whole days, which lifts a true model's shape above 1. So the chi-squared p-value
    rejects far too often, and clustering at first makes the ratio smaller. The p-value is
    therefore two-sided on the signed ratio, against as many exceedances placed at random.
    """
    shape, signed, p_values = np.full((3, len(hits)), np.nan)
    days, count = hits.shape[1], np.count_nonzero(hits, axis=1)
    rows = count >= 2
    if rows.any():
        shape[rows], signed[rows] = _fit(_gaps(hits[rows]), count[rows])
    for exceedances in np.unique(count[rows]):
        simulated = on_grid(exceedances, exact_up_to=20)
        length = max(simulated, on_grid(round(days * simulated / exceedances), exact_up_to=50))
        at_random = _at_random(length, simulated)
        observed = signed[count == exceedances]
        tails = simulated_p(observed, at_random), simulated_p(-observed, -at_random[::-1])
        p_values[count == exceedances] = np.minimum(2 * np.minimum(*tails), 1.0)
    return shape, np.abs(signed), p_values


@lru_cache(maxsize=1024)
def _at_random(days: int, count: int) -> Floats:
    def signed_ratios(random: np.random.Generator, trials: int) -> Floats:
        # This makes every choice of days equally likely.
        gaps = random.multinomial(days - count, random.dirichlet(np.ones(count + 1), trials))
        return _fit(gaps, np.full(trials, count))[1]

    return simulate(signed_ratios, count)


def _gaps(hits: Bools) -> Ints:
    """The quiet days before each exceedance and after the last; then zeros."""
    row, day = np.nonzero(hits)
    count = np.bincount(row)
    place = np.arange(len(row)) - (np.cumsum(count) - count)[row]
    edges = np.full((len(hits), count.max() + 2), hits.shape[1])
    edges[:, 0] = -1
    edges[row, place + 1] = day
    return np.maximum(np.diff(edges, axis=1) - 1, 0)


def _fit(gaps: Ints, count: Ints) -> tuple[Floats, Floats]:
    """The best shape, and its likelihood ratio with the sign of shape - 1."""
    columns = np.arange(gaps.shape[1])
    complete = (columns > 0) & (columns < count[:, np.newaxis])
    present = complete | (gaps > 0)
    logs = np.log(np.maximum(gaps + (columns < count[:, np.newaxis]), 1))
    logs -= logs.max(axis=1, keepdims=True)
    mean_log = (logs * complete).sum(axis=1) / (count - 1)

    def likelihood(b: Floats) -> Floats:
        """For each complete wait, with the scale at its best, less a constant."""
        total = (np.exp(b[:, np.newaxis] * logs) * present).sum(axis=1)
        return np.log(b) - np.log(total) + b * mean_log

    shape = _best_shape(logs, present, mean_log)
    gain = np.maximum(likelihood(shape) - likelihood(np.ones(len(logs))), 0.0)
    return shape, np.copysign(2 * (count - 1) * gain, shape - 1)


def _best_shape(logs: FloatMatrix, present: Bools, mean_log: Floats) -> Floats:
    """Newton's method on a concave likelihood, each step held to a factor of two."""
    shape = np.ones(len(logs))
    moving = np.arange(len(logs))
    for _ in range(_MAX_ITERATIONS):
        b, values = shape[moving], logs[moving]
        weights = np.exp(b[:, np.newaxis] * values) * present[moving]
        weights /= weights.sum(axis=1, keepdims=True)
        mean = np.einsum("ij,ij->i", weights, values)
        variance = np.einsum("ij,ij,ij->i", weights, values, values) - mean**2
        step = (1 / b + mean_log[moving] - mean) / (1 / b**2 + variance)
        shape[moving] = np.clip(b + step, b / 2, np.minimum(2 * b, MAX_SHAPE))
        moving = moving[np.abs(shape[moving] - b) > 1e-7]
        if not len(moving):
            break
    return shape
