"""Data issues: what a person should look at. A flag never alters a quote."""

from bisect import bisect_left
from collections.abc import Iterator

import numpy as np
import polars as pl

from varflow.core.arrays import Bools, Ints
from varflow.core.series import SeriesKey, nearby_name, series_key
from varflow.market import factors
from varflow.market.bootstrap import continuous
from varflow.market.curves import term_of
from varflow.market.flags import CheckedQuotes, Flag
from varflow.market.fractions import yields_as_fractions
from varflow.market.gap_checks import gaps, stale_series
from varflow.market.grid import QuoteGrid, quote_grid
from varflow.market.history import History
from varflow.market.jumps import jumps
from varflow.market.move_checks import LOOKBACK, frozen_series, kinks, large_moves
from varflow.market.prices import usable_prices
from varflow.market.quotes import DATA_ISSUES
from varflow.settings.market import MarketSettings

_A_MONTH = 21


def days_before(settings: MarketSettings) -> int:
    """How many earlier business days of quotes a day's issues can depend on."""
    stale = settings.datasets.max_stale_days
    return max(factors.days_before(settings), LOOKBACK + 2 * stale + 1)


def find_issues(quotes: pl.DataFrame, history: History, settings: MarketSettings) -> pl.DataFrame:
    """The issues of the days of ``history``, each found from that day's and earlier quotes.

    A lasting fault is flagged once, and one that hits several tenors of a curve gets one row.
    """
    if not len(history.dates):
        return DATA_ISSUES.to_frame()
    first, last = history.dates[0].item(), history.dates[-1].item()
    grid = quote_grid(quotes, settings, first, last, days_before(settings))
    checked = _checked_quotes(grid, settings, start=len(grid.dates) - len(history.dates))
    explained = {(flag.row, flag.series): flag for flag in jumps(checked)}
    flags = [
        *gaps(checked),
        *stale_series(checked),
        *frozen_series(checked),
        *(flag for flag in large_moves(checked) if (flag.row, flag.series) not in explained),
        *explained.values(),
        *yields_as_fractions(checked),
        *kinks(checked),
        *_unusable_prices(grid, checked),
        *_lone_contracts(grid),
        *_unusable_yields(checked, history),
    ]
    rows = [(grid.dates[flag.row].item(), flag.series, flag.kind, flag.detail) for flag in flags]
    found = pl.DataFrame(rows, DATA_ISSUES, orient="row")
    return (
        found.filter(pl.col("date") >= first)
        .vstack(_overrides(quotes, settings, grid, checked.start))
        .sort(found.columns)
    )


def disagreements(all_quotes: pl.DataFrame, settings: MarketSettings | None = None) -> pl.DataFrame:
    """Quotes that differ by more than the tolerance from the one that is used.

    ``all_quotes`` is QUOTES with each row's ``source`` and its ``rank``; the lowest wins. Yields
    are compared as continuous rates. A par yield is compared only with another, and an FX rate
    only with one against the same currency.
    """
    settings = settings or MarketSettings()
    limits, declared = settings.quality, settings.declared
    key = ["date", "series"]
    is_used = (pl.col("date").dt.weekday() <= 5) | bool(settings.calendar)
    shared = all_quotes.filter(pl.len().over(key) > 1, is_used)
    if shared.is_empty():
        return DATA_ISSUES.to_frame()
    parts = shared.partition_by("series", "quote", "basis", as_dict=True)
    shared = pl.concat(
        _comparable(part, series_key(name, declared), quote, basis)
        for (name, quote, basis), part in parts.items()
    )
    wins = pl.col("rank") == pl.col("rank").min().over(key)
    pairs = shared.filter(~wins).join(shared.filter(wins), on=[*key, "sort"], suffix="_used")
    is_yield, used = pl.col("is_yield"), pl.col("comparable_used")
    gap = (pl.col("comparable") - used).abs() * 100
    gap = pl.when(is_yield).then(gap).otherwise(gap / used.abs()).round(6)
    limit = pl.when(is_yield).then(limits.yield_tolerance).otherwise(limits.price_tolerance)
    detail = pl.format(
        "{} has {}, but {} from {} is used.",
        "source",
        pl.col("value").round_sig_figs(7),
        pl.col("value_used").round_sig_figs(7),
        "source_used",
    )
    apart = pairs.filter(gap.fill_nan(0) > limit)
    return apart.select(*key, kind=pl.lit("disagreement"), detail=detail).sort(*key, "detail")


