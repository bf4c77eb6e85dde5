"""Rates, spreads and volatilities as inputs of a price: today's level, and how it moves."""

from dataclasses import dataclass, fields, replace
from typing import Literal

import numpy as np

from varflow.core.arrays import Bools, FloatMatrix, Floats, Ints, around
from varflow.market.market import Curve, Market
from varflow.products.claims.market_data import absolute_series

NONE = -1
# What a date may run past a vertex by leap days and holidays alone.
SLACK_DAYS = 20
# A spread that a price implies on a government curve is noise up to this size.
PRICING_NOISE = 25e-4

LevelKind = Literal["rate", "spread", "volatility", "price"]


@dataclass(frozen=True)
class Level:
    """By row. In a scenario it is ``levels`` plus the sum of ``weights`` times those ``factors``.

    The factors are the N returns and then the N moves. ``point`` is one unit as it is quoted.
    ``is_held`` marks a spread or volatility that is a mere number. ``beyond`` is the share of the
    row's term that lies past the last series, whose level it takes.
    """

    kind: LevelKind
    levels: Floats
    factors: Ints
    weights: FloatMatrix
    point: Floats
    is_held: Bools
    is_normal: Bools
    beyond: Floats

    @classmethod
    def of(cls, kind: LevelKind, levels: Floats, factors: Ints, weights: FloatMatrix) -> "Level":
        no = np.zeros(len(levels), bool)
        return cls(kind, levels, factors, weights, np.full(len(no), 1e-4), no, no, no * 0.0)

    @property
    def has_series(self) -> Bools:
        return (self.weights != 0).any(axis=1)

    def columns(self, market: Market) -> Ints:
        """Those of the series that move it, perhaps more than once."""
        return self.factors[self.weights != 0] % len(market.series)

    def take(self, rows: Ints | Bools) -> "Level":
        return Level(self.kind, *(getattr(self, each.name)[rows] for each in fields(self)[1:]))

    def under(self, factors: FloatMatrix) -> FloatMatrix:
        """Rows by scenarios."""
        moved = np.repeat(self.levels[:, np.newaxis], factors.shape[1], axis=1)
        for own, weights in zip(self.factors.T, self.weights.T, strict=True):
            if weights.any():
                moved += weights[:, np.newaxis] * factors[own]
        return moved


def factors_of(market: Market, returns: FloatMatrix) -> FloatMatrix:
    """2N factors by scenarios, from scenarios by N returns."""
    moves = returns.T.copy()
    relative = ~absolute_series(market)[:-1]
    moves[relative] = np.expm1(moves[relative])
    return np.vstack([returns.T, moves])


def series_level(
    kind: LevelKind, market: Market, columns: Ints, shares: FloatMatrix, point: Floats
) -> Level:
    """A mix of the series in some columns, both rows by points. A row with none is held, at 0."""
    quoted = np.append(market.levels, 0)[columns]
    per_move = np.where(absolute_series(market)[columns], 1.0, quoted)
    level = Level.of(
        kind,
        (quoted * shares).sum(axis=1) * point,
        len(market.series) + np.maximum(columns, 0),
        per_move * shares * point[:, np.newaxis],
    )
    return replace(level, point=point, is_held=columns[:, 0] == NONE)


def vertex_shares(curve: Curve, years: Floats) -> tuple[Ints, FloatMatrix]:
    """Rows by two: the places of the vertices on either side of each time, and their shares."""
    places, shares = zip(*around(curve.years, years), strict=True)
    return np.column_stack(places), np.column_stack(shares)


def share_beyond(last_years: float, years: Floats) -> Floats:
    is_late = years > last_years + SLACK_DAYS / 365
    return np.where(is_late, 1 - last_years / np.maximum(years, last_years), 0)
