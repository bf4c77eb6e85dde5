"""The rates and spreads of rows' discounters, as the inputs of a formula."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from varflow.core.arrays import Bools, FloatMatrix, Floats, Ints
from varflow.core.grouping import distinct
from varflow.market.market import Curve
from varflow.products.claims.levels import NONE, Level, series_level, share_beyond, vertex_shares
from varflow.products.claims.sheet import ClaimSheet

# Rows are priced together if they have about as many periods: within this factor.
_ALIKE = 1.5


class Vertices(NamedTuple):
    """A curve as far as some rows need it: a level for each of these ``years``."""

    years: Floats
    levels: list[Level]


def rate_level(sheet: ClaimSheet, discounters: Ints, years: Floats) -> Level:
    """Each row's zero rate at its own time; 0 for one with no curve."""
    size = len(years)
    rates, beyond = np.zeros((2, size))
    columns, weights = np.zeros((size, 2), np.int64), np.zeros((size, 2))
    for curve, rows in _on_each(sheet, discounters, "curve"):
        places, shares = vertex_shares(curve, years[rows])
        # A vertex's return is −T times the change in its rate.
        columns[rows], weights[rows] = curve.columns[places], -shares / curve.years[places]
        rates[rows] = curve.rate(years[rows])
        beyond[rows] = share_beyond(curve.years[-1], years[rows])
    return replace(Level.of("rate", rates, columns, weights), beyond=beyond)


def carry(sheet: ClaimSheet, discounters: Ints, others: Ints, days: Ints) -> Floats:
    """The log of how much more 1 grows to on each row's first curve than on its other."""
    own, other = (rate_level(sheet, each, days / 365).levels for each in (discounters, others))
    return (own - other) * days / 365


def spread_level(sheet: ClaimSheet, discounters: Ints, years: Floats, numbers: Floats) -> Level:
    """Each row's spread series, or spread curve at its own time, plus its number of them."""
    size = len(years)
    columns, shares, beyond = np.full((size, 2), NONE), np.zeros((size, 2)), np.zeros(size)
    columns[:, 0] = np.array([each.spread_column for each in sheet.discounters])[discounters]
    shares[:, 0] = 1
    for curve, rows in _on_each(sheet, discounters, "spread_curve"):
        places, shares[rows] = vertex_shares(curve, years[rows])
        columns[rows] = curve.columns[places]
        beyond[rows] = share_beyond(curve.years[-1], years[rows])
    level = series_level("spread", sheet.market, columns, shares, np.full(size, 1e-4))
    return replace(level, levels=level.levels + numbers, beyond=beyond)


def vertex_levels(sheet: ClaimSheet, discounters: Ints, years: Floats, spreads: bool) -> Vertices:
    """Of the one curve, or spread curve, that these rows share, out to their last ``years``."""
    first = sheet.discounters[discounters[0]]
    if (curve := first.spread_curve if spreads else first.curve) is None:
        return Vertices(np.zeros(0), [])
    used = curve.years[: np.searchsorted(curve.years, years.max()) + 1]
    levels = [
        spread_level(sheet, discounters, at, 0 * at)
        if spreads
        else rate_level(sheet, discounters, at)
        for at in np.repeat(used[:, np.newaxis], len(years), axis=1)
    ]
    levels[-1] = replace(levels[-1], beyond=share_beyond(used[-1], years))
    return Vertices(used, levels)


def flat_spread(sheet: ClaimSheet, discounters: Ints, numbers: Floats) -> Level:
    """Of a batch: what is the same at every term, which is each row's number and any one series."""
    level = spread_level(sheet, discounters, 0 * numbers, numbers)
    if sheet.discounters[discounters[0]].spread_curve:
        return replace(level, levels=numbers, weights=0 * level.weights)
    return level


def interpolated(vertex_years: Floats, levels: FloatMatrix, years: FloatMatrix) -> FloatMatrix:
    """Times by rows by scenarios, from vertices by rows by scenarios and times by rows."""
    if not len(vertex_years):
        return np.zeros((*years.shape, 1))
    shares = [np.interp(years.T, vertex_years, unit) for unit in np.eye(len(vertex_years))]
    return (np.stack(shares, axis=2) @ levels.transpose(1, 0, 2)).transpose(1, 0, 2)


def batches(sheet: ClaimSheet, discounters: Ints, periods: Ints, is_live: Bools) -> Iterator[Ints]:
    """The live rows, in sets that share their curves and have about as many periods."""
    curves = [(id(each.curve), id(each.spread_curve)) for each in sheet.discounters]
    numbers = {key: number for number, key in enumerate(curves)}
    has_curve = np.array([each.curve is not None for each in sheet.discounters])
    if len(rows := np.flatnonzero(is_live & has_curve[discounters])):
        kinds = np.array([numbers[key] for key in curves])[discounters[rows]]
        lengths = (np.log(periods[rows] + 4) / np.log(_ALIKE)).astype(np.int64)
        examples, places = distinct(kinds, lengths)
        yield from (rows[places == place] for place in range(len(examples)))


def _on_each(sheet: ClaimSheet, discounters: Ints, field: str) -> Iterator[tuple[Curve, Ints]]:
    own = [getattr(each, field) for each in sheet.discounters]
    for curve in {id(each): each for each in own if each}.values():
        if len(rows := np.flatnonzero(np.array([each is curve for each in own])[discounters])):
            yield curve, rows
