"""Second derivatives of many rows' P&L, kept for the pairs of series that have one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from varflow.core.arrays import FloatMatrix, Ints
from varflow.pricing.portfolio import Portfolio

BLOCK_CELLS = 4_000_000


@dataclass(frozen=True)
class Gammas:
    """A row's second-order P&L is Σ terms × r[first] × r[second], with first ≤ second."""

    size: int
    first: Ints
    second: Ints
    terms: FloatMatrix  # rows by pairs

    @classmethod
    def of(cls, portfolio: Portfolio, combine: Callable[[FloatMatrix], FloatMatrix]) -> "Gammas":
        size, by_group = len(portfolio.market.series), portfolio.gammas
        pairs = np.unique(by_group.indices).astype(np.int64)
        pairs = pairs[pairs // size <= pairs % size]
        blocks = np.array_split(pairs, 1 + len(pairs) * len(portfolio.groups) // BLOCK_CELLS)
        values = np.hstack([combine(by_group[:, block].toarray()) for block in blocks])
        first, second = np.divmod(pairs, size)
        return cls(size, first, second, values * np.where(first == second, 0.5, 1.0))

    def of_rows(self, rows: Ints) -> "Gammas":
        pairs = np.flatnonzero(self.terms[rows].any(axis=0))
        terms = self.terms[np.ix_(rows, pairs)]
        return Gammas(self.size, self.first[pairs], self.second[pairs], terms)

    def matrix(self, row: int) -> tuple[Ints, FloatMatrix]:
        """The series in which a row is curved, and its gamma in them."""
        pairs = np.flatnonzero(self.terms[row])
        ends = np.array([self.first[pairs], self.second[pairs]])
        columns = np.unique(ends)
        half = np.zeros((len(columns), len(columns)))
        half[tuple(np.searchsorted(columns, ends))] = self.terms[row, pairs]
        return columns, half + half.T

    def products(self, returns: FloatMatrix) -> FloatMatrix:
        """Pairs by scenarios."""
        by_series = np.ascontiguousarray(returns.T)
        return by_series[self.first] * by_series[self.second]

    def by_series(self, products: FloatMatrix) -> FloatMatrix:
        """Rows by series: the P&L of each row's products of returns, half to each of a pair."""
        halves = (self.terms * products).ravel() / 2
        starts = self.size * np.arange(len(self.terms))[:, np.newaxis]
        cells = len(self.terms) * self.size
        totals = np.zeros(cells)
        for columns in self.first, self.second:
            totals += np.bincount((starts + columns).ravel(), halves, cells)
        return totals.reshape(len(self.terms), self.size)
