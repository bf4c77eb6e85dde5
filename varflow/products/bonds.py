"""Fixed-rate bonds, floating-rate notes, bond futures and the structured note."""

import numpy as np

from varflow.conventions.dates import add_months
from varflow.conventions.schedules import Schedule
from varflow.core.arrays import Bools, Floats, Ints
from varflow.core.grouping import runs
from varflow.products.claims.fixings import fixing_days, running_periods
from varflow.products.claims.ledger import Deal, Ledger
from varflow.products.claims.leg_terms import Leg, months_apart
from varflow.products.claims.legs import (
    AMORTISATION_CHECK,
    FLOATING,
    SCHEDULE,
    coupons,
    floating_interest,
    principal,
)
from varflow.products.claims.value import Value
from varflow.products.product import Check, Instrument, Order
from varflow.products.terms.rows import Rows

_BOND_LEG = Leg("ACT/ACT", is_bond=True)
_FRN_LEG = Leg("ACT/360")
_LONGEST_INDEX_YEARS = 50


def _bond(rows: Rows, ledger: Ledger) -> None:
    schedule, bases = _BOND_LEG.schedule(rows, ledger.today), ledger.discounting(rows, "gov")
    ledger.runs_until(rows, schedule.last_payments)
    ledger.hold(rows, rows.number("notional") * _fixed_rate_bond(rows, ledger, bases, schedule))
    if rows.may_have("price"):
        periods = schedule.next_periods(ledger.today)
        accrued = rows.fraction("rate") * schedule.periods.accrued(periods, ledger.today)
        _imply_spreads(rows, ledger, bases, schedule.periods.outstanding[periods], accrued)


def _frn(rows: Rows, ledger: Ledger) -> None:
    schedule, bases = _FRN_LEG.schedule(rows, ledger.today), ledger.discounting(rows, "swap")
    ledger.runs_until(rows, schedule.last_payments)
    note = floating_interest(rows, ledger, bases, _FRN_LEG) + principal(
        rows, ledger, bases, schedule
    )
    ledger.hold(rows, rows.number("notional") * note)
    if rows.may_have("price"):
        running = running_periods(rows, ledger, schedule)
        gone_by = schedule.periods.accrued(running.periods, ledger.today)
        is_overnight = rows.holds("floating", "overnight")
        share = np.where(
            is_overnight, 1, np.nan_to_num(gone_by / schedule.periods.accruals[running.periods])
        )
        accrued = (running.growth - 1) * share + rows.number("margin", default=0) / 1e4 * gone_by
        _imply_spreads(rows, ledger, bases, schedule.periods.outstanding[running.periods], accrued)


def _fixed_rate_bond(rows: Rows, ledger: Ledger, bases: Ints, schedule: Schedule) -> Value:
    interest = coupons(ledger, bases, schedule) * rows.fraction("rate")
    return interest + principal(rows, ledger, bases, schedule)


def _imply_spreads(
    rows: Rows, ledger: Ledger, bases: Ints, outstanding: Floats, accrued: Floats
) -> None:
    priced = rows.part("priced", lambda: rows.given("price") & (rows.number("notional") != 0))
    values = rows.number("notional") * outstanding * (rows.number("price") / 100 + accrued)
    ledger.priced_at(priced, bases[priced.places], values[priced.places])


def delivered_bond(rows: Rows, ledger: Ledger, bases: Ints, days: Ints) -> tuple[Value, Floats]:
    """What 100 of a bond pays after each day, and the interest accrued on that day."""
    schedule, rates = _BOND_LEG.schedule(rows, ledger.today), rows.number("rate")
    owners, periods = schedule.remaining(days)
    amounts = rates[owners] * schedule.periods.accruals[periods]
    flows = ledger.pay(bases[owners], schedule.periods.payments[periods]) * amounts
    accrued = rates * schedule.periods.accrued(schedule.next_periods(days), days)
    return flows.added_to(owners) + 100.0 * principal(rows, ledger, bases, schedule), accrued


