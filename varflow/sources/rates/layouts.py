"""Find the dates and values in a rates table, wide (a column a series) or long (a row a quote)."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import polars as pl

from varflow.core.errors import InputError
from varflow.core.text import folded, name_key, shown
from varflow.settings.sources import RatesSource
from varflow.sources.formats import size_limits
from varflow.sources.formats.dates import looks_like_date
from varflow.sources.formats.raw_table import Header, RawTable, TextRows
from varflow.sources.formats.tables import looks_numeric
from varflow.sources.publishers.meanings import ColumnHeading

# What each column of a table may be called, best first.
_NAMES = {
    "date": (
        *("date", "observationdate", "timeperiod", "period", "day", "datetime", "timestamp"),
        *("asof", "asofdate", "tradedate", "effectivedate", "datum", "fecha", "data", "tarih"),
        *("дата", "日付", "日付け", "基準日", "日期", "날짜", "years"),
    ),
    "series": ("series", "key", "serieskey", "bbkid", "seriesid", "seriesname", "ticker", "symbol"),
    "value": ("value", "obsvalue", "close", "level", "rate", "price", "yield"),
}
_MAX_ROWS_UNDER_NAMES = 10


@dataclass(frozen=True)
class RateTable:
    """``headings`` and ``titles`` (as the file spells them) describe each series on offer.

    ``keys`` gives the series of each row of a long table; in a wide one it is None, and
    ``columns`` gives the column of each series.
    """

    raw: RawTable
    date_column: str
    headings: list[ColumnHeading]
    titles: list[str]
    columns: list[str]
    keys: pl.Series | None = None

    def cells(self, wanted: list[int]) -> pl.DataFrame:
        """``row, line, offer, text``: each filled cell of the wanted series."""
        rows = self.raw.cells.with_row_index("row").filter(~pl.col("overlong"))
        if self.keys is not None:
            offers = self.keys.gather(rows["row"])
            cells = rows.select("row", "line", offer=offers, text=self.columns[0])
            return cells.filter(pl.col("offer").is_in(wanted)).drop_nulls("text")
        texts = pl.concat([rows[self.columns[offer]] for offer in wanted], rechunk=True)
        return pl.DataFrame(
            {
                "row": np.tile(rows["row"].to_numpy(), len(wanted)),
                "line": np.tile(rows["line"].to_numpy(), len(wanted)),
                "offer": np.repeat(wanted, rows.height),
                "text": texts,
            }
        ).drop_nulls("text")


def _column_for(role: str, names: Iterable[str], source: RatesSource) -> int | None:
    keys = [name_key(name) for name in names]
    spoken_for = {name_key(name): use for name, use in source.columns.items()}
    chosen = [key for key, use in spoken_for.items() if use == role]
    usual = [key for key in _NAMES[role] if key not in spoken_for]
    return next((keys.index(key) for key in chosen or usual if key in keys), None)


def find_rates_header(rows: TextRows, source: RatesSource) -> Header | None:
    return _named_header(rows, source) or _header_above_dates(rows)


def _cell(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _named_header(rows: TextRows, source: RatesSource) -> Header | None:
    """The last row that names a date column before the first date in that column."""
    header = None
    for number, row in enumerate(rows):
        if header and number >= header.data:
            break
        column = _column_for("date", row, source) if len(row) > 1 else None
        if column is None or any(looks_like_date(cell) for cell in row):
            continue
        # In a file from yfinance, "Date" stands alone under the names of the other columns.
        names = number if sum(map(bool, row)) > 1 or number == 0 else number - 1
        below = rows[number + 1 : number + 1 + _MAX_ROWS_UNDER_NAMES]
        if sum(map(bool, rows[names])) < 2:
            continue
        if not any(map(any, rows[number + 1 :])):
            return Header(names, number + 1)
        if any(looks_like_date(_cell(later, column), serials=True) for later in below):
            # A row of figures under a bad date is data, to be reported, and no part of the heading.
            has_data = [
                looks_like_date(_cell(later, column), serials=True)
                or (any(map(looks_numeric, later)) and _column_for("date", later, source) is None)
                for later in below
            ]
            header = Header(names, number + 1 + has_data.index(True))
    return header


def _first_dates(rows: TextRows) -> tuple[int, int] | None:
    """The row and column where a run of dates starts."""
    filled = [(number, row) for number, row in enumerate(rows) if any(row)]
    for (number, row), (_, following) in zip(filled, [*filled[1:], *filled[-1:]], strict=True):
        for column in (0, len(row) - 1, 1) if len(row) > 1 else ():
            if looks_like_date(row[column]) and looks_like_date(_cell(following, column)):
                return number, column
    return None


def _header_above_dates(rows: TextRows) -> Header | None:
    """The header of a table whose date column has no known name, or that has no header at all."""
    start = _first_dates(rows)
    if start is None:
        return None
    data, column = start
    while data and re.match(r"\d", _cell(rows[data - 1], column)):
        data -= 1
    widths = [sum(map(bool, row)) for row in rows[:data]]
    lone_title = max(widths, default=0) == 1 and all(row[0] for row in rows[:data] if any(row))
    if not any(widths) or lone_title:
        widest = max(range(data, len(rows)), key=lambda number: sum(map(bool, rows[number])))
        return Header(widest, data) if sum(map(bool, rows[widest])) > 1 else None
    reach = [max((i for i, cell in enumerate(row) if cell), default=0) for row in rows[:data]]
    return Header(max(range(data), key=lambda number: (reach[number], number)), data)


def _date_column(raw: RawTable, source: RatesSource) -> int:
    for row in reversed(raw.heading):
        column = _column_for("date", row[: len(raw.names)], source)
        if column is not None and not any(map(looks_like_date, row)):
            return column
    first_rows = raw.cells.head(3).select(pl.exclude("line", "overlong")).iter_columns()
    counts = [sum(looks_like_date(cell or "") for cell in column) for column in first_rows]
    return counts.index(max(counts))


def _refuse_other_dates(raw: RawTable, date_column: int) -> None:
    """Series pasted side by side, each beside its own dates, must not all get the first's."""
    dates = pl.col(str(date_column))
    for column, name in enumerate(raw.names):
        if name and column != date_column and folded(name) == folded(raw.names[date_column]):
            differing = raw.cells.filter(pl.col(str(column)).ne_missing(dates)).drop_nulls(
                str(column)
            )
            if differing.height:
                raise InputError(
                    f"{raw.name}, line {differing['line'][0]}: two columns called {shown(name)} "
                    "give different dates. Keep one column of dates, or a file for each series."
                )


