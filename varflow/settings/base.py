"""What every table of settings shares."""

import re
from typing import Annotated, Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    model_validator,
)

from varflow.core.errors import nearest
from varflow.core.series import SERIES_NAME


def spelt(pattern: str, wanted: str) -> AfterValidator:
    """Text that must fit a pattern. ``wanted`` ends the sentence "... is not a"."""

    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(f'"{text}" is not a {wanted}.')
        return text

    return AfterValidator(check)


def _upper(value: Any) -> Any:
    return value.strip().upper() if isinstance(value, str) else value


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        zones = {zone.casefold(): zone for zone in sorted(available_timezones())}
    if name.strip().casefold() not in zones:
        raise ValueError(f'"{name}" is not a time zone. {nearest(name, list(zones.values()))}')
    return zones[name.strip().casefold()]


AnyCase = BeforeValidator(_lower)
OneOrMore = BeforeValidator(_as_list)
Capitals = BeforeValidator(_upper)
Currency = Annotated[str, Capitals, spelt("[A-Z]{3}", "code such as USD")]
SeriesName = Annotated[str, Capitals, spelt(SERIES_NAME, "series such as EUR.XS or AAPL")]
TimeZone = Annotated[str, AfterValidator(_zone)]


class UnknownSetting(ValueError):
    def __init__(self, name: str, known: list[str]) -> None:
        super().__init__(f'"{name}" is not a setting. {nearest(name, known)}')
        self.name = name


class SettingsTable(BaseModel):
    """A table of varflow.toml. Names are read in any case; an unknown one is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_names(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        known = [field.alias or name for name, field in cls.model_fields.items()]
        folded = {_lower(name): value for name, value in values.items()}
        if len(folded) < len(values):
            raise ValueError("a setting is given twice, in different letter case. Keep one.")
        for name in folded:
            if name not in known:
                raise UnknownSetting(name, known)
        return folded


def _calendar(name: str) -> str:
    from varflow.conventions.calendars import known_calendar

    if not known_calendar(name.strip().upper()):
        raise ValueError(f'"{name}" is not a known calendar. Try a currency, such as USD.')
    return name.strip().upper()


Calendar = Annotated[str, AfterValidator(_calendar)]
