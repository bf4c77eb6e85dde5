"""What equities and commodities share: claims on a price series, and their size."""

from dataclasses import replace

import numpy as np

from varflow.core.arrays import Bools, Floats, Ints
from varflow.core.coded import Coded
from varflow.core.series import series_key
from varflow.market.market import Market
from varflow.products.claims.market_data import absolute_series
from varflow.products.claims.sheet import ClaimSheet, LinkedClaims
from varflow.products.claims.value import Value
from varflow.products.terms.checks import Check
from varflow.products.terms.columns import SIZE_CURRENCY
from varflow.products.terms.rows import Rows

SIZE = "notional or quantity"

_NO_SIZE = "A price at or below zero turns no market value into a size. Give `quantity` instead."


def _is_no_price(rows: Rows) -> Bools:
    def is_rate(name: str | None) -> bool:
        return series_key(name or "").risk_class in ("rates", "fx")

    return rows.text("underlying").each(is_rate)


PRICE_CHECK = Check("underlying", _is_no_price, "is a yield or an exchange rate, not a price.")


def one_unit(sheet: ClaimSheet, claims: LinkedClaims, series: Ints, levels: Floats) -> Value:
    """A price, paid as ``claims`` say: today's level, and the change in it."""
    per_move = np.where(absolute_series(sheet.market)[series], 1.0, levels)
    return sheet.link(claims) * levels + sheet.link(replace(claims, series=series)) * per_move


def quantities(rows: Rows, sheet: ClaimSheet, prices: Floats) -> Floats:
    """`notional` is the market value of what a row is on, at these prices."""
    by_value = rows.given("notional")
    sheet.fail(rows, by_value & (prices <= 0), _NO_SIZE)
    units = np.where(by_value, rows.number("notional") / prices, rows.number("quantity"))
    sheet.fitted.append((rows.trades, "quantity", units))
    return units


def notionals_in(rows: Rows, sheet: ClaimSheet, discounters: Ints) -> Floats:
    """Each `notional`, from the currency that it is stated in to its discounter's."""
    pairs = rows.texts(SIZE_CURRENCY, "currency")
    stated = sheet.spot(rows, Coded(pairs.codes, [other or own for other, own in pairs.values]))
    return rows.number("notional") * sheet.fx(stated) / sheet.fx(discounters)


def spot_holding(
    rows: Rows, sheet: ClaimSheet, names: Coded, values: Floats
) -> tuple[Floats, Floats, Ints]:
    """Each row's market value, its gain for a move of 1 in its series, and that series' column.

    ``values`` are the notionals in the series' currency. They need no level, which a RiskMetrics
    file may withhold, unless the series has absolute returns.
    """
    market, by_value = sheet.market, rows.given("notional")
    is_absolute: Bools = names.each(lambda name: market.key(name).returns == "absolute")
    series, levels = sheet.series(rows, names, is_absolute | ~by_value)
    sheet.fail(rows, is_absolute & by_value & (levels <= 0), _NO_SIZE)
    values = np.where(by_value, values, rows.number("quantity") * levels)
    units = np.where(by_value, values / levels, rows.number("quantity"))
    sheet.fitted.append((rows.trades, "quantity", units))
    return values, np.where(is_absolute, units, values), series


def hold_spot(
    rows: Rows,
    sheet: ClaimSheet,
    discounters: Ints,
    values: Floats,
    exposures: Floats,
    series: Ints,
) -> None:
    sheet.runs_until(rows, None)
    moves = sheet.link(LinkedClaims(discounters, np.zeros(len(rows), np.int64), series))
    sheet.hold(rows, sheet.pay(discounters, sheet.today) * values + moves * exposures)


def priced_in(market: Market, name: str) -> str | None:
    """A series' currency, or None for one that is neither standard nor declared."""
    info = market.key(name)
    return None if info.origin == "assumed" else info.currency


def check_currency(rows: Rows, sheet: ClaimSheet, names: Coded, which: Bools | bool = True) -> None:
    """Fail the rows that would read a price in one currency as if it were in another."""
    currencies = rows.text("currency")
    own = [priced_in(sheet.market, name) for name in names.values]
    places = {currency: code for code, currency in enumerate(currencies.values)} | {None: -1}
    wanted = np.array([places.get(currency, -2) for currency in own])[names.codes]
    differs = (wanted != -1) & (wanted != currencies.codes) & which
    for code in np.unique(names.codes[differs]):
        reason = (
            f"{names.values[code]} is priced in {own[code]}, which is not the row's `currency`. "
            f"Correct the row, or the series' currency under [series]."
        )
        sheet.fail(rows, differs & (names.codes == code), reason)
