"""Quotes to factors: a level and a return for each series on each business day."""

from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from varflow.core.arrays import Bools, FloatMatrix
from varflow.core.series import fx_name, series_key
from varflow.market.baskets import basket_level
from varflow.market.curves import vertex_levels
from varflow.market.em import EM_WINDOW, expected_moves
from varflow.market.grid import QuoteGrid, carried, quote_grid
from varflow.market.history import History
from varflow.market.overnight import earned_rates
from varflow.market.prices import usable_prices
from varflow.market.returns import ReturnScale
from varflow.market.splits import in_todays_shares, shares_held
from varflow.settings.market import MarketSettings

OVERRIDES = pl.Schema(
    {"date": pl.Date, "series": pl.String, "value": pl.Float64, "reason": pl.String}
)
_USD = fx_name("USD")


def days_before(settings: MarketSettings) -> int:
    """How many earlier business days of quotes a day's levels and returns can depend on.

    The previous day's level may be carried, and may rest on a carried quote: a shorter tenor, or
    the basis of a cross rate. An override of that quote may take its convention from an older one.
    """
    stale = settings.datasets.max_stale_days
    days = 1 + 3 * stale
    return days + (EM_WINDOW + stale if settings.datasets.fill == "em" else 0)


def factor_options(settings: MarketSettings) -> dict[str, Any]:
    """The settings that factors and their data issues depend on, overrides apart."""
    described = [
        (name, key.risk_class, key.currency)
        for name, key in sorted(settings.declared.items())
        if key.is_described
    ]
    return {"described": described} | settings.model_dump(
        mode="json",
        include={
            "datasets": {"fill", "max_stale_days"},
            **dict.fromkeys(("quality", "series", "baskets", "futures", "splits"), True),
            **{
                name: True for name in ("calendar", "curves", "surfaces") if getattr(settings, name)
            },
        },
    )


def overrides_on(settings: MarketSettings) -> pl.DataFrame:
    """The overrides as rows. A null value leaves the publisher's quote out."""
    rows = [override.model_dump() for override in settings.overrides]
    return pl.DataFrame(rows, OVERRIDES).sort("date", "series")


def build_history(
    quotes: pl.DataFrame, settings: MarketSettings, first: date, last: date
) -> History:
    """The factors of the business days from ``first`` to ``last``, in USD terms.

    A day's numbers are the same to the last bit in whatever range it is built, provided that
    ``quotes`` reaches ``days_before`` business days before ``first``.
    """
    grid = quote_grid(quotes, settings, first, last, days_before(settings))
    start = int(np.searchsorted(grid.dates, np.datetime64(first)))
    if start == len(grid.dates):
        nothing = np.empty((0, 0))
        return History(grid.dates[:0], (), nothing, nothing, nothing > 0, settings.declared)
    series, levels, quoted = _carried_levels(grid, settings)
    column = {name: index for index, name in enumerate(series)}
    declared = settings.declared
    scale = ReturnScale.of([series_key(name, declared) for name in series])
    shares = shares_held(grid.dates, series, settings)
    levels = in_todays_shares(levels, quoted, shares)
    if settings.datasets.fill == "em":
        moves = expected_moves(scale.returns(levels * shares), quoted, start - 1)
        levels = scale.moved(levels, moves)
    if grid.is_early is not None and grid.is_early.any():
        own = replace(grid, values=np.where(grid.is_early, np.nan, grid.values))
        quoted = _carried_levels(own, settings)[2]
    levels[:, column[_USD]], quoted[:, column[_USD]] = 1.0, True
    returns = scale.returns(levels * shares)
    _stand_in(levels, returns, column, scale, settings)
    _add_baskets(levels, returns, quoted, column, settings)

    # With no returns, what was earned overnight never joins a dataset.
    if earned := earned_rates(grid, settings.datasets.max_stale_days):
        rates = np.column_stack(list(earned.values()))
        series, levels = (*series, *earned), np.hstack([levels, rates])
        returns, quoted = (
            np.hstack([returns, rates * np.nan]),
            np.hstack([quoted, np.ones(rates.shape, bool)]),
        )

    levels, returns, quoted = levels[start:], returns[start:], quoted[start:]
    is_known = np.any(~np.isnan(levels) | ~np.isnan(returns), axis=0)
    kept = [each for each in np.argsort(series) if is_known[each] and series[each] != _USD]
    return History(
        grid.dates[start:],
        tuple(series[each] for each in kept),
        levels.take(kept, axis=1),
        returns.take(kept, axis=1),
        (~quoted & ~np.isnan(levels)).take(kept, axis=1),
        declared,
    )


def _carried_levels(
    grid: QuoteGrid, settings: MarketSettings
) -> tuple[tuple[str, ...], FloatMatrix, Bools]:
    """Names, levels carried over gaps, and where each was quoted.

    USD, baskets and the series that a proxy or backfill names get a column even without quotes.
    """
    stale = settings.datasets.max_stale_days
    found = vertex_levels(grid, stale)
    if prices := usable_prices(grid, settings):
        values = np.column_stack(list(prices.values()))
        for name, level in zip(prices, carried(values, stale).T, strict=True):
            found[name] = level, ~np.isnan(prices[name])
    names = {_USD, *found, *map(fx_name, settings.baskets)}
    for name, given in settings.series.items():
        names |= {name, given.stand_in} if given.stand_in else set()
    series = tuple(sorted(names))
    levels = np.full((len(grid.dates), len(series)), np.nan)
    quoted = np.zeros(levels.shape, bool)
    for index, name in enumerate(series):
        if name in found:
            levels[:, index], quoted[:, index] = found[name]
    return series, levels, quoted


def _stand_in(
    levels: FloatMatrix,
    returns: FloatMatrix,
    column: dict[str, int],
    scale: ReturnScale,
    settings: MarketSettings,
) -> None:
    """Where a series has no return take its stand-in's, and where it has no level its proxy's."""
    for name, given in settings.series.items():
        if given.stand_in is None:
            continue
        own, other = column[name], column[given.stand_in]
        # A yield moves by as many basis points as its stand-in, whatever their terms.
        size = scale.per_unit[own] / scale.per_unit[other]
        size *= 1 if scale.is_log[own] else given.proxy_scale
        missing = np.isnan(returns[:, own])
        returns[missing, own] = returns[missing, other] * size
        if given.proxy:
            missing = np.isnan(levels[:, own])
            levels[missing, own] = levels[missing, other] * given.proxy_scale


def _add_baskets(
    levels: FloatMatrix,
    returns: FloatMatrix,
    quoted: Bools,
    column: dict[str, int],
    settings: MarketSettings,
) -> None:
    for basket, units in settings.baskets.items():
        parts = {name: column[name] for name in map(fx_name, units) if name in column}
        level = basket_level(units, {name: levels[:, part] for name, part in parts.items()})
        # Moved by the parts' returns, which unlike their levels do not jump when a proxy starts.
        moved = basket_level(
            units,
            {name: levels[:-1, part] * np.exp(returns[1:, part]) for name, part in parts.items()},
        )
        if level is not None and moved is not None:
            own = column[fx_name(basket)]
            levels[:, own], returns[1:, own] = level, np.log(moved / level[:-1])
            quoted[:, own] = quoted[:, list(parts.values())].all(axis=1)