def rate_table(raw: RawTable, source: RatesSource) -> RateTable:
    date_column = _date_column(raw, source)
    names = tuple(map(folded, raw.names))
    series, value = (_column_for(role, raw.names, source) for role in ("series", "value"))
    if series is not None and value is not None:
        written = raw.cells[str(series)].fill_null("")
        keys = written.unique(maintain_order=True).to_list()
        size_limits.check_limit(raw.name, len(keys), size_limits.MAX_SERIES, "series")
        headings = [ColumnHeading((folded(key),)) for key in keys]
        offers = written.replace_strict(keys, range(len(keys)), return_dtype=pl.Int64)
        return RateTable(raw, str(date_column), headings, keys, [str(value)], offers)

    _refuse_other_dates(raw, date_column)
    columns = [
        column
        for column, name in enumerate(raw.names)
        if column != date_column and name_key(name) not in _NAMES["date"]
        if raw.labels(column) or raw.cells[str(column)].is_not_null().any()
    ]
    size_limits.check_limit(raw.name, len(columns), size_limits.MAX_SERIES, "series")
    above = [row for row in raw.heading if row[: len(names)] != raw.names]
    title = folded(" ".join([*(cell for row in above for cell in row), raw.sheet]))
    # A title may stand above a column by chance, so the column's own name is looked at first.
    labels = [
        sorted(raw.labels(column), key=lambda label: label != raw.names[column])
        for column in columns
    ]
    return RateTable(
        raw,
        str(date_column),
        [ColumnHeading(tuple(map(folded, own)), names, title) for own in labels],
        [own[0] if own else f"column {c + 1}" for c, own in zip(columns, labels, strict=True)],
        [str(column) for column in columns],
    )
