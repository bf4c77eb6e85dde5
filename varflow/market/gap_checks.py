"""Quotes that are missing."""

from collections.abc import Iterator

import numpy as np

from varflow.conventions.calendars import is_business_day, known_calendar
from varflow.core.arrays import Bools
from varflow.core.series import SeriesKey
from varflow.market.curves import curve_tenors
from varflow.market.flags import Flag, Watched

_MARKET_HOLIDAYS = {"EUR": "TARGET", "USD": "US+XNYS"}


def gaps(watched: Watched) -> Iterator[Flag]:
    """A tenor missing from a curve that was published, or a run too long to be a holiday."""
    limit, missed = watched.settings.quality.gap_days, watched.days_missed
    dates, left_out = watched.grid.dates, _left_out_of_curve(watched)
    flags = [
        Flag(row, watched.series[column], "gap", "No quote, though its curve has others.")
        for row, column in watched.cells(left_out)
    ]
    carried = missed <= watched.settings.datasets.max_stale_days
    for row, column in watched.cells((missed >= limit) & carried):
        since = row - missed[row, column]
        if left_out[since + 1, column]:
            continue
        is_open = is_business_day(dates[since + 1 : row + 1], _calendar(watched.keys[column]))
        if is_open[-1] and is_open.sum() == limit:
            detail = f"No quote since {dates[since]}, so its level is filled."
            flags.append(Flag(row, watched.series[column], "gap", detail))
    return watched.one_a_curve(flags)


def stale_series(watched: Watched) -> Iterator[Flag]:
    """The day on which a series' last quote becomes too old to carry."""
    limit = watched.settings.datasets.max_stale_days
    flags = []
    for row, column in watched.cells(watched.days_missed == limit + 1):
        name = watched.series[column]
        given = watched.settings.series.get(name)
        if given and given.proxy:
            outcome = f"Its proxy, {given.proxy}, takes over"
        elif watched.is_yield[column]:
            outcome = "Its curve goes on with whatever tenors remain"
        else:
            outcome = "It leaves the datasets"
        since = watched.grid.dates[row - limit - 1]
        detail = f"No quote since {since}, which is over max_stale_days ({limit}). {outcome}."
        flags.append(Flag(row, name, "stale", detail, watched.keys[column].is_vertex))
    return watched.one_a_curve(flags)


def _left_out_of_curve(watched: Watched) -> Bools:
    """The first day on which a tenor is missing while others quoted in the same way are there."""
    grid, quoted = watched.grid, ~np.isnan(watched.values)
    left_out = np.zeros(quoted.shape, bool)
    for tenors in curve_tenors(watched.keys).values():
        names = [key.name for key in tenors]
        columns = [watched.column[name] for name in names]
        codes = grid.codes[:, [grid.column[name] for name in names]]
        for row, tenor in np.argwhere(watched.days_missed[:, columns] == 1):
            alike = quoted[row, columns] & (codes[row] == codes[row - 1, tenor])
            if alike.any():
                # Some files repeat the previous quote on a holiday, and others leave it blank.
                calendar = _calendar(watched.keys[columns[tenor]])
                left_out[row, columns[tenor]] = is_business_day(grid.dates[[row]], calendar)[0]
    return left_out


def _calendar(series: SeriesKey) -> str:
    """The holidays of the currency's country. FX rates are published from anywhere."""
    country = _MARKET_HOLIDAYS.get(series.currency, series.currency[:2])
    return country if series.risk_class != "fx" and known_calendar(country) else "WEEKENDS"
