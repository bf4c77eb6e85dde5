"""The columns that every kind of option shares."""

import numpy as np

from varflow.core.arrays import Bools, Floats, Ints
from varflow.products.claims.sheet import ClaimSheet, OptionTerms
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
    series, levels = sheet.series(rows, names, True)
    if rows.filled("volatility_series").any():
        quoted = np.where(rows.filled("volatility_series"), levels, quoted)
        sheet.fail(rows, quoted <= 0, "The volatility series is at or below zero.")
    if signs is None:
        signs = np.where(rows.holds("option", "call"), 1.0, -1.0)
    is_normal = _is_normal(rows)
    point = np.where(is_normal & (not on_rate), 1.0, 0.01)
    return OptionTerms(signs, expiries - sheet.today, quoted * point, is_normal, point, series)


def _is_normal(rows: Rows) -> Bools:
    return rows.holds("volatility_type", "normal")
