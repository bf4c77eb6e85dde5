"""Finding the exchange rate, curve and spread that turn a position's amounts into values."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from varflow.core.errors import closest
from varflow.core.series import STANDARD_CURVES, CurveId, CurveName, fx_name, vertices, yield_name
from varflow.market.market import Curve, Market
from varflow.products.claims.market_data import MissingData, find_level

# The name under which a currency borrows the base currency's curve. It has no past of its own.
BORROWED = "base"
# A curve that had quotes this recently has stopped, which is a fault, and nothing stands in for it.
_DAYS_REMEMBERED = 250

# What stands in: gov for swap or the reverse, which share their first year; another curve of the
# currency; or one of another currency.
Substitute = Literal["sibling", "other", "foreign"]


class Wanted(NamedTuple):
    """What a row asks for. With no ``default`` curve, amounts are converted and not discounted."""

    currency: str
    named: str | None = None
    default: CurveName | None = None
    spread: str | None = None
    power: int = 1
    is_real: bool = False


@dataclass(frozen=True)
class Discounter:
    """How an amount becomes a present value in the base currency. Absent columns are -1.

    ``spread`` is the spread series' level, and ``spread_per_move`` its change for a move of 1. Of a
    ``spread_curve`` they are the first point's. A ``power`` of -1 grows an amount on the curve.
    """

    currency: str
    fx_column: int = -1
    fx: float = 1.0
    curve: Curve | None = None
    power: int = 1
    spread_column: int = -1
    spread: float = 0.0
    spread_per_move: float = 0.0
    spread_curve: Curve | None = None

    @property
    def key(self) -> tuple[object, ...]:
        curves = (each.name if each else None for each in (self.curve, self.spread_curve))
        return self.currency, *curves, self.spread_column, self.power


def find_discounter(market: Market, wanted: Wanted) -> Discounter:
    currency, spread = wanted.currency, wanted.spread
    fx = (-1, 1.0) if currency == market.base else find_level(market, fx_name(currency))
    found = Discounter(currency, *fx, _find_curve(market, wanted), wanted.power)
    if spread is None:
        return found
    if spread in market.named_curves:
        curve = _spread_curve(market, spread)
        found, spread = replace(found, spread_curve=curve), market.series[curve.columns[0]]
    column, level = find_level(market, spread)
    per_move = 1.0 if market.key(spread).returns == "absolute" else level
    return replace(found, spread_column=column, spread=level / 1e4, spread_per_move=per_move / 1e4)


def stand_in(
    market: Market, wanted: Wanted, found: Discounter, any_curve: bool
) -> Substitute | None:
    if found.curve is None or wanted.default is None:
        return None
    spreads = found.spread_curve
    if found.curve.name == BORROWED or (spreads and spreads.currency != wanted.currency):
        return "foreign"
    asked = market.curve_name(wanted.currency, wanted.named or wanted.default)
    if any_curve or wanted.is_real or found.curve.name == asked:
        return None
    return "sibling" if {asked, found.curve.name} == {*STANDARD_CURVES} else "other"


def is_government(market: Market, discounter: Discounter) -> bool:
    """A real curve is taken to be that of the government's linkers."""
    if (curve := discounter.curve) is None:
        return False
    named = market.named_curves.get(curve.name)
    return curve is market.curve(discounter.currency, "gov") or bool(named and named.kind == "real")


def has_curve(market: Market, currency: str) -> bool:
    roles = [market.curve_name(currency, role) for role in STANDARD_CURVES]
    return any(CurveId(currency, name) in market.curves for name in (*roles, *STANDARD_CURVES))


def curves_looked_for(market: Market, wanted: Wanted) -> set[str]:
    """A vertex of each curve that would be used if it were there."""
    if wanted.default is None:
        return set()
    names = {*STANDARD_CURVES, *(market.curve_name(wanted.currency, r) for r in STANDARD_CURVES)}
    return {yield_name(wanted.currency, 1, name) for name in names}


def _find_curve(market: Market, wanted: Wanted) -> Curve | None:
    currency, named, default = wanted[:3]
    if default is None:
        return None
    if wanted.is_real:
        named = _real_name(market, currency, named)
    if named is None:
        curve = _usual_curve(market, currency, default)
    else:
        _check_name(market, currency, named)
        curve = market.curve(currency, named)
    if curve is None and named in (None, *STANDARD_CURVES) and _may_borrow(market, currency):
        lent = _usual_curve(market, market.base, named or default)
        if lent is None and currency != market.base:
            missing = _no_curve(market, market.base, None, default)
            raise MissingData(f"{currency} has no curve, and cannot borrow one. {missing}")
        curve = lent and replace(lent, currency=currency, name=BORROWED)
    if curve is None:
        raise _no_curve(market, currency, named, default)
    return _whole(market, curve)


