"""Options under many scenarios, priced in chunks that stay in the processor's cache."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from varflow.core.arrays import FloatMatrix, Ints
from varflow.pricing import black
from varflow.pricing.matrices import Sparse
from varflow.pricing.revaluation import Revaluer
from varflow.products.claims.formula import Time
from varflow.products.claims.levels import Level

if TYPE_CHECKING:
    from varflow.pricing.options import Options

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
    deviation: Level
    has_series: bool
    owners: Ints
    sizes: Sparse

    def values(self, claim_values: FloatMatrix, factors: FloatMatrix) -> FloatMatrix:
        """Owners by scenarios."""
        underlying, numeraire = (self.sides @ claim_values).reshape(2, len(self.strikes), -1)
        own = self.deviation
        deviations = own.under(factors) if self.has_series else own.levels[:, np.newaxis]
        deviations = np.maximum(deviations, black.LEAST_DEVIATION)
        return self.sizes @ self.model(underlying, numeraire, self.strikes, deviations, self.signs)


def option_revaluer(
    options: "Options", groups: Ints, size: int, scenarios: int, time: Time
) -> Revaluer:
    sides, claims = options.sides, options.claims
    if len(claims) > _FEW_CLAIMS:
        used = np.flatnonzero(np.bincount(sides.indices))
        sides, claims = sides[:, used], claims.take(used)
    claims = claims.aged(time.carried)
    length = max(1, _CHUNK_CELLS // scenarios)
    chunks = list(_chunks(options, sides, groups, time.elapsed, length))
    today = np.bincount(groups, options.values, size)[:, np.newaxis]

    def revalue(factors: FloatMatrix) -> FloatMatrix:
        values = claims.values_under(factors)
        totals = np.zeros((size, factors.shape[1]))
        for chunk in chunks:
            totals[chunk.owners] += chunk.values(values, factors)
        return totals - today

    return revalue


def _chunks(
    options: "Options", sides: Sparse, groups: Ints, elapsed: int, length: int
) -> Iterator[_Chunk]:
    volatility, root_years = (
        options.volatility,
        np.sqrt(np.maximum(options.days - elapsed, 0) / 365),
    )
    deviation = replace(
        volatility,
        levels=volatility.levels * root_years,
        weights=volatility.weights * root_years[:, np.newaxis],
    )
    kinds = 2 * volatility.is_normal + volatility.has_series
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
                options.signs[rows, np.newaxis],
                deviation.take(rows),
                bool(kind % 2),
                owners,
                sparse.csr_array(sizes, (len(owners), len(rows))),
            )
