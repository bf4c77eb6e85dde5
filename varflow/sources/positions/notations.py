"""Numbers as markets write them: bond prices in 32nds, and units that a heading gives."""

import re
from dataclasses import replace

import polars as pl

from varflow.core.text import folded, shown
from varflow.sources.formats.numbers import NumberColumn
from varflow.sources.formats.records import Records

_IN_32NDS = {
    "price": ["bond", "inflation_bond", "frn", "bond_future"],
    "strike": ["bond_future", "bond_option"],
}
_TICKS = (
    r"^(?<points>[0-9]{1,3}) ?(?<mark>[-'’:]) ?(?<ticks>[0-9]{2})"
    r"(?:(?<digit>[0-9])|(?<plus>\+)|[.,](?<decimals>[0-9]{1,3})"
    r"| (?<over>[1357])/(?<under>[248]))?$"
)
# The exchange cuts an eighth's decimal short, so 5 is a half. The cash market counts eighths.
_EXCHANGE_EIGHTHS = {"0": 0, "1": 1, "2": 2, "3": 3, "5": 4, "6": 5, "7": 6, "8": 7}
_CASH_EIGHTHS = {str(eighths): eighths for eighths in range(8)}

_UNIT_WORDS = {
    "%": re.compile(r"%|(?<![a-z])(pct|percent|per cent)(?![a-z])"),
    "bp": re.compile(r"(?<![a-z])(bps?|basis points?)(?![a-z])"),
}
_BASIS_POINTS = {"%": 100, "bp": 1}


def spell_out_32nds(records: Records) -> None:
    """112'165, 99-16+ and 99-16 1/4 become numbers that say nothing of the decimal mark."""
    for column, types in _IN_32NDS.items():
        if column not in records.cells.columns:
            continue
        cell = pl.col(column)
        is_ticks = pl.col("type").is_in(types) & cell.str.contains(r"^\d{1,3} ?[-'’:] ?\d")
        if not records.cells.select(is_ticks.any()).item():
            continue
        cells = records.cells.with_columns(in_32nds=_price_in_32nds(cell))
        records.problems.add(
            cells.filter(is_ticks, pl.col("in_32nds").is_null()).with_columns(text=cell),
            lambda row: (
                f"{shown(row['text'])} is no price in 32nds, such as 112'165 or 99-16+. "
                "Correct it, or give it per 100."
            ),
        )
        digits = (pl.col("in_32nds") * 1e10).round().cast(pl.Int64).cast(pl.String) + "e-10"
        records.cells = cells.with_columns(
            pl.when(is_ticks).then(digits).otherwise(cell).alias(column)
        ).drop("in_32nds")


def _price_in_32nds(cell: pl.Expr) -> pl.Expr:
    part = cell.str.extract_groups(_TICKS).struct.field
    is_exchange = (pl.col("type") == "bond_future") | part("mark").is_in(["'", "’"])
    exchange, cash = (
        part("digit").replace_strict(eighths, default=None, return_dtype=pl.Float64) / 8
        for eighths in (_EXCHANGE_EIGHTHS, _CASH_EIGHTHS)
    )
    rest = pl.coalesce(
        pl.when(part("plus").is_not_null()).then(0.5),
        ("0." + part("decimals")).cast(pl.Float64),
        part("over").cast(pl.Float64) / part("under").cast(pl.Float64),
        pl.when(part("digit").is_null()).then(0.0).when(is_exchange).then(exchange).otherwise(cash),
    )
    ticks = part("ticks").cast(pl.Float64)
    return pl.when(ticks < 32).then(part("points").cast(pl.Float64) + (ticks + rest) / 32)


def in_unit_of_heading(
    records: Records, name: str, column: NumberColumn
) -> tuple[NumberColumn, float]:
    """The column as its heading says it is written, and the factor to varflow's unit.

    A `scale` says what the unit is, whatever the heading.
    """
    heading = folded(" ".join(records.headings(name)))
    said = [unit for unit, words in _UNIT_WORDS.items() if words.search(heading)]
    if column.unit is None or len(said) != 1 or said == [column.unit]:
        return column, 1
    if name in records.source.scale or name in records.source.constants:
        return column, 1
    factor = _BASIS_POINTS[said[0]] / _BASIS_POINTS[column.unit]
    return replace(column, unit=said[0], small=said[0] == "%"), factor
