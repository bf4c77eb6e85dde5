"""How a column of the positions table is declared, and the columns that any product may take."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import polars as pl

from varflow.conventions.calendars import CALENDAR_HINT, known_calendar
from varflow.conventions.day_counts import DAY_COUNTS
from varflow.core.arrays import Bools
from varflow.core.series import series_key
from varflow.products.terms.checks import Check
from varflow.products.terms.rows import SERIES, TENOR, Rows

Kind = Literal["text", "code", "choice", "number", "number_or_series", "date", "date_or_tenor"]


@dataclass(frozen=True)
class Column:
    """A column that users fill. How it is read, checked and stored follows from this alone."""

    # A "code" is upper-cased, and a "choice" gets its listed spelling.
    kind: Kind
    choices: tuple[str, ...] = ()
    # Other words for a choice or a number; or codes that have a spelling of their own.
    aliases: Mapping[str, str] = field(default_factory=dict)
    # A cell or a heading may carry it. Numbers are stored in it.
    unit: Literal["%", "bp"] | None = None
    # Never in the thousands, so that "4,125" has a decimal comma.
    small: bool = False
    # Beside zero, the number that is as good as a blank.
    neutral: float = 0.0
    # For a row that fills it on a product that has no use for it. "refuse" where that makes it some
    # other product, and "pass" where files fill it by habit: on any row, or one with no interest.
    if_unused: Literal["warn", "refuse", "pass", "pass without interest"] = "warn"
    # From the column's name to a check that holds on every product that takes it.
    check: Callable[[str], Check] | None = None
    # Files may have a column of this name for their own ends. It is read only on the rows that use
    # it, and no heading is taken for a misspelling of it.
    is_common: bool = False

    @property
    def is_number(self) -> bool:
        return self.kind in ("number", "number_or_series")

    @property
    def is_date(self) -> bool:
        return self.kind in ("date", "date_or_tenor")

    def stored_as(self, name: str) -> dict[str, type[pl.DataType]]:
        """The one or two columns of a positions frame that hold it."""
        second = {"date_or_tenor": name + TENOR, "number_or_series": name + SERIES}.get(self.kind)
        first = pl.Float64 if self.is_number else pl.Date if self.is_date else pl.String
        return {name: first} | ({second: pl.String} if second else {})


_FREQUENCIES = (1, 2, 3, 4, 6, 12)
_THREE_LETTERS = re.compile(r"[A-Z]{3}")


def _text_check(is_right: Callable[[str], object], problem: str) -> Callable[[str], Check]:
    def is_wrong(text: str | None) -> bool:
        return not (text is None or is_right(text))

    return lambda name: Check(name, lambda rows: rows.text(name).each(is_wrong), problem)


def _frequency_check(name: str) -> Check:
    def is_wrong(rows: Rows) -> Bools:
        frequencies = rows.number(name, default=_FREQUENCIES[0])
        is_wrong = ~np.isin(frequencies, _FREQUENCIES)
        if is_wrong.any():
            is_wrong &= ~(
                (frequencies == 0) & (rows.number("rate") == 0) & rows.holds("type", "bond")
            )
        return is_wrong

    choices = ", ".join(map(str, _FREQUENCIES))
    return Check(name, is_wrong, f"is not a number of payments a year. Choose from {choices}.")


def _own_series_check(name: str) -> Check:
    def is_wrong(rows: Rows) -> Bools:
        return rows.text(name + SERIES).each(lambda each: series_key(each or "").is_standard)

    problem = f"is a rate, a price or a curve's vertex. Name a {name} series, or a whole curve."
    return Check(name, is_wrong, problem)


def _amortisation_check(name: str) -> Check:
    problem = "is more than the whole notional. Give the percent of it that is repaid each period."
    return Check(name, lambda rows: np.abs(rows.number(name)) > 100, problem)


_RATE = Column("number", unit="%", small=True)
_MARGIN = Column("number", unit="bp", if_unused="refuse")
_CURRENCY = Column(
    "code", check=_text_check(_THREE_LETTERS.fullmatch, "is not a three-letter code such as USD.")
)
_FREQUENCY = Column(
    "number",
    aliases={"annual": "1", "semiannual": "2", "quarter": "4", "month": "12"},
    if_unused="pass without interest",
    check=_frequency_check,
)
_DAY_COUNT = Column(
    "choice",
    DAY_COUNTS,
    {
        "ACT/ACT ICMA": "ACT/ACT",
        "ACT/ACT ISMA": "ACT/ACT",
        "ACTUAL/ACTUAL": "ACT/ACT",
        "ACTUAL/360": "ACT/360",
        "A/360": "ACT/360",
        "ACTUAL/365": "ACT/365",
        "A/365": "ACT/365",
        "ACT/365F": "ACT/365",
        "ACT/365 FIXED": "ACT/365",
        "ACT/365 CANADIAN": "ACT/365 CAN",
        "ACT/365 CANADA": "ACT/365 CAN",
        "30/360 BOND BASIS": "30/360",
        "BOND BASIS": "30/360",
        "30U/360": "30/360 US",
        "EUROBOND BASIS": "30E/360",
    },
    if_unused="pass",
)
_CURVE = Column(
    "code",
    aliases={"gov": "gov", "govt": "gov", "government": "gov", "swap": "swap"},
    if_unused="pass",
)

# Stored snapshots' digests follow this order. A column may be added anywhere, but none may move.
SHARED_COLUMNS: dict[str, Column] = {
    "id": Column("text"),
    "book": Column("text"),
    "type": Column("text"),
    "currency": _CURRENCY,
    "notional": Column("number"),
    "quantity": Column("number"),
    "maturity": Column("date_or_tenor"),
    "start": Column("date_or_tenor"),
    "expiry": Column("date_or_tenor"),
    "rate": _RATE,
    "fixing": _RATE,
    "margin": _MARGIN,
    "floating": Column("choice", ("term", "overnight"), {"ois": "overnight"}),
    "amortisation": Column("number", unit="%", if_unused="refuse", check=_amortisation_check),
    "frequency": _FREQUENCY,
    "day_count": _DAY_COUNT,
    "calendar": Column(
        "code",
        if_unused="pass",
        check=_text_check(known_calendar, f"is not a calendar. {CALENDAR_HINT}"),
    ),
    "frequency2": _FREQUENCY,
    "day_count2": replace(_DAY_COUNT, if_unused="pass without interest"),
    "curve": _CURVE,
    "projection_curve": replace(_CURVE, if_unused="pass without interest"),
    "spread": Column("number_or_series", unit="bp", check=_own_series_check),
    "price": Column("number", unit="%"),
    "currency2": _CURRENCY,
    "notional2": Column("number", if_unused="refuse"),
    "rate2": replace(_RATE, if_unused="refuse"),
    "fixing2": _RATE,
    "margin2": _MARGIN,
    "underlying": Column("code"),
    "beta": Column("number_or_series", small=True, neutral=1, if_unused="refuse"),
    "dividend_yield": _RATE,
    "conversion_factor": Column("number", small=True, neutral=1),
    "leverage": Column("number", small=True, if_unused="refuse"),
    "index_years": Column("number"),
    "option": Column(
        "choice", ("call", "put"), {"payer": "call", "receiver": "put"}, if_unused="refuse"
    ),
    "strike": Column("number", unit="%"),
    "volatility": Column("number_or_series", unit="%", small=True, check=_own_series_check),
    "volatility_type": Column("choice", ("lognormal", "normal"), if_unused="pass"),
    "as_of": Column("date"),
    "trade_date": Column("date"),
    "counterparty": Column("text"),
    "first_coupon": Column("date", if_unused="pass without interest"),
    "ex_coupon_days": Column("number", if_unused="pass without interest"),
    "market_value": Column("number"),
    "value_currency": _CURRENCY,
}
# These go into other columns as a file is read, and are not stored.
WORKED_IN: dict[str, Column] = {
    "side": Column("text"),
    "multiplier": Column("number"),
    "term": Column("text"),
}
# What a reader adds to a row: the currency of a `notional` that came from a `market_value` in
# another, and what it doubts, as `varflow.products.issues` keeps it.
SIZE_CURRENCY, DOUBTS = "size_currency", "doubts"
# No risk figure depends on these.
REMARKS = ("market_value", "value_currency", DOUBTS)
