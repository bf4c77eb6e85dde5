"""How quotes become factors and datasets."""

import datetime
import re
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PrivateAttr,
    StringConstraints,
    field_validator,
    model_validator,
)

from varflow.core.series import (
    Declared,
    ReturnKind,
    RiskClass,
    SeriesKey,
    curve_keys,
    fx_name,
    series_key,
)
from varflow.settings.base import (
    AnyCase,
    Calendar,
    Capitals,
    Currency,
    SeriesName,
    SettingsTable,
    spelt,
)
from varflow.settings.curves import Curves
from varflow.settings.surfaces import Surfaces


def with_dotted_names(table: Any) -> Any:
    """Without quotes, TOML reads the key BT.A.L as a table BT that holds A, which holds L."""
    if not isinstance(table, dict):
        return table
    joined: dict[str, Any] = {}
    for name, value in table.items():
        parts = value if isinstance(value, dict) else {}
        inner = {key: part for key, part in parts.items() if _is_part_of_name(key, part)}
        if len(inner) < len(parts) or not inner:
            joined[name] = (
                {key: parts[key] for key in parts if key not in inner} if inner else value
            )
        joined |= {f"{name}.{key}": part for key, part in with_dotted_names(inner).items()}
    return joined


def _is_part_of_name(key: str, value: Any) -> bool:
    """What follows it is a series' table or a closing time, and not the value of a setting."""
    is_time = re.match(r"\d\d:\d\d", str(value)) is not None
    return key.lower() not in SeriesSettings.model_fields and (isinstance(value, dict) or is_time)


SeriesPattern = Annotated[
    str, Capitals, spelt("[A-Z0-9_^.&=/:+ *?-]+", "series such as EUR.XS or EUR.*")
]
Commodity = Annotated[str, Capitals, spelt("[A-Z0-9]+", "code such as WTI")]


class DatasetSettings(SettingsTable):
    publish: tuple[Annotated[Literal["daily", "monthly", "regulatory"], AnyCase], ...] = (
        "daily",
        "monthly",
        "regulatory",
    )
    zip: bool = False
    yield_compounding: Annotated[Literal["continuous", "annual"], AnyCase] = "continuous"
    window: int = Field(550, ge=60, le=25_000)
    fill: Annotated[Literal["previous", "em"], AnyCase] = "previous"
    max_stale_days: int = Field(10, ge=0, le=1_000)
    daily_decay: float = Field(0.94, ge=0.5, le=1)
    monthly_decay: float = Field(0.97, ge=0.5, le=1)
    # Only the order of the times matters. The first pattern that matches a series counts.
    closing_times: dict[SeriesPattern, datetime.time] = {}

    @field_validator("closing_times", mode="before")
    @classmethod
    def _clock_times(cls, closes: Any) -> Any:
        # Pydantic would read 16.30 as seconds, and comparisons would ignore an offset.
        closes = with_dotted_names(closes)
        for close in closes.values() if isinstance(closes, dict) else ():
            if not re.fullmatch(r"\d\d:\d\d(:\d\d)?", str(close)):
                raise ValueError(f'{close} is not a time of day in UTC, such as "06:00".')
        return closes


class QualitySettings(SettingsTable):
    gap_days: int = Field(3, ge=1)
    outsize_sigmas: float = Field(8, gt=0)
    price_tolerance: float = Field(3, ge=0)  # percent
    yield_tolerance: float = Field(10, ge=0)  # basis points


class SeriesSettings(SettingsTable):
    kind: Annotated[RiskClass, AnyCase] | None = None
    currency: Currency | None = None
    returns: Annotated[ReturnKind, AnyCase] | None = None
    backfill: SeriesName | None = None
    proxy: SeriesName | None = None
    proxy_scale: float = Field(1, gt=0)

    @model_validator(mode="after")
    def _one_stand_in(self) -> Self:
        if self.backfill and self.proxy:
            raise ValueError("give backfill or proxy, not both: a proxy backfills too.")
        if self.proxy_scale != 1 and not self.proxy:
            raise ValueError("proxy_scale needs a proxy.")
        return self

    @property
    def stand_in(self) -> str | None:
        return self.proxy or self.backfill


class Override(SettingsTable):
    """A quote that replaces the publisher's. Without a value, the publisher's is left out."""

    date: datetime.date
    series: SeriesName
    value: float | None = None
    reason: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


class Split(SettingsTable):
    """From ``date`` on, each old share is ``ratio`` new ones. A ratio of 1 says a move is real."""

    series: SeriesName
    date: datetime.date
    ratio: float = Field(ge=1e-6, le=1e6)
    reason: str | None = None


class FuturesSettings(SettingsTable):
    """When a commodity's monthly futures last trade.

    That is ``days_before`` business days before the last business day on or before ``day`` of
    each month. ``expiries`` replace that rule's date in their months, or stand without a rule.
    """

    day: int | None = Field(None, ge=1, le=31)
    days_before: int = Field(0, ge=0, le=15)
    calendar: str | None = None
    expiries: tuple[datetime.date, ...] = ()

    @field_validator("calendar")
    @classmethod
    def _known_calendar(cls, name: str | None) -> str | None:
        from varflow.conventions.calendars import CALENDAR_HINT, known_calendar

        if name is not None and not known_calendar(name):
            raise ValueError(f'"{name}" is not a known calendar. {CALENDAR_HINT}')
        return name


