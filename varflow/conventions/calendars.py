"""Business-day calendars, from the `holidays` package.

A calendar is WEEKENDS, TARGET, a major currency, a two-letter country, a market that `holidays`
knows (XNYS, USGS), or several of these joined by "+", which is closed when any of them is.
A currency's business days are those on which its banks settle.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache
from typing import Any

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
    "JPY": "JP",
    "GB": "XLON",
    "UK": "XLON",
    "CAD": "CA+XTSE",
}
_BANKS_ALSO_CLOSE = {"JP": ("public", "bank"), "CA": ("public", "government")}
# The Euro Stoxx indices are published from Zurich, and Yahoo's history keeps its holidays.
_EXCHANGES = {
    "USD": "XNYS", "EUR": "XETR+XSWX", "GBP": "XLON", "JPY": "XJPX", "CHF": "XSWX", "CAD": "XTSE",
    "AUD": "XASX", "HKD": "XHKG", "SEK": "XSTO", "NOK": "XOSL", "DKK": "XCSE", "NZD": "XNZE",
    "CNY": "XSHG", "INR": "XNSE", "KRW": "XKRX", "SGD": "XSES", "ZAR": "XJSE", "BRL": "BVMF",
}  # fmt: skip


def exchange_calendar(currency: str) -> str | None:
    """The days on which shares in this currency trade."""
    return _EXCHANGES.get(currency)


@dataclass(frozen=True)
class _Banks:
    """A place in `holidays`, with a year's days on which its banks also close, or stay open."""

    place: str
    options: dict[str, Any] = field(default_factory=dict)
    closed: Callable[[int], list[date]] = lambda year: []
    open: Callable[[int], list[date]] = lambda year: []


def _weekday_from(first: date, weekday: int = 0) -> date:
    return first + timedelta((weekday - first.weekday()) % 7)


def _eves(year: int) -> list[date]:
    return [date(year, 12, 24), date(year, 12, 31)]


def _fridays_before_us_holidays(year: int) -> list[date]:
    """The government takes a Saturday's holiday on the Friday. The Federal Reserve does not."""
    eves = [date(year, 6, 18), date(year, 7, 3), date(year, 11, 10), *_eves(year)]
    return [day for day in eves if day.weekday() == 4]


def _danish_bank_holidays(year: int) -> list[date]:
    import holidays

    ascension = holidays.country_holidays("DK", years=year, language="en_US").get_named("Ascension")
    return [*(day + timedelta(1) for day in ascension), date(year, 6, 5), *_eves(year)]


_BANKS = {
    "USD": _Banks("US", open=_fridays_before_us_holidays),
    "GBP": _Banks("GB", {"subdiv": "ENG"}),
    "CHF": _Banks("XSWX", open=_eves),
    # Sydney's bank holiday and Labour Day.
    "AUD": _Banks("XASX", closed=lambda year: [_weekday_from(date(year, m, 1)) for m in (8, 10)]),
    "NZD": _Banks("NZ", {"subdiv": "WGN"}),
    # With Midsummer Eve.
    "SEK": _Banks("SE", closed=lambda year: [_weekday_from(date(year, 6, 19), 4), *_eves(year)]),
    "NOK": _Banks("NO", closed=lambda year: [date(year, 12, 24)]),
    "DKK": _Banks("DK", closed=_danish_bank_holidays),
}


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
    return frozenset([*countries, *EntityLoader.get_financial_codes(), *_BANKS])


@cache
def _closed_days(name: str, decade: int) -> Dates:
    import holidays

    years = range(decade * 10, decade * 10 + 10)
    banks = _BANKS.get(name) or _Banks(name, {"categories": _BANKS_ALSO_CLOSE.get(name)})
    with warnings.catch_warnings():
        # Some countries warn that far years hold only their fixed holidays, which is all we need.
        warnings.simplefilter("ignore")
        place = getattr(holidays, banks.place)(years=years, **banks.options)
    closed = set(place).union(*map(banks.closed, years)).difference(*map(banks.open, years))
    days = np.arange(f"{years.start}-01-01", f"{years.stop}-01-01", dtype="datetime64[D]")
    weekdays = np.is_busday(days, weekmask=[day not in place.weekend for day in range(7)])
    return np.concatenate([days[~weekdays], np.array(list(closed), "datetime64[D]")])
