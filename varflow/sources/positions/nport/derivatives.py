"""A filing's forwards, futures, swaps and options. It gives no start dates or volatilities."""

import re
from math import copysign, log

from varflow.sources.positions.nport.holding import Cells, Holding, Row, Unstated
from varflow.sources.positions.nport.securities import LEFT_OUT

_FX_VOLATILITY, _RATE_VOLATILITY = 10, 1
# The first that is found in a future's name gives the term of its rate, and its duration in years.
_RATE_FUTURES = {
    r"fed fund|30 ?day|\b1 ?m": ("6M", 1 / 12),
    r"sofr|sonia|euribor|euro ?\$|eurodollar|90 ?day|\b3 ?m|bank (bill|accept)": ("1Y", 0.25),
    r"schatz|\b2\W*y": ("2Y", 1.9),
    r"\b3\W*y": ("3Y", 2.7),
    r"bobl|\b5\W*y": ("5Y", 4.2),
    r"buxl|ultra.*bond|\b30\W*y": ("25Y", 16.5),
    r"bund|gilt|\boat\b|\bbtp\b|ultra": ("10Y", 8.2),
    r"\b10\W*y": ("7Y", 6.0),
    r"long bond|t\W?bond": ("15Y", 11.5),
}
_NOT_A_RATE = re.compile(r"(?i)cpi|rpi|hicp|inflation|consumer price|retail price")


def derivative(holding: Holding, terms: Holding) -> Row:
    """``terms`` is the element that says what kind it is."""
    kind, category = terms.element.get("derivCat"), holding.find("assetCat")
    if terms.find("amtCurPur"):
        return _fx_forward(terms)
    if kind == "FUT" and category in ("DIR", "DE"):
        return _future(holding, terms, is_on_rates=category == "DIR")
    if kind == "SWP" and category == "DCR":
        return _default_swap(holding, terms)
    if kind == "SWP" and category == "DIR":
        return _swap(holding, terms)
    if forward := terms.within("descRefInstrmnt/nestedDerivInfo/fwdDeriv"):
        return _fx_option(terms, forward)
    if category == "DIR" and (swap := terms.within("descRefInstrmnt/nestedDerivInfo/swapDeriv")):
        return _swaption(holding, terms, swap)
    return holding.by_value(
        f"{LEFT_OUT} varflow cannot read this kind of derivative from a filing."
    )


def _fx_forward(terms: Holding) -> Row:
    cells: Cells = {
        "type": "fx_forward",
        "currency": terms.text("curPur"),
        "notional": abs(terms.number("amtCurPur")),
        "currency2": terms.text("curSold"),
        "notional2": -abs(terms.number("amtCurSold")),
        "maturity": terms.date("settlementDt"),
    }
    return Row(cells)


def _future(holding: Holding, terms: Holding, is_on_rates: bool) -> Row:
    size = copysign(terms.number("notionalAmt"), -1 if terms.text("payOffProf") == "Short" else 1)
    if (terms.find("curCd") or holding.currency) != holding.currency:
        raise Unstated("notionalAmt in its own currency")
    if not is_on_rates:
        return holding.by_value(
            "An equity future is taken to be on its currency's index.", delta=size
        )
    name = f"{holding.title} {terms.find('.//indexName', './/issueTitle') or ''}"
    for words, (term, duration) in _RATE_FUTURES.items():
        if re.search(words, name, re.IGNORECASE):
            assumed = "A rate future is taken to have the usual term and duration of its contract."
            return holding.by_value(assumed, maturity=term, pv01=-size * duration / 1e4)
    return holding.by_value(f"{LEFT_OUT} its name does not say which rate it is on.")


def _fixed_leg(terms: Holding) -> tuple[str, float]:
    """Its element, and the notional: positive if that is received."""
    leg = "fixedRecDesc" if terms.within("fixedRecDesc") else "fixedPmntDesc"
    return leg, copysign(terms.number("notionalAmt"), 1 if leg == "fixedRecDesc" else -1)


def _swap(holding: Holding, terms: Holding) -> Row:
    fixed, notional = _fixed_leg(terms)
    floating = "floatingPmntDesc" if fixed == "fixedRecDesc" else "floatingRecDesc"
    currency = terms.text(f"{fixed}@curCd")
    index = terms.text(f"{floating}@floatingRtIndex")
    if terms.text(f"{floating}@curCd") != currency or _NOT_A_RATE.search(index):
        return holding.by_value(f"{LEFT_OUT} it is no plain swap of fixed for floating interest.")
    cells: Cells = {
        "type": "swap",
        "currency": currency,
        "notional": notional,
        "maturity": terms.date("terminationDt"),
        "rate": terms.number(f"{fixed}@fixedRt"),
        "margin": 100 * float(terms.find(f"{floating}@floatingRtSpread") or 0) or None,
        "frequency": 4,
    }
    return Row(cells, "A swap is taken to be running already, with both legs paid quarterly.")


def _default_swap(holding: Holding, terms: Holding) -> Row:
    fixed, notional = _fixed_leg(terms)
    rate, maturity = terms.number(f"{fixed}@fixedRt"), terms.date("terminationDt")
    month = holding.day.year * 12 + holding.day.month - 1 - (holding.day.day < 19)
    year, month = divmod(month - (month + 1) % 3, 12)
    accrued = rate * ((holding.day - holding.day.replace(year, month + 1, 20)).days + 1) / 360
    cells: Cells = {
        "type": "cds",
        "currency": holding.currency,
        "notional": notional,
        "maturity": maturity,
        "rate": rate,
        "price": 100 + 100 * holding.value / notional - accrued,
    }
    return Row(
        cells, "A CDS is taken to be standard, with a recovery of 40% and accrued in its value."
    )


def _sign(terms: Holding) -> int:
    return -1 if terms.text("writtenOrPur") == "Written" else 1


def _fx_option(terms: Holding, forward: Holding) -> Row:
    """It is on the currency whose amount the strike turns into the other's."""
    legs = [
        (forward.text(f"cur{side}"), abs(forward.number(f"amtCur{side}")))
        for side in ("Pur", "Sold")
    ]
    strike = terms.number("exercisePrice")
    (currency, amount), (other, paid) = min(
        legs, legs[::-1], key=lambda pair: abs(log(pair[0][1] * strike / pair[1][1]))
    )
    cells: Cells = {
        "type": "fx_option",
        "currency": currency,
        "notional": _sign(terms) * amount,
        "currency2": other,
        "strike": paid / amount,
        "expiry": terms.date("expDt"),
        "option": terms.text("putOrCall"),
        "volatility": _FX_VOLATILITY,
    }
    return Row(
        cells, f"An FX option is taken to be European, at a volatility of {_FX_VOLATILITY}%."
    )


def _swaption(holding: Holding, terms: Holding, swap: Holding) -> Row:
    cells: Cells = {
        "type": "swaption",
        "currency": swap.find("curCd") or holding.currency,
        "notional": copysign(swap.number("notionalAmt"), _sign(terms)),
        "expiry": terms.date("expDt"),
        "maturity": swap.date("terminationDt"),
        "strike": terms.number("exercisePrice"),
        "option": "receiver" if terms.text("putOrCall") == "Call" else "payer",
        "volatility": _RATE_VOLATILITY,
        "volatility_type": "normal",
    }
    assumed = (
        f"A swaption is taken to be European, at a normal volatility of {100 * _RATE_VOLATILITY} "
        "bp. A call is the right to receive fixed."
    )
    return Row(cells, assumed)
