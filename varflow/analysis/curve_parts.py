"""A book's exposures split by the kind of curve move that they answer to."""

import numpy as np

from varflow.core.arrays import Floats
from varflow.core.series import STANDARD_CURVES, yield_name
from varflow.market.market import Curve, Market

CURVE_MOVES = ("shift", "twist", "butterfly")


def rates_and_spread(market: Market, exposures: Floats) -> dict[str, Floats]:
    """Rate risk, spread risk and the rest, which add up to ``exposures``.

    Rate risk is the book with every nominal vertex moved to the swap vertex of the same term.
    Spread risk is the book less that (Henrard, section 10.5), and any spread series. A vertex
    without a twin on the swap curve is rate risk as it stands.
    """
    classes = np.array([key.risk_class for key in market.keys])
    rates = np.where(classes == "rates", exposures, 0.0)
    for column, key in enumerate(market.keys):
        # A real curve has no nominal twin: all its risk is of rates.
        if key.years and not (key.named and key.named.kind == "real"):
            swap = market.curve_name(key.currency, "swap")
            twin = market.column.get(yield_name(key.currency, key.years, swap), column)
            if twin != column:
                rates[twin] += rates[column]
                rates[column] = 0.0
    other = np.where(np.isin(classes, ("rates", "spread")), 0.0, exposures)
    return _with_other({"rates": rates, "spread": exposures - rates - other}, other)


def curve_moves(market: Market, exposures: Floats) -> dict[str, Floats]:
    """Each curve's shift, twist, butterfly and rest, which with "other" add up to ``exposures``.

    The three moves of the zero rates are a constant, a line and a parabola in the vertex's
    number, made orthogonal. Each part is the position that has the book's sensitivity to its own
    move and none to any other (Henrard, section 7.6).
    """
    parts: dict[str, Floats] = {}
    left = exposures.copy()
    for curve in _curves_held(market, exposures):
        sensitivity = left[curve.columns] * curve.years
        left[curve.columns] = 0.0
        pieces = {
            name: move * (move @ sensitivity)
            for name, move in zip(CURVE_MOVES, _moves(len(sensitivity)), strict=False)
        }
        if len(sensitivity) > len(CURVE_MOVES):
            pieces["rest"] = sensitivity - sum(pieces.values())
        for name, piece in pieces.items():
            part = np.zeros_like(exposures)
            part[curve.columns] = piece / curve.years
            parts[f"{curve.currency} {curve.name} {name}"] = part
    return _with_other(parts, left)


def _with_other(parts: dict[str, Floats], other: Floats) -> dict[str, Floats]:
    return {**parts, "other": other} if other.any() else parts


def _moves(vertices: int) -> list[Floats]:
    """Unit vectors: as many of the three moves as the curve has room for."""
    place = np.arange(vertices) - (vertices - 1) / 2
    moves = [np.ones(vertices), place, place**2 - np.mean(place**2)][:vertices]
    return [move / np.linalg.norm(move) for move in moves]


def _curves_held(market: Market, exposures: Floats) -> list[Curve]:
    """Money-market vertices serve both curves, and go with whichever is listed first here."""
    keys = (market.keys[column] for column in np.flatnonzero(exposures))
    held = []
    for currency in sorted({key.currency for key in keys if key.years}):
        own = [curve for curve in market.curves.values() if curve.currency == currency]
        curves = [curve for curve in own if curve.name in STANDARD_CURVES]
        curves.sort(key=lambda curve: curve.name != "swap")
        beyond_a_year = [
            curve for curve in curves if exposures[curve.columns[curve.years > 1]].any()
        ]
        held += beyond_a_year or [each for each in curves[:1] if exposures[each.columns].any()]
        held += [
            each
            for each in own
            if each.name not in STANDARD_CURVES and exposures[each.columns].any()
        ]
    return held
