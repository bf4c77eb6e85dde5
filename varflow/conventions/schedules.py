"""Payment schedules: backward from maturity, on month ends if it is one, with an odd first period.

Trades that roll on the same days share one strip of regular periods, and each has a stretch of it.
So a million trades need no more periods spelled out than there are days to their last maturity.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from varflow.conventions.dates import (
    LONG_AGO,
    MONTH_LENGTH,
    MONTH_START,
    day_in_month,
    month_and_day,
    month_of,
    roll_by_calendar,
)
from varflow.conventions.day_counts import CANADIAN, ICMA, canadian, year_fractions
from varflow.core.arrays import Bools, Floats, Ints
from varflow.core.coded import Coded
from varflow.core.grouping import distinct, repeated, run_bounds, runs

# No payment is rolled by more days than this.
_LONGEST_ROLL = 30
# A date that was written as adjusted to a business day is within this many days of its own.
ADJUSTMENT_DAYS = 5
_DAY_BITS = 20
# Where many rows share a strip, their stretches are cut at a multiple of this many periods. The
# long pieces before the cuts are then few, and the many after them are short.
_CUT_EVERY = 8
_ROWS_WORTH_A_CUT = 4


@dataclass(frozen=True)
class ScheduleTerms:
    """By row. Dates are day numbers, and ``months`` is the length of a regular period.

    A share ``amortisation`` of the notional is repaid every ``repayment_months``. The first period
    is short, unless it runs to a ``first_coupon``, which is long ago where there is none.
    """

    start: Ints
    maturity: Ints
    months: Ints
    day_counts: Ints
    calendars: Coded
    amortisation: Floats
    repayment_months: Ints
    first_coupon: Ints


@dataclass(frozen=True)
class Periods:
    """By period. ``examples`` is a row with the period's conventions, curves and currency.

    ``outstanding``, and ``repaid`` at the period's end short of maturity, are shares of notional.
    A regular period of ``years`` with the same end begins on ``regular_starts``.
    """

    examples: Ints
    starts: Ints
    ends: Ints
    payments: Ints
    accruals: Floats
    day_counts: Ints
    outstanding: Floats
    repaid: Floats
    regular_starts: Ints
    years: Floats

    def accrued(self, periods: Ints, days: Ints | int) -> Floats:
        """The part of these periods' year fractions that has gone by on a day."""
        starts, ends = self.starts[periods], self.ends[periods]
        until, day_counts = np.clip(days, starts, ends), self.day_counts[periods]
        regular_starts, years = self.regular_starts[periods], self.years[periods]
        # A long period is a regular one, after some early days.
        middles = np.maximum(starts, regular_starts)
        early = (self.accruals[periods] - years) * (middles > starts)
        early_gone = early * (np.minimum(until, middles) - starts) / np.maximum(middles - starts, 1)
        later = np.maximum(until - middles, 0)
        by_share = (self.accruals[periods] - early) * later / np.maximum(ends - middles, 1)
        return np.select(
            [day_counts == ICMA, day_counts == CANADIAN],
            [early_gone + by_share, early_gone + canadian(later, ends - regular_starts, years)],
            year_fractions(starts, until, day_counts),
        )


@dataclass(frozen=True)
class Pieces:
    """Row ``rows[i]`` has piece ``held[i]``; piece ``p`` is ``members[bounds[p]:bounds[p + 1]]``"""

    periods: Periods
    rows: Ints
    held: Ints
    bounds: Ints
    members: Ints

    @cached_property
    def examples(self) -> Ints:
        return self.periods.examples[self.members]

    @cached_property
    def payments(self) -> Ints:
        return self.periods.payments[self.members]

    @cached_property
    def coupons(self) -> Floats:
        """What each member pays for a notional of 1 and a rate of 100%."""
        return (self.periods.accruals * self.periods.outstanding)[self.members]


