"""Read numbers as people write them: 1,234.5, 1.234,5, 1 234,5, (12), 12-, 4.25%, $100.

A file has one decimal mark. It is the setting's, or else the one that the file's own numbers
prove. Where they prove nothing and it matters, as with 1,234 alone, the file is refused.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from varflow.core.errors import Remedy
from varflow.core.text import shown
from varflow.settings.sources import DecimalMark
from varflow.sources.formats.problems import Problems
from varflow.sources.formats.raw_table import NOT_CALCULATED, RECALCULATE, CellOrigin

_SPELLINGS = {
    ".": r"^(\d+|[1-9]\d{0,2}(,\d{3})+|[1-9]\d?(,\d\d)+,\d{3}|)(\.\d*)?(e[-+]?\d+)?$",
    ",": r"^(\d+|[1-9]\d{0,2}(\.\d{3})+|)(,\d*)?(e[-+]?\d+)?$",
}
_CURRENCY_SIGN = r"^([-+(]?)\s*[$€£¥]\s*|\s*[$€£¥](\)?)$"


@dataclass(frozen=True)
class NumberColumn:
    """Cells to read as numbers. ``cells`` has ``line``, ``text``, and ``label`` for messages.

    ``unit`` is a sign that may follow a number, such as "%"; a number that has it is not scaled.
    ``small`` values are never in the thousands, so a lone mark in them is the decimal mark.
    ``blanks`` are the lower-case spellings of "no value". A cell that cannot be read is a fault,
    unless the column is ``optional``.
    """

    cells: pl.DataFrame
    blanks: Sequence[str]
    unit: str | None = None
    small: bool = False
    scale: float = 1.0
    optional: bool = False


def read_numbers(
    columns: Sequence[NumberColumn],
    origin: CellOrigin,
    decimal: DecimalMark | None,
    problems: Problems,
) -> list[pl.Series]:
    """The value of each cell of each column: null where it is blank, or bad and reported."""
    if not columns:
        return []
    plain = [_plain(column) for column in columns]
    if decimal != "," and all(values is not None for values in plain):
        exact = [values for values in plain if values is not None]
        if decimal or origin != "other separators" or _plain_proves_point(columns):
            return [_scaled(values, column) for values, column in zip(exact, columns, strict=True)]
    readings = [_both_ways(column, origin) for column in columns]
    mark = decimal or _proven_mark(readings)
    return [
        _settled(column, reading, mark, origin, problems)
        for column, reading in zip(columns, readings, strict=True)
    ]


def _plain(column: NumberColumn) -> pl.Series | None:
    """The values, if every cell is blank or as a program would print it."""
    texts = column.cells["text"]
    values = texts.cast(pl.Float64, strict=False)
    if not values.is_finite().all():
        return None
    if values.null_count() > texts.null_count():
        others = texts.filter(values.is_null()).drop_nulls().unique()
        if not others.str.to_lowercase().is_in(column.blanks).all():
            return None
    return values


def _plain_proves_point(columns: Sequence[NumberColumn]) -> bool:
    """With semicolons or tabs, 1.234 may be thousands. True if some number shows it is not."""
    for column in columns:
        pointed = column.cells["text"].filter(column.cells["text"].str.contains(r"\d\.|\.\d"))
        if len(pointed) and (
            column.small or not pointed.str.contains(r"^[-+]?[1-9]\d{0,2}\.\d{3}$").all()
        ):
            return True
    return False


def _scaled(values: pl.Series, column: NumberColumn) -> pl.Series:
    return values if column.scale == 1 else values * column.scale


def _both_ways(column: NumberColumn, origin: CellOrigin) -> pl.DataFrame:
    """Each distinct text, with its value if the decimal mark is a point and if it is a comma."""
    text = pl.col("clean")
    texts = column.cells.select(pl.col("text").unique().drop_nulls()).with_columns(
        clean=pl.col("text").str.normalize("NFKC").str.to_lowercase().str.replace_all("[−–—]", "-")
    )
    unit = rf"\s*{column.unit}s?(\)?)$" if column.unit else r"$^()"
    texts = texts.with_columns(
        blank=text.is_in(column.blanks),
        scale=pl.when(text.str.contains(unit)).then(1.0).otherwise(column.scale),
        clean=text.str.replace(unit, "${1}").str.replace(_CURRENCY_SIGN, "${1}${2}"),
    ).with_columns(
        negative=text.str.contains(r"^\(.*\)$|^-|-$"),
        clean=text.str.replace(r"^\(\s*(.*?)\s*\)$|^[-+]\s*(.*)$|^(.*?)\s*-$", "${1}${2}${3}"),
    )
    spaced = text.str.contains(r"^\d{1,3}([ '’]\d{3})+([.,]\d*)?$")
    texts = texts.with_columns(
        spaced=spaced, clean=pl.when(spaced).then(text.str.replace_all("[ '’]", "")).otherwise(text)
    )

    def value(mark: str, thousands: str) -> pl.Expr:
        digits = text.str.replace_all(thousands, "", literal=True)
        size = digits.str.replace(mark, ".", literal=True).cast(pl.Float64, strict=False)
        number = pl.when("negative").then(-size).otherwise(size) * pl.col("scale")
        valid = text.str.contains(_SPELLINGS[mark]) & number.is_finite()
        if column.small:
            valid &= ~text.str.contains(thousands, literal=True)
        return pl.when(valid).then(number)

    point, comma = value(".", ","), value(",", ".")
    # A workbook's own numbers are printed with a point, whatever its text cells use.
    typed = pl.lit(origin == "typed cells") & ~text.str.contains(",") & comma.is_null()
    return texts.select(
        "text", "blank", point=point, comma=pl.when(typed).then(point).otherwise(comma)
    )


def _proven_mark(readings: Sequence[pl.DataFrame]) -> DecimalMark | None:
    point, comma = pl.col("point"), pl.col("comma")
    points, commas = (
        pl.concat(readings)
        .select(
            (point.is_not_null() & comma.is_null()).sum(),
            (comma.is_not_null() & point.is_null()).sum(),
        )
        .row(0)
    )
    if not points and not commas:
        return None
    return "." if points >= commas else ","


def _settled(
    column: NumberColumn,
    reading: pl.DataFrame,
    mark: DecimalMark | None,
    origin: CellOrigin,
    problems: Problems,
) -> pl.Series:
    point, comma = pl.col("point"), pl.col("comma")
    if mark is None:
        # Nobody writes thousands with a point in a file that is separated by commas.
        trusted = pl.lit(origin != "other separators") & ~pl.col("text").str.contains(",")
        value = pl.when((point == comma) | trusted).then(point).otherwise(None)
    else:
        value = point if mark == "." else comma
    cells = column.cells.join(
        reading.with_columns(value=value), on="text", how="left", maintain_order="left"
    )
    if column.optional:
        return cells["value"]
    unread = cells.filter(pl.col("value").is_null() & ~pl.col("blank"))
    problems.add(
        unread, lambda row: f"{row['label']} {shown(row['text'])} {_fault(row, mark, column)}"
    )
    if unread.height and unread.select("point", "comma").drop_nulls().height:
        problems.remedy = Remedy("decimal", '"."')
    return cells["value"]


def _fault(row: dict[str, Any], mark: DecimalMark | None, column: NumberColumn) -> str:
    point, comma = row["point"], row["comma"]
    if point is not None and comma is not None:
        return (
            f'is ambiguous. Set decimal = "." if it is {point:.15g}, '
            f'or decimal = "," if it is {comma:.15g}.'
        )
    if point is not None or comma is not None:
        return (
            f'is not a number with "{mark}" as the decimal mark, which this file uses. Correct it.'
        )
    if row["text"].endswith(NOT_CALCULATED):
        return f"is not a number. {RECALCULATE}"
    if "%" in row["text"] and column.unit != "%":
        return "has a percent sign, but is not a figure in percent. Give the number itself."
    return "is not a number. Correct it, or leave the cell blank."
