"""Holdings whose value is no sum of claims: European options, and what a formula prices."""

from collections.abc import Callable, Sequence
from typing import Protocol, Self

import numpy as np
from scipy import sparse

from varflow.core.arrays import Bools, Floats, Ints
from varflow.market.market import Market
from varflow.pricing.claim_matrix import ClaimMatrix
from varflow.pricing.matrices import Sparse
from varflow.pricing.revaluation import Revaluer
from varflow.products.claims.formula import Time
from varflow.products.claims.levels import Level
from varflow.products.claims.market_data import absolute_series

Shares = Callable[[Level], Floats | float]


class Curved(Protocol):
    """Each array, and each row of a matrix, is one holding. A trade may have many."""

    @property
    def trades(self) -> Ints: ...

    @property
    def days(self) -> Ints:
        """To its end."""

    @property
    def pays_value(self) -> bool:
        """Whether what it is worth at its end is paid then."""

    @property
    def values(self) -> Floats: ...

    @property
    def gross(self) -> Floats:
        """The size of what its value is the difference of."""

    @property
    def delta_equivalent(self) -> ClaimMatrix:
        """The claims that have its value, and its slopes in all but ``levels``."""

    @property
    def levels(self) -> Sequence[Level]: ...

    @property
    def level_slopes(self) -> Sequence[Floats]:
        """The gain for each unit by which each level rises."""

    def where(self, chosen: Bools) -> Self: ...

    def with_levels(self, levels: Sequence[Level]) -> Self: ...

    def curvatures(self) -> Sparse:
        """By N × N: the second derivative, beyond that of the delta-equivalent claims."""

    def revaluer(self, groups: Ints, size: int, scenarios: int, time: Time) -> Revaluer:
        """For blocks of up to this many scenarios. ``groups`` is by holding, out of ``size``."""


def level_loadings(levels: Sequence[Level], market: Market) -> Sparse:
    """The rows of each level in turn, by N: its slope in the returns."""
    size, count = len(market.series), len(levels[0].levels)
    places = [
        np.indices(each.factors.shape)[0] + count * place for place, each in enumerate(levels)
    ]
    weights, rows, factors = (
        np.concatenate(arrays, axis=None)
        for arrays in ([each.weights for each in levels], places, [each.factors for each in levels])
    )
    used = np.flatnonzero(weights)
    entries = weights[used], (rows[used], factors[used] % size)
    return sparse.csr_array(entries, (count * len(levels), size))


def exposure_entries(part: Curved, shares: Shares = lambda level: 1.0) -> tuple[Ints, Ints, Floats]:
    """The row, factor and amount of each exposure that goes through a level, or a share of it."""
    found = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))]
    for place, level in enumerate(part.levels):
        weights = level.weights * np.reshape(shares(level), (-1, 1))
        rows, points = np.nonzero(weights)
        if len(rows):
            amounts = weights[rows, points] * part.level_slopes[place][rows]
            found.append((rows, level.factors[rows, points], amounts))
    rows, factors, amounts = map(np.concatenate, zip(*found, strict=True))
    return rows, factors, amounts


def level_bends(part: Curved, market: Market) -> Sparse:
    """Rows by N × N: a relative move is itself curved in the return."""
    size, (rows, factors, amounts) = len(market.series), exposure_entries(part)
    amounts = amounts * ((factors >= size) & ~absolute_series(market)[factors % size])
    entries = amounts, (rows, factors % size * (size + 1))
    return sparse.csr_array(entries, (len(part.trades), size * size))
