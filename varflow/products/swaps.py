"""Interest-rate swaps and currency swaps."""

import polars as pl

from varflow.core.arrays import Bools, Floats
from varflow.products.claims.fixings import fixing_days
from varflow.products.claims.leg_terms import Leg, months_apart
from varflow.products.claims.legs import (
    AMORTISATION_CHECK,
    FLOATING,
    SCHEDULE,
    coupons,
    fixed_accrued,
    floating_accrued,
    floating_interest,
    principal,
)
from varflow.products.claims.sheet import ClaimSheet
from varflow.products.fx import TWO_CURRENCY_CHECKS
from varflow.products.product import Product
from varflow.products.terms.checks import Check
from varflow.products.terms.rows import Rows

_FIXED_LEG = Leg("30/360")
_FLOATING_LEG = Leg("ACT/360", day_count="day_count2", frequency=("frequency2", "frequency"))
_FLOATING_CURRENCY_LEG = Leg("ACT/360")


def _swap(rows: Rows, sheet: ClaimSheet) -> None:
    schedule, discounters = _FIXED_LEG.schedule(rows, sheet.today), sheet.discounting(rows, "swap")
    sheet.runs_until(rows, schedule.last_payments)
    fixed = coupons(sheet, discounters, schedule) * rows.fraction("rate")
    floating = floating_interest(rows, sheet, discounters, _FLOATING_LEG)
    sheet.hold(rows, rows.number("notional") * (fixed - floating))


def _swap_accrued(rows: Rows, sheet: ClaimSheet) -> Floats:
    fixed = fixed_accrued(rows, sheet, _FIXED_LEG.schedule(rows, sheet.today))
    return fixed - floating_accrued(rows, sheet, _FLOATING_LEG.schedule(rows, sheet.today))


def _currency_legs(legs: Rows, sheet: ClaimSheet) -> None:
    """Each leg is a loan: its notional goes out at the start and comes back with interest."""
    today = sheet.today
    for leg, rows in [
        (_FIXED_LEG, legs.part("fixed", lambda: legs.given("rate"))),
        (_FLOATING_CURRENCY_LEG, legs.part("floating", lambda: ~legs.given("rate"))),
    ]:
        if len(rows) == 0:
            continue
        schedule, discounters = leg.schedule(rows, today), sheet.discounting(rows, "swap")
        sheet.runs_until(rows, schedule.last_payments)
        if leg is _FIXED_LEG:
            interest = coupons(sheet, discounters, schedule) * rows.fraction("rate")
        else:
            interest = floating_interest(rows, sheet, discounters, leg)
        lent = sheet.pay(discounters, rows.business_days(rows.days(today, "start")))
        loan = interest + principal(rows, sheet, discounters, schedule) - lent
        sheet.hold(rows, rows.number("notional") * loan)


def _split_legs(trades: pl.DataFrame) -> pl.DataFrame:
    """`fixing` and `margin` belong to the second leg where only that one floats."""
    is_first_fixed = pl.col("rate").is_not_null()
    second = trades.with_columns(
        currency="currency2",
        currency2="currency",
        notional="notional2",
        rate="rate2",
        day_count="day_count2",
        frequency=pl.coalesce("frequency2", "frequency"),
        fixing=pl.coalesce("fixing2", pl.when(is_first_fixed).then("fixing")),
        margin=pl.coalesce("margin2", pl.when(is_first_fixed).then("margin")),
    )
    return pl.concat([trades, second])


def _stray_floating_terms(first: str, second: str) -> tuple[Check, Check]:
    def first_is_stray(rows: Rows) -> Bools:
        is_given = rows.number(first, default=0) != 0
        return is_given & rows.given("rate") & (rows.given("rate2") | rows.given(second))

    def second_is_stray(rows: Rows) -> Bools:
        return (rows.number(second, default=0) != 0) & rows.given("rate2")

    problem = "belongs to no floating leg. A leg floats where its rate is blank."
    return Check(first, first_is_stray, problem), Check(second, second_is_stray, problem)


SWAP = Product(
    _swap,
    needs=("notional", "maturity", "rate"),
    takes=(*SCHEDULE, "frequency2", "day_count2", *FLOATING, "amortisation", "curve", "spread"),
    checks=(AMORTISATION_CHECK,),
    accrued=_swap_accrued,
    days_needed=lambda rows: fixing_days(months_apart(rows, *_FLOATING_LEG.frequency)),
    splits_baskets=True,
)
CURRENCY_SWAP = Product(
    _currency_legs,
    needs=("notional", "currency2", "notional2", "maturity"),
    takes=(
        *("rate", *SCHEDULE, *FLOATING, "curve"),
        *("rate2", "frequency2", "day_count2", "fixing2", "margin2"),
    ),
    checks=(
        *TWO_CURRENCY_CHECKS,
        *_stray_floating_terms("fixing", "fixing2"),
        *_stray_floating_terms("margin", "margin2"),
    ),
    days_needed=lambda legs: fixing_days(months_apart(legs, "frequency")[~legs.given("rate")]),
    legs=_split_legs,
    splits_baskets=True,
)
