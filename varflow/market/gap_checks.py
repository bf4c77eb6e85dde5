"""Quotes that are missing."""

from collections.abc import Iterator

import numpy as np

from varflow.conventions.calendars import is_business_day, known_calendar
from varflow.core.arrays import Bools
from varflow.core.series import SeriesKey
from varflow.market.curves import curve_tenors
from varflow.market.flags import CheckedQuotes, Flag

_MARKET_HOLIDAYS = {"EUR": "TARGET", "USD": "US+XNYS"}


def gaps(checked: CheckedQuotes) -> Iterator[Flag]:
    """A tenor missing from a curve that was published, or a run too long to be a holiday."""
    limit, missed = checked.settings.quality.gap_days, checked.days_missed
    dates, left_out = checked.grid.dates, _left_out_of_curve(checked)
    flags = [
        Flag(row, checked.series[column], "gap", "No quote, though its curve has others.")
        for row, column in checked.cells(left_out)
    ]
    carried = missed <= checked.settings.datasets.max_stale_days
    for row, column in checked.cells((missed >= limit) & carried):
        since = row - missed[row, column]
        if left_out[since + 1, column]:
            continue
        is_open = is_business_day(dates[since + 1 : row + 1], _calendar(checked.keys[column]))
        if is_open[-1] and is_open.sum() == limit:
            detail = f"No quote since {dates[since]}, so its level is filled."
            flags.append(Flag(row, checked.series[column], "gap", detail))
    return checked.one_a_curve(flags)


def stale_series(checked: CheckedQuotes) -> Iterator[Flag]:
    """The day on which a series' last quote becomes too old to carry."""
    limit = checked.settings.datasets.max_stale_days
    flags = []
    for row, column in checked.cells(checked.days_missed == limit + 1):
        name = checked.series[column]
        given = checked.settings.series.get(name)
        if given and given.proxy:
            outcome = f"Its proxy, {given.proxy}, takes over"
        elif checked.keys[column].curves:
            outcome = "Its curve goes on with whatever tenors remain"
        else:
            outcome = "It leaves the datasets"
        since = checked.grid.dates[row - limit - 1]
        detail = f"No quote since {since}, which is over max_stale_days ({limit}). {outcome}."
        flags.append(Flag(row, name, "stale", detail, checked.keys[column].is_vertex))
    return checked.one_a_curve(flags)


def _left_out_of_curve(checked: CheckedQuotes) -> Bools:
    """The first day on which a tenor is missing while others quoted in the same way are there."""
    grid, quoted = checked.grid, ~np.isnan(checked.values)
    left_out = np.zeros(quoted.shape, bool)
    for tenors in curve_tenors(checked.keys).values():
        names = [key.name for key in tenors]
        columns = [checked.column[name] for name in names]
        codes = grid.codes[:, [grid.column[name] for name in names]]
        for row, tenor in np.argwhere(checked.days_missed[:, columns] == 1):
            alike = quoted[row, columns] & (codes[row] == codes[row - 1, tenor])
            if alike.any():
                # Some files repeat the previous quote on a holiday, and others leave it blank.
                calendar = _calendar(checked.keys[columns[tenor]])
                left_out[row, columns[tenor]] = is_business_day(grid.dates[[row]], calendar)[0]
    return left_out


def _calendar(series: SeriesKey) -> str:
    """The holidays of the currency's country. FX rates are published from anywhere."""
    country = _MARKET_HOLIDAYS.get(series.currency, series.currency[:2])
    return country if series.risk_class != "fx" and known_calendar(country) else "WEEKENDS"
