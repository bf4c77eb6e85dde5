"""Yields that look as if they were written as fractions: 0.0425 for 4.25%."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from varflow.core.arrays import Floats
from varflow.core.series import SeriesKey
from varflow.market.flags import CheckedQuotes, Flag

# In percent, a yield this near zero is rare. As a fraction, it is 25%.
NEAR_ZERO = 0.25
# When short rates did stay near zero. In these currencies long ones did too.
_LOW_YEARS = {"JPY": (1995, 2025), "CHF": (2002, 2200), "EUR": (2012, 2022), "DKK": (2012, 2022),
              "SEK": (2009, 2022), "GBP": (2009, 2021), "CZK": (2012, 2017)}  # fmt: skip
_USUAL_LOW_YEARS = 2008, 2022
_LONG_YEARS, _A_MONTH = 7, 21
# In percent, the calmest two-year yield moves by more than this on an average day.
_LEAST_MOVE, _FEWEST_MOVES = 0.001, 20


def look_like_fractions(keys: Sequence[SeriesKey], yields: Sequence[Floats], last: date) -> bool:
    """For one currency's yields, each in order of date, up to ``last``."""
    largest = max((float(np.abs(each).max(initial=0)) for each in yields), default=0)
    if not 0 < largest < NEAR_ZERO:
        return False
    currency, curve = keys[0].currency, keys[0].named
    terms = [(key.term, each) for key, each in zip(keys, yields, strict=True)]
    # A real yield may be near zero at any time and term.
    if not (curve and curve.kind == "real"):
        first_year, last_year = _LOW_YEARS.get(currency, _USUAL_LOW_YEARS)
        if not first_year <= last.year <= last_year:
            return True
        if currency not in _LOW_YEARS and any(years >= _LONG_YEARS for years, _ in terms):
            return True
    moves = [np.abs(np.diff(each)) for years, each in terms if years >= 2]
    calm = [each.mean() < _LEAST_MOVE for each in moves if len(each) >= _FEWEST_MOVES]
    return bool(calm) and all(calm)


def yields_as_fractions(checked: CheckedQuotes) -> Iterator[Flag]:
    """The day on which a currency's yields start out that way, or come back after a month."""
    curves = defaultdict(list)
    for column, key in enumerate(checked.keys):
        if key.years is not None:
            curves[key.asset].append(column)
    for currency, columns in curves.items():
        quoted = ~np.isnan(checked.values[:, columns])
        rows = np.flatnonzero(quoted.any(axis=1))
        starts = rows[np.diff(rows, prepend=-_A_MONTH - 1) > _A_MONTH]
        for row in starts[starts >= checked.start]:
            own = np.compress(quoted[row], columns)
            keys, yields = [checked.keys[each] for each in own], checked.values[row, own]
            if look_like_fractions(keys, list(yields[:, None]), checked.grid.dates[row].item()):
                detail = (
                    f"The yield is {yields[-1]:g}%, and the other {currency} ones are as low. If "
                    "they are written as fractions, give their [[rates]] scale = 100."
                )
                yield Flag(row, keys[-1].name, "unit", detail)
