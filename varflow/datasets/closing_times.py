"""Correlations corrected for markets that close at different times.

News that breaks after Tokyo closes moves New York today and Tokyo tomorrow, so same-day returns
understate how the two move together. If prices are martingales, the missing part is the
covariance of the early market's return with the late market's of the day before.
"""

from collections.abc import Mapping
from datetime import time
from fnmatch import fnmatchcase
from functools import lru_cache

import numpy as np

from varflow.core.arrays import FloatMatrix, Floats
from varflow.core.threads import one_thread


def synchronised(
    root: FloatMatrix, series: tuple[str, ...], decay: float, closes: Mapping[str, time]
) -> FloatMatrix:
    """A root of the corrected covariance, from the weighted window of returns.

    Volatilities, and correlations among series that close together, stay exactly as they were.
    """
    seconds = _closing_seconds(series, tuple(closes.items()))
    earlier = seconds[:, np.newaxis] < seconds
    if not earlier.any():
        return root
    sigma = np.sqrt(np.einsum("ij,ij->j", root, root))
    unit = np.divide(root, sigma, out=np.zeros_like(root), where=sigma > 0)
    with one_thread():
        # A row and the one before it differ in weight by the decay: use the later day's for both.
        lagged = np.where(earlier, unit[1:].T @ unit[:-1] / np.sqrt(decay), 0)
        same_day = unit.T @ unit
        corrected = _square_root(same_day + lagged + lagged.T)
        # Dropping negative eigenvalues disturbs each market's own block, on which hedges within
        # it depend. So turn an exact root of that block to lie as near as it can (Procrustes).
        markets = np.nan_to_num(seconds, nan=-1)
        for market in np.unique(markets):
            members = np.flatnonzero(markets == market)
            own = np.asarray(np.linalg.qr(unit[:, members], mode="r"))
            left, _, right = np.linalg.svd(corrected[:, members] @ own.T, full_matrices=False)
            corrected[:, members] = left @ right @ own
    return corrected * sigma


def _square_root(matrix: FloatMatrix) -> FloatMatrix:
    """The symmetric root of the nearest positive semi-definite matrix."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


@lru_cache(maxsize=8)
def _closing_seconds(series: tuple[str, ...], closes: tuple[tuple[str, time], ...]) -> Floats:
    """Each series' close in seconds after midnight; NaN for one that no pattern matches."""
    seconds = np.full(len(series), np.nan)
    for pattern, close in reversed(closes):
        matches = [fnmatchcase(name, pattern) for name in series]
        seconds[matches] = close.hour * 3600 + close.minute * 60 + close.second
    return seconds
