"""The floating rate of the period that is running: the row's own, or the curve's when it reset."""

from dataclasses import dataclass

import numpy as np

from varflow.conventions.dates import day_number
from varflow.conventions.schedules import Schedule
from varflow.core.arrays import Bools, FloatMatrix, Floats, Ints
from varflow.core.caveats import Caveat
from varflow.core.grouping import distinct
from varflow.core.series import vertices
from varflow.market.history import History
from varflow.market.market import Curve
from varflow.products.claims.sheet import ClaimSheet
from varflow.products.terms.rows import Rows

_BUSINESS_DAYS_A_MONTH = 23
_DAYS_TO_SPARE = 10

_NO_FIXING = Caveat(
    "no_fixing",
    "Today's rate stands in for the running floating period, since `fixing` is blank and no curve "
    "goes back to its reset date",
)


@dataclass(frozen=True)
class RunningPeriods:
    """Each row's next period. Where it is fixed, 1 grows to ``growth`` by its end, or for an
    overnight rate by the sheet's ``fixed_until``."""

    periods: Ints
    is_fixed: Bools
    growth: Floats


def fixing_days(months: Ints) -> int:
    """The business days that reach back to the start of a period of this many months."""
    return int(months.max()) * _BUSINESS_DAYS_A_MONTH + _DAYS_TO_SPARE if len(months) else 0


def running_periods(rows: Rows, sheet: ClaimSheet, schedule: Schedule) -> RunningPeriods:
    known, by_row = sheet.fixed_until, schedule.next_periods(sheet.today)
    is_overnight = rows.holds("floating", "overnight")
    examples, places = distinct(by_row)
    starts, ends = (
        days[by_row[examples]] for days in (schedule.periods.starts, schedule.periods.ends)
    )
    is_fixed = starts <= known
    is_given = rows.given("fixing") & is_fixed[places]

    growth, is_guessed = np.ones(len(examples)), np.zeros(len(examples), bool)
    is_needed = np.zeros(len(examples), bool)
    is_needed[places[~is_given]] = True
    is_needed &= is_fixed & (ends > sheet.today)
    kinds = 2 * sheet.projecting(rows)[examples] + is_overnight[examples]
    for kind in np.flatnonzero(np.bincount(kinds[is_needed])).tolist():
        if curve := sheet.discounters[kind // 2].curve:
            these = np.flatnonzero(is_needed & (kinds == kind))
            until = np.full(len(these), known) if kind % 2 else ends[these]
            growth[these], is_guessed[these] = _growth(
                sheet, curve, starts[these], until, kind % 2 == 1
            )
    sheet.warn(rows, is_guessed[places] & ~is_given, _NO_FIXING)

    growth = growth[places]
    if is_given.any():
        accruals = schedule.periods.accruals[by_row]
        if is_overnight.any():
            accruals = np.where(is_overnight, schedule.periods.accrued(by_row, known), accruals)
        growth = np.where(is_given, 1 + rows.fraction("fixing") * accruals, growth)
    return RunningPeriods(by_row, is_fixed[places], growth)


def _growth(
    sheet: ClaimSheet, curve: Curve, starts: Ints, ends: Ints, is_overnight: bool
) -> tuple[Floats, Bools]:
    """What 1 grows to, and where today's curve had to stand in for a past one."""
    years = (ends - starts) / 365
    rates = np.full(len(starts), np.nan)
    market = (sheet.origin and sheet.origin.market) or sheet.market
    curve = market.curve(curve.currency, curve.name) or curve
    if market.history is not None:
        past = _PastCurves.of(market.history, curve, int(starts.min()))
        rates = past.overnight(starts, int(ends[0])) if is_overnight else past.rates(starts, years)
    is_past = starts < day_number(market.date)
    is_known = is_past & ~np.isnan(rates)
    rates = np.where(is_known, rates, curve.rates[0] if is_overnight else curve.rate(years))
    return np.exp(rates * years), is_past & ~is_known


@dataclass(frozen=True)
class _PastCurves:
    """A curve's zero rates by vertex: a row with none, then a row for each of ``days``."""

    days: Ints
    years: Floats
    zeros: FloatMatrix

    @classmethod
    def of(cls, history: History, curve: Curve, since: int) -> "_PastCurves":
        known = [each for each in vertices(curve.currency, curve.name) if each[0] in history.column]
        first = max(int(np.searchsorted(history.dates, np.datetime64(since, "D"), "right")) - 1, 0)
        zeros = history.levels[first:, [history.column[name] for name, _ in known]] / 100
        return cls(
            history.dates[first:].astype("datetime64[D]").astype(np.int64),
            np.array([years for _, years in known]),
            np.vstack([np.full(len(known), np.nan), zeros]),
        )

    def rates(self, days: Ints, years: Floats) -> Floats:
        """The zero rate for each term, on the last business day by each day; NaN where none."""
        rows = np.searchsorted(self.days, days, "right")
        is_quoted = ~np.isnan(self.zeros)
        layouts = (is_quoted @ (1 << np.arange(len(self.years))))[rows]
        rates = np.full(len(days), np.nan)
        for layout in np.unique(layouts[layouts > 0]):
            these = np.flatnonzero(layouts == layout)
            quoted = np.flatnonzero(is_quoted[rows[these[0]]])
            place = np.interp(years[these], self.years[quoted], np.arange(len(quoted)))
            lower = place.astype(np.int64)
            below = self.zeros[rows[these], quoted[lower]]
            above = self.zeros[rows[these], quoted[np.minimum(lower + 1, len(quoted) - 1)]]
            rates[these] = below + (place - lower) * (above - below)
        return rates

    def overnight(self, starts: Ints, today: int) -> Floats:
        """The mean of the curve's shortest rate over the calendar days from each start to today."""
        days = np.arange(today - 1, min(starts.min(), today - 1) - 1, -1)
        means = np.cumsum(self.rates(days, np.zeros(len(days)))) / np.arange(1, len(days) + 1)
        return means[np.maximum(today - 1 - starts, 0)]
