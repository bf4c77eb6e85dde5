"""Cash, single flows, deposits, forward rate agreements and rate futures."""

import numpy as np

from varflow.conventions.dates import add_months
from varflow.conventions.day_counts import year_fractions
from varflow.core.arrays import Floats, Ints
from varflow.products.claims.ledger import Deal, Ledger
from varflow.products.product import Instrument, Order
from varflow.products.terms.rows import Rows

_FUTURE_MONTHS = 3


def _cash(rows: Rows, ledger: Ledger) -> None:
    ledger.runs_until(rows, None)
    bases = ledger.spot(rows, rows.text("currency"))
    ledger.hold(rows, rows.number("notional") * ledger.pay(bases, ledger.today))


def _cashflow(rows: Rows, ledger: Ledger) -> None:
    due = rows.business_days(rows.days(ledger.today, "maturity"), "following")
    ledger.runs_until(rows, due)
    ledger.hold(rows, rows.number("notional") * ledger.pay(ledger.discounting(rows, "gov"), due))


def _deposit(rows: Rows, ledger: Ledger) -> None:
    _, ends = _lend(rows, ledger)
    ledger.runs_until(rows, ends)


def _fra(rows: Rows, ledger: Ledger) -> None:
    """A deposit that has not started. It is settled in cash when it would (Henrard, 4.9)."""
    starts, _ = _lend(rows, ledger)
    ledger.runs_until(rows, starts)


def _lend(rows: Rows, ledger: Ledger) -> tuple[Ints, Ints]:
    """1 goes out at the start, and 1 + rate × year fraction comes back at maturity."""
    today, bases = ledger.today, ledger.discounting(rows, "swap")
    starts = np.where(rows.given("start"), rows.business_days(rows.days(today, "start")), today)
    ends = rows.business_days(rows.days(today, "maturity"))
    repaid = 1 + rows.fraction("rate") * _accruals(rows, starts, ends)
    loan = ledger.pay(bases, ends) * repaid - ledger.pay(bases, starts)
    ledger.hold(rows, rows.number("notional") * loan)
    return starts, ends


def _rate_future(rows: Rows, ledger: Ledger) -> None:
    """An FRA at 100 less the price (Henrard, 4.10): a long position gains as rates fall."""
    today, bases = ledger.today, ledger.discounting(rows, "swap")
    starts = rows.days(today, "start", "expiry")
    ends = add_months(starts, _FUTURE_MONTHS)
    ends = rows.business_days(np.where(rows.given("maturity"), rows.days(today, "maturity"), ends))
    starts = rows.business_days(starts)
    ledger.runs_until(rows, starts)
    prices = np.where(rows.given("price"), rows.number("price"), 100 - rows.number("rate"))
    interest = ledger.pay(bases, starts) - ledger.pay(bases, ends)
    annuity = ledger.pay(bases, ends) * _accruals(rows, starts, ends)
    deal = Deal(rows.trades, rows.number("notional"), annuity - interest, annuity * 0.01, prices)
    ledger.futures.append(deal)


def _accruals(rows: Rows, starts: Ints, ends: Ints) -> Floats:
    return year_fractions(starts, ends, rows.day_counts("day_count", "ACT/360"))


CASH = Instrument(_cash, needs=("notional",), splits_baskets=True)
CASHFLOW = Instrument(
    _cashflow,
    needs=("notional", "maturity"),
    takes=("calendar", "curve", "spread"),
    splits_baskets=True,
)
DEPOSIT = Instrument(
    _deposit,
    needs=("notional", "maturity", "rate"),
    takes=("start", "day_count", "calendar", "curve", "spread"),
    splits_baskets=True,
)
FRA = Instrument(
    _fra,
    needs=("notional", "start", "maturity", "rate"),
    takes=("day_count", "calendar", "curve", "spread"),
    splits_baskets=True,
)
RATE_FUTURE = Instrument(
    _rate_future,
    needs=("notional", "start or expiry"),
    takes=("maturity", "price or rate", "day_count", "calendar", "curve"),
    order=(Order("start", "maturity"), Order("expiry", "maturity")),
)