def _real_name(market: Market, currency: str, named: str | None) -> str:
    """A row need not name its currency's only real curve."""
    real = [name for name, each in market.named_curves.items() if each.kind == "real"]
    own = [name for name in real if market.named_curves[name].currency == currency]
    if named in real or (named is None and len(own) == 1):
        return named or own[0]
    remedy = f'Declare one under [curves], with kind = "real" and currency = "{currency}".'
    problem = f"{named} is not a real curve" if named else "An inflation product needs a real curve"
    raise MissingData(f"{problem}. " + (f"Name {' or '.join(own)}." if own else remedy))


def _usual_curve(market: Market, currency: str, default: str) -> Curve | None:
    """The curve in that role, or else the nearest thing to it that the currency has."""
    roles = sorted(STANDARD_CURVES, key=lambda role: role != default)
    for name in (name for role in roles for name in (market.curve_name(currency, role), role)):
        if curve := market.curves.get(CurveId(currency, name)):
            return curve
        if name not in STANDARD_CURVES and _has_stopped(market, currency, name):
            raise _no_curve(market, currency, name, default)
    return None


def has_stopped(market: Market, wanted: Wanted) -> bool:
    """Whether the curve that a row would have by default was there until lately."""
    return wanted.default is not None and _has_stopped(market, wanted.currency, wanted.default)


def _has_stopped(market: Market, currency: str, name: str | None = None) -> bool:
    """That curve, or with no name all of the currency's."""
    if (history := market.history) is None:
        return False
    own = [
        column
        for column, key in enumerate(map(history.key, history.series))
        if key.years and key.currency == currency
        if name is None or key.curves == (CurveId(currency, name),)
    ]
    is_missing = np.isnan(history.levels[-_DAYS_REMEMBERED:, own])
    return bool(is_missing[-1].all() and not is_missing.all())


def _may_borrow(market: Market, currency: str) -> bool:
    if not market.lends_base_curve or any(each.currency == currency for each in market.curves):
        return False
    return not _has_stopped(market, currency)


def _check_name(market: Market, currency: str, name: str) -> None:
    if name in STANDARD_CURVES:
        return
    if (curve := market.named_curves.get(name)) is None:
        hint = closest(name, [*STANDARD_CURVES, *market.named_curves]) or ""
        raise MissingData(
            f'"{name}" is not a curve. Write gov or swap, or declare [curves.{name}] in '
            f"varflow.toml. {hint}".strip()
        )
    if curve.kind == "spread":
        raise MissingData(f"{name} is a spread curve. Name it in `spread`, not as a curve.")
    if curve.currency != currency:
        raise MissingData(
            f"{name} is a {curve.currency} curve, and cannot value {currency} amounts. Correct the "
            f"row's curve or currency."
        )


def _no_curve(market: Market, currency: str, named: str | None, default: str) -> MissingData:
    name = market.curve_name(currency, named or default)
    others = [each.name for each in market.curves if each.currency == currency]
    if name not in STANDARD_CURVES or not others:
        remedy = "Add a rates source for it, or see whether its quotes have stopped."
    elif has_curve(market, currency):
        remedy = "Leave `curve` blank to use the currency's other curve."
    else:
        remedy = f"Name {others[0]} in `curve`, or give it a role under [curves.{others[0]}]."
    if name not in STANDARD_CURVES and any(each.startswith(f"{name}.S") for each in market.series):
        remedy = "Its vertices are named with Z, whatever their quotes: rename those with S."
    if not (others or market.lends_base_curve or currency == market.base):
        remedy += f' Or discount on the {market.base} curve: [var] missing_curve = "base".'
    shortest, first, last = (yield_name(currency, years, name) for years in (1 / 12, 2, 30))
    what = f"{name} " if named or name not in STANDARD_CURVES else ""
    return MissingData(
        f"The dataset of {market.date} has no {currency} {what}curve "
        f"({shortest}, {first} ... {last}). {remedy}"
    )


def _spread_curve(market: Market, name: str) -> Curve:
    declared = market.named_curves[name]
    if declared.kind != "spread":
        raise MissingData(f"{name} is a curve of yields. Name it in `curve`, not in `spread`.")
    if (curve := market.spread_curves.get(name)) is None:
        first, *_, last = dict(vertices(declared.currency, name))
        raise MissingData(
            f"The dataset of {market.date} has no {name} curve ({first} ... {last}). Add a rates "
            f"source for it, or see whether its quotes have stopped."
        )
    return _whole(market, curve)


def _whole(market: Market, curve: Curve) -> Curve:
    if len(withheld := curve.columns[np.isnan(curve.rates)]):
        raise MissingData.withheld(market.series[withheld[0]])
    return curve
