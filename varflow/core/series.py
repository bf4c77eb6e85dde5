"""The typed key of a series. This is the only module that reads or spells a series' name."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal, NamedTuple

RiskClass = Literal["fx", "rates", "spread", "equity", "commodity", "volatility"]
ReturnKind = Literal["log", "relative", "absolute"]
CurveName = Literal["gov", "swap"]
CurveKind = Literal["nominal", "real", "spread"]
PriceKind = Literal["equity", "commodity", "spread", "volatility"]

# As RiskMetrics spells a name, and as exchanges and vendors do: BRK-B, ^GSPC, BT/A LN EQUITY.
TWO_PART_NAME = r"[A-Z0-9_-]+\.[A-Z0-9_-]+"
SERIES_NAME = r"[A-Z0-9_^.-][A-Z0-9_^.&=/:+-]*(?: [A-Z0-9_^.&=/:+-]+)*"
CURVE_NAME = r"[A-Z][A-Z0-9_-]{0,23}"
OVERNIGHT = 1 / 360
MONEY_MARKET = {"R030": 1 / 12, "R090": 1 / 4, "R180": 1 / 2, "R360": 1.0}
BOND_YEARS = (2, 3, 4, 5, 7, 9, 10, 15, 20, 30, 40, 50)
VERTEX_YEARS = (*MONEY_MARKET.values(), *map(float, BOND_YEARS))

_CURVE_LETTER = {"gov": "Z", "swap": "S"}
STANDARD_CURVES = tuple(_CURVE_LETTER)
_EARNED = ".EARNED"


class Description(NamedTuple):
    """What a rates source says of a series that it quotes."""

    kind: PriceKind
    currency: str


class CurveId(NamedTuple):
    currency: str
    name: str


class NamedCurve(NamedTuple):
    """A curve that is declared, under [curves] or in the header of a RiskMetrics file."""

    name: str
    currency: str
    kind: CurveKind = "nominal"
    role: CurveName | None = None
    fixings: str | None = None


@dataclass(frozen=True)
class SeriesKey:
    """What a series is. A spread's level is in basis points and a volatility's in percent a year.

    ``asset`` is what it is about: the currency of an FX rate or a yield, WTI for WTI.C03.
    ``currency`` is the one that it is priced in, or for FX and yields the one that it is about.
    ``returns`` says how a past move is replayed; only "absolute" changes how it is measured.
    ``origin`` is "assumed" for a name that is neither standard nor declared: a USD price.
    """

    name: str
    asset: str
    risk_class: RiskClass = "equity"
    currency: str = "USD"
    returns: ReturnKind = "log"
    origin: Literal["standard", "declared", "assumed"] = "standard"
    # Its source gives its kind and currency, so the settings alone do not tell what it is.
    is_described: bool = False

    # A yield: its term, and the curves that it lies on. Money-market rates lie on gov and swap.
    years: float | None = None
    curves: tuple[CurveId, ...] = ()
    is_money_market: bool = False
    is_vertex: bool = False
    # A point of a named curve. That of a spread curve is no yield, so it has no ``years``.
    named: NamedCurve | None = None
    spread_years: float | None = None

    # A commodity: its constant maturity (0 is spot), or its place among the nearby contracts.
    months: int | None = None
    nearby: int | None = None

    @property
    def is_standard(self) -> bool:
        return self.origin == "standard"

    @property
    def term(self) -> float:
        """In years, of a point on any curve."""
        return self.years or self.spread_years or 0.0

    def declared_as(
        self, kind: RiskClass | None, currency: str | None, returns: ReturnKind | None = None
    ) -> "SeriesKey":
        """This key with what the settings say of it."""
        kind = kind or self.risk_class
        returns = returns or ("absolute" if kind in ("spread", "rates") else "log")
        if self.years is not None and returns == "absolute":
            returns = "log"  # a vertex's log price return is an absolute change in its yield
        return replace(
            self,
            risk_class=kind,
            currency=currency or self.currency,
            returns=returns,
            origin="standard" if self.is_standard else "declared",
        )


Declared = Mapping[str, SeriesKey]
"""The keys that the settings give, by name."""


@cache
def described_key(name: str, description: Description) -> SeriesKey:
    return replace(_read(name).declared_as(*description), is_described=True)


def series_key(name: str, declared: Declared | None = None) -> SeriesKey:
    """What a name stands for: as the settings declare, or else as RiskMetrics spells names."""
    if not declared:
        return _read(name)
    if name in declared:
        return declared[name]
    curve = named_curve(name.partition(".")[0], declared)
    return (curve and _on_curve(name, curve)) or _read(name)


def named_curve(name: str, declared: Declared) -> NamedCurve | None:
    shortest = declared.get(f"{name}.R030")
    return shortest.named if shortest else None


def curve_keys(curves: Iterable[NamedCurve]) -> dict[str, SeriesKey]:
    """The vertices of these curves. Their other tenors follow from them."""
    return {
        name: key
        for curve in curves
        for name, _ in vertices(curve.currency, curve.name)
        if (key := _on_curve(name, curve))
    }


@cache
def _on_curve(name: str, curve: NamedCurve) -> SeriesKey | None:
    code = name.partition(".")[2]
    if not re.fullmatch(r"R\d{3}|Z\d{2}", code):
        return None
    own = CurveId(curve.currency, curve.name)
    key = replace(
        _read(f"{curve.currency}.{code}"),
        name=name,
        asset=curve.name,
        origin="declared",
        curves=(own,),
        named=curve,
    )
    if curve.kind != "spread":
        return key
    return replace(
        key,
        risk_class="spread",
        returns="absolute",
        years=None,
        spread_years=key.years,
        is_money_market=False,
    )


@cache
def _read(name: str) -> SeriesKey:
    asset, _, code = name.partition(".")
    if re.fullmatch(r"[A-Z]{3}\.(XS|SE)", name):
        return SeriesKey(name, asset, "fx" if code == "XS" else "equity", asset)
    if re.fullmatch(r"[A-Z]{3}\.(R\d{3}|[ZS]\d{2})", name):
        letter, term = code[0], int(code[1:])
        on = [curve for curve, own in _CURVE_LETTER.items() if letter in ("R", own)]
        return SeriesKey(
            name,
            asset,
            "rates",
            asset,
            years=term / 360 if letter == "R" else float(term),
            curves=tuple(CurveId(asset, curve) for curve in on),
            is_money_market=letter == "R",
            is_vertex=name in dict(vertices(asset, on[0])),
        )
    months = int(code[1:]) if re.fullmatch(r"C\d{2}", code) else None
    if re.fullmatch(r"[A-Z0-9]+\.[CN]\d{2}", name):
        nearby = int(code[1:]) if months is None else None
        return SeriesKey(name, asset, "commodity", months=months, nearby=nearby)
    return SeriesKey(name, asset, origin="assumed", months=months)


def family(name: str) -> str:
    """Series that are made, and looked for, together: a curve's yields, a commodity's prices."""
    key = _read(name)
    if re.fullmatch(rf"{CURVE_NAME}\.(R\d{{3}}|[ZS]\d{{2}})", name):
        return f"{key.asset}:rates"
    return name if key.months is None and key.nearby is None else f"{key.asset}:prices"


def yield_name(currency: str, years: float, curve: str = "gov") -> str:
    """The name of a yield quoted for a whole number of 30/360 days up to a year, or of years.

    A curve other than a currency's gov and swap ones lends its own name to its series.
    """
    asset, letter = (currency, _CURVE_LETTER[curve]) if curve in _CURVE_LETTER else (curve, "Z")
    if years <= 1:
        return f"{asset}.R{round(years * 360):03d}"
    return f"{asset}.{letter}{round(years):02d}"


@cache
def vertices(currency: str, curve: str) -> tuple[tuple[str, float], ...]:
    """The name and term of each vertex of a curve."""
    return tuple((yield_name(currency, years, curve), years) for years in VERTEX_YEARS)


def earned_name(overnight_rate: str) -> str:
    """What money earned at an overnight rate since the business day before. It is no factor."""
    return overnight_rate + _EARNED


def is_earned(name: str) -> bool:
    return name.endswith(_EARNED)


def fx_name(currency: str) -> str:
    return f"{currency}.XS"


def index_name(currency: str) -> str:
    """The main equity index of a currency's market."""
    return f"{currency}.SE"


def commodity_name(commodity: str, months: int = 0) -> str:
    """The spot price, or the futures price at a constant maturity."""
    return f"{commodity}.C{months:02d}"


def nearby_name(commodity: str, rank: int) -> str:
    """The futures contract that expires next is the first nearby one."""
    return f"{commodity}.N{rank:02d}"
