"""Small tables of quotes, and histories, for tests."""

from datetime import date

import numpy as np
import polars as pl

from varflow.core.series import series_key
from varflow.datasets.publish import files_by_day
from varflow.market.factors import build_history
from varflow.market.history import History
from varflow.market.quality import find_issues
from varflow.market.quotes import QUOTES
from varflow.settings.market import MarketSettings

PAR = ("par", "semiannual")


def weekdays(count, start="2024-01-01"):
    return np.busday_offset(start, np.arange(count), roll="forward")


def quotes_of(columns, convention=None, start="2024-01-01"):
    """Quotes on consecutive weekdays from {series: values}; None or NaN is no quote."""
    rows = []
    for series, values in columns.items():
        usual = ("price", "USD" if series.endswith(".XS") else "")
        usual = usual if series_key(series).years is None else ("zero", "continuous")
        for day, value in zip(weekdays(len(values), start).tolist(), values, strict=True):
            if value is not None and not np.isnan(value):
                rows.append((day, series, float(value), *(convention or usual)))
    return pl.DataFrame(rows, QUOTES, orient="row")


def history_from(*quotes, **settings):
    return build_history(pl.concat(quotes), MarketSettings(**settings), date.min, date.max)


def issues_from(*quotes, **settings):
    history = history_from(*quotes, **settings)
    return find_issues(pl.concat(quotes), history, MarketSettings(**settings))


def levels(history, series):
    return history.levels[:, history.column[series]]


def returns(history, series):
    return history.returns[:, history.column[series]]


def filled(history, series):
    return history.filled[:, history.column[series]].tolist()


def walk(days, seed, start=100.0, sigma=0.01):
    return start * np.exp(np.cumsum(np.random.default_rng(seed).normal(0, sigma, days)))


def history_of(columns):
    """A history from {series: returns}. Every level is 1."""
    series = tuple(sorted(columns))
    moves = np.column_stack([np.asarray(columns[name], float) for name in series])
    ones = np.ones_like(moves)
    return History(weekdays(len(moves), "2000-01-03"), series, ones, moves, ones == 0, {})


def day_files(history, settings):
    return next(files_by_day(history, history.dates[-1:].tolist(), settings))


def messy_market(seed, days=260):
    """Curves, crosses, futures and prices with random holidays, gaps, stops and bad quotes."""
    random = np.random.default_rng(seed)

    def patchy(values):
        values = np.where(random.random(days) < 0.08, np.nan, values)
        stop = random.integers(days)
        values[stop : stop + random.integers(12)] = np.nan
        stop = random.integers(1, days)
        values[stop : stop + random.integers(12)] = values[stop - 1]
        values[random.integers(days)] *= random.choice([100, -1, 1.5])
        return values

    def rates(names):
        level = 3 + np.cumsum(random.normal(0, 0.05, days))
        return {
            name: patchy(level + random.normal(0.1 * n, 0.01, days)) for n, name in enumerate(names)
        }

    def prices(names):
        return {name: patchy(walk(days, random.integers(2**32))) for name in names}

    return pl.concat(
        [
            quotes_of(rates(["USD.R030", "USD.R060", "USD.R180"]), ("simple", "ACT/360")),
            quotes_of(rates(["USD.Z02", "USD.Z05", "USD.Z06", "USD.Z07", "USD.Z30"]), PAR),
            quotes_of(rates(["USD.S02", "USD.S10"]), ("par", "annual")),
            quotes_of(prices(["EUR.XS", "USD.SE", "WTI.N01", "WTI.N02", "ACME.US"])),
            quotes_of(prices(["CHF.XS"]), ("price", "EUR")),
        ]
    )