@dataclass(frozen=True)
class Schedule:
    """Row ``i`` has the periods ``firsts[i]`` to ``lasts[i]`` of strip ``strips[i]``.

    Strip ``s`` is the periods ``bounds[s]:bounds[s + 1]``, and starts with one that is already
    paid. Odd periods follow the strips: ``openings[i]`` is the one that takes the place of the
    row's first, or else is that first.
    """

    periods: Periods
    bounds: Ints
    strips: Ints
    firsts: Ints
    lasts: Ints
    openings: Ints

    @cached_property
    def last_payments(self) -> Ints:
        return self.periods.payments[self.lasts]

    def next_periods(self, days: Ints | int) -> Ints:
        """Each row's first period that is paid after a day, or else its last."""
        places = self._next_places(days)
        return np.where(places == self.firsts, self.openings, places)

    def remaining(self, days: Ints | int) -> tuple[Ints, Ints]:
        """The row and the period of every payment from each row's next one on."""
        nexts = self._next_places(days)
        rows, places = runs(nexts, self.lasts - nexts + 1)
        return rows, np.where(places == self.firsts[rows], self.openings[rows], places)

    @cached_property
    def pieces(self) -> list[Pieces]:
        """Runs of periods that between them hold each of a row's periods once."""
        is_odd = self.openings != self.firsts
        begins, stops, origins = self.firsts + is_odd, self.lasts + 1, self.bounds[self.strips]
        cuts = begins
        if len(begins) > _ROWS_WORTH_A_CUT * len(self.bounds):
            cuts = np.maximum(stops - (stops - origins) % _CUT_EVERY, begins)
        parts = [
            (begins, cuts - begins, (cuts, begins - origins)),
            (cuts, stops - cuts, (stops, stops - cuts)),
            (self.openings, is_odd.astype(np.int64), (self.openings,)),
        ]
        pieces = []
        for starts, counts, keys in parts:
            if len(rows := np.flatnonzero(counts)):
                examples, held = distinct(*(key[rows] for key in keys))
                starts, counts = starts[rows[examples]], counts[rows[examples]]
                members = runs(starts, counts)[1]
                pieces.append(Pieces(self.periods, rows, held, run_bounds(counts), members))
        return pieces

    def _next_places(self, days: Ints | int) -> Ints:
        strips = np.arange(len(self.bounds) - 1) if isinstance(days, int) else self.strips
        found = np.searchsorted(self._sorted_payments, (strips << _DAY_BITS) + days, "right")
        found = found[self.strips] if isinstance(days, int) else found
        return np.minimum(np.maximum(found, self.firsts), self.lasts)

    @cached_property
    def _sorted_payments(self) -> Ints:
        strips = np.repeat(np.arange(len(self.bounds) - 1), np.diff(self.bounds))
        return (strips << _DAY_BITS) + self.periods.payments[: len(strips)]


def build_schedule(terms: ScheduleTerms, since: int, is_bond: bool, apart: Ints) -> Schedule:
    """The periods paid after the day ``since``, with accruals in years.

    ``apart`` is by row: rows that differ in it never share a strip. With ``is_bond``, payments move
    to a business day and periods keep their dates.
    """
    last_months, roll_days = _last_months_and_roll_days(terms.maturity)
    # Each strip's first period ends in the last of its months before this one.
    month = int(month_of(np.array(since - _LONGEST_ROLL)))
    lasts, phases = np.divmod(last_months - month, terms.months)
    lasts = np.maximum(lasts + 1, 0)
    amortising = terms.amortisation != 0
    own = np.cumsum(amortising) * amortising if amortising.any() else repeated(0, len(apart))
    conventions = terms.calendars.codes, terms.day_counts, terms.months
    examples, strips = distinct(apart, own, *conventions, phases, roll_days)
    counts = np.zeros(len(examples), np.int64)
    np.maximum.at(counts, strips, lasts + 1)
    bounds = run_bounds(counts)

    owners, numbers = runs(np.zeros_like(counts), counts)
    rows = examples[owners]
    end_months = month + phases[rows] + (numbers - 1) * terms.months[rows]
    ends = day_in_month(end_months, roll_days[rows])
    regular_starts = day_in_month(end_months - terms.months[rows], roll_days[rows])

    firsts = bounds[strips]
    lasts += firsts
    in_first = np.maximum(terms.start, terms.first_coupon - ADJUSTMENT_DAYS - 1)
    recent = np.flatnonzero((in_first >= MONTH_START[month - 12]) & (terms.start > LONG_AGO))
    keys = (strips[recent] << _DAY_BITS) + in_first[recent]
    found = np.searchsorted((owners << _DAY_BITS) + ends, keys, "right")
    firsts[recent] = np.minimum(found, lasts[recent])
    lateness = terms.start[recent] - regular_starts[firsts[recent]]
    is_first = np.abs(ends[firsts[recent]] - terms.first_coupon[recent]) <= ADJUSTMENT_DAYS
    odd = recent[(lateness > 0) | ((lateness < 0) & is_first)]
    openings = firsts.copy()
    openings[odd] = len(ends) + np.arange(len(odd))

    like = np.append(np.arange(len(ends)), firsts[odd])
    starts = np.append(regular_starts, np.minimum(terms.start[odd], ends[firsts[odd]]))
    rows, ends, regular_starts = rows[like], ends[like], regular_starts[like]
    shares = (ends - starts) / (ends - regular_starts)
    long = np.flatnonzero(shares > 1)
    shares[long] = _periods_to(
        starts[long], end_months[like[long]], terms.months[rows[long]], roll_days[rows[long]]
    )
    outstanding, repaid = np.ones(len(rows)), np.zeros(len(rows))
    if amortising.any():
        left = last_months[rows] - end_months[like]
        in_all = _periods_from_start(terms, last_months, roll_days)[rows]
        outstanding = _outstanding(terms, rows, in_all, left + terms.months[rows])
        repaid = (outstanding - _outstanding(terms, rows, in_all, left)) * (left > 0)
    is_regular, years = starts == regular_starts, terms.months[rows] / 12
    equal_coupons = shares * years
    if len(these := np.flatnonzero(terms.day_counts[rows] == CANADIAN)):
        days, regular_days = (ends - starts)[these], (ends - regular_starts)[these]
        equal_coupons[these] = canadian(days, regular_days, years[these])
    dates = _rolled_and_counted(terms, rows, starts, ends, equal_coupons, is_bond)
    regular_starts = np.where(is_regular | (not is_bond) & (shares < 1), dates[0], regular_starts)
    periods = Periods(
        rows, *dates, terms.day_counts[rows], outstanding, repaid, regular_starts, years
    )
    return Schedule(periods, bounds, strips, firsts, lasts, openings)