class MarketSettings(SettingsTable):
    """The top-level tables of varflow.toml that describe market data."""

    # Shown wherever results are: in a run's summary, on every report and in RiskMetrics files.
    notice: str | None = None
    # Its days are the business days. Without one, any weekday with a quote is.
    calendar: Calendar | None = None
    datasets: DatasetSettings = DatasetSettings()
    quality: QualitySettings = QualitySettings()
    series: Annotated[dict[SeriesName, SeriesSettings], BeforeValidator(with_dotted_names)] = {}
    curves: Curves = {}
    surfaces: Surfaces = {}
    baskets: dict[Currency, dict[Currency, Annotated[float, Field(gt=0)]]] = {}
    futures: dict[Commodity, FuturesSettings] = {}
    overrides: tuple[Override, ...] = ()
    splits: tuple[Split, ...] = ()

    _described: Declared = PrivateAttr(default_factory=dict)

    def knowing(self, keys: Declared) -> Self:
        """A copy that has what sources say of their series too. [series] has the last word."""
        copy = self.model_copy()
        copy._described = {name: key for name, key in keys.items() if key.is_described}
        return copy

    @property
    def declared(self) -> Declared:
        known = {**self._described} | self._curve_keys
        known |= {
            point.series: series_key(point.series, known).declared_as("volatility", None)
            for surface in self.surfaces.values()
            for point in surface.points
        }
        return known | {
            name: series_key(name, known).declared_as(given.kind, given.currency, given.returns)
            for name, given in self.series.items()
        }

    @property
    def _curve_keys(self) -> dict[str, SeriesKey]:
        return curve_keys(curve.called(name) for name, curve in self.curves.items())

    @model_validator(mode="after")
    def _surfaces_are_of_volatilities(self) -> Self:
        declared = self.declared
        for name, surface in self.surfaces.items():
            for key in (declared[point.series] for point in surface.points):
                if key.is_standard or key.curves or key.risk_class != "volatility":
                    raise ValueError(
                        f"the surface {name} has the point {key.name}, which is no volatility. "
                        f"Name a series of implied volatilities, in percent a year."
                    )
        return self

    @model_validator(mode="after")
    def _splits_are_of_prices(self) -> Self:
        declared, seen = self.declared, set()
        for split in self.splits:
            key = series_key(split.series, declared)
            is_price = key.risk_class in ("equity", "commodity") and key.returns != "absolute"
            if not is_price and split.ratio != 1:
                raise ValueError(
                    f"{split.series} is no price with log returns, so it cannot split."
                )
            if (split.series, split.date) in seen:
                raise ValueError(f"{split.series} has two splits on {split.date}. Keep one.")
            seen.add((split.series, split.date))
        return self

    @model_validator(mode="after")
    def _coherent_series(self) -> Self:
        declared = self.declared
        for name, given in self.series.items():
            key, standard = declared[name], series_key(name, self._curve_keys)
            if key.named and (
                given.kind
                or given.currency
                or (key.returns != standard.returns and key.years is None)
            ):
                raise ValueError(
                    f"{name} is a point of the curve {key.asset}, and [curves.{key.asset}] says "
                    f"what it is. Remove its kind, currency and returns."
                )
            if key.is_standard and key.risk_class != standard.risk_class:
                raise ValueError(
                    f'{name} is a standard name, of kind "{standard.risk_class}". '
                    f"Leave out its kind, or choose another name."
                )
            if key.risk_class == "fx" and not key.is_standard:
                raise ValueError(f"{name} cannot be an FX rate: those have names like EUR.XS.")
            if key.risk_class == "fx" and key.returns == "absolute":
                raise ValueError(f"{name} is an FX rate, which cannot have absolute returns.")
            if other := given.stand_in:
                self._check_stand_in(key, series_key(other, declared))
        return self

    def _check_stand_in(self, series: SeriesKey, other: SeriesKey) -> None:
        if other.name in self.series and self.series[other.name].stand_in:
            raise ValueError(
                f"{other.name} cannot stand in for {series.name}, because it has a proxy or "
                f"backfill itself. Name a series that has its own quotes."
            )
        for each in (series, other):
            if each.curves and not each.is_vertex:
                raise ValueError(
                    f"{each.name} is not a vertex, so it can neither have nor be a proxy or "
                    f"backfill. Name the nearest vertex."
                )
        if _measure(series) != _measure(other):
            raise ValueError(
                f"{other.name} ({_measure(other)}) cannot stand in for {series.name} "
                f"({_measure(series)}). Name a series of the same sort."
            )

    @model_validator(mode="after")
    def _coherent_baskets(self) -> Self:
        for name, units in self.baskets.items():
            if name == "USD" or not units or any(part in self.baskets for part in units):
                raise ValueError(
                    f"the basket {name} must be made of currencies that are not baskets, "
                    f"such as {{ USD = 0.58, EUR = 0.37 }}, and cannot be USD."
                )
        made = {fx_name(name) for name in self.baskets}
        for name, given in self.series.items():
            if given.stand_in and made & {name, given.stand_in}:
                raise ValueError(f"{name}: a basket can neither have nor be a proxy or backfill.")
        return self

    @model_validator(mode="after")
    def _one_override_a_quote(self) -> Self:
        seen = set()
        for override in self.overrides:
            if override.date.weekday() >= 5 and not self.calendar:
                raise ValueError(
                    f"the override of {override.series} is dated {override.date}, a "
                    f"{override.date:%A}. Only weekdays' quotes are used."
                )
            if (override.date, override.series) in seen:
                raise ValueError(
                    f"{override.series} has two overrides on {override.date}. Keep one."
                )
            seen.add((override.date, override.series))
        return self


def _measure(series: SeriesKey) -> str:
    if series.years is not None:
        return "a yield"
    return "a level with absolute returns" if series.returns == "absolute" else "a price"
