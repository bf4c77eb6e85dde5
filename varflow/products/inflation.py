"""Inflation-linked bonds and zero-coupon inflation swaps. What grows with the index is discounted
on a real curve."""

from dataclasses import replace

import numpy as np
import polars as pl

from varflow.conventions.day_counts import year_fractions
from varflow.core.arrays import Floats, Ints
from varflow.core.grouping import distinct
from varflow.core.series import STANDARD_CURVES
from varflow.products.bonds import BOND, hold_bonds
from varflow.products.claims.curve_levels import carry
from varflow.products.claims.sheet import ClaimSheet, LinkedClaims
from varflow.products.issues import Suspicion
from varflow.products.product import Product
from varflow.products.terms.checks import Check
from varflow.products.terms.columns import Column
from varflow.products.terms.rows import Rows

_RATIO = pl.col("index_ratio")
# A swap that began this lately has no growth to speak of.
_NEW_DAYS = 10


def _bond(rows: Rows, sheet: ClaimSheet) -> None:
    real = sheet.discounting(rows, "gov", is_real=True)
    growth = _simulated_growth(sheet, real, real, np.full(len(rows), sheet.fixed_until))
    hold_bonds(rows, sheet, real, rows.number("notional") * growth)


def _simulated_growth(sheet: ClaimSheet, real: Ints, nominal: Ints, starts: Ints) -> Floats:
    """In a simulation, the index grows at the breakeven rates of its first day, from these days on.

    Where ``nominal`` is the real curve itself, the currency's own stands for it.
    """
    growth = np.ones(len(real))
    if not (sheet.origin and (market := sheet.origin.market)):
        return growth
    years = np.clip([starts, 0 * starts + sheet.today], sheet.fixed_until, sheet.today)
    years = (years - sheet.fixed_until) / 365
    examples, places = distinct(real, nominal)
    for place, row in enumerate(examples):
        own, other = (sheet.discounters[each[row]].curve for each in (real, nominal))
        if own and other:
            names = STANDARD_CURVES if other is own else [other.name]
            plain = next(filter(None, (market.curve(own.currency, name) for name in names)), None)
            if plain and (linked := market.curve(own.currency, own.name)):
                times = years[:, places == place]
                then, now = linked.discount(times) / plain.discount(times)
                growth[places == place] = now / then
    return growth


def _swap(rows: Rows, sheet: ClaimSheet) -> None:
    today = sheet.today
    starts, ends = (rows.days(today, name) for name in ("start", "maturity"))
    paid = rows.business_days(ends)
    sheet.runs_until(rows, paid)
    reason = (
        "An inflation swap that has begun needs `index_ratio`: the index now over that at `start`."
    )
    sheet.fail(rows, (starts < sheet.fixed_until - _NEW_DAYS) & ~rows.given("index_ratio"), reason)
    nominal = sheet.discounting(rows, "swap", any_curve=True)
    real = sheet.on_curves(rows, "projection_curve", is_real=True)
    real_curves = {name for name, each in sheet.market.named_curves.items() if each.kind == "real"}
    reason = "An inflation swap's `curve` is nominal. Name the real one as `projection_curve`."
    sheet.fail(rows, rows.text("curve").each(real_curves.__contains__), reason)
    years = year_fractions(starts, ends, rows.day_counts("day_count", "30/360"))
    fixed = sheet.pay(nominal, paid) * (1 + rows.fraction("rate")) ** years
    is_begun = starts <= today
    # Until it begins, the index leg is 1 paid at the start, and then lent at the real rate.
    later = LinkedClaims(
        nominal, np.maximum(starts - today, 0), projection=real, starts=paid - today
    )
    ratios = rows.number("index_ratio", default=1) * _simulated_growth(sheet, real, nominal, starts)
    index = sheet.pay(real, paid) * (ratios * is_begun)
    at_start = sheet.link(later) * (~is_begun).astype(float)
    sheet.hold(rows, rows.number("notional") * (fixed - index - at_start))
    if sheet.origin:
        # Nothing is paid at the start, and the index goes on growing until the day of payment.
        growth = ratios * np.expm1(carry(sheet, nominal, real, np.maximum(paid - today, 0)))
        due = (at_start - sheet.pay(nominal, paid) * growth) * rows.number("notional")
        sheet.due.append(due.added_to(rows.trades))


_INDEX_RATIO = {
    "index_ratio": Column(
        "number",
        small=True,
        neutral=1,
        check=lambda name: Check(name, lambda rows: rows.number(name) <= 0, "is not above zero."),
        is_common=True,
    )
}
_NO_RATIO = Suspicion(
    "units",
    ~_RATIO.is_between(0.7, 5),
    "Its `index_ratio` looks like a level or a rate, but is the index over its base: 1.23, say.",
)

INFLATION_BOND = replace(
    BOND,
    resolve=_bond,
    declares=_INDEX_RATIO,
    doubts=(
        _NO_RATIO,
        Suspicion(
            "fraction",
            pl.col("rate").is_between(0, 0.05, "none") & (pl.col("currency") != "JPY"),
            "Its `rate` looks like a fraction, but is read in percent, as in 0.625.",
        ),
        Suspicion(
            "inflation_linked",
            _RATIO.is_null(),
            "It has no `index_ratio`, so it is valued without the inflation since its issue. Give "
            "it, or 1 if `notional` includes that.",
        ),
    ),
    legs=lambda bonds: bonds.with_columns(pl.col("notional") * _RATIO.fill_null(1)),
    splits_baskets=False,
)
INFLATION_SWAP = Product(
    _swap,
    needs=("notional", "start", "maturity", "rate"),
    takes=("day_count", "calendar", "curve", "projection_curve"),
    declares=_INDEX_RATIO,
    checks=(Check("rate", lambda rows: rows.number("rate") <= -100, "is not above -100."),),
    doubts=(_NO_RATIO,),
)
