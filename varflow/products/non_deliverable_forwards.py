"""FX forwards that are fixed at `expiry`, and paid in `currency2` at `maturity`."""

import numpy as np

from varflow.conventions.dates import day_number
from varflow.core.arrays import Bools, Floats, Ints
from varflow.core.caveats import Caveat
from varflow.core.series import fx_name
from varflow.market.market import Market
from varflow.products.claims.curve_levels import carry
from varflow.products.claims.sheet import ClaimSheet, LinkedClaims
from varflow.products.claims.value import Value
from varflow.products.fx import FORWARD_CHECKS
from varflow.products.product import Product
from varflow.products.terms.checks import Check, DateOrder
from varflow.products.terms.rows import Rows

_FIXING_DAYS, _FARTHEST_FIXING = 30, 2.5
_NO_FIXING = Caveat(
    "no_fixing",
    "Today's exchange rate stands in for a past fixing, since `fixing` is blank and no rate goes "
    "back to `expiry`",
    "ndf",
)


def _forward(rows: Rows, sheet: ClaimSheet) -> None:
    today, notionals = sheet.today, rows.number("notional")
    fixed_on, paid = (rows.business_days(rows.days(today, each)) for each in ("expiry", "maturity"))
    sheet.runs_until(rows, paid)
    own, settled = (
        sheet.discounting(rows, "swap", currency, any_curve=True)
        for currency in ("currency", "currency2")
    )
    is_fixed = fixed_on <= sheet.fixed_until
    fixings = _fixings(rows, sheet, fixed_on, is_fixed, sheet.fx(own) / sheet.fx(settled))
    struck = np.where(
        rows.given("notional2"), rows.number("notional2"), -notionals * rows.number("strike")
    )
    value = _at_fixing(sheet, own, settled, np.maximum(fixed_on - today, 0), paid - today)
    known = struck + notionals * fixings * is_fixed
    sheet.hold(rows, value * (notionals * ~is_fixed) + sheet.pay(settled, paid) * known)


def _at_fixing(sheet: ClaimSheet, own: Ints, settled: Ints, fixed: Ints, paid: Ints) -> Value:
    """A unit of the currency, which becomes the other one when it is fixed, and is paid later."""
    if sheet.origin is None:
        return sheet.link(LinkedClaims(own, fixed, projection=settled, starts=paid))
    # A simulation needs the day of payment, and has no path from which to take a fixing.
    between = carry(sheet, own, settled, paid) - carry(sheet, own, settled, fixed)
    return sheet.pay(own, sheet.today + paid) * np.exp(between)


def _fixings(rows: Rows, sheet: ClaimSheet, days: Ints, is_fixed: Bools, spot: Floats) -> Floats:
    """The row's own, or else the rate on its day."""
    fixings = np.where(rows.number("fixing") == 0, np.nan, rows.number("fixing"))
    market = sheet.fixing_market
    is_needed, pairs = np.isnan(fixings) & is_fixed, rows.texts("currency", "currency2")
    for code in np.unique(pairs.codes[is_needed]):
        these = is_needed & (pairs.codes == code)
        first, second = (_past_rates(market, each, days[these]) for each in pairs.values[code])
        fixings[these] = first / second
    sheet.warn(rows, is_needed & np.isnan(fixings), _NO_FIXING)
    return np.where(np.isnan(fixings), spot, fixings)


def _past_rates(market: Market, currency: str, days: Ints) -> Floats:
    history, is_today = market.history, days == day_number(market.date)
    rates = np.where(is_today | (currency == market.base), market.fx(currency), np.nan)
    if history is None or (column := history.column.get(fx_name(currency))) is None:
        return rates
    rows = np.searchsorted(history.dates, days.astype("datetime64[D]"), "right") - 1
    return np.where(is_today | (rows < 0), rates, history.levels[rows, column])


def _is_far_from_contract(rows: Rows) -> Bools:
    with np.errstate(all="ignore"):
        by_amounts = -rows.number("notional2") / rows.number("notional")
        shares = rows.number("fixing") / np.where(
            rows.given("notional2"), by_amounts, rows.number("strike")
        )
    return (shares != 0) & ((shares < 1 / _FARTHEST_FIXING) | (shares > _FARTHEST_FIXING))


NDF = Product(
    _forward,
    needs=("notional", "currency2", "notional2 or strike", "expiry", "maturity"),
    takes=("fixing", "calendar", "curve"),
    checks=(
        *FORWARD_CHECKS,
        Check(
            "fixing",
            _is_far_from_contract,
            "is far from the contract's rate. Give it in `currency2` for one of `currency`.",
        ),
    ),
    order=(DateOrder("expiry", "maturity", may_be_equal=True),),
    days_needed=lambda rows: _FIXING_DAYS,
)