def _bond_future(rows: Rows, ledger: Ledger) -> None:
    """A forward on notional / conversion factor of the deliverable bond (Henrard, 4.11)."""
    delivery = rows.business_days(rows.days(ledger.today, "expiry"))
    ledger.runs_until(rows, delivery)
    bases, factors = ledger.discounting(rows, "swap"), rows.number("conversion_factor")
    bond, accrued = delivered_bond(rows, ledger, bases, delivery)
    paid = ledger.pay(bases, delivery)
    sizes, prices = rows.number("notional") / 100, rows.number("price", "strike")
    ledger.futures.append(
        Deal(rows.trades, sizes, (bond - paid * accrued) * (1 / factors), paid, prices)
    )


def _structured_note(rows: Rows, ledger: Ledger) -> None:
    """A bond redeemed at 100% + leverage × (strike − a swap rate at maturity).

    As in the Technical Document's example 6.4, that is the bond and a forward swap that receives
    the strike, on leverage / the swap's annuity at a yield equal to the strike.
    """
    schedule, bases = _BOND_LEG.schedule(rows, ledger.today), ledger.discounting(rows, "swap")
    redeemed = schedule.last_payments
    ledger.runs_until(rows, redeemed)
    months = months_apart(rows, "frequency")
    counts = np.rint(rows.number("index_years") * 12 / months).astype(np.int64)
    owners, numbers = runs(np.ones_like(counts), counts)
    maturities = rows.days(ledger.today, "maturity")
    days = add_months(maturities[owners], numbers * months[owners])
    per_period = (rows.fraction("strike", "rate") * months / 12)[owners]
    annuities = np.bincount(owners, (1 + per_period) ** -numbers) * months / 12
    received = ledger.pay(bases[owners], days) * (per_period + (numbers == counts[owners]))
    swap = received.added_to(owners) - ledger.pay(bases, redeemed)
    note = _fixed_rate_bond(rows, ledger, bases, schedule) + swap * (
        rows.number("leverage") / annuities
    )
    ledger.hold(rows, rows.number("notional") * note)


def _is_no_whole_periods(rows: Rows) -> Bools:
    years = rows.number("index_years", default=1)
    periods = years * rows.number("frequency", default=2)
    return (
        (years <= 0) | (years > _LONGEST_INDEX_YEARS) | (np.abs(periods - np.rint(periods)) > 1e-6)
    )


_PRICED_CHECKS = (
    AMORTISATION_CHECK,
    Check("price", lambda rows: rows.number("price") <= 0, "is not above zero. Give it per 100."),
    Check(
        "spread",
        lambda rows: rows.given("price") & rows.filled("spread"),
        "is given beside `price`, which implies a spread. Leave one of them blank.",
    ),
)

BOND = Instrument(
    _bond,
    needs=("notional", "maturity", "rate"),
    takes=(*SCHEDULE, "amortisation", "curve", "spread", "price"),
    checks=_PRICED_CHECKS,
    splits_baskets=True,
)
FRN = Instrument(
    _frn,
    needs=("notional", "maturity"),
    takes=(*SCHEDULE, *FLOATING, "amortisation", "curve", "spread", "price"),
    checks=_PRICED_CHECKS,
    days_needed=lambda rows: fixing_days(months_apart(rows, "frequency")),
    splits_baskets=True,
)
BOND_FUTURE = Instrument(
    _bond_future,
    needs=("notional", "expiry", "maturity", "rate", "conversion_factor"),
    takes=(*SCHEDULE, "price or strike", "curve"),
    checks=(
        Check(
            "conversion_factor",
            lambda rows: rows.number("conversion_factor") <= 0,
            "is not above zero.",
        ),
    ),
    order=(Order("start", "maturity"), Order("expiry", "maturity")),
)
STRUCTURED_NOTE = Instrument(
    _structured_note,
    needs=("notional", "maturity", "rate", "leverage", "index_years"),
    takes=(*SCHEDULE, "strike", "curve"),
    checks=(
        Check(
            "index_years",
            _is_no_whole_periods,
            f"is not a whole number of periods, up to {_LONGEST_INDEX_YEARS} years.",
        ),
    ),
    splits_baskets=True,
)
