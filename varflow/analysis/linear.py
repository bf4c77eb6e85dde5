"""Parametric VaR as the length of a vector, which most of Henrard's analyses rest on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from varflow.analysis.measure import Measure
from varflow.core.arrays import FloatMatrix, Floats
from varflow.core.errors import InputError
from varflow.pricing.portfolio import Portfolio
from varflow.settings.project import Settings
from varflow.settings.var import ParametricOptions
from varflow.var.holdings import Holdings
from varflow.var.horizon import horizon_root
from varflow.var.methods.parametric import exposures_over
from varflow.var.normal import normal_multiples
from varflow.var.risk_day import RiskDay, book_row


def is_parametric(settings: Settings, method: str) -> bool:
    return isinstance(settings.var.options_of(method), ParametricOptions)


@dataclass(frozen=True)
class LinearVar:
    """The VaR of exposures x is the length of ``root @ x`` (Henrard, section 3.4)."""

    day: RiskDay
    measure: Measure

    def __post_init__(self) -> None:
        if not is_parametric(self.day.settings, self.measure.method):
            raise InputError(
                f"This analysis rests on a covariance matrix, so it has no {self.measure.method} "
                f"form. Leave out the method, or choose parametric."
            )

    @cached_property
    def z(self) -> float:
        return normal_multiples(self.measure.confidence)[0]

    @cached_property
    def root(self) -> FloatMatrix:
        """A root of the covariance over the horizon, times the normal quantile."""
        options = self.day.settings.var.options_of(self.measure.method)
        assert isinstance(options, ParametricOptions)
        return self.z * horizon_root(self._books, options, self.measure.horizon_days)

    @cached_property
    def exposures(self) -> FloatMatrix:
        """Books by series."""
        return exposures_over(self._books, self.measure.horizon_days)

    def of_book(self, book: str) -> Floats:
        return self.exposures[book_row(self.day, book)]

    def of_groups(self, portfolio: Portfolio) -> FloatMatrix:
        """A portfolio's groups by series."""
        return exposures_over(Holdings(self.day, portfolio), self.measure.horizon_days)

    def vectors(self, exposures: FloatMatrix) -> FloatMatrix:
        """Lengths are VaRs, and the cosine between two is the correlation of their P&L."""
        return exposures @ self.root.T

    def var(self, exposures: FloatMatrix) -> Floats:
        return np.linalg.norm(self.vectors(exposures), axis=-1)

    def slope(self, exposures: Floats) -> Floats:
        """The change in VaR for one more unit of each series: z²Σx / VaR, or 0 without risk."""
        vector = self.vectors(exposures)
        length = np.linalg.norm(vector)
        return vector @ self.root / length if length else np.zeros_like(exposures)

    @cached_property
    def _books(self) -> Holdings:
        return Holdings.of_books(self.day)
