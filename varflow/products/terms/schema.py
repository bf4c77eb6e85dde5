"""The columns of a positions table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import polars as pl

from varflow.conventions.day_counts import DAY_COUNTS

# A "term" is a date, or a tenor such as 10Y in `<name>_tenor`. A "number_or_series" is a number,
# or a series in `<name>_series`. A "percent" is a number that may be written with a % sign.
Kind = Literal["text", "code", "choice", "number", "percent", "date", "term", "number_or_series"]


@dataclass(frozen=True)
class Column:
    """A column that users fill. A "code" is upper-cased; a "choice" gets its listed spelling.

    ``aliases`` are other names for the choices.
    """

    kind: Kind
    choices: tuple[str, ...] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)


_DAY_COUNT = Column(
    "choice",
    DAY_COUNTS,
    {
        "ACT/ACT ICMA": "ACT/ACT",
        "ACT/ACT ISMA": "ACT/ACT",
        "ACTUAL/ACTUAL": "ACT/ACT",
        "ACTUAL/360": "ACT/360",
        "A/360": "ACT/360",
        "ACTUAL/365": "ACT/365",
        "A/365": "ACT/365",
        "ACT/365F": "ACT/365",
        "ACT/365 FIXED": "ACT/365",
        "30/360 BOND BASIS": "30/360",
        "BOND BASIS": "30/360",
        "30U/360": "30/360 US",
        "EUROBOND BASIS": "30E/360",
    },
)
_CURVE = Column("choice", ("gov", "swap"), {"govt": "gov", "government": "gov"})

COLUMNS: dict[str, Column] = {
    "id": Column("text"),
    "book": Column("text"),
    "type": Column("text"),
    "currency": Column("code"),
    "notional": Column("number"),
    "quantity": Column("number"),
    "maturity": Column("term"),
    "start": Column("term"),
    "expiry": Column("term"),
    "rate": Column("percent"),
    "fixing": Column("percent"),
    "margin": Column("number"),
    "floating": Column("choice", ("term", "overnight"), {"ois": "overnight"}),
    "amortisation": Column("percent"),
    "frequency": Column("number"),
    "day_count": _DAY_COUNT,
    "calendar": Column("code"),
    "frequency2": Column("number"),
    "day_count2": _DAY_COUNT,
    "curve": _CURVE,
    "projection_curve": _CURVE,
    "spread": Column("number_or_series"),
    "price": Column("number"),
    "currency2": Column("code"),
    "notional2": Column("number"),
    "rate2": Column("percent"),
    "fixing2": Column("percent"),
    "margin2": Column("number"),
    "underlying": Column("code"),
    "beta": Column("number_or_series"),
    "dividend_yield": Column("percent"),
    "conversion_factor": Column("number"),
    "leverage": Column("number"),
    "index_years": Column("number"),
    "option": Column("choice", ("call", "put"), {"payer": "call", "receiver": "put"}),
    "strike": Column("percent"),
    "volatility": Column("number_or_series"),
    "volatility_type": Column("choice", ("lognormal", "normal")),
    "as_of": Column("date"),
    "trade_date": Column("date"),
    "counterparty": Column("text"),
}


def _stored_as(name: str, kind: Kind) -> dict[str, type[pl.DataType]]:
    if kind == "term":
        return {name: pl.Date, f"{name}_tenor": pl.String}
    if kind == "number_or_series":
        return {name: pl.Float64, f"{name}_series": pl.String}
    if kind == "date":
        return {name: pl.Date}
    return {name: pl.Float64 if kind in ("number", "percent") else pl.String}


# Every positions frame has exactly these columns. `file` and `line` say where a row came from.
POSITIONS = pl.Schema(
    [
        *(
            pair
            for name, column in COLUMNS.items()
            for pair in _stored_as(name, column.kind).items()
        ),
        ("file", pl.String),
        ("line", pl.Int64),
    ]
)


def stored_names(name: str) -> list[str]:
    """The one or two columns of POSITIONS that hold a column that users fill."""
    return list(_stored_as(name, COLUMNS[name].kind))
