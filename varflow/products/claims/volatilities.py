"""An option's volatility: a number, a series, or a place on a surface."""

from dataclasses import dataclass, fields, replace

import numpy as np

from varflow.conventions.dates import add_months, day_number, tenor_length
from varflow.core.arrays import Bools, FloatMatrix, Floats, Ints, around
from varflow.market.market import Market
from varflow.products.claims.levels import NONE, Level, series_level, share_beyond


@dataclass(frozen=True)
class OptionTerms:
    """What makes a contract an option. ``signs`` is 1 for a call and -1 for a put.

    A volatility is a fraction of the forward, or if normal is in the strike's units, for a year.
    ``point`` is the size of a quoted point of it. In its place a row may have the column of a
    ``series``, or the place of a ``surface`` among the market's.
    """

    signs: Floats
    days: Ints
    volatilities: Floats
    is_normal: Bools
    point: Floats
    series: Ints
    surface: Ints

    @property
    def forward_steps(self) -> Floats:
        """Shares of the forward that are small beside its standard deviation at expiry."""
        return 0.002 * np.sqrt(np.maximum(self.days, 1) / 365)

    def take(self, options: Ints | Bools) -> "OptionTerms":
        return OptionTerms(*(getattr(self, column.name)[options] for column in fields(self)))


def volatility_level(market: Market, terms: OptionTerms, moneyness: Floats) -> Level:
    """On a surface it is linear in strike over forward at each expiry, and then in time."""
    used = np.unique(terms.surface[terms.surface != NONE])
    columns = np.full((len(terms.days), 4 if len(used) else 1), NONE)
    shares, beyond = np.zeros(columns.shape), np.zeros(len(columns))
    columns[:, 0], shares[:, 0] = terms.series, 1
    for place in used:
        rows, name = np.flatnonzero(terms.surface == place), list(market.surfaces)[place]
        found = _on_surface(market, name, terms.days[rows], np.nan_to_num(moneyness[rows]))
        columns[rows], shares[rows], beyond[rows] = found
    level = series_level("volatility", market, columns, shares, terms.point)
    levels = np.where(level.is_held, terms.volatilities, level.levels)
    return replace(level, levels=levels, is_normal=terms.is_normal, beyond=beyond)


def _on_surface(
    market: Market, name: str, days: Ints, moneyness: Floats
) -> tuple[Ints, FloatMatrix, Floats]:
    today, points = np.array([day_number(market.date)]), market.surfaces[name]
    months, extra = np.array([tenor_length(point.expiry) for point in points]).T
    ends = add_months(today, months) + extra - today
    strikes = np.array([point.moneyness for point in points])
    own = np.array([market.column[point.series] for point in points])
    expiries = np.unique(ends)
    columns, shares = np.zeros((len(days), 2, 2), np.int64), np.zeros((len(days), 2, 2))
    for side, (nearest, weights) in enumerate(around(expiries, days)):
        for expiry in np.unique(nearest):
            rows = np.flatnonzero(nearest == expiry)
            smile = np.flatnonzero(ends == expiries[expiry])
            smile = smile[np.argsort(strikes[smile])]
            for wing, (point, share) in enumerate(around(strikes[smile], moneyness[rows])):
                columns[rows, side, wing] = own[smile[point]]
                shares[rows, side, wing] = share * weights[rows]
    beyond = share_beyond(expiries[-1] / 365, days / 365)
    return columns.reshape(-1, 4), shares.reshape(-1, 4), beyond
