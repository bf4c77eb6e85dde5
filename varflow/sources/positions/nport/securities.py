"""A filing's bonds, loans, pools and shares. It gives no coupon dates, calls or durations."""

import re
from math import exp, expm1, log

from varflow.sources.positions.nport.holding import Cells, Holding, Row

_POOLS = ("ABS-MBS", "ABS-CBDO", "ABS-APCP", "ABS-O", "LON")
_ANNUAL_COUPONS = ("EUR", "CHF", "SEK", "NOK", "DKK")
# A year's prepayments: of a fixed-rate pool at a price of 90 or less, and of one at 100 or more.
_SLOW, _FAST = 0.06, 0.2
_SPREAD_BP, _RESET_YEARS, _BOND_FUND_YEARS = 100, 0.25, 5
_LOWEST_POOL_PRICE = 30

LEFT_OUT = "Its value counts, and its risk is left out:"


def security(holding: Holding) -> Row:
    if holding.within("debtSec"):
        return _debt(holding)
    category, title = holding.find("assetCat"), holding.title
    if category in ("STIV", "RA") or (
        holding.find("issuerCat") == "RF"
        and abs(holding.value / holding.number("balance") - 1) < 0.01
    ):
        return Row({"type": "cash", "currency": holding.currency, "notional": holding.value})
    if holding.find("issuerCat") == "RF" and re.search(r"(?i)bond|treasury|fixed income", title):
        assumed = f"A bond fund is taken to have a duration of {_BOND_FUND_YEARS} years."
        return holding.by_value(assumed, duration=_BOND_FUND_YEARS)
    if category in ("EC", "EP"):
        cells: Cells = {
            "type": "equity",
            "currency": holding.currency,
            "notional": holding.value,
            "beta": 1,
        }
        return Row(cells, "A share is taken to move as its currency's index, with a beta of 1.")
    return holding.by_value(f"{LEFT_OUT} varflow has no model of its kind of asset.")


def _debt(holding: Holding) -> Row:
    maturity, face = holding.date("debtSec/maturityDt"), holding.number("balance")
    if holding.find("payoffProfile") == "Short":
        face = -abs(face)
    price, years = 100 * abs(holding.value / face), (maturity - holding.day).days / 365
    rate, is_pool = holding.number("debtSec/annualizedRt"), holding.find("assetCat") in _POOLS
    if holding.find("debtSec/isDefault") == "Y" or years <= 0:
        return holding.by_value(f"{LEFT_OUT} it is in default, or past its maturity.")
    if holding.find("units") != "PA" or not price or (is_pool and price < _LOWEST_POOL_PRICE):
        return holding.by_value(f"{LEFT_OUT} its price is a strip's, or is not known.")
    if holding.find("debtSec/couponKind") == "Floating":
        life = _duration(years, rate / 100, _FAST) if is_pool else _annuity(rate / 100, years)
        return holding.by_value(
            f"Floating-rate debt is taken to reset within {12 * _RESET_YEARS:g} months, at a "
            f"spread of {_SPREAD_BP} bp. A pool of it prepays {_FAST:.0%} a year.",
            duration=min(years, _RESET_YEARS),
            spread_duration=life,
            spread=_SPREAD_BP,
        )
    if is_pool:
        speed = _SLOW + (_FAST - _SLOW) * min(max((price - 90) / 10, 0), 1)
        life = _duration(years, rate / 100, speed)
        return holding.by_value(
            f"A pool is taken to make level payments, at a spread of {_SPREAD_BP} bp and with no "
            f"convexity. It prepays {_SLOW:.0%} a year at a price of 90, and {_FAST:.0%} at 100.",
            duration=life,
            spread_duration=life,
            spread=_SPREAD_BP,
        )
    is_treasury = holding.find("issuerCat") == "UST"
    cells: Cells = {
        "type": "bond",
        "currency": holding.currency,
        "notional": face,
        "maturity": maturity,
        "rate": rate,
        "price": price,
        "frequency": 1 if holding.currency in _ANNUAL_COUPONS else 2,
        "day_count": "30/360" if holding.currency == "USD" and not is_treasury else "ACT/ACT",
    }
    assumed = "A bond is taken to pay its currency's usual coupons to maturity, with no call."
    if holding.within("debtSec/dbtSecRefInstruments") or holding.within("debtSec//*[@convRatio]"):
        assumed = "A convertible is taken as a plain bond, and its equity risk is left out."
    return Row(cells, None if is_treasury else assumed)


def _annuity(rate: float, years: float) -> float:
    return -expm1(-rate * years) / rate if abs(rate) > 1e-9 else years


def _duration(years: float, rate: float, prepaid: float) -> float:
    """Of level payments at a yield of their own rate: the balance, discounted, summed over time."""
    speed, rate = -log(1 - prepaid), max(rate, 1e-4)
    unpaid = _annuity(speed + rate, years) - exp(-rate * years) * _annuity(speed, years)
    return unpaid / -expm1(-rate * years)
