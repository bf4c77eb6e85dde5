"""Bond options, swaptions, caps and floors, on Black's model or its normal counterpart."""

from dataclasses import replace
from functools import partial

import numpy as np

from varflow.products.bonds import delivered_bond
from varflow.products.claims.fixings import fixing_days, running_periods
from varflow.products.claims.ledger import Deal, Ledger, Linked
from varflow.products.claims.leg_terms import Leg, months_apart
from varflow.products.claims.legs import AMORTISATION_CHECK, SCHEDULE, coupons
from varflow.products.claims.option_terms import OPTION_CHECKS, read_choice
from varflow.products.product import Instrument, Order
from varflow.products.terms.rows import Rows

_SWAPTION_LEG = Leg("30/360", start=("start", "expiry"))
_CAP_LEG = Leg("ACT/360")


def _bond_option(rows: Rows, ledger: Ledger) -> None:
    """The strike is a clean price; the volatility is that of the forward price with interest."""
    expiries = rows.business_days(rows.days(ledger.today, "expiry"))
    ledger.runs_until(rows, expiries)
    bases = ledger.discounting(rows, "swap")
    bond, accrued = delivered_bond(rows, ledger, bases, expiries)
    sizes, strikes = rows.number("notional") / 100, rows.number("strike") + accrued
    deal = Deal(rows.trades, sizes, bond, ledger.pay(bases, expiries), strikes)
    ledger.options.append((deal, read_choice(rows, ledger, expiries)))


def _swaption(rows: Rows, ledger: Ledger) -> None:
    """An option on the forward swap rate: a call is the right to pay fixed."""
    expiries = rows.business_days(rows.days(ledger.today, "expiry"))
    ledger.runs_until(rows, expiries)
    schedule, bases = _SWAPTION_LEG.schedule(rows, ledger.today), ledger.discounting(rows, "swap")
    starts = schedule.periods.starts[schedule.openings]
    floating = ledger.pay(bases, starts) - ledger.pay(bases, schedule.last_payments)
    annuity, strikes = coupons(ledger, bases, schedule), rows.fraction("strike", "rate")
    deal = Deal(rows.trades, rows.number("notional"), floating, annuity, strikes)
    ledger.options.append((deal, read_choice(rows, ledger, expiries, on_rate=True)))


def _caplets(rows: Rows, ledger: Ledger, sign: float) -> None:
    """An option on each period's rate, which expires at its start. The running period is known."""
    today = ledger.today
    schedule, bases = _CAP_LEG.schedule(rows, today), ledger.discounting(rows, "swap")
    ledger.runs_until(rows, schedule.last_payments)
    notionals, strikes = rows.number("notional"), rows.fraction("strike", "rate")

    running = running_periods(rows, ledger, schedule)
    excess = running.growth - 1 - strikes * schedule.periods.accruals[running.periods]
    known = (
        np.maximum(sign * excess, 0)
        * schedule.periods.outstanding[running.periods]
        * running.is_fixed
    )
    ledger.hold(rows, notionals * known * ledger.pay(bases, schedule.periods.ends[running.periods]))

    owners, periods = schedule.remaining(today)
    is_open = (schedule.periods.starts[periods] > ledger.fixed_until) & (
        schedule.periods.accruals[periods] > 0
    )
    is_open &= schedule.periods.ends[periods] > today
    owners, periods = owners[is_open], periods[is_open]
    starts, ends = schedule.periods.starts[periods], schedule.periods.ends[periods]
    at_end = ledger.pay(bases[owners], ends)
    repaid = ledger.pay(bases[owners], starts)
    if len(late := np.flatnonzero(starts <= today)):
        # In a simulation, the rate of a period that has started since is read off the curve.
        own = bases[owners[late]]
        grown = Linked(own, ends[late] - today, projection=own, starts=starts[late] - today)
        repaid += ledger.link(grown).added_to(late)
    deal = Deal(
        rows.trades[owners],
        notionals[owners] * schedule.periods.outstanding[periods],
        repaid - at_end,
        at_end * schedule.periods.accruals[periods],
        strikes[owners],
    )
    choice = read_choice(rows, ledger, schedule.last_payments, np.full(len(rows), sign), True)
    ledger.options.append((deal, replace(choice.take(owners), days=np.maximum(starts - today, 0))))


BOND_OPTION = Instrument(
    _bond_option,
    needs=("notional", "expiry", "maturity", "rate", "option", "strike", "volatility"),
    takes=("volatility_type", *SCHEDULE, "curve"),
    checks=OPTION_CHECKS,
    order=(Order("start", "maturity"), Order("expiry", "maturity")),
)
SWAPTION = Instrument(
    _swaption,
    needs=("notional", "expiry", "maturity", "option", "strike or rate", "volatility"),
    takes=("volatility_type", *SCHEDULE, "curve"),
    checks=OPTION_CHECKS,
    order=(Order("start", "maturity"), Order("expiry", "maturity"), Order("expiry", "start", True)),
)
CAP = Instrument(
    partial(_caplets, sign=1.0),
    needs=("notional", "maturity", "strike or rate", "volatility"),
    takes=("volatility_type", *SCHEDULE, "fixing", "amortisation", "curve"),
    checks=(*OPTION_CHECKS, AMORTISATION_CHECK),
    days_needed=lambda rows: fixing_days(months_apart(rows, "frequency")),
)
FLOOR = replace(CAP, resolve=partial(_caplets, sign=-1.0))
