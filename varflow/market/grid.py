"""Quotes laid out as arrays, business days down and series across, with overrides applied."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from varflow.core.arrays import Bools, Dates, FloatMatrix, Ints
from varflow.core.series import SeriesKey, series_key
from varflow.market.business_days import business_days
from varflow.settings.market import MarketSettings

Convention = tuple[str, str]
"""The ``quote`` and ``basis`` of a row of QUOTES."""

PLAIN: Convention = ("price", "USD")
"""USD per unit for FX, and a continuous zero rate for a yield."""


@dataclass(frozen=True)
class QuoteGrid:
    """``values`` is NaN where there is no quote. ``codes`` index ``conventions``.

    ``is_early`` marks the quotes of a holiday or weekend, which a business day has taken over.
    """

    dates: Dates
    keys: tuple[SeriesKey, ...]
    values: FloatMatrix
    codes: NDArray[np.int16]
    conventions: tuple[Convention, ...]
    is_early: Bools | None = None

    @cached_property
    def series(self) -> tuple[str, ...]:
        return tuple(key.name for key in self.keys)

    @cached_property
    def column(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.series)}


def quote_grid(
    quotes: pl.DataFrame, settings: MarketSettings, first: date, last: date, days_before: int
) -> QuoteGrid:
    """The business days from ``days_before`` before ``first`` up to ``last``.

    A calendar has its days from ``first`` to ``last`` whether or not they have quotes.
    """
    quoted, calendar = quotes["date"].unique().sort().to_numpy(), settings.calendar
    asked = np.array([first, last] if calendar else [], "datetime64[D]")
    days = business_days(np.union1d(quoted, asked), calendar)
    start = max(0, int(np.searchsorted(days, np.datetime64(first))) - days_before)
    dates = kept = days[start : np.searchsorted(days, np.datetime64(last), "right")]
    if calendar and len(kept):
        overridden = np.array([each.date for each in settings.overrides], "datetime64[D]")
        others = np.union1d(quoted, overridden)
        is_inside = others > days[start - 1] if start else others >= min([kept[0], *quoted[:1]])
        dates = np.union1d(kept, others[is_inside & (others <= kept[-1])])
    quotes = quotes.filter(pl.col("date").is_in(pl.Series(dates, dtype=pl.Date).implode()))
    series = sorted({*quotes["series"].unique(), *(item.series for item in settings.overrides)})
    kinds, bases = (sorted(quotes[name].unique()) for name in ("quote", "basis"))

    def position(name: str, among: list[str]) -> Ints:
        return quotes[name].cast(pl.Enum(among)).to_physical().to_numpy().astype(np.int64)

    cells = np.searchsorted(dates, quotes["date"].to_numpy()), position("series", series)
    values = np.full((len(dates), len(series)), np.nan)
    codes = np.zeros(values.shape, np.int16)
    values[cells] = quotes["value"].to_numpy()
    codes[cells] = position("quote", kinds) * len(bases) + position("basis", bases)
    conventions = (*((kind, basis) for kind in kinds for basis in bases), PLAIN)
    declared = settings.declared
    keys = tuple(series_key(name, declared) for name in series)
    grid = QuoteGrid(dates, keys, values, codes, conventions)
    _override(grid, settings)
    return grid if len(dates) == len(kept) else _on_business_days(grid, kept)


def _on_business_days(grid: QuoteGrid, days: Dates) -> QuoteGrid:
    """A quote on another day counts towards the next business day, which may have its own."""
    rows = np.searchsorted(grid.dates, days)
    latest = last_rows(grid.values)[rows]
    is_since = latest > np.append(-1, rows[:-1])[:, np.newaxis]
    values = np.where(is_since, np.take_along_axis(grid.values, latest, axis=0), np.nan)
    codes = np.take_along_axis(grid.codes, latest, axis=0)
    is_early = is_since & (latest < rows[:, np.newaxis])
    return replace(grid, dates=days, values=values, codes=codes, is_early=is_early)


def _override(grid: QuoteGrid, settings: MarketSettings) -> None:
    """A yield keeps the convention of the series' latest published quote that is not stale.

    Any other override is PLAIN.
    """
    published = ~np.isnan(grid.values)
    for override in settings.overrides:
        row = int(np.searchsorted(grid.dates, np.datetime64(override.date)))
        if row == len(grid.dates) or grid.dates[row] != np.datetime64(override.date):
            continue
        column = grid.column[override.series]
        oldest = max(0, row - settings.datasets.max_stale_days)
        recent = oldest + np.flatnonzero(published[oldest : row + 1, column])
        keeps = len(recent) and grid.keys[column].years is not None
        grid.codes[row, column] = (
            grid.codes[recent[-1], column] if keeps else grid.conventions.index(PLAIN)
        )
        grid.values[row, column] = np.nan if override.value is None else override.value


def last_rows(values: FloatMatrix) -> Ints:
    """For each cell, the latest row at or above it that is not NaN; -1 where there is none."""
    rows = np.arange(len(values))[:, np.newaxis]
    return np.maximum.accumulate(np.where(np.isnan(values), -1, rows), axis=0)


def carried(values: FloatMatrix, max_days: int) -> FloatMatrix:
    """Each column with its gaps filled by the previous value, for at most ``max_days`` rows."""
    rows = last_rows(values)
    usable = (rows >= 0) & (np.arange(len(values))[:, np.newaxis] - rows <= max_days)
    return np.where(usable, np.take_along_axis(values, rows, axis=0), np.nan)
