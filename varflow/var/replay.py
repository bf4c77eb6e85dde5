"""Past days' returns, applied to today's market and revalued in full."""

from dataclasses import dataclass
from datetime import date
from math import sqrt

import numpy as np

from varflow.core.arrays import Bools, Dates, FloatMatrix, Floats
from varflow.market.history import History
from varflow.settings.var import HistoricalOptions, MethodOptions, ReplayOptions, VarSettings
from varflow.var.holdings import Holdings
from varflow.var.refusal import Refusal


@dataclass(frozen=True)
class Replay:
    """Days down, oldest first. A return that is ``missing`` counts as zero."""

    dates: Dates
    daily_returns: FloatMatrix
    missing: Bools
    returns: FloatMatrix  # scaled to the horizon
    pnl: FloatMatrix  # rows by days

    def since(self, first: np.datetime64) -> "Replay":
        kept = slice(int(np.searchsorted(self.dates, first)), None)
        return Replay(
            self.dates[kept],
            self.daily_returns[kept],
            self.missing[kept],
            self.returns[kept],
            self.pnl[:, kept],
        )


def days_replayed(options: MethodOptions, settings: VarSettings) -> int:
    """How many of the latest days a method replays."""
    if not isinstance(options, ReplayOptions) or fixed_window(options):
        return 0
    return options.history or settings.history


def fixed_window(options: MethodOptions) -> tuple[date, date] | None:
    if isinstance(options, HistoricalOptions) and options.first and options.last:
        return options.first, options.last
    return None


def replay_latest(holdings: Holdings, days: int, horizon_days: int) -> Replay:
    """The last ``days`` days, or as many as there are, each return times √horizon."""
    settings = holdings.day.settings.var
    # One revaluation serves every method: the shorter windows are the ends of the longest.
    longest = max(
        days, *(days_replayed(settings.options_of(name), settings) for name in settings.methods)
    )
    return holdings.shared(
        ("replay", longest, horizon_days),
        lambda: _replay(holdings, slice(-longest, None), horizon_days),
    ).since(_history(holdings).dates[-days:][0])


def replay_window(holdings: Holdings, first: date, last: date, horizon_days: int) -> Replay:
    """The days from ``first`` to ``last``, each return times √horizon."""
    dates = _history(holdings).dates
    if np.datetime64(last) > dates[-1]:
        raise Refusal(f"Its window ends on {last}, which is after the date of the VaR.")
    start = int(np.searchsorted(dates, np.datetime64(first)))
    stop = int(np.searchsorted(dates, np.datetime64(last), side="right"))
    return _replay(holdings, slice(start, stop), horizon_days)


def _history(holdings: Holdings) -> History:
    if holdings.day.history is None:
        raise Refusal(
            "It replays past returns, which RiskMetrics files do not hold. "
            "Run it in a project, or choose a method that needs only a covariance."
        )
    return holdings.day.history


def _replay(holdings: Holdings, rows: slice, horizon_days: int) -> Replay:
    dates, returns, missing = holdings.shared(
        ("past returns", rows.start, rows.stop), lambda: _past_returns(holdings, rows)
    )
    if len(dates) == 0:
        raise Refusal("There are no returns in its window. Load rates for those dates.")
    scaled = returns * sqrt(horizon_days)
    return Replay(dates, returns, missing, scaled, holdings.revalue(scaled))


def _past_returns(holdings: Holdings, rows: slice) -> tuple[Dates, FloatMatrix, Bools]:
    history, dataset = _history(holdings), holdings.day.dataset
    returns = history.returns[rows][:, [history.column[name] for name in dataset.series]]
    for name, key in history.declared.items():
        if key.returns == "relative" and key.years and name in dataset.column:
            own, yields = returns[:, dataset.column[name]], history.levels[:, history.column[name]]
            own *= _relative_scale(own, yields[rows], yields[-1], key.years)
    missing = np.isnan(returns)
    returns[missing] = 0.0
    # A day without any return, such as the first of all, is no scenario.
    kept = ~missing.all(axis=1)
    if kept.all():
        return history.dates[rows], returns, missing
    return history.dates[rows][kept], returns[kept], missing[kept]


def _relative_scale(returns: Floats, yields: Floats, today: float, years: float) -> Floats:
    """Turns a yield's past changes into the same proportional changes of today's yield.

    A proportion means nothing at or below zero, so there the change is replayed as it was.
    """
    before = yields + 100 * returns / years
    positive = (before > 1e-9) & (yields > 0) & (today > 0)
    return np.divide(today, before, out=np.ones_like(before), where=positive)
