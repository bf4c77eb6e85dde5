"""Yields that look as if they were written as fractions: 0.0425 for 4.25%."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from varflow.core.arrays import Floats
from varflow.core.series import SeriesKey

# In percent, a yield this near zero is rare. As a fraction, it is 25%.
NEAR_ZERO = 0.25
# When short rates did stay near zero. In these currencies long ones did too.
_LOW_YEARS = {"JPY": (1995, 2025), "CHF": (2002, 2200), "EUR": (2012, 2022), "DKK": (2012, 2022),
              "SEK": (2009, 2022), "GBP": (2009, 2021), "CZK": (2012, 2017)}  # fmt: skip
_USUAL_LOW_YEARS = 2008, 2022
_LONG_YEARS = 7
# In percent, the calmest two-year yield moves by more than this on an average day.
_LEAST_MOVE, _FEWEST_MOVES = 0.001, 20


def look_like_fractions(keys: Sequence[SeriesKey], yields: Sequence[Floats], last: date) -> bool:
    """For one currency's yields, each in order of date, up to ``last``."""
    largest = max((float(np.abs(each).max(initial=0)) for each in yields), default=0)
    if not 0 < largest < NEAR_ZERO:
        return False
    currency = keys[0].asset
    first_year, last_year = _LOW_YEARS.get(currency, _USUAL_LOW_YEARS)
    if not first_year <= last.year <= last_year:
        return True
    terms = [(key.years or 0, each) for key, each in zip(keys, yields, strict=True)]
    if currency not in _LOW_YEARS and any(years >= _LONG_YEARS for years, _ in terms):
        return True
    moves = [np.abs(np.diff(each)) for years, each in terms if years >= 2]
    calm = [each.mean() < _LEAST_MOVE for each in moves if len(each) >= _FEWEST_MOVES]
    return bool(calm) and all(calm)
