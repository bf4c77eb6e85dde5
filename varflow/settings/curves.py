"""The curves that a project names, beside each currency's own two."""

from collections import Counter
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from varflow.core.currencies import CURRENCIES
from varflow.core.series import CURVE_NAME, STANDARD_CURVES, CurveKind, CurveName, NamedCurve
from varflow.settings.base import AnyCase, Capitals, Currency, SeriesName, SettingsTable, spelt


class CurveSettings(SettingsTable):
    currency: Currency
    role: Annotated[CurveName, AnyCase] | None = None
    kind: Annotated[CurveKind, AnyCase] = "nominal"
    fixings: SeriesName | None = None

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.kind != "nominal" and (self.role or self.fixings):
            raise ValueError(f"a {self.kind} curve has no role or fixings. Remove them.")
        return self

    def called(self, name: str) -> NamedCurve:
        return NamedCurve(name, self.currency, self.kind, self.role, self.fixings)


def _is_free(name: str) -> str:
    if name in CURRENCIES or name.lower() in (*STANDARD_CURVES, "govt", "government"):
        raise ValueError(f'"{name}" means a currency\'s own curves. Choose a name such as SOFR.')
    return name


def _named_once(curves: Any) -> Any:
    names = [str(name).strip().upper() for name in curves] if isinstance(curves, dict) else []
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"{twice[0]} is declared twice, in different letter case. Keep one.")
    return curves


def _coherent(curves: dict[str, CurveSettings]) -> dict[str, CurveSettings]:
    roles: dict[tuple[str, str], str] = {}
    for name, curve in curves.items():
        if curve.role and roles.setdefault((curve.currency, curve.role), name) != name:
            raise ValueError(
                f'{roles[curve.currency, curve.role]} and {name} both have the role "{curve.role}" '
                f"in {curve.currency}. Keep one: positions can still name the other."
            )
        same = [each for each, other in curves.items() if other.currency == curve.currency]
        if curve.fixings not in (None, *(f"{each}.R001" for each in (curve.currency, *same))):
            raise ValueError(
                f"{name}: {curve.fixings} is no overnight rate in {curve.currency}. Name "
                f"{curve.currency}.R001, or {name}.R001."
            )
    return curves


def _as_stored(name: Any) -> Any:
    if not isinstance(name, str):
        return name
    return own if (own := name.strip().lower()) in STANDARD_CURVES else name.strip().upper()


_Name = Annotated[str, Capitals, spelt(CURVE_NAME, "name such as SOFR"), AfterValidator(_is_free)]
Curves = Annotated[
    dict[_Name, CurveSettings], BeforeValidator(_named_once), AfterValidator(_coherent)
]
# "gov", "swap", or a name under [curves].
AnyCurve = Annotated[str, BeforeValidator(_as_stored)]
