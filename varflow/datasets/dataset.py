"""A date's volatilities and correlations, held as a square root of their covariance."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Literal

import numpy as np

from varflow.core.arrays import FloatMatrix, Floats
from varflow.core.series import Declared, fx_name
from varflow.market.history import rebased_layout

DatasetName = Literal["daily", "monthly", "regulatory"]
HORIZON_DAYS: dict[DatasetName, int] = {"daily": 1, "monthly": 25, "regulatory": 1}


@dataclass(frozen=True)
class Dataset:
    """``root.T @ root`` is the covariance of returns over the dataset's own horizon.

    ``root`` is the weighted window of returns, or a factor of the matrix in a RiskMetrics file.
    So the covariance is never indefinite, and a book's standard deviation is the norm of
    ``root @ exposures``. Series are sorted by name; levels are as in ``History``.
    """

    date: date
    name: DatasetName
    decay: float
    series: tuple[str, ...]
    levels: Floats
    root: FloatMatrix
    base: str = "USD"
    declared: Declared = field(default_factory=dict)

    @property
    def horizon_days(self) -> int:
        return HORIZON_DAYS[self.name]

    @cached_property
    def column(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.series)}

    @cached_property
    def sigma(self) -> Floats:
        return np.sqrt(np.einsum("ij,ij->j", self.root, self.root))

    @cached_property
    def covariance(self) -> FloatMatrix:
        return self.root.T @ self.root

    @cached_property
    def correlation(self) -> FloatMatrix:
        """A series that never moves has correlation 0 with the others."""
        scale = np.divide(1, self.sigma, out=np.zeros_like(self.sigma), where=self.sigma > 0)
        correlation = self.covariance * scale
        correlation *= scale[:, np.newaxis]
        np.clip(correlation, -1, 1, out=correlation)
        np.fill_diagonal(correlation, 1.0)
        return correlation

    def in_base(self, base: str) -> "Dataset":
        """The same dataset with each FX return taken net of the new base currency's."""
        if base == self.base:
            return self
        series, order, is_fx = rebased_layout(self.series, self.base, base)
        own = self.column[fx_name(base)]
        levels, root = self.levels.copy(), self.root.copy()
        levels[own], root[:, own] = 1.0, 0.0
        levels[is_fx] /= self.levels[own]
        root[:, is_fx] -= self.root[:, [own]]
        return replace(self, series=series, levels=levels[order], root=root[:, order], base=base)
