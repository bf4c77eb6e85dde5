"""Stocks and indices, index futures and equity options."""

import numpy as np

from varflow.core.arrays import Floats, Ints
from varflow.core.coded import Coded
from varflow.core.series import index_name
from varflow.products.claims.option_terms import OPTION_CHECKS, read_option_terms
from varflow.products.claims.prices import (
    PRICE_CHECK,
    SIZE,
    check_currency,
    hold_spot,
    notionals_in,
    one_unit,
    quantities,
    spot_holding,
)
from varflow.products.claims.sheet import ClaimSheet, ForwardContract, LinkedClaims
from varflow.products.product import Product
from varflow.products.terms.checks import Check
from varflow.products.terms.columns import SIZE_CURRENCY
from varflow.products.terms.rows import Rows

BETA_DAYS = 250
FEWEST_BETA_DAYS = 60


def _equity(rows: Rows, sheet: ClaimSheet) -> None:
    """A stock worth p with a beta β moves as p β of its index (Henrard, section 9.2)."""
    indices, is_estimated = _underlyings(rows), rows.filled("beta_series")
    triples = rows.texts("beta_series", "underlying", "currency")
    priced_by = Coded(triples.codes, [stock or _index(*rest) for stock, *rest in triples.values])
    check_currency(rows, sheet, priced_by, ~rows.given("notional"))
    discounters = sheet.spot(rows, rows.text("currency"))
    notionals = rows.number("notional")
    if rows.may_have(SIZE_CURRENCY):
        notionals = notionals_in(rows, sheet, discounters)
    values, exposures, series = spot_holding(rows, sheet, priced_by, notionals)
    betas = rows.number("beta", default=1).copy()
    if is_estimated.any():
        estimated = rows.part("estimated", lambda: is_estimated)
        betas[estimated.places] = _betas(estimated, sheet)
        series, levels = sheet.series(rows, indices, False)
        sheet.fitted += [(rows.trades, "beta", betas), (rows.trades, "quantity", values / levels)]
    hold_spot(rows, sheet, discounters, values, exposures * betas, series)


def _index(underlying: str | None, currency: str) -> str:
    return underlying or index_name(currency)


def _underlyings(rows: Rows) -> Coded:
    pairs = rows.texts("underlying", "currency")
    return Coded(pairs.codes, [_index(*pair) for pair in pairs.values])


def _betas(rows: Rows, sheet: ClaimSheet) -> Floats:
    """Σ (stock × index) / Σ index², over the recent days on which both have a return."""
    history = sheet.market.history
    if history is None:
        reason = (
            "A beta is estimated from past returns, which RiskMetrics files lack. Give a number."
        )
        sheet.fail(rows, np.ones(len(rows), bool), reason)
        return np.ones(len(rows))
    pairs = rows.texts("beta_series", "underlying", "currency")
    names = [(stock, _index(*rest)) for stock, *rest in pairs.values]
    # A series that the history lacks fails its rows elsewhere, so any column will do for it.
    stocks, indices = (
        history.returns[-BETA_DAYS:, [history.column.get(name, 0) for name in side]]
        for side in zip(*names, strict=True)
    )
    is_shared = ~np.isnan(stocks + indices)
    betas = (stocks * indices).sum(axis=0, where=is_shared) / (indices**2).sum(
        axis=0, where=is_shared
    )
    is_unknown = (is_shared.sum(axis=0) < FEWEST_BETA_DAYS) | ~np.isfinite(betas)
    reason = (
        f"A beta needs {FEWEST_BETA_DAYS} days on which the stock and a moving index have returns."
    )
    sheet.fail(rows, is_unknown[pairs.codes], reason)
    return betas[pairs.codes]


def _forward(rows: Rows, sheet: ClaimSheet, days: Ints, strikes: Floats) -> ForwardContract:
    """The underlying delivered in T years is worth S exp(−dividend yield × T) (Henrard, 9.3)."""
    sheet.runs_until(rows, days)
    names = _underlyings(rows)
    check_currency(rows, sheet, names)
    series, levels = sheet.series(rows, names, True)
    claims = LinkedClaims(
        sheet.spot(rows, rows.text("currency")),
        np.maximum(days - sheet.today, 0),
        income=rows.fraction("dividend_yield", default=0),
    )
    delivered = one_unit(sheet, claims, series, levels)
    paid = sheet.pay(sheet.discounting(rows, "swap"), days)
    return ForwardContract(rows.trades, quantities(rows, sheet, levels), delivered, paid, strikes)


def _index_future(rows: Rows, sheet: ClaimSheet) -> None:
    days = rows.business_days(rows.days(sheet.today, "maturity", "expiry"))
    sheet.futures.append(_forward(rows, sheet, days, rows.number("price", "strike")))


def _option(rows: Rows, sheet: ClaimSheet) -> None:
    days = rows.business_days(rows.days(sheet.today, "expiry", "maturity"))
    contract = _forward(rows, sheet, days, rows.number("strike"))
    sheet.options.append((contract, read_option_terms(rows, sheet, days)))


EQUITY = Product(
    _equity,
    needs=(SIZE,),
    takes=("underlying", "beta", "price"),
    checks=(
        PRICE_CHECK,
        Check(
            "beta",
            lambda rows: (rows.number("beta", default=1) != 1) & ~rows.given("notional"),
            "needs `notional` or `price`: the index's level is not the stock's price.",
        ),
    ),
    days_needed=lambda rows: BETA_DAYS * int(rows.filled("beta_series").any()),
)
INDEX_FUTURE = Product(
    _index_future,
    needs=(SIZE, "maturity or expiry"),
    takes=("underlying", "price or strike", "dividend_yield", "calendar", "curve"),
    checks=(PRICE_CHECK,),
)
EQUITY_OPTION = Product(
    _option,
    needs=(SIZE, "expiry or maturity", "option", "strike", "volatility"),
    takes=("underlying", "volatility_type", "dividend_yield", "calendar", "curve"),
    checks=(PRICE_CHECK, *OPTION_CHECKS),
)
