"""Shocks to the spreads and volatilities that positions hold as numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from varflow.core.arrays import Bools, Floats
from varflow.core.errors import InputError
from varflow.pricing import held_numbers
from varflow.pricing.portfolio import Portfolio
from varflow.settings.analysis import Move
from varflow.var.risk_day import RiskDay

_KINDS: dict[str, held_numbers.NumberKind] = {"SPREAD": "spread", "VOLATILITY": "volatility"}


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
    is_held = np.zeros(netted.linear.size, bool)
    for kind in _KINDS.values():
        is_held[held_numbers.numbers(netted, kind).held] = True
    return is_held


def reaches_numbers(day: RiskDay, key: str) -> bool:
    """Whether a key is a class that some position has, whatever the series."""
    if (kind := _KINDS.get(key.rpartition(".")[2])) is None:
        return False
    trades = held_numbers.numbers(day.portfolio.netted, kind).trades
    return bool(_in_currency(day, key)[trades].any())


def moved_numbers(day: RiskDay, shocks: Mapping[str, Move]) -> MovedNumbers | None:
    """The day's portfolio once these have moved; None if none does. The later key counts."""
    shocks = {key: move for key, move in shocks.items() if reaches_numbers(day, key)}
    if not shocks:
        return None
    netted = day.portfolio.netted
    held_still, in_points = np.zeros((2, netted.linear.size), bool)
    for name, kind in _KINDS.items():
        numbers = held_numbers.numbers(netted, kind)
        changes, is_still, is_points = np.zeros((3, len(numbers.trades)))
        for key, move in ((key, move) for key, move in shocks.items() if key.endswith(name)):
            if kind == "volatility" and move.unit == "bp":
                raise InputError(
                    f'A volatility is no yield or spread: write "{move}" in % or points.'
                )
            these = numbers.is_held & _in_currency(day, key)[numbers.trades]
            changes[these] = _change(move, numbers.levels, numbers.point)[these]
            is_still[these], is_points[these] = move.unit == "sigma", move.unit == "point"
        held_still[numbers.trades[is_still > 0]] = True
        in_points[numbers.trades[(is_points > 0) & numbers.is_normal]] = True
        if changes.any():
            netted = held_numbers.with_changes(netted, kind, changes)
    return MovedNumbers(replace(day.portfolio, netted=netted), held_still, in_points)


def _change(move: Move, levels: Floats, point: Floats) -> Floats:
    """A number has no volatility, so a move in sigmas is none. A spread below zero widens too."""
    if move.unit == "%":
        return np.abs(levels) * move.size / 100
    return move.size * point * (move.unit != "sigma")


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
    if key not in _KINDS:
        return []
    return held_numbers.series_used(day.portfolio.netted, _KINDS[key]).tolist()
