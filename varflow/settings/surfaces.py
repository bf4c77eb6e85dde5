"""Implied volatility by expiry and moneyness."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from varflow.core.series import CURVE_NAME
from varflow.settings.base import Capitals, SeriesName, SettingsTable, spelt


class SurfacePoint(SettingsTable):
    """``moneyness`` is the strike over the forward."""

    series: SeriesName
    expiry: Annotated[str, Capitals, spelt(r"\d{1,4}[DW]|\d{1,3}M|\d{1,2}Y", "tenor such as 3M")]
    moneyness: float = Field(1.0, gt=0, le=10)


class SurfaceSettings(SettingsTable):
    points: tuple[SurfacePoint, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _each_place_once(self) -> Self:
        from varflow.conventions.dates import tenor_length

        places = [(tenor_length(point.expiry), point.moneyness) for point in self.points]
        if len(set(places)) < len(places):
            raise ValueError("two points have the same expiry and moneyness. Keep one.")
        return self


Surfaces = dict[Annotated[str, Capitals, spelt(CURVE_NAME, "name such as SPX")], SurfaceSettings]
