"""Shocks to the spreads and volatilities that positions hold as numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from varflow.core.arrays import Bools, Floats
from varflow.core.errors import InputError
from varflow.pricing import held_numbers
from varflow.pricing.portfolio import Portfolio
from varflow.products.claims.sheet import NONE
from varflow.settings.analysis import Move
from varflow.var.risk_day import RiskDay

_SPREAD, _VOLATILITY = "SPREAD", "VOLATILITY"


@dataclass(frozen=True)
class MovedNumbers:
    """``held_still`` marks the trades that a shock names and cannot move, and ``in_points`` those
    whose normal volatility it moves by points that were more likely meant for lognormal ones."""

    portfolio: Portfolio
    held_still: Bools
    in_points: Bools


def holding_numbers(day: RiskDay) -> Bools:
    """By trade: those with a spread or volatility that no series moves."""
    netted = day.portfolio.netted
    is_held = held_numbers.held_spreads(netted).copy()
    if options := netted.options:
        is_held[options.trades[options.terms.series == NONE]] = True
    return is_held


def reaches_numbers(day: RiskDay, key: str) -> bool:
    """Whether a key is a class that some position has, whatever the series."""
    risk_class = key.rpartition(".")[2]
    if risk_class not in (_SPREAD, _VOLATILITY):
        return False
    netted = day.portfolio.netted
    if risk_class == _SPREAD:
        return bool((held_numbers.has_spread(netted) & _in_currency(day, key)).any())
    return netted.options is not None and bool(_in_currency(day, key)[netted.options.trades].any())


def moved_numbers(day: RiskDay, shocks: Mapping[str, Move]) -> MovedNumbers | None:
    """The day's portfolio once these have moved; None if none does. The later key counts."""
    shocks = {key: move for key, move in shocks.items() if reaches_numbers(day, key)}
    if not shocks:
        return None
    netted, options = day.portfolio.netted, day.portfolio.netted.options
    held_still, in_points = np.zeros((2, netted.linear.size), bool)
    if own := {key: move for key, move in shocks.items() if key.endswith(_SPREAD)}:
        is_held = held_numbers.held_spreads(netted)
        changes = np.zeros(len(is_held))
        for key, move in own.items():
            these = is_held & _in_currency(day, key)
            changes[these] = _change(move, netted.spreads, 1e-4)[these]
            held_still[these] = move.unit == "sigma"
        netted = held_numbers.with_wider_spreads(netted, changes)
    if options and (
        own := {key: move for key, move in shocks.items() if key.endswith(_VOLATILITY)}
    ):
        terms = options.terms
        volatilities, is_held = terms.volatilities.copy(), terms.series == NONE
        for key, move in own.items():
            if move.unit == "bp":
                raise InputError(
                    f'A volatility is no yield or spread: write "{move}" in % or points.'
                )
            these = is_held & _in_currency(day, key)[options.trades]
            volatilities[these] = (
                terms.volatilities + _change(move, terms.volatilities, terms.point)
            )[these]
            held_still[options.trades[these]] = move.unit == "sigma"
            in_points[options.trades[these & terms.is_normal]] = move.unit == "point"
        netted = held_numbers.with_volatilities(netted, volatilities)
    return MovedNumbers(replace(day.portfolio, netted=netted), held_still, in_points)


def _change(move: Move, levels: Floats, point: Floats | float) -> Floats:
    """A number has no volatility, so a move in sigmas is none."""
    if move.unit == "%":
        return levels * move.size / 100
    return np.broadcast_to(move.size * point * (move.unit != "sigma"), levels.shape)


def _in_currency(day: RiskDay, key: str) -> Bools:
    """By trade. One in two currencies is in both."""
    positions, currency = day.positions, key.rpartition(".")[0]
    if not currency:
        return np.ones(len(positions), bool)
    return (
        positions["currency"].eq_missing(currency) | positions["currency2"].eq_missing(currency)
    ).to_numpy()


def series_used_as(day: RiskDay, key: str) -> list[int]:
    """The series that positions name as their spread or volatility, whatever their `kind`."""
    if key not in (_SPREAD, _VOLATILITY):
        return []
    netted = day.portfolio.netted
    if key == _SPREAD:
        columns = netted.claims.by_discounter("spread_column")
    else:
        columns = netted.options.terms.series if netted.options else np.zeros(0, np.int64)
    return np.unique(columns[columns != NONE]).tolist()
