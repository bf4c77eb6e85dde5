"""The pieces that interest-rate products are made of, each for a notional of 1."""

from collections.abc import Callable

import numpy as np

from varflow.conventions.schedules import Pieces, Schedule, is_roll_day
from varflow.core.arrays import Bools, Floats, Ints
from varflow.products.claims.fixings import running_periods
from varflow.products.claims.leg_terms import Leg, months_apart
from varflow.products.claims.sheet import ClaimSheet, LinkedClaims
from varflow.products.claims.value import Value
from varflow.products.terms.checks import Check, DateOrder
from varflow.products.terms.rows import Rows

SCHEDULE = ("start", "frequency", "day_count", "calendar")
FLOATING = ("fixing", "margin", "floating", "projection_curve")

AMORTISATION_CHECK = Check(
    "amortisation",
    lambda rows: (rows.number("amortisation", default=0) != 0) & ~rows.given("start"),
    "needs `start`: repayments are counted from there.",
)


def _is_off_schedule(rows: Rows) -> Bools:
    is_dated = rows.filled("first_coupon") & rows.filled("maturity")
    days = (np.where(is_dated, rows.days(0, name), 0) for name in ("first_coupon", "maturity"))
    return ~is_roll_day(next(days), next(days), np.maximum(months_apart(rows, "frequency"), 1))


FIRST_COUPON_CHECK = Check(
    "first_coupon",
    _is_off_schedule,
    "is no whole number of periods before `maturity`. Correct it, or `frequency`.",
)
FIRST_COUPON_ORDER = (
    DateOrder("start", "maturity"),
    DateOrder("start", "first_coupon"),
    DateOrder("first_coupon", "maturity", may_be_equal=True),
)


def fixed_accrued(rows: Rows, sheet: ClaimSheet, schedule: Schedule) -> Floats:
    periods = schedule.next_periods(sheet.today)
    gone_by = schedule.periods.accrued(periods, sheet.today)
    return rows.fraction("rate") * gone_by * schedule.periods.outstanding[periods]


def floating_accrued(rows: Rows, sheet: ClaimSheet, schedule: Schedule) -> Floats:
    running = running_periods(rows, sheet, schedule)
    gone_by = schedule.periods.accrued(running.periods, sheet.today)
    share = np.nan_to_num(gone_by / schedule.periods.accruals[running.periods])
    share = np.where(rows.holds("floating", "overnight"), 1, share)
    accrued = (running.growth - 1) * share + rows.number("margin", default=0) / 1e4 * gone_by
    return accrued * schedule.periods.outstanding[running.periods]


def coupons(sheet: ClaimSheet, discounters: Ints, schedule: Schedule) -> Value:
    """Interest at a rate of 100%: the annuity."""
    return _each_period(
        sheet,
        schedule,
        lambda each: sheet.pay(discounters[each.examples], each.payments) * each.coupons,
    )


def principal(rows: Rows, sheet: ClaimSheet, discounters: Ints, schedule: Schedule) -> Value:
    at_maturity = sheet.pay(discounters, schedule.last_payments)
    if not rows.may_have("amortisation"):
        return at_maturity
    repaid = schedule.periods.repaid
    return at_maturity * schedule.periods.outstanding[schedule.lasts] + _each_period(
        sheet,
        schedule,
        lambda each: sheet.pay(discounters[each.examples], each.payments) * repaid[each.members],
    )


def floating_interest(rows: Rows, sheet: ClaimSheet, discounters: Ints, leg: Leg) -> Value:
    """The floating rate and the margin over it, in every period."""

    def is_plain() -> Bools:
        other = rows.given("amortisation") | rows.given("projection_curve") | rows.given("spread")
        other |= rows.given("price") | rows.holds("floating", "overnight")
        # A simulation of what is paid when needs every period's own payment.
        return ~other & (sheet.origin is None)

    interest = Value()
    for part, value in [
        (rows.part("plain", is_plain), _at_par),
        (rows.part("not plain", lambda: ~is_plain()), _projected),
        (rows.part("margin", lambda: rows.number("margin", default=0) != 0), _margin),
    ]:
        if len(part):
            schedule = leg.schedule(part, sheet.today)
            interest += value(part, sheet, discounters[part.places], schedule).added_to(part.places)
    return interest


def _each_period(sheet: ClaimSheet, schedule: Schedule, paid: Callable[[Pieces], Value]) -> Value:
    """The sum over each row's periods of what one pays."""
    total = Value()
    for pieces in schedule.pieces:
        total += sheet.bundle(pieces.bounds, paid(pieces), pieces.held).added_to(pieces.rows)
    return total


def _margin(rows: Rows, sheet: ClaimSheet, discounters: Ints, schedule: Schedule) -> Value:
    return coupons(sheet, discounters, schedule) * (rows.number("margin") / 1e4)


def _at_par(rows: Rows, sheet: ClaimSheet, discounters: Ints, schedule: Schedule) -> Value:
    """On one curve, the periods yet to fix are worth 1 at their start less 1 at their end."""
    running = running_periods(rows, sheet, schedule)
    starts, ends = schedule.periods.starts[running.periods], schedule.periods.ends[running.periods]
    reset = sheet.pay(discounters, np.where(running.is_fixed, ends, starts)) * running.growth
    return reset - sheet.pay(discounters, schedule.last_payments)


def _projected(rows: Rows, sheet: ClaimSheet, discounters: Ints, schedule: Schedule) -> Value:
    """Each period pays the projection curve's growth less 1 (Henrard, section 9.1)."""
    today, known, projection = sheet.today, sheet.fixed_until, sheet.projecting(rows)

    def grown(rows_of: Ints, starts: Ints, ends: Ints) -> Value:
        starts, ends = np.maximum(starts, known) - today, np.maximum(ends - today, 0)
        return sheet.link(
            LinkedClaims(discounters[rows_of], ends, projection=projection[rows_of], starts=starts)
        )

    def yet_to_fix(each: Pieces) -> Value:
        starts, ends = schedule.periods.starts[each.members], each.payments
        forwards = grown(each.examples, starts, ends) - sheet.pay(discounters[each.examples], ends)
        return forwards * (schedule.periods.outstanding[each.members] * (starts > known))

    interest = _each_period(sheet, schedule, yet_to_fix)
    running = running_periods(rows, sheet, schedule)
    ends = schedule.periods.ends[running.periods]
    outstanding = schedule.periods.outstanding[running.periods] * running.is_fixed
    is_overnight = rows.holds("floating", "overnight")
    interest += sheet.pay(discounters, ends) * (outstanding * (running.growth * ~is_overnight - 1))
    if len(these := np.flatnonzero(is_overnight)):
        still_growing = grown(these, np.full(len(these), known), ends[these]).added_to(these)
        interest += still_growing * (outstanding * running.growth)
    return interest
