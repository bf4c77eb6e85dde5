"""Futures on a term rate, such as Euribor, or on an overnight one, such as SOFR."""

import numpy as np

from varflow.conventions.dates import add_months
from varflow.conventions.schedules import ADJUSTMENT_DAYS
from varflow.core.arrays import Bools, Floats, Ints
from varflow.core.caveats import Caveat
from varflow.products.claims.fixings import fixing_days, overnight_growth
from varflow.products.claims.sheet import ClaimSheet, ForwardContract, LinkedClaims
from varflow.products.money_market import accruals_between
from varflow.products.product import Product
from varflow.products.terms.checks import Check, DateOrder
from varflow.products.terms.rows import Rows

_USUAL_MONTHS = 3
_DAYS_A_MONTH = 365.25 / 12

_TAKEN_AS_OVERNIGHT = Caveat(
    "overnight_future",
    "A rate future whose period has begun is taken to be on an overnight rate. To say so, set "
    '`floating` to "overnight"; if it has expired, to "term"',
)


def _rate_future(rows: Rows, sheet: ClaimSheet) -> None:
    """Its price is 100 less the period's forward rate. It is settled daily, so a point of price is
    worth a hundredth of the notional for each year of the period, with no discounting."""
    today = sheet.today
    starts = rows.days(today, "start", "expiry")
    ends = add_months(starts, _USUAL_MONTHS)
    ends = rows.business_days(np.where(rows.given("maturity"), rows.days(today, "maturity"), ends))
    starts, is_overnight = rows.business_days(starts), _is_overnight(rows, today)
    sheet.runs_until(rows, np.where(is_overnight, ends, starts))
    is_begun = is_overnight & (starts <= today)
    sheet.warn(
        rows, is_begun & ~(rows.given("floating") | rows.given("expiry")), _TAKEN_AS_OVERNIGHT
    )

    cash, projections = sheet.spot(rows, rows.text("currency")), sheet.projecting(rows)
    known = np.maximum(starts, sheet.fixed_until)
    to_come = LinkedClaims(
        cash, np.maximum(ends - today, 0), projection=projections, starts=known - today
    )
    growth = sheet.link(to_come) * _so_far(
        rows, sheet, projections, starts, is_begun & (ends > today)
    )
    one, accruals = sheet.pay(cash, ends), accruals_between(rows, starts, ends)
    months = np.rint((ends - starts) / _DAYS_A_MONTH)
    contract = ForwardContract(
        rows.trades,
        rows.number("notional") * np.where(months > 0, months / 12, accruals),
        one - (growth - one) * (1 / accruals),
        one * 0.01,
        np.where(rows.given("price"), rows.number("price"), 100 - rows.number("rate")),
    )
    sheet.futures.append(contract)


def _is_overnight(rows: Rows, today: int) -> Bools:
    """As `floating` says; or else if it has a `start`, and does not expire then."""
    expires_later = (
        rows.days(today, "expiry", "maturity") > rows.days(today, "start") + ADJUSTMENT_DAYS
    )
    return np.where(
        rows.given("floating"),
        rows.holds("floating", "overnight"),
        rows.given("start") & expires_later,
    )


def _so_far(
    rows: Rows, sheet: ClaimSheet, projections: Ints, starts: Ints, is_running: Bools
) -> Floats:
    """What 1 has grown to in the part of the period that has gone."""
    is_running = is_running & (starts < sheet.fixed_until)
    is_given = is_running & rows.given("fixing")
    growth = overnight_growth(rows, sheet, projections, starts, is_running & ~is_given)
    gone = accruals_between(rows, starts, np.maximum(starts, sheet.fixed_until))
    return np.where(is_given, 1 + rows.fraction("fixing") * gone, growth)


RATE_FUTURE = Product(
    _rate_future,
    needs=("notional", "start or expiry"),
    takes=(
        "expiry",
        "maturity",
        "price or rate",
        "floating",
        "fixing",
        "day_count",
        "calendar",
        "curve",
    ),
    checks=(
        Check(
            "floating",
            lambda rows: rows.holds("floating", "overnight") & ~rows.given("start"),
            "needs `start`: such a future expires at the end of its period, not at its start.",
        ),
        Check(
            "maturity",
            lambda rows: (
                ~rows.given("start") & (rows.days(0, "expiry") == rows.days(0, "maturity"))
            ),
            "is the same as `expiry`. Give `start`, the day on which its period begins.",
        ),
    ),
    order=(DateOrder("start", "maturity"), DateOrder("expiry", "maturity", may_be_equal=True)),
    days_needed=lambda rows: fixing_days(np.full(int(rows.may_have("start")), _USUAL_MONTHS)),
)
