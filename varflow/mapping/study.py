"""Henrard's comparison of maps: drop a vertex, map it onto its neighbours, measure what is left."""

from statistics import NormalDist

import numpy as np
import polars as pl

from varflow.core.arrays import FloatMatrix, Floats
from varflow.datasets.dataset import Dataset
from varflow.mapping.registry import MAPS
from varflow.mapping.weights import bracket_flows
from varflow.market.market import Market

# The other maps differ in which flows they split, not in how.
COMPARED = tuple(name for name, each in MAPS.items() if each.flows == "flows")
POSITION = 1_000_000
COMPARISON = pl.Schema(
    {
        **dict.fromkeys(("series", "shorter", "longer"), pl.String),
        **dict.fromkeys(("unhedged", *COMPARED), pl.Float64),
        "best": pl.String,
    }
)


def compare_maps(dataset: Dataset, confidence: float, horizon_days: int = 1) -> pl.DataFrame:
    """A row for each vertex that has two neighbours (Henrard, section 5.3).

    Under each map's name is the parametric VaR of being long a million at the vertex and short
    that million mapped onto the neighbours. A perfect map leaves none.
    """
    scale = POSITION * NormalDist().inv_cdf(confidence)
    scale *= np.sqrt(horizon_days / dataset.horizon_days)
    rows = []
    market = Market(dataset.date, dataset.base, dataset.series, dataset.levels)
    for curve in market.curves.values():
        names = [dataset.series[column] for column in curve.columns]
        left = scale * residual_sigmas(dataset.root[:, curve.columns], curve.years)
        for index, residuals in enumerate(left, start=1):
            unhedged = scale * dataset.sigma[curve.columns[index]]
            best = COMPARED[residuals.argmin()] if np.ptp(residuals) > 0 else None
            rows.append(
                (names[index], names[index - 1], names[index + 1], unhedged, *residuals, best)
            )
    # Money-market vertices are on both of a currency's curves.
    return pl.DataFrame(list(dict.fromkeys(rows)), COMPARISON, orient="row")


def residual_sigmas(root: FloatMatrix, years: Floats) -> FloatMatrix:
    """Inner vertices by maps: the standard deviation of a vertex's return less its map's."""
    inner = np.arange(1, len(years) - 1)
    flows = bracket_flows(years[inner], years, root.T @ root, inner - 1, inner + 1)
    sigmas = []
    for name in COMPARED:
        shorter, longer = MAPS[name].split(flows)
        error = root[:, inner] - shorter * root[:, inner - 1] - longer * root[:, inner + 1]
        sigmas.append(np.linalg.norm(error, axis=0))
    return np.column_stack(sigmas)
