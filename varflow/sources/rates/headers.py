"""Find where a table of rates starts, and what its columns are called."""

import re
from collections.abc import Iterable
from dataclasses import replace

from varflow.core.text import name_key
from varflow.settings.sources import RatesSource
from varflow.sources.formats.dates import is_date, looks_like_date
from varflow.sources.formats.raw_table import Header, TextRows, column_names
from varflow.sources.formats.tables import looks_numeric

# What each column of a table may be called, best first.
ROLE_NAMES = {
    "date": (
        *("date", "dates", "observationdate", "timeperiod", "period", "day", "datetime"),
        *("timestamp", "asof", "asofdate", "tradedate", "effectivedate", "datum", "fecha", "data"),
        *("tarih", "дата", "日付", "日付け", "基準日", "日期", "날짜", "years"),
    ),
    "series": ("series", "key", "serieskey", "bbkid", "seriesid", "seriesname", "ticker", "symbol"),
    "value": ("value", "obsvalue", "close", "level", "rate", "price", "yield"),
}
_MAX_ROWS_UNDER_NAMES = 10


def column_for(role: str, names: Iterable[str], source: RatesSource) -> int | None:
    keys = [name_key(name) for name in names]
    spoken_for = {name_key(name): use for name, use in source.columns.items()}
    chosen = [key for key, use in spoken_for.items() if use == role]
    usual = [key for key in ROLE_NAMES[role] if key not in spoken_for]
    return next((keys.index(key) for key in chosen or usual if key in keys), None)


def find_rates_header(rows: TextRows, source: RatesSource) -> Header | None:
    header = _named_header(rows, source) or _header_above_dates(rows)
    return header and _with_unnamed_values(header, rows)


def _with_unnamed_values(header: Header, rows: TextRows) -> Header:
    """The last of several blocks may have its name above its dates, and none above its values."""
    named = len(column_names(rows, header))
    first = next(filter(any, rows[header.data :]), [])
    dated = [column for column, cell in enumerate(first) if is_date(cell)]
    if len(dated) > 1 and dated[-1] >= named - 1 and looks_numeric(_cell(first, dated[-1] + 1)):
        return replace(header, width=dated[-1] + 2)
    return header


def _cell(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _named_header(rows: TextRows, source: RatesSource) -> Header | None:
    """The last row that names a date column before the first date in that column."""
    header = None
    for number, row in enumerate(rows):
        if header and number >= header.data:
            break
        column = column_for("date", row, source) if len(row) > 1 else None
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
                or (any(map(looks_numeric, later)) and column_for("date", later, source) is None)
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
