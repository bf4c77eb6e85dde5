"""Exponentially weighted datasets from a window of returns."""

import numpy as np

from varflow.core.arrays import FloatMatrix
from varflow.core.series import fx_name
from varflow.datasets.closing_times import synchronised
from varflow.datasets.dataset import HORIZON_DAYS, Dataset, DatasetName
from varflow.market.baskets import reweight
from varflow.market.history import History
from varflow.settings.market import MarketSettings

REGULATORY_DAYS = 250
MIN_RETURNS = 60


def days_needed(settings: MarketSettings) -> int:
    """The business days of history, the dataset's own included, that any dataset looks at."""
    return max(settings.datasets.window, REGULATORY_DAYS)


def is_plain(settings: MarketSettings) -> bool:
    """Whether correlations are exactly those of the weighted window of stored returns."""
    return not settings.datasets.closing_times and not settings.baskets


def weighting(name: DatasetName, settings: MarketSettings) -> tuple[float, int]:
    """A dataset's decay factor, and the number of returns that it weighs."""
    chosen = settings.datasets
    if name == "regulatory":
        return 1.0, REGULATORY_DAYS
    return chosen.daily_decay if name == "daily" else chosen.monthly_decay, chosen.window


def build_dataset(history: History, name: DatasetName, settings: MarketSettings) -> Dataset:
    """The dataset of the last day of ``history``, in its base currency.

    It holds the series that have a level that day, and MIN_RETURNS returns in the shorter of the
    window and the regulatory year, so all three datasets of a day hold the same series.
    """
    closes = settings.datasets.closing_times
    if closes and history.base != "USD":
        # Closing times describe the series as they are quoted.
        in_usd = build_dataset(history.in_base("USD"), name, settings)
        if fx_name(history.base) in in_usd.column:
            return in_usd.in_base(history.base)
    decay, window = weighting(name, settings)
    recent = history.returns[-min(settings.datasets.window, REGULATORY_DAYS) :]
    counts = len(recent) - np.isnan(recent).sum(axis=0, dtype=np.int16)
    live = (counts >= MIN_RETURNS) & ~np.isnan(history.levels[-1])
    series, levels, returns = history.series, history.levels[-1], history.returns[-window:]
    if not live.all():
        series = tuple(series[column] for column in np.flatnonzero(live))
        levels, returns = levels[live], returns.compress(live, axis=1)
    root = weighted_window(returns, decay, HORIZON_DAYS[name])
    if closes:
        root = synchronised(root, series, decay, closes)
    if settings.baskets:
        reweight(root, series, levels, history.base, settings.baskets)
    day = history.dates[-1].item()
    return Dataset(day, name, decay, series, levels, root, history.base, history.declared)


def weighted_window(returns: FloatMatrix, decay: float, horizon_days: int = 1) -> FloatMatrix:
    """Scale daily returns (oldest first) so that ``R.T @ R`` is their EWMA covariance.

    The return k days back has weight decay**k and the mean is zero. A missing return counts as
    zero, and each series' weights are rescaled to sum to one over the returns that it has.
    """
    weights = decay ** np.arange(len(returns), dtype=float)[::-1]
    weights /= weights.sum()
    root = np.multiply(returns, np.sqrt(weights * horizon_days)[:, np.newaxis], order="C")
    if len(young := np.flatnonzero(np.isnan(root.sum(axis=0)))):
        missing = np.isnan(root[:, young])
        present = np.cumsum(~missing * weights[:, np.newaxis], axis=0)[-1]
        root[:, young] = np.where(missing, 0, root[:, young]) / np.sqrt(present)
    return root
