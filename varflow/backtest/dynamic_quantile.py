"""Engle and Manganelli's dynamic quantile test: could an exceedance have been foreseen?"""

from functools import lru_cache

import numpy as np

from varflow.backtest.ranks import standard_ranks
from varflow.backtest.simulation import on_grid, simulate, simulated_p
from varflow.core.arrays import Bools, FloatMatrix, Floats

LAGS = 4
MIN_DAYS = 20
# The statistic has a long tail, which takes more trials than the other tests need.
_TRIALS = 4999
_RIDGE = 1e-9


def dynamic_quantile_test(hits: Bools, var: FloatMatrix, tail: float) -> tuple[Floats, Floats]:
    """Each row's statistic h'X (X'X)⁻¹ X'h / (tail (1 - tail)) and its simulated p-value.

    h is the exceedance indicator less ``tail``. X holds a constant, the last four indicators and
    the day's VaR. The VaR enters as its rank, so that a book that grew tenfold does not hang the
    test on a few days, and one simulation serves every book.
    """
    days = hits.shape[1]
    if days < MIN_DAYS:
        return np.full(len(hits), np.nan), np.full(len(hits), np.nan)
    ranks = standard_ranks(var[:, LAGS:])
    statistic = _statistic(hits, ranks, tail)
    p_values = np.empty(len(hits))
    varies = ranks.any(axis=1)
    for case in np.unique(varies):
        simulated = _true_model(on_grid(days, 250, step=1.08), tail, bool(case))
        p_values[varies == case] = simulated_p(statistic[varies == case], simulated)
    return statistic, p_values


@lru_cache(maxsize=256)
def _true_model(days: int, tail: float, var_varies: bool) -> Floats:
    ranks = standard_ranks(np.arange(float(days - LAGS))[np.newaxis] * var_varies)

    def statistics(random: np.random.Generator, trials: int) -> Floats:
        # Drawing the waits between exceedances is far quicker than drawing every day.
        cells = trials * days
        hits = np.zeros(cells, bool)
        places = random.geometric(tail, int(1.1 * cells * tail) + 1000).cumsum() - 1
        hits[places[places < cells]] = True
        return _statistic(
            hits.reshape(trials, days), np.broadcast_to(ranks, (trials, ranks.size)), tail
        )

    return simulate(statistics, days, _TRIALS)


def _statistic(hits: Bools, ranks: FloatMatrix, tail: float) -> Floats:
    """The cross products are summed over the exceedances alone, as all other terms are zero."""
    series, days = hits.shape
    constant, rank = LAGS + 1, LAGS + 2  # Before them: today's indicator, then its lags.
    products = np.zeros((series, LAGS + 3, LAGS + 3))
    all_rows, all_days = np.divmod(np.flatnonzero(hits), days)
    for lag in range(LAGS + 1):
        inside = (all_days + lag >= LAGS) & (all_days + lag < days)
        row, today = all_rows[inside], all_days[inside] + lag
        for shorter in range(lag + 1):
            products[:, shorter, lag] = np.bincount(row, hits[row, today - shorter], series)
        products[:, lag, constant] = products[:, lag, lag]
        products[:, lag, rank] = np.bincount(row, ranks[row, today - LAGS], series)
    products[:, constant, constant] = days - LAGS
    products[:, rank, rank] = days - LAGS  # Or 0 for a constant VaR, which gives the same result.
    products += np.triu(products, 1).transpose(0, 2, 1)
    moments = products[:, 0, 1:] - tail * products[:, constant, 1:]
    # With few exceedances or a constant VaR some columns are redundant; the ridge ignores them.
    normal = products[:, 1:, 1:] + _RIDGE * np.eye(LAGS + 2)
    fitted = np.linalg.solve(normal, moments[:, :, np.newaxis])[:, :, 0]
    return np.einsum("si,si->s", moments, fitted) / (tail * (1 - tail))
