"""Commodities: spot holdings, futures, swaps and options, on each commodity's own vertices."""

import re

import numpy as np

from varflow.core.arrays import Floats, Ints
from varflow.market.market import Market
from varflow.products.claims.ledger import Deal, Ledger, Linked
from varflow.products.claims.leg_terms import Leg
from varflow.products.claims.lookup import MissingData, find_level
from varflow.products.claims.option_terms import OPTION_CHECKS, read_choice
from varflow.products.claims.prices import (
    PRICE_CHECK,
    SIZE,
    check_currency,
    hold_spot,
    one_unit,
    priced_in,
    quantities,
    spot_holding,
)
from varflow.products.claims.value import Value
from varflow.products.product import Instrument, Order
from varflow.products.terms.rows import Coded, Rows

_VERTEX = re.compile(r"(.+)\.C(\d\d)")
_SWAP_LEG = Leg("ACT/360")


def _commodity(rows: Rows, ledger: Ledger) -> None:
    """Its FX exposure is to the currency that it is priced in, whatever `notional` is stated in."""
    names = _underlyings(rows)
    own = Coded(names.codes, [priced_in(ledger.market, name) or "USD" for name in names.values])
    bases, stated = ledger.spot(rows, own), ledger.spot(rows, rows.text("currency"))
    values = rows.number("notional") * ledger.fx(stated) / ledger.fx(bases)
    hold_spot(rows, ledger, bases, *spot_holding(rows, ledger, names, values))


def _underlyings(rows: Rows) -> Coded:
    """A bare name, such as WTI, is the spot price."""
    names = rows.text("underlying")
    return Coded(names.codes, [name if "." in name else f"{name}.C00" for name in names.values])


def _vertices(market: Market, name: str) -> tuple[Ints, Floats]:
    """The columns and years of the spot and futures series of the commodity that a series is of."""
    months = {name: 0}
    if own := _VERTEX.fullmatch(name):
        matches = (_VERTEX.fullmatch(each) for each in market.series if each.startswith(own[1]))
        months = {each[0]: int(each[2]) for each in matches if each and each[1] == own[1]} or months
    names = sorted(months, key=months.__getitem__)
    columns = np.array([find_level(market, each)[0] for each in names])
    return columns, np.array([months[each] for each in names]) / 12


def _futures_prices(
    rows: Rows, ledger: Ledger, owners: Ints, delivery: Ints, paid: Ints
) -> tuple[Value, Value, Floats]:
    """For each delivery: one unit's price as paid on ``paid``, 1 paid then, and today's price.

    Prices are linear between the commodity's vertices, and flat outside.
    """
    market, names = ledger.market, _underlyings(rows)
    check_currency(rows, ledger, names)
    lower, upper = np.zeros((2, len(owners)), np.int64)
    shares, years = np.zeros(len(owners)), (delivery - ledger.today) / 365
    for code, name in enumerate(names.values):
        try:
            columns, vertex_years = _vertices(market, name)
        except MissingData as missing:
            ledger.fail(rows, names.codes == code, str(missing))
            continue
        these = np.flatnonzero(names.codes[owners] == code)
        place = np.interp(years[these], vertex_years, np.arange(len(columns)))
        lower[these], upper[these] = columns[place.astype(int)], columns[np.ceil(place).astype(int)]
        shares[these] = place % 1

    bases = ledger.discounting(rows, "swap")[owners]
    claims = Linked(bases, np.maximum(paid - ledger.today, 0))
    near, far = market.levels[lower], market.levels[upper]
    price = one_unit(ledger, claims, lower, near) * (1 - shares)
    price += one_unit(ledger, claims, upper, far) * shares
    return price, ledger.pay(bases, paid), near + shares * (far - near)


def _deal(rows: Rows, ledger: Ledger, delivery: Ints, paid: Ints, strikes: Floats) -> Deal:
    ledger.runs_until(rows, paid)
    price, cash, today = _futures_prices(rows, ledger, np.arange(len(rows)), delivery, paid)
    return Deal(rows.trades, quantities(rows, ledger, today), price, cash, strikes)


def _future(rows: Rows, ledger: Ledger) -> None:
    """Its exposure is the contract's discounted value (Technical Document, example 6.8)."""
    days = rows.business_days(rows.days(ledger.today, "maturity", "expiry"))
    ledger.futures.append(_deal(rows, ledger, days, days, rows.number("price", "strike")))


def _option(rows: Rows, ledger: Ledger) -> None:
    """Black's model on the future that is delivered at `maturity`, or else at expiry."""
    expiries = rows.business_days(rows.days(ledger.today, "expiry", "maturity"))
    delivery = rows.business_days(rows.days(ledger.today, "maturity", "expiry"))
    deal = _deal(rows, ledger, delivery, expiries, rows.number("strike"))
    ledger.options.append((deal, read_choice(rows, ledger, expiries)))


def _swap(rows: Rows, ledger: Ledger) -> None:
    """A strip of futures at one price: one for the end of each period."""
    schedule = _SWAP_LEG.schedule(rows, ledger.today)
    ledger.runs_until(rows, schedule.last_payments)
    owners, periods = schedule.remaining(ledger.today)
    days = schedule.periods.payments[periods]
    price, cash, today = _futures_prices(rows, ledger, owners, days, days)
    sizes = quantities(rows, ledger, np.bincount(owners, today) / np.bincount(owners))
    strikes = rows.number("price", "strike")
    deal = Deal(rows.trades, sizes, price.added_to(owners), cash.added_to(owners), strikes)
    ledger.futures.append(deal)


COMMODITY = Instrument(_commodity, needs=(SIZE, "underlying"), checks=(PRICE_CHECK,))
COMMODITY_FUTURE = Instrument(
    _future,
    needs=(SIZE, "underlying", "maturity or expiry"),
    takes=("price or strike", "calendar", "curve"),
    checks=(PRICE_CHECK,),
)
COMMODITY_SWAP = Instrument(
    _swap,
    needs=(SIZE, "underlying", "maturity"),
    takes=("price or strike", "start", "frequency", "calendar", "curve"),
    checks=(PRICE_CHECK,),
)
COMMODITY_OPTION = Instrument(
    _option,
    needs=(SIZE, "underlying", "expiry or maturity", "option", "strike", "volatility"),
    takes=("maturity", "volatility_type", "calendar", "curve"),
    checks=(PRICE_CHECK, *OPTION_CHECKS),
    order=(Order("expiry", "maturity", may_be_equal=True),),
)
