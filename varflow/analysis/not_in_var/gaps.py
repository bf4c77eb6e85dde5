"""The trades that have a risk which no series carries, and what that might lose in a day.

The sizes of the moves are those that `python -m benchmarks.validation assumptions` measures.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse

from varflow.core.arrays import Bools, Floats, Ints
from varflow.pricing import held_numbers
from varflow.pricing.matrices import Sparse
from varflow.pricing.netting import Netted
from varflow.products.claims.levels import NONE, SLACK_DAYS
from varflow.var.normal import normal_multiples
from varflow.var.risk_day import RiskDay

Kind = Literal[
    "spread", "volatility", "specific", "basis", "extrapolation", "proxy", "map", "unvalued"
]

DEVIATIONS = normal_multiples(0.99)[0]

_SPREAD_MOVE, _SPREAD_SHARE = 9e-4, 0.035
_VOLATILITY_SHARE, _VOLATILITY_DAYS = 0.24, 30
_OWN_DEVIATION = 0.015
_BASIS_MOVE, _FOREIGN_BASIS_MOVE = 8e-4, 17e-4


@dataclass(frozen=True)
class Gap:
    """``is_hit`` is by trade. ``losses`` is trades by causes: the signed loss in a move that comes
    once in a hundred days. Causes are independent, and trades offset each other within one."""

    kind: Kind
    detail: str
    is_hit: Bools
    losses: Sparse | None = None


def spreads(day: RiskDay) -> Iterator[Gap]:
    netted = day.portfolio.netted
    own = held_numbers.numbers(netted, "spread")
    if own.is_held.any():
        moves = np.maximum(_SPREAD_MOVE, _SPREAD_SHARE * np.abs(own.levels))
        detail = (
            f"A spread that is a number, or implied by a price, never moves. Estimate: all move by "
            f"{_SPREAD_SHARE:.1%} of their level, and at least {1e4 * _SPREAD_MOVE:g} bp."
        )
        losses = (held_numbers.slopes(netted, "spread") * moves)[own.is_held]
        yield _of_entries(netted, "spread", detail, own.held, 0 * own.held, losses)


def volatilities(day: RiskDay) -> Iterator[Gap]:
    netted = day.portfolio.netted
    own = held_numbers.numbers(netted, "volatility")
    if own.is_held.any():
        shares = np.sqrt(_VOLATILITY_DAYS / np.maximum(own.days, _VOLATILITY_DAYS))
        moves = _VOLATILITY_SHARE * shares * own.levels
        detail = (
            f"A volatility that is a number never moves. Estimate: all move by "
            f"{_VOLATILITY_SHARE:.0%} of their level, and less beyond a month."
        )
        losses = (held_numbers.slopes(netted, "volatility") * moves)[own.is_held]
        yield _of_entries(netted, "volatility", detail, own.held, 0 * own.held, losses)


def stocks(day: RiskDay) -> Iterator[Gap]:
    netted = day.portfolio.netted
    if not netted.own_risks:
        return
    names: dict[str, int] = {}
    parts = []
    for own in netted.own_risks:
        # A stock with no name is a cause of its own.
        named = own.names.each(
            lambda name: NONE if name is None else names.setdefault(name, len(names))
        )
        causes = np.where(named == NONE, own.trades, netted.linear.size + named)
        deviations = np.where(np.isnan(own.deviations), _OWN_DEVIATION, own.deviations)
        parts.append((own.trades, causes, DEVIATIONS * deviations * own.values))
    detail = (
        f"A stock that is known by its beta moves with its index alone. Estimate: each also moves "
        f"by itself, as its series has done, or else by {_OWN_DEVIATION:.1%} a day."
    )
    yield _of_entries(netted, "specific", detail, *map(np.concatenate, zip(*parts, strict=True)))


def curves_standing_in(day: RiskDay) -> Iterator[Gap]:
    netted = day.portfolio.netted
    if not netted.stand_ins:
        return
    left, keys = day.trades.days_left(day.dataset.date), day.market.keys
    # A holding with no dates never ends.
    is_long = (left > 365 + SLACK_DAYS) | (left < 0)
    currencies = sorted({each.currency for each in netted.stand_ins})
    moves = np.zeros((len(currencies), netted.linear.size))
    for each in netted.stand_ins:
        trades = each.trades[is_long[each.trades]] if each.how == "sibling" else each.trades
        move = _FOREIGN_BASIS_MOVE if each.how == "foreign" else _BASIS_MOVE
        moves[currencies.index(each.currency), trades] = move
    causes, trades = np.nonzero(moves * netted.is_sound)
    if len(trades) == 0:
        return
    slopes = np.zeros((len(netted.claims), len(currencies)))
    for curve, claims, days, power, _ in netted.claims.discounts:
        if curve.currency in currencies:
            own = power * netted.claims.values[claims] * days / 365
            slopes[claims, currencies.index(curve.currency)] += own
    # A vertex's return is −T times the change in its rate.
    terms = [[(key.years or 0) * (key.currency == each) for each in currencies] for key in keys]
    through_levels = netted.level_exposures(lambda level: level.kind == "rate") @ np.array(terms)
    losses = (netted.equivalent @ slopes + through_levels)[trades, causes] * moves[causes, trades]
    detail = (
        f"A curve stands in for one that is missing. Estimate: the gap between them moves by "
        f"{1e4 * _BASIS_MOVE:g} bp, or across currencies by {1e4 * _FOREIGN_BASIS_MOVE:g}."
    )
    yield _of_entries(netted, "basis", detail, trades, causes, losses)


def unvalued(day: RiskDay) -> Iterator[Gap]:
    if (is_unvalued := day.portfolio.is_unvalued).any():
        yield Gap("unvalued", "These cannot be valued, and are in no figure.", is_unvalued)


def _of_entries(
    netted: Netted, kind: Kind, detail: str, trades: Ints, causes: Ints, losses: Floats
) -> Gap:
    is_hit, kept = np.zeros(netted.linear.size, bool), netted.is_sound[trades]
    is_hit[trades[kept]] = True
    entries = losses[kept], (trades[kept], causes[kept])
    return Gap(kind, detail, is_hit, sparse.csr_array(entries, (len(is_hit), causes.max() + 1)))
