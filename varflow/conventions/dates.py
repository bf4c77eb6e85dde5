"""Date arithmetic on whole columns. A day is a count from 1970-01-01, as in NumPy and polars.

Months are looked up in tables, which is several times quicker than ``datetime64`` arithmetic.
"""

import re
from datetime import date
from functools import cache
from typing import Literal

import numpy as np

from varflow.conventions.calendars import is_business_day
from varflow.core.arrays import Bools, Ints
from varflow.core.coded import Coded

Roll = Literal["following", "modified following"]

FIRST_YEAR, LAST_YEAR = 1900, 2200
MAX_TENOR_YEARS = 150
_TENOR = re.compile(r"(-?\d{1,6})([DWMY])")

# Wide enough for the longest tenor either side of any date that a position may hold.
_MONTH_START = np.arange("1740-01", "2360-02", dtype="datetime64[M]").astype("datetime64[D]")
MONTH_START: Ints = _MONTH_START.astype(np.int64)
MONTH_LENGTH: Ints = np.diff(MONTH_START)
_MONTH_OF_DAY = np.repeat(np.arange(len(MONTH_LENGTH), dtype=np.int16), MONTH_LENGTH)

LONG_AGO = int(MONTH_START[24])
_ROLL_TABLE_DAYS = 3650
_LONGEST_CLOSURE = 30


def day_number(day: date) -> int:
    return (day - date(1970, 1, 1)).days


def month_of(days: Ints) -> Ints:
    """Months counted from a January, so that ``% 12`` is 0 for January."""
    return _MONTH_OF_DAY[days - MONTH_START[0]].astype(np.int64)


def month_and_day(days: Ints) -> tuple[Ints, Ints]:
    months = month_of(days)
    return months, days - MONTH_START[months] + 1


def day_in_month(months: Ints, day: Ints) -> Ints:
    """That day of each month, or its last where the month is shorter."""
    return MONTH_START[months] + np.minimum(day, MONTH_LENGTH[months]) - 1


def add_months(days: Ints, months: Ints | int) -> Ints:
    month, day = month_and_day(days)
    return day_in_month(month + months, day)


def is_month_end(days: Ints) -> Bools:
    return MONTH_START[month_of(days) + 1] == days + 1


def is_tenor(text: str) -> bool:
    return bool(_TENOR.fullmatch(text))


def tenor_length(tenor: str) -> tuple[int, int]:
    """A tenor such as 10Y or 2W as months and days."""
    count, unit = int(tenor[:-1]), tenor[-1]
    return count * {"Y": 12, "M": 1}.get(unit, 0), count * {"W": 7, "D": 1}.get(unit, 0)


def roll_by_calendar(days: Ints, calendars: Coded, roll: Roll) -> Ints:
    if calendars.values == [None]:
        return days
    days = days.copy()
    for code, calendar in enumerate(calendars.values):
        these = np.flatnonzero((calendars.codes == code) & (days > LONG_AGO))
        if calendar is not None and len(these):
            days[these] = rolled(days[these], calendar, roll)
    return days


def business_days_between(today: int, days: Ints, calendars: Coded, most: int) -> Ints:
    """The business days after today and before each day, counted up to ``most`` calendar days."""
    ahead = np.arange(today + 1, today + 1 + most).astype("datetime64[D]")
    is_open = np.array([is_business_day(ahead, name or "WEEKENDS") for name in calendars.values])
    counts = np.pad(is_open.cumsum(axis=1), ((0, 0), (1, 0)))
    return counts[calendars.codes, np.clip(days - today - 1, 0, most)]


def rolled(days: Ints, calendar: str, roll: Roll) -> Ints:
    """Move each day that is no business day to the next one; if modified, within its month."""
    first, last = (int(day) // _ROLL_TABLE_DAYS for day in (days.min(), days.max()))
    table = np.concatenate([_roll_table(calendar, roll, page) for page in range(first, last + 1)])
    return table[days - first * _ROLL_TABLE_DAYS]


@cache
def _roll_table(calendar: str, roll: Roll, page: int) -> Ints:
    days = np.arange(page * _ROLL_TABLE_DAYS, (page + 1) * _ROLL_TABLE_DAYS)
    around = np.arange(days[0] - _LONGEST_CLOSURE, days[-1] + _LONGEST_CLOSURE)
    business_days = around[is_business_day(around.astype("datetime64[D]"), calendar)]
    place = np.searchsorted(business_days, days)
    following = business_days[place]
    if roll == "following":
        return following
    return np.where(month_of(following) == month_of(days), following, business_days[place - 1])
