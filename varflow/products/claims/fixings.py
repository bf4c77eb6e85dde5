"""The floating rate of the period that is running: the row's own, or the curve's when it reset."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from varflow.conventions.dates import day_number
from varflow.conventions.schedules import Schedule
from varflow.core.arrays import Bools, FloatMatrix, Floats, Ints
from varflow.core.caveats import Caveat
from varflow.core.grouping import distinct
from varflow.core.series import OVERNIGHT, earned_name, vertices, yield_name
from varflow.market.history import History
from varflow.market.market import Curve, Market
from varflow.products.claims.sheet import ClaimSheet
from varflow.products.terms.rows import Rows

_BUSINESS_DAYS_A_MONTH = 23
_DAYS_TO_SPARE = 10
_TELLING_RATE = 0.005

_NO_FIXING = Caveat(
    "no_fixing",
    "Today's rate stands in for the running floating period, since `fixing` is blank and no curve "
    "goes back to its reset date",
)
_NO_OVERNIGHT_RATE = Caveat(
    "no_fixing",
    "The curve's shortest rate stands in for past overnight rates. Load the overnight rate in "
    "percent, such as USD.R001, or give `fixing`",
    "overnight",
)


class _Growth(NamedTuple):
    """What 1 grows to; where today's curve stood in for a past one; and where a curve did for the
    overnight rate."""

    growth: Floats
    is_guessed: Bools
    lacks_overnight_rate: Bools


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

    is_needed = np.zeros(len(examples), bool)
    is_needed[places[~is_given]] = True
    is_needed &= is_fixed & (ends > sheet.today)
    projections = sheet.projecting(rows)[examples]
    found = _by_curve(sheet, projections, starts, ends, is_overnight[examples], is_needed)
    found = _Growth._make(each[places] for each in found)
    _warn(rows, sheet, found, ~is_given)

    growth = found.growth
    if is_given.any():
        accruals = schedule.periods.accruals[by_row]
        if is_overnight.any():
            accruals = np.where(is_overnight, schedule.periods.accrued(by_row, known), accruals)
        growth = np.where(is_given, 1 + rows.fraction("fixing") * accruals, growth)
    return RunningPeriods(by_row, is_fixed[places], growth)


def overnight_growth(
    rows: Rows, sheet: ClaimSheet, projections: Ints, starts: Ints, is_needed: Bools
) -> Floats:
    """What 1 has grown to at the overnight rate, from each start to the sheet's ``fixed_until``."""
    found = _by_curve(sheet, projections, starts, starts, np.ones(len(rows), bool), is_needed)
    _warn(rows, sheet, found, is_needed)
    return found.growth


def _warn(rows: Rows, sheet: ClaimSheet, found: _Growth, is_used: Bools) -> None:
    sheet.warn(rows, found.is_guessed & is_used, _NO_FIXING)
    sheet.warn(rows, found.lacks_overnight_rate & ~found.is_guessed & is_used, _NO_OVERNIGHT_RATE)


def _by_curve(
    sheet: ClaimSheet,
    projections: Ints,
    starts: Ints,
    ends: Ints,
    is_overnight: Bools,
    is_needed: Bools,
) -> _Growth:
    found = _Growth(np.ones(len(starts)), *np.zeros((2, len(starts)), bool))
    kinds = 2 * projections + is_overnight
    for kind in np.flatnonzero(np.bincount(kinds[is_needed])).tolist():
        if curve := sheet.discounters[kind // 2].curve:
            these = np.flatnonzero(is_needed & (kinds == kind))
            until = np.full(len(these), sheet.fixed_until) if kind % 2 else ends[these]
            own = _growth(sheet, curve, starts[these], until, kind % 2 == 1)
            for whole, part in zip(found, own, strict=True):
                whole[these] = part
    return found


def _growth(
    sheet: ClaimSheet, curve: Curve, starts: Ints, ends: Ints, is_overnight: bool
) -> _Growth:
    years = (ends - starts) / 365
    rates, is_published = np.full(len(starts), np.nan), np.ones(len(starts), bool)
    market = sheet.fixing_market
    curve = market.curve(curve.currency, curve.name) or curve
    if (history := market.history) is not None:
        past = _PastCurves.of(history, curve, int(starts.min()))
        if is_overnight:
            names = _overnight_series(market, curve)
            sheet.looked_for.update(names)
            rates, is_published = _mean_overnight(history, names, past, starts, int(ends[0]))
        else:
            rates = past.rates(starts, years)
    is_past = starts < day_number(market.date)
    is_known = is_past & ~np.isnan(rates)
    rates = np.where(is_known, rates, curve.rates[0] if is_overnight else curve.rate(years))
    return _Growth(np.exp(rates * years), is_past & ~is_known, is_past & ~is_published)


def _overnight_series(market: Market, curve: Curve) -> list[str]:
    """The curve's `fixings`; or else its own overnight rate, and then its currency's."""
    named = market.named_curves.get(curve.name)
    if named and named.fixings:
        return [earned_name(named.fixings)]
    owners = [curve.name, "gov"] if named else ["gov"]
    return [earned_name(yield_name(curve.currency, OVERNIGHT, each)) for each in owners]


def _mean_overnight(
    history: History, names: list[str], past: "_PastCurves", starts: Ints, today: int
) -> tuple[Floats, Bools]:
    """The mean continuous rate over the calendar days from each start to today, and whether it was
    published for all of them. Where it was not, the curve's shortest rate of that day counts."""
    days = np.arange(today - 1, min(starts.min(), today - 1) - 1, -1)
    # A night's interest is stored with the business day that ends it.
    rows = np.searchsorted(history.dates.astype(np.int64), days, "right")
    rates = np.full(len(days), np.nan)
    for column in (history.column[name] for name in names if name in history.column):
        earned = np.concatenate([[np.nan], history.levels[1:, column], [np.nan]])
        rates = np.where(np.isnan(rates), earned[rows] / 100, rates)
    is_missing, places = np.isnan(rates), np.maximum(today - 1 - starts, 0)
    shortest = past.rates(days, np.zeros(len(days)))
    is_missing |= _look_like_fractions(rates, shortest)
    rates[is_missing] = shortest[is_missing]
    means = np.cumsum(rates) / np.arange(1, len(days) + 1)
    return means[places], np.cumsum(is_missing)[places] == 0


def _look_like_fractions(overnight: Floats, shortest: Floats) -> bool:
    """0.0155 for 1.55%: about a hundredth of the curve's shortest rate, while that is not low."""
    is_telling = (np.abs(shortest) > _TELLING_RATE) & ~np.isnan(overnight)
    shares = overnight[is_telling] / shortest[is_telling]
    return bool(is_telling.any() and 0.005 < np.median(shares) < 0.02)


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
