"""Two-part RiskMetrics series names, and what each kind of series means."""

import re
from dataclasses import dataclass
from functools import cache
from typing import Literal

RiskClass = Literal["fx", "rates", "spread", "equity", "commodity", "volatility"]
ReturnKind = Literal["log", "relative", "absolute"]
CurveName = Literal["gov", "swap"]

MONEY_MARKET = {"R030": 1 / 12, "R090": 1 / 4, "R180": 1 / 2, "R360": 1.0}
BOND_YEARS = (2, 3, 4, 5, 7, 9, 10, 15, 20, 30)
CURVE_LETTER: dict[CurveName, str] = {"gov": "Z", "swap": "S"}

_TENOR = re.compile(r"[A-Z]{3}\.(?:R(\d{3})|[ZS](\d{2}))")
_STANDARD: tuple[tuple[re.Pattern[str], RiskClass], ...] = (
    (re.compile(r"[A-Z]{3}\.XS"), "fx"),
    (re.compile(r"[A-Z]{3}\.SE"), "equity"),
    (re.compile(r"[A-Z0-9]+\.[CN]\d{2}"), "commodity"),
    (_TENOR, "rates"),
)


@dataclass(frozen=True)
class SeriesInfo:
    """What a series is. ``years`` is set for a yield only.

    ``currency`` is the one that the series is priced in, or for FX and yields the one that it is
    about. A spread's level is in basis points and a volatility's in percent a year.
    ``returns`` says how a past move is replayed; only "absolute" changes how it is measured.
    """

    name: str
    risk_class: RiskClass
    currency: str
    years: float | None = None
    returns: ReturnKind = "log"


@cache
def standard_series(name: str) -> SeriesInfo | None:
    """The meaning of a RiskMetrics name, or None for a name that the user must declare."""
    for pattern, risk_class in _STANDARD:
        if pattern.fullmatch(name):
            currency = "USD" if risk_class == "commodity" else name[:3]
            return SeriesInfo(name, risk_class, currency, tenor_years(name))
    return None


def tenor_years(name: str) -> float | None:
    """The term of a yield, at a vertex or not: USD.R060 is 1/6 of a year, JPY.Z25 is 25."""
    match = _TENOR.fullmatch(name)
    if match is None:
        return None
    return int(match[1]) / 360 if match[1] else float(match[2])


def yield_name(currency: str, years: float, curve: CurveName = "gov") -> str:
    """The name of a yield quoted for a whole number of 30/360 days up to a year, or of years."""
    if years <= 1:
        return f"{currency}.R{round(years * 360):03d}"
    return f"{currency}.{CURVE_LETTER[curve]}{round(years):02d}"


@cache
def vertices(currency: str, curve: CurveName) -> tuple[tuple[str, float], ...]:
    """The name and term of the fourteen vertices of a curve."""
    terms = (*MONEY_MARKET.values(), *map(float, BOND_YEARS))
    return tuple((yield_name(currency, years, curve), years) for years in terms)


def fx_name(currency: str) -> str:
    return f"{currency}.XS"


def is_vertex(name: str) -> bool:
    """Whether a name is a yield at one of the fourteen vertices, and so a factor."""
    return tenor_years(name) is not None and any(
        name == vertex for curve in CURVE_LETTER for vertex, _ in vertices(name[:3], curve)
    )
