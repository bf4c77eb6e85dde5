"""Bond options, swaptions, caps and floors, on Black's model or its normal counterpart."""

from dataclasses import replace
from functools import partial

import numpy as np

from varflow.products.bonds import delivered_bond
from varflow.products.claims.fixings import fixing_days, running_periods
from varflow.products.claims.leg_terms import Leg, months_apart
from varflow.products.claims.legs import (
    AMORTISATION_CHECK,
    FIRST_COUPON_CHECK,
    FIRST_COUPON_ORDER,
    SCHEDULE,
    coupons,
)
from varflow.products.claims.option_terms import OPTION_CHECKS, read_option_terms
from varflow.products.claims.sheet import ClaimSheet, ForwardContract, LinkedClaims
from varflow.products.product import Product
from varflow.products.terms.checks import DateOrder
from varflow.products.terms.rows import Rows

_SWAPTION_LEG = Leg("30/360", start=("start", "expiry"))
_CAP_LEG = Leg("ACT/360")


def _bond_option(rows: Rows, sheet: ClaimSheet) -> None:
    """The strike is a clean price; the volatility is that of the forward price with interest."""
    expiries = rows.business_days(rows.days(sheet.today, "expiry"))
    sheet.runs_until(rows, expiries)
    discounters = sheet.discounting(rows, "swap", any_curve=True)
    bond, accrued = delivered_bond(
        rows, sheet, expiries, lambda owners, days: sheet.pay(discounters[owners], days)
    )
    sizes, strikes = rows.number("notional") / 100, rows.number("strike") + accrued
    contract = ForwardContract(rows.trades, sizes, bond, sheet.pay(discounters, expiries), strikes)
    sheet.options.append((contract, read_option_terms(rows, sheet, expiries)))


def _swaption(rows: Rows, sheet: ClaimSheet) -> None:
    """An option on the forward swap rate: a call is the right to pay fixed."""
    expiries = rows.business_days(rows.days(sheet.today, "expiry"))
    sheet.runs_until(rows, expiries)
    schedule, discounters = (
        _SWAPTION_LEG.schedule(rows, sheet.today),
        sheet.discounting(rows, "swap"),
    )
    starts = schedule.periods.starts[schedule.openings]
    floating = sheet.pay(discounters, starts) - sheet.pay(discounters, schedule.last_payments)
    annuity, strikes = coupons(sheet, discounters, schedule), rows.fraction("strike", "rate")
    contract = ForwardContract(rows.trades, rows.number("notional"), floating, annuity, strikes)
    sheet.options.append((contract, read_option_terms(rows, sheet, expiries, on_rate=True)))


def _caplets(rows: Rows, sheet: ClaimSheet, sign: float) -> None:
    """An option on each period's rate, which expires at its start. The running period is known."""
    today = sheet.today
    schedule, discounters = _CAP_LEG.schedule(rows, today), sheet.discounting(rows, "swap")
    sheet.runs_until(rows, schedule.last_payments)
    notionals, strikes = rows.number("notional"), rows.fraction("strike", "rate")

    running = running_periods(rows, sheet, schedule)
    excess = running.growth - 1 - strikes * schedule.periods.accruals[running.periods]
    known = (
        np.maximum(sign * excess, 0)
        * schedule.periods.outstanding[running.periods]
        * running.is_fixed
    )
    sheet.hold(
        rows, notionals * known * sheet.pay(discounters, schedule.periods.ends[running.periods])
    )

    owners, periods = schedule.remaining(today)
    is_open = (schedule.periods.starts[periods] > sheet.fixed_until) & (
        schedule.periods.accruals[periods] > 0
    )
    is_open &= schedule.periods.ends[periods] > today
    owners, periods = owners[is_open], periods[is_open]
    starts, ends = schedule.periods.starts[periods], schedule.periods.ends[periods]
    at_end = sheet.pay(discounters[owners], ends)
    repaid = sheet.pay(discounters[owners], starts)
    if len(late := np.flatnonzero(starts <= today)):
        # In a simulation, the rate of a period that has started since is read off the curve.
        own = discounters[owners[late]]
        grown = LinkedClaims(own, ends[late] - today, projection=own, starts=starts[late] - today)
        repaid += sheet.link(grown).added_to(late)
    contract = ForwardContract(
        rows.trades[owners],
        notionals[owners] * schedule.periods.outstanding[periods],
        repaid - at_end,
        at_end * schedule.periods.accruals[periods],
        strikes[owners],
    )
    terms = read_option_terms(rows, sheet, schedule.last_payments, np.full(len(rows), sign), True)
    sheet.options.append(
        (contract, replace(terms.take(owners), days=np.maximum(starts - today, 0)))
    )


BOND_OPTION = Product(
    _bond_option,
    needs=("notional", "expiry", "maturity", "rate", "option", "strike", "volatility"),
    takes=("volatility_type", *SCHEDULE, "first_coupon", "curve"),
    checks=(*OPTION_CHECKS, FIRST_COUPON_CHECK),
    order=(*FIRST_COUPON_ORDER, DateOrder("expiry", "maturity")),
)
SWAPTION = Product(
    _swaption,
    needs=("notional", "expiry", "maturity", "option", "strike or rate", "volatility"),
    takes=("volatility_type", *SCHEDULE, "curve"),
    checks=OPTION_CHECKS,
    order=(
        DateOrder("start", "maturity"),
        DateOrder("expiry", "maturity"),
        DateOrder("expiry", "start", True),
    ),
)
CAP = Product(
    partial(_caplets, sign=1.0),
    needs=("notional", "maturity", "strike or rate", "volatility"),
    takes=("volatility_type", *SCHEDULE, "fixing", "amortisation", "curve"),
    checks=(*OPTION_CHECKS, AMORTISATION_CHECK),
    days_needed=lambda rows: fixing_days(months_apart(rows, "frequency")),
)
FLOOR = replace(CAP, resolve=partial(_caplets, sign=-1.0))
