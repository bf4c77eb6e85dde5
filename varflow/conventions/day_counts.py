"""The share of a year between two days, by each market convention."""

from collections.abc import Callable

import numpy as np

from varflow.conventions.dates import MONTH_START, is_month_end, month_and_day, month_of
from varflow.core.arrays import Floats, Ints

DAY_COUNTS = (
    *("ACT/ACT", "ACT/ACT ISDA", "ACT/360", "ACT/365", "ACT/365 CAN"),
    *("30/360", "30/360 US", "30E/360"),
)
# These two have equal coupons, and so need the coupon periods.
ICMA, CANADIAN = DAY_COUNTS.index("ACT/ACT"), DAY_COUNTS.index("ACT/365 CAN")


def year_fractions(starts: Ints, ends: Ints, day_counts: Ints) -> Floats:
    """``day_counts`` index DAY_COUNTS. Without periods, ICMA's is ISDA's and Canada's ACT/365."""
    used = np.flatnonzero(np.bincount(day_counts))
    if len(used) == 1:
        return _RULES[DAY_COUNTS[used[0]]](starts, ends)
    fractions = np.empty(len(starts))
    for code in used:
        these = np.flatnonzero(day_counts == code)
        fractions[these] = _RULES[DAY_COUNTS[code]](starts[these], ends[these])
    return fractions


def canadian(days: Ints, period_days: Ints, period_years: Floats) -> Floats:
    """What accrues over some days of a period: by the day, but never past its equal coupon."""
    is_late = (days >= 365 * period_years) | (days == period_days)
    return np.where(is_late, period_years - (period_days - days) / 365, days / 365)


def _actual_isda(starts: Ints, ends: Ints) -> Floats:
    def year_and_share(days: Ints) -> tuple[Ints, Floats]:
        year = month_of(days) // 12
        new_year = MONTH_START[year * 12]
        return year, (days - new_year) / (MONTH_START[year * 12 + 12] - new_year)

    (year1, share1), (year2, share2) = year_and_share(starts), year_and_share(ends)
    return (year2 - year1) + (share2 - share1)


def _bond_basis(starts: Ints, ends: Ints) -> Floats:
    (month1, day1), (month2, day2) = month_and_day(starts), month_and_day(ends)
    return _thirty(month2 - month1, day1, day2)


def _thirty_us(starts: Ints, ends: Ints) -> Floats:
    (month1, day1), (month2, day2) = month_and_day(starts), month_and_day(ends)
    from_february = (month1 % 12 == 1) & is_month_end(starts)
    to_february = from_february & (month2 % 12 == 1) & is_month_end(ends)
    day1[from_february], day2[to_february] = 30, 30
    return _thirty(month2 - month1, day1, day2)


def _thirty_european(starts: Ints, ends: Ints) -> Floats:
    (month1, day1), (month2, day2) = month_and_day(starts), month_and_day(ends)
    return _thirty(month2 - month1, day1, np.minimum(day2, 30))


def _thirty(months: Ints, day1: Ints, day2: Ints) -> Floats:
    """A 31st counts as the 30th: at the end, only where the period starts on a 30th or 31st."""
    return (30 * months + day2 - ((day2 == 31) & (day1 >= 30)) - np.minimum(day1, 30)) / 360


_RULES: dict[str, Callable[[Ints, Ints], Floats]] = {
    "ACT/ACT": _actual_isda,
    "ACT/ACT ISDA": _actual_isda,
    "ACT/360": lambda starts, ends: (ends - starts) / 360,
    "ACT/365": lambda starts, ends: (ends - starts) / 365,
    "ACT/365 CAN": lambda starts, ends: (ends - starts) / 365,
    "30/360": _bond_basis,
    "30/360 US": _thirty_us,
    "30E/360": _thirty_european,
}