def _comparable(quotes: pl.DataFrame, series: SeriesKey, quote: str, basis: str) -> pl.DataFrame:
    """One series' quotes in one convention, as numbers to set beside others of the same sort."""
    values, is_yield, sort = quotes["value"].to_numpy(), series.years is not None, basis
    if is_yield:
        with np.errstate(all="ignore"):
            values = continuous(values / 100, term_of(series), (quote, basis)) * 100
        sort = "par" if quote == "par" and term_of(series) > 1 else "zero"
    return quotes.with_columns(comparable=values, is_yield=is_yield, sort=pl.lit(sort))


def _checked_quotes(grid: QuoteGrid, settings: MarketSettings, start: int) -> CheckedQuotes:
    columns = usable_prices(grid, settings)
    yields = [key.name for key in grid.keys if key.curves]
    columns |= {name: grid.values[:, grid.column[name]] for name in yields}
    series = tuple(sorted(columns))
    values = np.empty((len(grid.dates), len(series)))
    for index, name in enumerate(series):
        values[:, index] = columns[name]
    declared = settings.declared
    keys = tuple(series_key(name, declared) for name in series)
    return CheckedQuotes(grid, keys, values, start, settings)


def _unusable_prices(grid: QuoteGrid, checked: CheckedQuotes) -> Iterator[Flag]:
    for key, quoted in zip(grid.keys, grid.values.T, strict=True):
        name = key.name
        if name not in checked.column or key.years is not None or key.returns == "absolute":
            continue
        remedy = "" if key.risk_class == "fx" else ' If it is real, declare returns = "absolute".'
        for row in np.flatnonzero(quoted <= 0):
            detail = f"The price {quoted[row]:g} has no log return, so it is treated as missing."
            yield Flag(row, name, "nonpositive", detail + remedy)
        lost = (quoted > 0) & np.isnan(checked.values[:, checked.column[name]])
        for row in _onsets(lost):
            basis = grid.conventions[grid.codes[row, grid.column[name]]][1]
            detail = (
                f"It is quoted in {basis}, which has no rate in USD. Add a source of {basis}.XS."
            )
            yield Flag(row, name, "unusable", detail)


def _lone_contracts(grid: QuoteGrid) -> Iterator[Flag]:
    """A nearby contract that starts without the one before or after it."""
    quoted = ~np.isnan(grid.values)
    for column, key in enumerate(grid.keys):
        if key.nearby is None:
            continue
        beside = np.isin(grid.series, [nearby_name(key.asset, key.nearby + n) for n in (-1, 1)])
        alone = quoted[:, column] & ~quoted[:, beside].any(axis=1)
        for row in _onsets(alone):
            detail = "A constant maturity needs two consecutive contracts. Add the next one."
            yield Flag(row, key.name, "unusable", detail)


def _onsets(faulty: Bools) -> Ints:
    """The rows at which a fault starts, or comes back after a month without it."""
    rows = np.flatnonzero(faulty)
    return rows[np.diff(rows, prepend=-_A_MONTH - 1) > _A_MONTH]


def _unusable_yields(checked: CheckedQuotes, history: History) -> Iterator[Flag]:
    """A vertex that has a quote, yet no level of the day, could not be bootstrapped."""
    flags = []
    for name, key in zip(checked.series, checked.keys, strict=True):
        if not key.is_vertex:
            continue
        quoted = checked.values[checked.start :, checked.column[name]]
        failed = ~np.isnan(quoted)
        if (column := history.column.get(name)) is not None:
            failed &= history.filled[:, column] | np.isnan(history.levels[:, column])
        for row in np.flatnonzero(failed):
            detail = (
                f"No zero rate reproduces the yield {quoted[row]:g}, so the vertex keeps its "
                f"previous level. Check this and the shorter tenors, and override what is wrong."
            )
            flags.append(Flag(checked.start + row, name, "unusable", detail, -term_of(key)))
    return checked.one_a_curve(flags)


def _overrides(
    quotes: pl.DataFrame, settings: MarketSettings, grid: QuoteGrid, start: int
) -> pl.DataFrame:
    """Each override's reason, beside what it replaced, on the business day that it counts for."""
    overrides, days = factors.overrides_on(settings), grid.dates.tolist()
    is_used = pl.col("date").is_in(days[start:])
    if settings.calendar and start:
        is_used = pl.col("date").is_between(days[start - 1], days[-1], closed="right")
    overrides = overrides.filter(is_used)
    if overrides.is_empty():
        return DATA_ISSUES.to_frame()
    joined = overrides.join(quotes, on=["date", "series"], how="left", suffix="_quoted")
    rows = []
    for row in joined.iter_rows(named=True):
        before, after = (
            "no quote" if value is None else f"{value:.7g}"
            for value in (row["value_quoted"], row["value"])
        )
        detail = f"Changed from {before} to {after}. Reason: {row['reason']}"
        rows.append((days[bisect_left(days, row["date"])], row["series"], "override", detail))
    return pl.DataFrame(rows, DATA_ISSUES, orient="row")
