"""The rows that a VaR method measures: books, or any other sums of a portfolio's groups."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from varflow.core.arrays import Bools, FloatMatrix, Floats, Ints
from varflow.mapping import rates
from varflow.mapping.exposures import map_portfolio
from varflow.mapping.weights import vertex_weights
from varflow.market.market import Curve
from varflow.pricing.portfolio import Portfolio
from varflow.var.gammas import Gammas
from varflow.var.risk_day import RiskDay

Shared = TypeVar("Shared")
Combine = Callable[[FloatMatrix], FloatMatrix]


@dataclass(frozen=True)
class Holdings:
    """All that methods know of positions. Amounts are in the base currency.

    ``combine`` is a linear function from an array whose first axis is the portfolio's groups to
    one whose first axis is the rows. Series outside ``moving`` are held still, and so is time.
    ``plus`` holds further exposures, rows by series, whose P&L is linear in the returns.
    """

    day: RiskDay
    resolved: Portfolio | None = None  # the day's own, if None
    combine: Combine = np.asarray
    moving: Bools | None = None
    plus: FloatMatrix | None = None
    _shared: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of_books(cls, day: RiskDay) -> "Holdings":
        """The day's books. Nothing is priced for a method that needs only their exposures."""
        books = cls(day, combine=lambda by_group: day.tree.add_up(by_group))
        books.shared("exposures", lambda: day.exposures)
        return books

    @property
    def portfolio(self) -> Portfolio:
        return self.day.portfolio if self.resolved is None else self.resolved

    def shared(self, key: Hashable, compute: Callable[[], Shared]) -> Shared:
        """Do a piece of work once for all the methods, confidences and horizons that need it."""
        if key not in self._shared:
            self._shared[key] = compute()
        return self._shared[key]

    @property
    def exposures(self) -> FloatMatrix:
        """Rows by series, by the map in the settings."""
        dataset, mapping = self.day.dataset, self.day.settings.var.mapping
        return self.shared(
            "exposures", lambda: self.as_exposures(map_portfolio(self.portfolio, dataset, mapping))
        )

    @cached_property
    def gradient(self) -> FloatMatrix:
        """Rows by series: the slope of full revaluation."""
        return self.as_exposures(self.portfolio.direct + self.portfolio.mapped_flows(_slopes))

    @cached_property
    def gammas(self) -> Gammas:
        gammas = Gammas.of(self.portfolio, self.combine)
        if self.moving is None:
            return gammas
        both_move = self.moving[gammas.first] & self.moving[gammas.second]
        return replace(gammas, terms=gammas.terms * both_move)

    @cached_property
    def theta(self) -> Floats:
        """Each row's gain from a calendar day's decay of its options."""
        return self.combine(self.portfolio.option_theta) * (self.moving is None)

    @cached_property
    def rows_with_options(self) -> Ints:
        return np.flatnonzero(self.combine(self.portfolio.has_options.astype(float)))

    def as_exposures(self, by_group: FloatMatrix) -> FloatMatrix:
        """Turn the groups' exposures into the rows'."""
        exposures = self._still_held(self.combine(by_group))
        return exposures if self.plus is None else exposures + self.plus

    def revalue(self, returns: FloatMatrix, elapsed_days: int = 0) -> FloatMatrix:
        """Rows by scenarios: the P&L of full revaluation. Time passes for options alone."""
        elapsed_days *= self.moving is None
        pnl = self.combine(
            self.portfolio.revalue(self._still_held(returns), elapsed_days, options_only=True)
        )
        return pnl if self.plus is None else pnl + self.plus @ returns.T

    def _still_held(self, by_series: FloatMatrix) -> FloatMatrix:
        return by_series if self.moving is None else by_series * self.moving


def _slopes(curve: Curve, years: Floats) -> FloatMatrix:
    """The rates map, but for very short flows: maps give those wholly to the first vertex."""
    weights = vertex_weights(years, curve.years, np.eye(len(curve.years)), rates.split)
    early = years < curve.years[0]
    weights[early, 0] = years[early] / curve.years[0]
    return weights
