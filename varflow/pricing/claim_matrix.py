"""How much of each claim each row holds: a sparse matrix kept as two factors.

Rows hold units. A unit is a claim or a bundle of claims, such as the coupons of every bond with the
same dates. Multiplying through the factors costs far less than spelling out each trade's flows.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from varflow.core.arrays import Bools, FloatMatrix, Floats, Ints
from varflow.pricing.matrices import Sparse, with_data


@dataclass(frozen=True)
class ClaimMatrix:
    """Row ``rows[i]`` holds ``amounts[i]`` of ``units[i]``: first the claims, then the bundles.

    ``bundles`` is bundles by claims. No bundle is empty, and the claims in one share a discounter.
    """

    size: int
    rows: Ints
    units: Ints
    amounts: Floats
    bundles: Sparse

    @property
    def shape(self) -> tuple[int, int]:
        return self.size, self.bundles.shape[1]

    @property
    def entries(self) -> int:
        """What a product costs, for each column."""
        return len(self.amounts) + self.bundles.nnz

    def __matmul__(self, by_claim: FloatMatrix) -> FloatMatrix:
        if by_claim.ndim == 1:
            amounts = self.amounts * self.by_unit(by_claim)[self.units]
            return np.bincount(self.rows, amounts, self.size).astype(float, copy=False)
        return self._outer @ self.by_unit(by_claim)

    def __abs__(self) -> "ClaimMatrix":
        """What is held, before anything cancels."""
        bundles = with_data(self.bundles, np.abs(self.bundles.data))
        return replace(self, amounts=np.abs(self.amounts), bundles=bundles)

    def by_unit(self, by_claim: FloatMatrix) -> FloatMatrix:
        if self.bundles.shape[0] == 0:
            return by_claim
        return np.concatenate([by_claim, self.bundles @ by_claim])

    def labels(self, by_claim: np.ndarray) -> np.ndarray:
        """By unit, something that all the claims in a bundle share."""
        return np.concatenate([by_claim, by_claim[self.bundles.indices[self.bundles.indptr[:-1]]]])

    def times(self, by_claim: Sparse) -> Sparse:
        """The product with a sparse matrix."""
        return self._outer.tocsr() @ sparse.vstack([by_claim, self.bundles @ by_claim], "csr")

    def matrix(self) -> Sparse:
        """Rows by claims, spelled out."""
        claims, bundles = self.shape[1], self.bundles
        each = np.arange(claims, dtype=bundles.indices.dtype)
        arrays = (
            np.append(np.ones(claims), bundles.data),
            np.append(each, bundles.indices),
            np.append(each, claims + bundles.indptr),
        )
        return self._outer.tocsr() @ sparse.csr_array(arrays, (claims + bundles.shape[0], claims))

    def where(self, entries: Bools) -> "ClaimMatrix":
        if entries.all():
            return self
        kept = np.flatnonzero(entries)
        return ClaimMatrix(
            self.size, self.rows[kept], self.units[kept], self.amounts[kept], self.bundles
        )

    def scaled(self, by_row: Floats) -> "ClaimMatrix":
        return replace(self, amounts=self.amounts * by_row[self.rows])

    def regrouped(self, new_rows: Ints, size: int) -> "ClaimMatrix":
        """Add row ``i`` into row ``new_rows[i]``, or drop it if that is negative."""
        regrouped = ClaimMatrix(size, new_rows[self.rows], self.units, self.amounts, self.bundles)
        return regrouped.where(regrouped.rows >= 0)

    def plus(self, *others: "ClaimMatrix") -> "ClaimMatrix":
        """The sum with matrices of the same rows and claims, and no bundles but the first here."""
        rows, units, amounts = (
            np.concatenate([getattr(part, name) for part in (self, *others)])
            for name in ("rows", "units", "amounts")
        )
        return ClaimMatrix(self.size, rows, units, amounts, self.bundles)

    def multiplier(self) -> Callable[[FloatMatrix], FloatMatrix]:
        """The product, arranged to be quick on many columns at a small cost up front."""
        outer, claims = self._outer.tocsc(), self.shape[1]
        of_claims, of_bundles = outer[:, :claims], outer[:, claims:]
        return lambda by_claim: of_claims @ by_claim + of_bundles @ (self.bundles @ by_claim)

    @cached_property
    def _outer(self) -> sparse.coo_array:
        shape = self.size, sum(self.bundles.shape)
        return sparse.coo_array((self.amounts, (self.rows, self.units)), shape)
