"""The pieces that interest-rate instruments are made of, each for a notional of 1."""

from collections.abc import Callable

import numpy as np

from varflow.conventions.schedules import Pieces, Schedule
from varflow.core.arrays import Bools, Ints
from varflow.products.claims.fixings import running_periods
from varflow.products.claims.ledger import Ledger, Linked
from varflow.products.claims.leg_terms import Leg
from varflow.products.claims.value import Value
from varflow.products.product import Check
from varflow.products.terms.rows import Rows

SCHEDULE = ("start", "frequency", "day_count", "calendar")
FLOATING = ("fixing", "margin", "floating", "projection_curve")

AMORTISATION_CHECK = Check(
    "amortisation",
    lambda rows: (rows.number("amortisation", default=0) != 0) & ~rows.given("start"),
    "needs `start`: repayments are counted from there.",
)


def coupons(ledger: Ledger, bases: Ints, schedule: Schedule) -> Value:
    """Interest at a rate of 100%: the annuity."""
    return _each_period(
        ledger,
        schedule,
        lambda each: ledger.pay(bases[each.examples], each.payments) * each.coupons,
    )


def principal(rows: Rows, ledger: Ledger, bases: Ints, schedule: Schedule) -> Value:
    at_maturity = ledger.pay(bases, schedule.last_payments)
    if not rows.may_have("amortisation"):
        return at_maturity
    repaid = schedule.periods.repaid
    return at_maturity * schedule.periods.outstanding[schedule.lasts] + _each_period(
        ledger,
        schedule,
        lambda each: ledger.pay(bases[each.examples], each.payments) * repaid[each.members],
    )


def floating_interest(rows: Rows, ledger: Ledger, bases: Ints, leg: Leg) -> Value:
    """The floating rate and the margin over it, in every period."""

    def is_plain() -> Bools:
        other = rows.given("amortisation") | rows.given("projection_curve") | rows.given("spread")
        other |= rows.given("price") | rows.holds("floating", "overnight")
        # A simulation of what is paid when needs every period's own payment.
        return ~other & (ledger.origin is None)

    interest = Value()
    for part, value in [
        (rows.part("plain", is_plain), _at_par),
        (rows.part("not plain", lambda: ~is_plain()), _projected),
        (rows.part("margin", lambda: rows.number("margin", default=0) != 0), _margin),
    ]:
        if len(part):
            schedule = leg.schedule(part, ledger.today)
            interest += value(part, ledger, bases[part.places], schedule).added_to(part.places)
    return interest


def _each_period(ledger: Ledger, schedule: Schedule, paid: Callable[[Pieces], Value]) -> Value:
    """The sum over each row's periods of what one pays."""
    total = Value()
    for pieces in schedule.pieces:
        total += ledger.bundle(pieces.bounds, paid(pieces), pieces.held).added_to(pieces.rows)
    return total


def _margin(rows: Rows, ledger: Ledger, bases: Ints, schedule: Schedule) -> Value:
    return coupons(ledger, bases, schedule) * (rows.number("margin") / 1e4)


def _at_par(rows: Rows, ledger: Ledger, bases: Ints, schedule: Schedule) -> Value:
    """On one curve, the periods yet to fix are worth 1 at their start less 1 at their end."""
    running = running_periods(rows, ledger, schedule)
    starts, ends = schedule.periods.starts[running.periods], schedule.periods.ends[running.periods]
    reset = ledger.pay(bases, np.where(running.is_fixed, ends, starts)) * running.growth
    return reset - ledger.pay(bases, schedule.last_payments)


def _projected(rows: Rows, ledger: Ledger, bases: Ints, schedule: Schedule) -> Value:
    """Each period pays the projection curve's growth less 1 (Henrard, section 9.1)."""
    today, known, projection = ledger.today, ledger.fixed_until, ledger.projecting(rows)

    def grown(rows_of: Ints, starts: Ints, ends: Ints) -> Value:
        starts, ends = np.maximum(starts, known) - today, np.maximum(ends - today, 0)
        return ledger.link(
            Linked(bases[rows_of], ends, projection=projection[rows_of], starts=starts)
        )

    def yet_to_fix(each: Pieces) -> Value:
        starts, ends = schedule.periods.starts[each.members], each.payments
        forwards = grown(each.examples, starts, ends) - ledger.pay(bases[each.examples], ends)
        return forwards * (schedule.periods.outstanding[each.members] * (starts > known))

    interest = _each_period(ledger, schedule, yet_to_fix)
    running = running_periods(rows, ledger, schedule)
    ends = schedule.periods.ends[running.periods]
    outstanding = schedule.periods.outstanding[running.periods] * running.is_fixed
    is_overnight = rows.holds("floating", "overnight")
    interest += ledger.pay(bases, ends) * (outstanding * (running.growth * ~is_overnight - 1))
    if len(these := np.flatnonzero(is_overnight)):
        still_growing = grown(these, np.full(len(these), known), ends[these]).added_to(these)
        interest += still_growing * (outstanding * running.growth)
    return interest
