"""Missing returns by expectation-maximisation, from past data only.

For a day with gaps, EM estimates the covariance of the preceding returns, which have gaps too, as
normal with mean zero. A missing return is its conditional mean given the day's observed ones.
"""

import numpy as np

from varflow.core.arrays import Bools, FloatMatrix, Floats
from varflow.core.threads import one_thread

EM_WINDOW = 250
_MIN_RETURNS = 30
_MAX_ITERATIONS = 30
_TOLERANCE = 0.005  # standard deviations


def expected_moves(returns: FloatMatrix, quoted: Bools, first_row: int) -> FloatMatrix:
    """The expected return of each carried level since its last quote; zero for a quoted one.

    ``returns`` come from carried levels. Rows before ``first_row`` are left unfinished.
    """
    # The return on the day after a gap spans the whole gap, so it is no one day's return.
    observed = quoted & np.roll(quoted, 1, axis=0) & ~np.isnan(returns)
    carried = ~quoted & ~np.isnan(returns)
    needed = carried.copy()
    for row in range(first_row - 1, -1, -1):
        needed[row] &= needed[row + 1]
    moves = np.zeros_like(returns)
    with one_thread():
        for row in np.flatnonzero(needed.any(axis=1)).tolist():
            window = slice(max(0, row - EM_WINDOW + 1), row + 1)
            expected = _last_day(returns[window], observed[window])
            moves[row] = np.where(needed[row], moves[row - 1] + expected, 0)
    return moves


def _last_day(returns: FloatMatrix, observed: Bools) -> Floats:
    """The conditional mean of the last row; zero for a series with too little history."""
    expected = np.zeros(returns.shape[1])
    known = np.where(observed, returns, 0)
    usable = (observed.sum(axis=0) >= _MIN_RETURNS) & known.any(axis=0) & ~np.isnan(returns[-1])
    if not observed[-1, usable].any() or observed[-1, usable].all():
        return expected
    rows = observed[:, usable].any(axis=1)
    known, observed = (np.ascontiguousarray(each[rows][:, usable]) for each in (known, observed))
    sigma = np.sqrt((known**2).sum(axis=0) / observed.sum(axis=0))
    expected[usable] = expectation(known / sigma, observed) * sigma
    return expected


def expectation(scaled: FloatMatrix, observed: Bools) -> Floats:
    """The last day's missing returns, from returns of unit variance that are zero where missing.

    Many series explain some of any return by chance. So each regression is scaled down by the
    share of its fit that chance would give, as James and Stein's estimator is.
    """
    days, series = scaled.shape
    shrinkage = series / (series + 3 * days)
    filled, precision = _maximised(scaled, observed, shrinkage)
    given, missing = np.flatnonzero(observed[-1]), np.flatnonzero(~observed[-1])
    slopes = -np.linalg.solve(
        precision[np.ix_(missing, missing)], precision[np.ix_(missing, given)]
    )
    fitted, seen = filled[:, given] @ slopes.T, observed[:, missing]
    unexplained = ((scaled[:, missing] - fitted) ** 2 * seen).sum(axis=0)
    explained = np.maximum((fitted**2 * seen).sum(axis=0), 1e-12)
    # A ridge regression's effective number of slopes.
    freedom = len(given) - shrinkage * precision[given, given].sum()
    chance = freedom * unexplained / np.maximum(seen.sum(axis=0) - freedom, 1)
    expected = np.zeros(series)
    expected[missing] = fitted[-1] * np.maximum(1 - chance / explained, 0)
    return expected


def _maximised(
    scaled: FloatMatrix, observed: Bools, shrinkage: float
) -> tuple[FloatMatrix, FloatMatrix]:
    """The completed returns and their precision P, once the last day's values have settled.

    The missing part m of a day has mean -inv(P[m, m]) P[m, o] x[o] and covariance inv(P[m, m]).
    Shrinking correlations keeps P finite when series are collinear or outnumber the days.
    """
    rows_by_gap: dict[bytes, list[int]] = {}
    for row in np.flatnonzero(~observed.all(axis=1)).tolist():
        rows_by_gap.setdefault(observed[row].tobytes(), []).append(row)
    gaps = [(np.array(rows), np.flatnonzero(~observed[rows[0]])) for rows in rows_by_gap.values()]
    identity, filled = np.eye(scaled.shape[1]), scaled.copy()
    uncertainty = identity * (~observed).sum(axis=0)
    for _ in range(_MAX_ITERATIONS):
        covariance = (filled.T @ filled + uncertainty) / len(filled)
        precision = np.linalg.inv((1 - shrinkage) * covariance + shrinkage * identity)
        pull, before = scaled @ precision, filled[-1].copy()
        uncertainty = np.zeros_like(identity)
        for rows, missing in gaps:
            block, cells = (missing[:, np.newaxis], missing), (rows[:, np.newaxis], missing)
            conditional = np.linalg.inv(precision[block])
            filled[cells] = -pull[cells] @ conditional
            uncertainty[block] += len(rows) * conditional
        if np.abs(filled[-1] - before).max() < _TOLERANCE:
            break
    return filled, precision
