"""FX forwards and options."""

import numpy as np
import polars as pl

from varflow.products.claims.option_terms import OPTION_CHECKS, read_option_terms
from varflow.products.claims.sheet import ClaimSheet, ForwardContract
from varflow.products.product import Product
from varflow.products.terms.checks import Check
from varflow.products.terms.rows import Rows

_SAME_CURRENCY = Check(
    "currency2",
    lambda rows: rows.texts("currency", "currency2").each(lambda pair: pair[0] == pair[1]),
    "is the same as `currency`.",
)
TWO_CURRENCY_CHECKS = (
    _SAME_CURRENCY,
    Check(
        "notional2",
        lambda rows: np.sign(rows.number("notional")) * np.sign(rows.number("notional2")) > 0,
        "has the same sign as `notional`. Make the amount that is paid negative.",
    ),
)


def _forward_legs(legs: Rows, sheet: ClaimSheet) -> None:
    due = legs.business_days(legs.days(sheet.today, "maturity", "expiry"))
    sheet.runs_until(legs, due)
    discounters = sheet.discounting(legs, "swap", any_curve=True)
    sheet.hold(legs, legs.number("notional") * sheet.pay(discounters, due))


def _split_legs(trades: pl.DataFrame) -> pl.DataFrame:
    other_amount = pl.coalesce("notional2", -pl.col("notional") * pl.col("strike"))
    second = trades.with_columns(currency="currency2", currency2="currency", notional=other_amount)
    return pl.concat([trades, second])


def _option(rows: Rows, sheet: ClaimSheet) -> None:
    """Garman-Kohlhagen: the forward is the ratio of the two currencies' present values."""
    expiries = rows.business_days(rows.days(sheet.today, "expiry", "maturity"))
    sheet.runs_until(rows, expiries)
    bought, paid = (
        sheet.pay(sheet.discounting(rows, "swap", currency, any_curve=True), expiries)
        for currency in ("currency", "currency2")
    )
    contract = ForwardContract(
        rows.trades, rows.number("notional"), bought, paid, rows.number("strike")
    )
    sheet.options.append((contract, read_option_terms(rows, sheet, expiries)))


FORWARD_CHECKS = (
    *TWO_CURRENCY_CHECKS,
    Check("strike", lambda rows: rows.number("strike") <= 0, "is not above zero."),
)
FX_FORWARD = Product(
    _forward_legs,
    needs=("notional", "currency2", "notional2 or strike", "maturity or expiry"),
    takes=("calendar", "curve"),
    checks=FORWARD_CHECKS,
    legs=_split_legs,
    splits_baskets=True,
)
FX_OPTION = Product(
    _option,
    needs=("notional", "currency2", "expiry or maturity", "option", "strike", "volatility"),
    takes=("volatility_type", "calendar", "curve"),
    checks=(_SAME_CURRENCY, *OPTION_CHECKS),
)
