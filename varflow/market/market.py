"""The market on one date: all that a pricer may know."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np

from varflow.core.arrays import Floats, Ints
from varflow.core.series import CurveId, Declared, NamedCurve, SeriesKey, fx_name, series_key
from varflow.market.history import History
from varflow.settings.surfaces import SurfacePoint


@dataclass(frozen=True)
class Curve:
    """Continuous zero rates or spreads, as fractions, at the vertices in these columns."""

    currency: str
    name: str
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
    declared: Declared = field(default_factory=dict)
    baskets: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    history: History | None = None
    # Whether a currency with no curve is discounted on the base currency's.
    lends_base_curve: bool = False
    surfaces: Mapping[str, Sequence[SurfacePoint]] = field(default_factory=dict)

    @cached_property
    def column(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.series)}

    @cached_property
    def keys(self) -> tuple[SeriesKey, ...]:
        return tuple(map(self.key, self.series))

    def key(self, name: str) -> SeriesKey:
        return series_key(name, self.declared)

    def fx(self, currency: str) -> float:
        """The base currency for one unit of another. NaN if there is no rate."""
        column = self.column.get(fx_name(currency))
        return 1.0 if currency == self.base else np.nan if column is None else self.levels[column]

    def curve(self, currency: str, name: str) -> Curve | None:
        """A curve of yields, by its own name or by its role."""
        return self.curves.get(CurveId(currency, self.curve_name(currency, name)))

    def curve_name(self, currency: str, name: str) -> str:
        """What "gov" or "swap" means in a currency."""
        acting = (each for each in self.named_curves.values() if each.role == name)
        return next((each.name for each in acting if each.currency == currency), name)

    @cached_property
    def named_curves(self) -> dict[str, NamedCurve]:
        """All that are declared, whether or not they are quoted."""
        return {key.named.name: key.named for key in self.declared.values() if key.named}

    @cached_property
    def curves(self) -> dict[CurveId, Curve]:
        """Those of yields. Shared vertices alone make curves only where there is no other."""
        return self._curves_of([key for key in self.keys if key.is_vertex and key.years], 100)

    @cached_property
    def spread_curves(self) -> dict[str, Curve]:
        vertices = [key for key in self.keys if key.is_vertex and key.spread_years]
        return {curve.name: curve for curve in self._curves_of(vertices, 1e4).values()}

    def _curves_of(self, vertices: list[SeriesKey], per_unit: float) -> dict[CurveId, Curve]:
        with_own = {key.curves[0] for key in vertices if len(key.curves) == 1}
        members = defaultdict(list)
        for key in sorted(vertices, key=lambda key: key.term):
            for curve in with_own.intersection(key.curves) or key.curves:
                members[curve].append(key)
        curves = {}
        for curve, keys in sorted(members.items()):
            columns = np.array([self.column[key.name] for key in keys], np.int64)
            years = np.array([key.term for key in keys])
            curves[curve] = Curve(*curve, columns, years, self.levels[columns] / per_unit)
        return curves
