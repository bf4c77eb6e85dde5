"""Options under many scenarios, priced in chunks that stay in the processor's cache."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from varflow.core.arrays import FloatMatrix, Ints
from varflow.pricing import black
from varflow.pricing.matrices import Sparse
from varflow.pricing.options import Options
from varflow.pricing.revaluation import Revaluer
from varflow.products.claims.sheet import NONE

# Options times scenarios.
_CHUNK_CELLS = 2**15
# With fewer claims than this, picking out the options' own costs more than it saves.
_FEW_CLAIMS = 500


@dataclass(frozen=True)
class _Chunk:
    """Options with the same model, and a volatility series for all or for none.

    ``sizes`` is ``owners`` by options, and the other arrays are columns with a row for each option.
    """

    model: Callable[..., FloatMatrix]
    sides: Sparse
    strikes: FloatMatrix
    signs: FloatMatrix
    deviations: FloatMatrix
    deviations_per_move: FloatMatrix
    factors: Ints | None
    owners: Ints
    sizes: Sparse

    def values(self, claim_values: FloatMatrix, factors: FloatMatrix) -> FloatMatrix:
        """Owners by scenarios."""
        underlying, numeraire = (self.sides @ claim_values).reshape(2, len(self.strikes), -1)
        deviations = self.deviations
        if self.factors is not None:
            deviations = deviations + self.deviations_per_move * factors[self.factors]
        deviations = np.maximum(deviations, black.LEAST_DEVIATION)
        return self.sizes @ self.model(underlying, numeraire, self.strikes, deviations, self.signs)


def option_revaluer(
    options: Options, groups: Ints, size: int, scenarios: int, elapsed: int = 0, carry: bool = True
) -> Revaluer:
    """For blocks of up to this many scenarios. ``groups`` is by option, out of ``size``.

    Without ``carry``, the elapsed days shorten the remaining variance, and nothing else.
    """
    sides, claims = options.sides, options.claims
    if len(claims) > _FEW_CLAIMS:
        used = np.flatnonzero(np.bincount(sides.indices))
        sides, claims = sides[:, used], claims.take(used)
    claims = claims.aged(elapsed if carry else 0)
    chunks = list(_chunks(options, sides, groups, elapsed, max(1, _CHUNK_CELLS // scenarios)))
    today = np.bincount(groups, options.values, size)[:, np.newaxis]

    def revalue(factors: FloatMatrix) -> FloatMatrix:
        values = claims.values_under(factors)
        totals = np.zeros((size, factors.shape[1]))
        for chunk in chunks:
            totals[chunk.owners] += chunk.values(values, factors)
        return totals - today

    return revalue


def _chunks(
    options: Options, sides: Sparse, groups: Ints, elapsed: int, length: int
) -> Iterator[_Chunk]:
    terms, first_move = options.terms, len(options.claims.market.series)
    root_years = np.sqrt(np.maximum(terms.days - elapsed, 0) / 365)
    deviations, per_move = (
        terms.volatilities * root_years,
        options.volatility_per_move * root_years,
    )
    kinds = 2 * terms.is_normal + (terms.series != NONE)
    for kind in np.flatnonzero(np.bincount(kinds)):
        alike = np.flatnonzero(kinds == kind)
        alike = alike[np.argsort(groups[alike], kind="stable")]
        for start in range(0, len(alike), length):
            rows = alike[start : start + length]
            owners, firsts = np.unique(groups[rows], return_index=True)
            sizes = options.sizes[rows], np.arange(len(rows)), np.append(firsts, len(rows))
            yield _Chunk(
                black.normal_values if kind // 2 else black.lognormal_values,
                sides[np.append(rows, rows + len(options))],
                options.strikes[rows, np.newaxis],
                terms.signs[rows, np.newaxis],
                deviations[rows, np.newaxis],
                per_move[rows, np.newaxis],
                first_move + terms.series[rows] if kind % 2 else None,
                owners,
                sparse.csr_array(sizes, (len(owners), len(rows))),
            )
