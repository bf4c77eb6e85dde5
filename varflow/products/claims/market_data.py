"""Finding a position's exchange rate, curve and series in the market, or saying what is missing."""

import math
from dataclasses import dataclass

import numpy as np

from varflow.core.arrays import Bools
from varflow.core.series import CurveName, fx_name, yield_name
from varflow.market.market import Curve, Market

_WHY_ABSENT = "no source quotes it, its quotes have stopped, or it is too young"


class MissingData(Exception):
    """Market data that some positions need. It fails their books and no others."""

    @classmethod
    def withheld(cls, name: str) -> "MissingData":
        return cls(f"The level of {name} is withheld (NM).")


@dataclass(frozen=True)
class Discounter:
    """How an amount becomes a present value in the base currency. Absent columns are -1.

    ``spread`` is the spread series' level, and ``spread_per_move`` its change for a move of 1.
    """

    currency: str
    fx_column: int = -1
    fx: float = 1.0
    curve: Curve | None = None
    spread_column: int = -1
    spread: float = 0.0
    spread_per_move: float = 0.0

    @property
    def key(self) -> tuple[str, str | None, int]:
        return self.currency, self.curve.name if self.curve else None, self.spread_column


def find_discounter(
    market: Market,
    currency: str,
    named: CurveName | None,
    default: CurveName | None,
    spread: str | None,
) -> Discounter:
    """With no ``default`` curve, the discounter converts and does not discount."""
    fx = (-1, 1.0) if currency == market.base else find_level(market, fx_name(currency))
    curve = None if default is None else _find_curve(market, currency, named, default)
    if spread is None:
        return Discounter(currency, *fx, curve)
    column, level = find_level(market, spread)
    per_move = 1.0 if market.key(spread).returns == "absolute" else level
    return Discounter(currency, *fx, curve, column, level / 1e4, per_move / 1e4)


def find_series(market: Market, name: str) -> int:
    if name not in market.column:
        raise MissingData(f"{name} is not in the dataset of {market.date}: {_WHY_ABSENT}.")
    return market.column[name]


def absolute_series(market: Market) -> Bools:
    """By column, and then False for "no series": whose return is the change in level."""
    absolute = np.zeros(len(market.series) + 1, bool)
    for name, info in market.declared.items():
        if info.returns == "absolute" and name in market.column:
            absolute[market.column[name]] = True
    return absolute


def has_curve(market: Market, currency: str) -> bool:
    return bool(market.curve(currency, "gov") or market.curve(currency, "swap"))


def find_level(market: Market, name: str) -> tuple[int, float]:
    column = find_series(market, name)
    level = float(market.levels[column])
    if math.isnan(level):
        raise MissingData.withheld(name)
    return column, level


def _find_curve(
    market: Market, currency: str, named: CurveName | None, default: CurveName
) -> Curve:
    curve = market.curve(currency, named or default)
    if curve is None and named is None:
        curve = market.curve(currency, "swap" if default == "gov" else "gov")
    if curve is None:
        first, last = (yield_name(currency, years, named or default) for years in (2, 30))
        remedy = (
            "Leave `curve` blank to use the currency's other curve."
            if has_curve(market, currency)
            else "Add a rates source for it, or see whether its quotes have stopped."
        )
        raise MissingData(
            f"The dataset of {market.date} has no {currency} {named + ' ' if named else ''}curve "
            f"({currency}.R030, {first} ... {last}). {remedy}"
        )
    withheld = curve.columns[np.isnan(curve.rates)]
    if len(withheld):
        raise MissingData.withheld(market.series[withheld[0]])
    return curve
