"""FX forwards and options."""

import numpy as np
import polars as pl

from varflow.products.claims.ledger import Deal, Ledger
from varflow.products.claims.option_terms import OPTION_CHECKS, read_choice
from varflow.products.product import Check, Instrument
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


def _forward_legs(legs: Rows, ledger: Ledger) -> None:
    due = legs.business_days(legs.days(ledger.today, "maturity", "expiry"))
    ledger.runs_until(legs, due)
    ledger.hold(legs, legs.number("notional") * ledger.pay(ledger.discounting(legs, "swap"), due))


def _split_legs(trades: pl.DataFrame) -> pl.DataFrame:
    other_amount = pl.coalesce("notional2", -pl.col("notional") * pl.col("strike"))
    return pl.concat([trades, trades.with_columns(currency="currency2", notional=other_amount)])


def _option(rows: Rows, ledger: Ledger) -> None:
    """Garman-Kohlhagen: the forward is the ratio of the two currencies' present values."""
    expiries = rows.business_days(rows.days(ledger.today, "expiry", "maturity"))
    ledger.runs_until(rows, expiries)
    bought = ledger.pay(ledger.discounting(rows, "swap"), expiries)
    paid = ledger.pay(ledger.discounting(rows, "swap", "currency2"), expiries)
    deal = Deal(rows.trades, rows.number("notional"), bought, paid, rows.number("strike"))
    ledger.options.append((deal, read_choice(rows, ledger, expiries)))


FX_FORWARD = Instrument(
    _forward_legs,
    needs=("notional", "currency2", "notional2 or strike", "maturity or expiry"),
    takes=("calendar", "curve"),
    checks=(
        *TWO_CURRENCY_CHECKS,
        Check("strike", lambda rows: rows.number("strike") <= 0, "is not above zero."),
    ),
    legs=_split_legs,
    splits_baskets=True,
)
FX_OPTION = Instrument(
    _option,
    needs=("notional", "currency2", "expiry or maturity", "option", "strike", "volatility"),
    takes=("volatility_type", "calendar", "curve"),
    checks=(_SAME_CURRENCY, *OPTION_CHECKS),
)
