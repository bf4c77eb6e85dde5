"""Credit default swaps on the standard contract's dates, single-name and index alike."""

from functools import partial

import numpy as np
import polars as pl

from varflow.conventions.dates import day_in_month, month_of, roll_by_calendar
from varflow.core.arrays import FloatMatrix, Floats, Ints
from varflow.core.coded import Coded
from varflow.products.bonds import SPREAD_OR_PRICE
from varflow.products.claims.curve_levels import batches, flat_spread, interpolated, vertex_levels
from varflow.products.claims.formula import Formula, Model, Target, Terms, Time
from varflow.products.claims.sheet import ClaimSheet
from varflow.products.issues import Suspicion
from varflow.products.models.default_leg import sellers_value
from varflow.products.product import Product
from varflow.products.terms.checks import Check
from varflow.products.terms.columns import Column
from varflow.products.terms.rows import Rows

_ROLL_DAY, _DAYS_TO_SETTLE, _LATEST_START = 20, 3, 5
_DAYS_A_QUARTER = 91


def _swaps(rows: Rows, sheet: ClaimSheet) -> None:
    today, maturities = sheet.today, rows.days(sheet.today, "maturity")
    sheet.runs_until(rows, maturities)
    reason = "A CDS that starts later is not a standard one. Give it as a `sensitivity` row."
    sheet.fail(rows, rows.days(today, "start") > today + _LATEST_START, reason)
    discounters = sheet.look_up(rows, "swap", any_curve=True)
    cash = sheet.spot(rows, rows.text("currency"))
    days, numbers = maturities - today, rows.number("spread", default=0) / 1e4
    for own in batches(sheet, discounters, days // _DAYS_A_QUARTER, days > 0):
        calendars = _calendars(rows).take(own)
        edges, payments = _periods(today, maturities[own], calendars)
        terms: dict[str, np.ndarray] = {
            "edges": edges - today,
            "payments": payments - today,
            "settlement": _settlement(today, calendars) - today,
            "coupons": rows.fraction("rate")[own],
            "recoveries": rows.fraction("recovery", default=0.4)[own],
        }
        curve = vertex_levels(sheet, discounters[own], (payments[:, -1] - today) / 365, False)
        spreads = vertex_levels(sheet, discounters[own], days[own] / 365, True)
        premiums = np.diff(edges) / 360 * terms["coupons"][:, np.newaxis]
        owners = np.indices(payments.shape)[0].ravel()
        scheduled = sheet.pay(discounters[own][owners], payments.ravel()) * premiums.ravel()
        clean = rows.number("price")[own] / 100 - 1
        formula = Formula(
            rows.trades[own],
            rows.number("notional")[own],
            sheet.pay(cash[own], today),
            days[own],
            Model(partial(_price, curve.years, spreads.years), width=edges.shape[1]),
            terms,
            [flat_spread(sheet, discounters[own], numbers[own]), *curve.levels, *spreads.levels],
            target=Target(clean + terms["coupons"] * (today + 1 - edges[:, 0]) / 360, lowest=0),
            scheduled=scheduled.added_to(owners),
        )
        sheet.formulas.append(formula)


def _price(
    rate_years: Floats, spread_years: Floats, terms: Terms, inputs: FloatMatrix, time: Time
) -> FloatMatrix:
    rates, spreads = np.split(inputs[1:], [len(rate_years)])
    left = np.maximum(terms["edges"].T[-1:] - 1 - time.carried, 0) / 365
    return sellers_value(
        terms["edges"].T - time.carried,
        terms["payments"].T - time.carried,
        terms["settlement"],
        terms["coupons"][:, np.newaxis],
        terms["recoveries"][:, np.newaxis],
        np.maximum(inputs[0] + interpolated(spread_years, spreads, left)[0], 0),
        partial(interpolated, rate_years, rates),
    )


def _calendars(rows: Rows) -> Coded:
    given = rows.text("calendar")
    return Coded(given.codes, [name or "WEEKENDS" for name in given.values])


def _periods(today: int, maturities: Ints, calendars: Coded) -> tuple[Ints, Ints]:
    """Rows by periods: the first day of each and of the one after the last, and their payments.

    They begin on the 20th of March, June, September and December. Spare ones have no days.
    """
    # Months count from a January, so the quarter's last one leaves a remainder of 2.
    first = (int(month_of(np.array(today))) - 2) // 3 * 3 - 1
    months = np.arange(first, int(month_of(maturities).max()) + 4, 3)
    dates = day_in_month(months, np.full(len(months), _ROLL_DAY))
    each = Coded(np.repeat(np.arange(len(calendars.values)), len(dates)), calendars.values)
    rolled = roll_by_calendar(np.tile(dates, len(calendars.values)), each, "following")
    rolled = rolled.reshape(-1, len(dates))[calendars.codes]
    ends = maturities[:, np.newaxis]
    is_last = (dates >= ends) | (rolled > ends)
    edges = np.where(is_last, ends + 1, rolled)
    begun = np.where(edges <= today + 1, edges, edges[:, :1]).max(axis=1, keepdims=True)
    edges = np.maximum(edges, begun)
    last_payments = roll_by_calendar(maturities, calendars, "following")[:, np.newaxis]
    payments = np.where(is_last, last_payments, edges)[:, 1:]
    is_used = (np.diff(edges) > 0).any(axis=0)
    is_edge = np.append(is_used, False) | np.append(False, is_used)
    return edges[:, is_edge], payments[:, is_used]


def _settlement(today: int, calendars: Coded) -> Ints:
    days = np.full(len(calendars.codes), today)
    for _ in range(_DAYS_TO_SETTLE):
        days = roll_by_calendar(days + 1, calendars, "following")
    return days


def _accrued(rows: Rows, sheet: ClaimSheet) -> Floats:
    """To the day on which a buyer would step in."""
    maturities = np.maximum(rows.days(sheet.today, "maturity"), sheet.today + 1)
    begun = _periods(sheet.today, maturities, _calendars(rows))[0][:, 0]
    return rows.fraction("rate") * (sheet.today + 1 - begun) / 360


CDS = Product(
    _swaps,
    needs=("notional", "maturity", "rate", "spread or price"),
    takes=("price", "start", "calendar", "curve"),
    declares={"recovery": Column("number", unit="%", small=True, is_common=True)},
    checks=(
        SPREAD_OR_PRICE,
        Check(
            "spread",
            lambda rows: (rows.number("spread") <= 0) & ~rows.given("price"),
            "is not above zero.",
        ),
        Check(
            "price",
            lambda rows: rows.number("price") <= 0,
            "is not above zero. Give 100 less the clean upfront, in points, that a buyer pays.",
        ),
        Check(
            "recovery",
            lambda rows: np.abs(rows.number("recovery") - 49.5) > 49.5,
            "is not from 0 to 99. Give it in percent.",
        ),
    ),
    doubts=(
        Suspicion(
            "fraction",
            pl.col("recovery").is_between(0, 1, "none"),
            "Its `recovery` looks like a fraction, but is read in percent, as in 40.",
        ),
        Suspicion(
            "units",
            pl.col("rate").is_between(20, 100),
            "Its `rate` looks like basis points, but is the coupon in percent, as in 1 or 5.",
        ),
        Suspicion(
            "units",
            pl.col("price") < 25,
            "Its `price` looks like an upfront, but is read as 100 less that, as in 98.5.",
        ),
    ),
    accrued=_accrued,
)
