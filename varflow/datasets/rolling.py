"""Datasets for a run of days, with each covariance updated from the day before's.

An update costs N^2 where a fresh product costs N^2 times the window. The two differ by rounding
alone, which is held below what could change a digit of a file: see ``write._NEAR_A_TIE``.
"""

from collections.abc import Iterable, Iterator
from datetime import date

import numpy as np

from varflow.core.arrays import FloatMatrix, Floats
from varflow.datasets.dataset import Dataset, DatasetName
from varflow.datasets.ewma import build_dataset, is_plain, weighting
from varflow.market.history import History
from varflow.settings.market import MarketSettings

# In units of the last place. Correlations stay within about 1e-13 of a fresh product's.
_MAX_ROUNDING = 200
_MAX_WEIGHT = 1e100


def datasets_by_day(
    history: History, days: Iterable[date], name: DatasetName, settings: MarketSettings
) -> Iterator[Dataset]:
    """Each day's ``build_dataset``, with its covariance ready."""
    decay, window = weighting(name, settings)
    last_series: tuple[str, ...] | None = None
    products, last_row = None, -1
    for day in days:
        dataset, row = build_dataset(history.up_to(day), name, settings), history.row(day)
        if is_plain(settings):
            if dataset.series != last_series:
                products, columns = None, [history.column[each] for each in dataset.series]
            if products is not None and row == last_row + 1:
                leaving = history.returns[row - window, columns] if row >= window else None
                products.advance(history.returns[row, columns], leaving)
            if products is None or row != last_row + 1 or products.has_drifted():
                returns = history.returns[max(0, row + 1 - window) : row + 1, columns]
                products = _WeightedProducts(returns, decay, window)
            vars(dataset)["covariance"] = products.scaled_to(dataset.sigma)
            last_row, last_series = row, dataset.series
        yield dataset


class _WeightedProducts:
    """A multiple of the sum over a window of decay**k r r', where a missing return is zero."""

    def __init__(self, returns: FloatMatrix, decay: float, window: int) -> None:
        self._decay, self._leaving_weight, self._newest = decay, decay**window, 1.0
        weights = decay ** np.arange(len(returns), dtype=float)[::-1]
        root = np.nan_to_num(returns) * np.sqrt(weights)[:, np.newaxis]
        self._sums = root.T @ root
        self._change = np.empty_like(self._sums)
        # What has passed through each diagonal sum, which bounds the rounding in its row.
        self._handled = np.zeros(len(self._sums))

    def advance(self, entering: Floats, leaving: Floats | None) -> None:
        pair = np.nan_to_num([entering, np.zeros_like(entering) if leaving is None else leaving])
        # Weighing each new day more spares a pass over the matrix to weigh the old ones less.
        self._newest /= self._decay
        weights = self._newest * np.array([1, -self._leaving_weight])
        self._handled += self._sums.diagonal() + self._newest * pair[0] ** 2
        self._sums += np.matmul(pair.T * weights, pair, out=self._change)

    def has_drifted(self) -> bool:
        """True in time, and at once when a move that dwarfed the others leaves the window."""
        rounded = (self._handled > _MAX_ROUNDING * self._sums.diagonal()).any()
        return bool(rounded) or self._newest > _MAX_WEIGHT

    def scaled_to(self, sigma: Floats) -> FloatMatrix:
        own = np.sqrt(self._sums.diagonal())
        scale = np.divide(sigma, own, out=np.zeros_like(own), where=own > 0)
        if len(scale) and np.ptp(scale) <= 1e-14 * scale[0]:
            return self._sums * scale[0] ** 2  # No series is young, so all have the same weights.
        covariance = self._sums * scale
        covariance *= scale[:, np.newaxis]
        return covariance
