"""The market on one date: all that a pricer may know."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np

from varflow.core.arrays import Floats, Ints
from varflow.core.series import CurveName, SeriesInfo, vertices
from varflow.market.history import History, series_info


@dataclass(frozen=True)
class Curve:
    """Continuous zero rates, as fractions, at the vertices in these columns of the market."""

    currency: str
    name: CurveName
    columns: Ints
    years: Floats
    rates: Floats

    def rate(self, years: Floats) -> Floats:
        """Linear between vertices, flat outside."""
        return np.interp(years, self.years, self.rates)

    def discount(self, years: Floats) -> Floats:
        return np.exp(-self.rate(years) * years)


@dataclass(frozen=True)
class Market:
    """Levels of the series in a date's dataset, in its order, with FX in ``base`` per unit.

    Yields are continuous zeros in percent. Commodities stay in USD. A level is NaN where a
    RiskMetrics file withholds it. ``history`` ends on ``date``; it is None for a file alone.
    """

    date: date
    base: str
    series: tuple[str, ...]
    levels: Floats
    declared: Mapping[str, SeriesInfo] = field(default_factory=dict)
    baskets: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    history: History | None = None

    @cached_property
    def column(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.series)}

    def info(self, name: str) -> SeriesInfo:
        return series_info(name, self.declared)

    def curve(self, currency: str, name: CurveName) -> Curve | None:
        """A currency's curve. Money-market vertices alone serve as both, if it has no others."""
        if (currency, name) not in self._curves:
            own = self._vertices(currency, name)
            other = self._vertices(currency, "swap" if name == "gov" else "gov")
            exists = own and (own[-1][1] > 1 or other[-1][1] <= 1)
            columns = np.array([column for column, _ in own], np.int64)
            years = np.array([term for _, term in own])
            self._curves[currency, name] = (
                Curve(currency, name, columns, years, self.levels[columns] / 100)
                if exists
                else None
            )
        return self._curves[currency, name]

    @cached_property
    def _curves(self) -> dict[tuple[str, CurveName], Curve | None]:
        return {}

    def _vertices(self, currency: str, name: CurveName) -> list[tuple[int, float]]:
        return [
            (self.column[series], years)
            for series, years in vertices(currency, name)
            if series in self.column
        ]