def _periods_to(starts: Ints, end_months: Ints, months: Ints, roll_days: Ints) -> Floats:
    """The regular periods from each start to a roll day, the earliest by its share of days."""
    whole = ((end_months - month_of(starts)) // months).astype(np.int64)
    is_before = day_in_month(end_months - whole * months, roll_days) < starts
    whole = np.where(is_before, whole - 1, whole)
    after, before = (day_in_month(end_months - k * months, roll_days) for k in (whole, whole + 1))
    return np.true_divide(after - starts, after - before) + whole


def is_roll_day(days: Ints, maturities: Ints, months: Ints) -> Bools:
    """Whether each day ends a period that is counted back from maturity, adjusted or not."""
    last_months, roll_days = _last_months_and_roll_days(maturities)
    back: Ints = np.rint((maturities - days) / (months * 365.25 / 12)).astype(np.int64)
    return np.abs(day_in_month(last_months - back * months, roll_days) - days) <= ADJUSTMENT_DAYS


def _last_months_and_roll_days(maturities: Ints) -> tuple[Ints, Ints]:
    last_months, roll_days = month_and_day(maturities)
    return last_months, np.where(roll_days == MONTH_LENGTH[last_months], 31, roll_days)


def _rolled_and_counted(
    terms: ScheduleTerms, rows: Ints, starts: Ints, ends: Ints, equal: Floats, is_bond: bool
) -> tuple[Ints, Ints, Ints, Floats]:
    """Starts, ends, payments and year fractions. ``equal`` are those of equal coupons."""
    calendars = Coded(terms.calendars.codes[rows], terms.calendars.values)
    if is_bond:
        payments = roll_by_calendar(ends, calendars, "following")
    else:
        starts = roll_by_calendar(starts, calendars, "modified following")
        payments = ends = roll_by_calendar(ends, calendars, "modified following")
    day_counts, accruals = terms.day_counts[rows], equal.copy()
    counted = np.flatnonzero((day_counts != ICMA) & (day_counts != CANADIAN))
    accruals[counted] = year_fractions(starts[counted], ends[counted], day_counts[counted])
    return starts, ends, payments, accruals


def _periods_from_start(terms: ScheduleTerms, last_months: Ints, roll_days: Ints) -> Ints:
    months = terms.repayment_months
    begun = np.maximum(terms.start, terms.first_coupon - ADJUSTMENT_DAYS - 1)
    whole = np.maximum(last_months - month_of(begun), 0) // months
    return whole + (day_in_month(last_months - whole * months, roll_days) > begun)


def _outstanding(terms: ScheduleTerms, rows: Ints, in_all: Ints, months_left: Ints) -> Floats:
    """The share of the notional that is still lent, this many months before maturity."""
    to_come = -(-months_left // terms.repayment_months[rows])
    return np.maximum(1 - terms.amortisation[rows] * np.maximum(in_all - to_come, 0), 0)
