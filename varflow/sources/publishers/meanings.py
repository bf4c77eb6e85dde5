"""What a column of a rates file means, and the form of a publisher that can say so."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from varflow.core.currencies import CURRENCIES
from varflow.core.series import SeriesKey, fx_name, series_key, yield_name
from varflow.core.text import folded
from varflow.settings.sources import DateOrder

# The money markets that count a year as 365 days.
_COUNT_365 = {"AUD", "CAD", "GBP", "HKD", "ILS", "INR", "JPY", "KRW", "MYR", "NOK", "NZD", "PLN",
              "SGD", "THB", "ZAR"}  # fmt: skip
_METALS = {"XAU": "GLD.C00", "XAG": "SLV.C00", "XPT": "PLA.C00"}
_TENOR = re.compile(
    r"(\d{1,3}(?:[.,]\d{1,4})?)[ _-]?"
    r"(?:(?P<weeks>w|wks?|weeks?)|(?P<months>m|mos?|mths?|months?)|y|yrs?|years?|年)"
    r"(?: ?[(\[]?(?:%|bps?)[)\]]?)?",
    re.ASCII,
)


@dataclass(frozen=True)
class Meaning:
    """The series that a column holds, with the ``quote`` and ``basis`` of ``market.quotes``.

    An ``inverted`` exchange rate is published as units of the currency for one of ``basis``. The
    published figure is multiplied by ten to this ``power``: -2 for pence. A yield that
    ``is_real`` is known only to a source that names a real curve.
    """

    series: str
    quote: str = "price"
    basis: str = ""
    inverted: bool = False
    power: int = 0
    is_real: bool = False

    @property
    def is_yield(self) -> bool:
        return self.quote in ("zero", "par", "simple", "discount")

    @property
    def is_fx(self) -> bool:
        return series_key(self.series).risk_class == "fx"

    @property
    def pair(self) -> tuple[str, str]:
        """An exchange rate as it is published: the price of the first currency in the second."""
        own = series_key(self.series).asset
        return (self.basis, own) if self.inverted else (own, self.basis)

    def turned(self) -> "Meaning":
        """The same cross rate, as a quote of its other currency."""
        own = series_key(self.series).asset
        return replace(self, series=fx_name(self.basis), basis=own, inverted=not self.inverted)


@dataclass(frozen=True)
class Unused:
    """A column that a publisher's module knows to be no risk factor. Users hear the ``reason``."""

    reason: str = ""


@dataclass(frozen=True)
class ColumnHeading:
    """What a file says about one column, all in lower case.

    ``labels`` are the cells above the column, its name first, or its key in a long file.
    ``names`` is the whole header row; ``title`` is the text above that, and the sheet's name.
    ``facts`` are the words that other columns repeat on every row.
    """

    labels: tuple[str, ...]
    names: tuple[str, ...] = ()
    title: str = ""
    facts: tuple[str, ...] = ()

    def match(self, pattern: str) -> re.Match[str] | None:
        """The match of the first label that fits the whole pattern."""
        return next(filter(None, (re.fullmatch(pattern, label) for label in self.labels)), None)


@dataclass(frozen=True)
class Publisher:
    """A source of files. ``meaning`` gives None for a column that is not this publisher's.

    ``calendar`` holds its holidays, ``lag_days`` is how many business days late it normally
    publishes, and ``date_order`` is how it writes dates such as 03/04/2025. A publisher that is
    known ``by_layout`` has no codes of its own, so somebody else's file may pass for its.
    """

    name: str
    meaning: Callable[[ColumnHeading], Meaning | Unused | None]
    calendar: str | None = None
    lag_days: int = 0
    date_order: DateOrder | None = None
    by_layout: bool = False
    # The calendar and lag of a series that has its own.
    differs: Callable[[SeriesKey], tuple[str | None, int] | None] = lambda series: None

    def timetable(self, series: SeriesKey) -> tuple[str | None, int]:
        return self.differs(series) or (self.calendar, self.lag_days)


def exchange_rate(base: str, counter: str, home: str = "EUR") -> Meaning | None:
    """The price of one ``base`` in ``counter``. A cross is taken to be about the foreign side."""
    base, counter = base.upper(), counter.upper()
    if base in _METALS:
        return Meaning(_METALS[base]) if counter == "USD" else None
    if base == counter:
        return None
    if base == "USD" or (base == home and counter != "USD"):
        return Meaning(fx_name(counter), basis=base, inverted=True)
    return Meaning(fx_name(base), basis=counter)


def currency_pair(label: str) -> Meaning | None:
    """EURUSD or EUR/USD, as dealers mean it: dollars for one euro."""
    found = re.fullmatch(r"([A-Z]{3})[/_ -]?([A-Z]{3})", label.upper())
    if found and found[1] in CURRENCIES | _METALS.keys() and found[2] in CURRENCIES:
        return exchange_rate(found[1], found[2])
    return None


def tenor_in_years(label: str) -> float | None:
    """The term of a label such as "3 Mo", "10Y" or "1.5 Month"."""
    found = _TENOR.fullmatch(folded(label))
    if found is None:
        return None
    count = float(found[1].replace(",", "."))
    return count * 7 / 360 if found["weeks"] else count / 12 if found["months"] else count


def quoted_yield(
    currency: str, years: float, quote: str, basis: str, curve: str = "gov"
) -> Meaning | Unused:
    """A yield at any term that has a name: whole days up to a year, and whole years to 99."""
    if not 0.5 / 360 < years < 99.5 or (years > 1 and abs(years - round(years)) > 1e-6):
        return Unused("past one year, only terms of whole years are read")
    return Meaning(yield_name(currency, years, curve), quote, basis)


def par_yield(currency: str, years: float) -> Meaning | Unused:
    """A government yield on the basis of a bond with half-yearly coupons."""
    return quoted_yield(currency, years, "par", "semiannual")


def overnight_rate(currency: str, day_count: str | None = None) -> Meaning:
    usual = "ACT/365" if currency in _COUNT_365 else "ACT/360"
    return Meaning(yield_name(currency, 1 / 360), "simple", day_count or usual)
