"""Finding a position's series in the market, or saying what is missing."""

import math

import numpy as np

from varflow.core.arrays import Bools
from varflow.market.market import Market

_WHY_ABSENT = "no source quotes it, its quotes have stopped, or it is too young"


class MissingData(Exception):
    """Market data that some positions need. It fails their books and no others."""

    @classmethod
    def withheld(cls, name: str) -> "MissingData":
        return cls(f"The level of {name} is withheld (NM).")


def find_series(market: Market, name: str) -> int:
    if name not in market.column:
        raise MissingData(f"{name} is not in the dataset of {market.date}: {_WHY_ABSENT}.")
    return market.column[name]


def absolute_series(market: Market) -> Bools:
    """By column, and then False for "no series": whose return is the change in level."""
    absolute = np.zeros(len(market.series) + 1, bool)
    for name, info in market.declared.items():
        if info.returns == "absolute" and name in market.column:
            absolute[market.column[name]] = True
    return absolute


def find_level(market: Market, name: str) -> tuple[int, float]:
    column = find_series(market, name)
    level = float(market.levels[column])
    if math.isnan(level):
        raise MissingData.withheld(name)
    return column, level
