"""The columns that every kind of option shares."""

from functools import partial

import numpy as np

from varflow.core.arrays import Bools, Floats, Ints
from varflow.core.coded import Coded
from varflow.products.claims.levels import NONE
from varflow.products.claims.sheet import ClaimSheet
from varflow.products.claims.volatilities import OptionTerms
from varflow.products.terms.checks import Check
from varflow.products.terms.rows import Rows

_NOT_LOGNORMAL = (
    "is not above zero, as a lognormal volatility needs. "
    'Give a normal one, with `volatility_type` "normal".'
)
OPTION_CHECKS = (
    Check(
        "volatility",
        lambda rows: rows.number("volatility") <= 0,
        "is not above zero. Give it in percent a year, or name a series.",
    ),
    Check("strike", lambda rows: (rows.number("strike") <= 0) & ~_is_normal(rows), _NOT_LOGNORMAL),
    Check(
        "rate",
        lambda rows: (rows.number("rate") <= 0) & ~(rows.given("strike") | _is_normal(rows)),
        _NOT_LOGNORMAL,
    ),
)


def read_option_terms(
    rows: Rows,
    sheet: ClaimSheet,
    expiries: Ints,
    signs: Floats | None = None,
    on_rate: bool = False,
) -> OptionTerms:
    """A normal volatility is quoted as the strike is: in percent for a rate, else as a price."""
    quoted, names = rows.number("volatility"), rows.text("volatility_series")
    series, surface = _series_and_surfaces(rows, sheet, names)
    if signs is None:
        signs = np.where(rows.holds("option", "call"), 1.0, -1.0)
    is_normal = _is_normal(rows)
    point = np.where(is_normal & (not on_rate), 1.0, 0.01)
    return OptionTerms(
        signs, expiries - sheet.today, quoted * point, is_normal, point, series, surface
    )


def _series_and_surfaces(rows: Rows, sheet: ClaimSheet, names: Coded) -> tuple[Ints, Ints]:
    """A surface that lacks a point serves no row."""
    surfaces, places = list(sheet.market.surfaces), np.full(len(names.values), NONE)

    def find(these: Rows, series: Coded) -> Ints:
        columns, levels = sheet.series(these, series, True)
        sheet.fail(these, levels <= 0, "The volatility series is at or below zero.")
        return columns

    for code, name in enumerate(names.values):
        if name in surfaces:
            these = rows.part(("surface", name), partial(np.equal, names.codes, code))
            points = sheet.market.surfaces[name]
            found = [find(these, Coded.constant(each.series, len(these)))[0] for each in points]
            places[code] = NONE if NONE in found else surfaces.index(name)
    own = Coded(names.codes, [None if name in surfaces else name for name in names.values])
    return find(rows, own), names.by_row(places)


def _is_normal(rows: Rows) -> Bools:
    return rows.holds("volatility_type", "normal")
