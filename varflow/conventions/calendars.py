"""Business-day calendars, from the `holidays` package.

A calendar is WEEKENDS, TARGET, a major currency, a two-letter country, a market that `holidays`
knows (XNYS, USGS), or several of these joined by "+", which is closed when any of them is.
"""

import warnings
from functools import cache

import numpy as np

from varflow.core.arrays import Bools, Dates

CALENDAR_HINT = (
    "Use WEEKENDS, TARGET, a major currency such as USD, a two-letter country, "
    'a market such as XNYS, or several joined by "+".'
)

# Where a country's national holidays are fewer than its banks', the exchange's stand in.
_MARKET_FOR = {
    "TARGET": "XECB",
    "EUR": "XECB",
    "USD": "US",
    "JPY": "JP",
    "GBP": "XLON",
    "GB": "XLON",
    "UK": "XLON",
    "CHF": "XSWX",
    "AUD": "XASX",
    "NZD": "NZ",
    "SEK": "XSTO",
    "NOK": "NO",
    "DKK": "DK",
    "CAD": "CA+XTSE",
}
_BANKS_ALSO_CLOSE = {"JP": ("public", "bank"), "CA": ("public", "government")}


def known_calendar(name: str) -> bool:
    return all(part == "WEEKENDS" or part in _known() for part in _parts(name))


def is_business_day(dates: Dates, calendar: str) -> Bools:
    days = np.asarray(dates, "datetime64[D]")
    is_open = np.ones(days.shape, bool)
    if days.size == 0:
        return is_open
    first, last = (int(day.astype("datetime64[Y]").astype(int)) for day in (days.min(), days.max()))
    decades = range((first + 1970) // 10, (last + 1970) // 10 + 1)
    for part in _parts(calendar):
        if part == "WEEKENDS":
            is_open &= np.is_busday(days)
        else:
            closed = np.concatenate([_closed_days(part, decade) for decade in decades])
            is_open &= ~np.isin(days.astype(np.int64), closed.astype(np.int64))
    return is_open


def _parts(name: str) -> list[str]:
    parts = (part.strip().upper() for part in name.split("+"))
    return [place for part in parts for place in _MARKET_FOR.get(part, part).split("+")]


@cache
def _known() -> frozenset[str]:
    from holidays.registry import EntityLoader

    countries = (code for code in EntityLoader.get_country_codes() if len(code) == 2)
    return frozenset([*countries, *EntityLoader.get_financial_codes()])


@cache
def _closed_days(name: str, decade: int) -> Dates:
    import holidays

    years = range(decade * 10, decade * 10 + 10)
    entity = getattr(holidays, name)
    with warnings.catch_warnings():
        # Some countries warn that far years hold only their fixed holidays, which is all we need.
        warnings.simplefilter("ignore")
        place = entity(years=years, categories=_BANKS_ALSO_CLOSE.get(name))
    days = np.arange(f"{years.start}-01-01", f"{years.stop}-01-01", dtype="datetime64[D]")
    weekdays = np.is_busday(days, weekmask=[day not in place.weekend for day in range(7)])
    return np.concatenate([days[~weekdays], np.array(list(place), "datetime64[D]")])
