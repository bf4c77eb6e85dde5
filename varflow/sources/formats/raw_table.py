"""What the readers of CSV, workbooks and Parquet hand back: a heading over cells of text."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import polars as pl

TextRows = list[list[str]]
CellOrigin = Literal["commas", "other separators", "typed cells"]
HEAD_ROWS = 2000
# Stands, after its address, in a workbook's cell whose formula has no value saved with it.
NOT_CALCULATED = " (a formula that was never calculated)"
RECALCULATE = "Open the workbook in a spreadsheet and save it, or have its script write values."


@dataclass(frozen=True)
class Header:
    """Where a table starts: the row that names its columns, and its first row of data.

    ``width`` is given where columns with no name follow the last that has one.
    """

    names: int
    data: int
    width: int = 0


# Given a file's first rows, says where the table is, or None if they hold none.
FindHeader = Callable[[TextRows], Header | None]


@dataclass(frozen=True)
class RawTable:
    """One table of a file.

    ``cells`` has a String column for each of ``names``, called "0", "1" and so on, trimmed and
    null where blank; then ``line``, the row's line in the file, and ``overlong``, true where the
    row runs past the header. ``heading`` is every row above the data. ``origin`` says how far a
    point can be trusted to be a decimal point. Some workbooks count their days ``from_1904``.
    """

    name: str
    heading: TextRows
    names: list[str]
    cells: pl.DataFrame
    origin: CellOrigin
    notes: list[str] = field(default_factory=list)
    sheet: str = ""
    member: str = ""
    from_1904: bool = False

    @property
    def titles(self) -> list[str]:
        """The lines of the heading other than the names."""
        return [" ".join(row) for row in self.heading if row[: len(self.names)] != self.names]

    def labels(self, column: int) -> list[str]:
        """The filled cells of the heading that stand above a column."""
        return [row[column] for row in self.heading if column < len(row) and row[column]]


def column_names(rows: TextRows, header: Header) -> list[str]:
    """The header's cells up to its last name. A table without a header has blank names."""
    row = rows[header.names]
    width = max((index + 1 for index, cell in enumerate(row) if cell), default=0)
    names = row[:width] if header.names < header.data else [""] * width
    return names + [""] * (header.width - width)


def trimmed(columns: list[str]) -> list[pl.Expr]:
    stripped = (
        pl.col(column).str.strip_chars(" \t\r\n\xa0\u3000\u200b\ufeff") for column in columns
    )
    return [pl.when(cell != "").then(cell) for cell in stripped]
