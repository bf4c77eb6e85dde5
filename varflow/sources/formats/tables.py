"""Find the tables in a file of any supported kind, without their titles, gaps and footers."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePosixPath

import polars as pl

from varflow.core.errors import InputError, nearest
from varflow.core.text import counted, folded, shown
from varflow.settings.sources import Source
from varflow.sources.formats.delimited import read_delimited
from varflow.sources.formats.files import IN_ARCHIVE, ZIP, unpack
from varflow.sources.formats.problems import Problems
from varflow.sources.formats.raw_table import (
    HEAD_ROWS,
    NOT_CALCULATED,
    FindHeader,
    RawTable,
    column_names,
    trimmed,
)
from varflow.sources.formats.workbooks import OLD_EXCEL, PARQUET, read_parquet, read_sheets

_MAX_FOOTER_ROWS = 200
_TOTAL = re.compile(
    r"((grand |sub-?)?totals?|sum|summe|gesamt|totale?|totaal|average|mean|count|"
    r"min(imum)?|max(imum)?|highest|lowest|合計|合计|итого):?"
)
_NUMERIC = re.compile(
    r"[-+−(]?[$€£¥]?[-+−]?\.?\d[\d.,'\s]*(e[-+]?\d+)?[%)-]*|\d+[-/.]\w+[-/.]\d+.*"
)


def read_tables(
    content: bytes, name: str, source: Source, find_header: FindHeader
) -> list[RawTable]:
    """Every table whose header ``find_header`` recognises: one a sheet, or a file of an archive."""
    if not content or content.isspace():
        raise InputError(f"{name} is empty. It needs at least a row of column names.")
    raw_tables: list[RawTable] = []
    for part_name, part in _chosen_members(unpack(content, name), name, source.member):
        member = _member(part_name, name)
        tables = _tables_of(part, part_name, source, find_header)
        raw_tables += [replace(raw, member=member) for raw in tables]
    return [_without_footer(_without_gaps(raw)) for raw in raw_tables]


def _member(part_name: str, name: str) -> str:
    """A part's path in its archive; empty where the file has just one part."""
    return part_name.removeprefix(name).removeprefix(IN_ARCHIVE)


def _chosen_members(
    parts: list[tuple[str, bytes]], name: str, pattern: str | None
) -> list[tuple[str, bytes]]:
    members = [_member(part_name, name) for part_name, _ in parts]
    if pattern is None or members == [""]:
        return parts
    chosen = [
        part
        for part, member in zip(parts, map(folded, members), strict=True)
        if member == folded(pattern) or PurePosixPath(member).match(folded(pattern) or "*")
    ]
    if not chosen:
        raise InputError(f"{name} holds no file {shown(pattern)}. {nearest(pattern, members)}")
    return chosen


def _tables_of(part: bytes, name: str, source: Source, find_header: FindHeader) -> list[RawTable]:
    if part.startswith((ZIP, OLD_EXCEL)):
        return list(_workbook_tables(part, name, source.sheet, find_header))
    if part.startswith(PARQUET):
        names, cells = read_parquet(part, name)
        header = pl.DataFrame([names], schema=cells.schema, orient="row")
        return list(_typed_table(name, pl.concat([header, cells]), find_header))
    raw = read_delimited(part, name, source.encoding, find_header)
    return [raw] if raw else []


def report_overlong(cells: pl.DataFrame, problems: Problems) -> None:
    if not cells["overlong"].any():
        return
    problems.add(
        cells.filter("overlong"),
        lambda _: (
            "the row has more fields than the header has names. Put quotes around any cell that "
            'holds the separator, as in "1,000", or name the extra column.'
        ),
    )


def looks_numeric(cell: str) -> bool:
    """True for what may be a number or a date, however it is spelt."""
    return bool(_NUMERIC.fullmatch(folded(cell)))


def _workbook_tables(
    content: bytes, name: str, chosen: str | None, find_header: FindHeader
) -> Iterator[RawTable]:
    sheets = read_sheets(content, name, chosen)
    titles = [sheet.title for sheet in sheets]
    if chosen is not None and folded(chosen) not in map(folded, titles):
        raise InputError(f"{name} has no sheet {shown(chosen)}. {nearest(chosen, titles)}")
    for title, cells, from_1904 in sheets:
        sheet_name = name if len(sheets) == 1 else f"{name}, sheet {shown(title)}"
        for raw in _typed_table(sheet_name, cells, find_header):
            yield replace(raw, sheet=title, from_1904=from_1904)


def _typed_table(name: str, cells: pl.DataFrame, find_header: FindHeader) -> Iterator[RawTable]:
    cells = cells.with_columns(trimmed(cells.columns))
    for most in (100, HEAD_ROWS):
        rows = [list(row) for row in cells.head(most).fill_null("").iter_rows()]
        if header := find_header(rows):
            names = column_names(rows, header)
            # A workbook's cells cannot slide, so remarks to the right of the table do no harm.
            body = cells.select(
                *cells.columns[: len(names)],
                line=pl.int_range(1, pl.len() + 1, dtype=pl.Int64),
                overlong=False,
            )
            yield RawTable(name, rows[: header.data], names, body[header.data :], "typed cells")
            return


def _without_gaps(raw: RawTable) -> RawTable:
    """Drop empty rows, comments, and the header again where files were joined end to end."""
    columns = [str(index) for index in range(len(raw.names))]
    first, others = pl.col(columns[0]), [pl.col(column) for column in columns[1:]]
    maybe = first.is_null() | first.str.starts_with("#") | (first == raw.names[0])
    if not raw.cells.select(maybe.any()).item():
        return raw
    others_blank = pl.all_horizontal(True, *(cell.is_null() for cell in others))
    empty = first.is_null() & others_blank & ~pl.col("overlong")
    comment = first.str.starts_with("# ") | (first.str.starts_with("#") & others_blank)
    header_again = pl.all_horizontal(
        pl.col(column).fill_null("") == name
        for column, name in zip(columns, raw.names, strict=True)
    )
    has_figures = pl.any_horizontal(False, *(cell.str.contains(r"^-?[\d.,]+$") for cell in others))
    gap = empty | header_again | (comment & ~has_figures.fill_null(False)).fill_null(False)
    return replace(raw, cells=raw.cells.filter(~gap))


def _without_footer(raw: RawTable) -> RawTable:
    """Drop totals and prose from below the data, and say so. A doubtful row stays, to be judged."""
    footer: list[tuple[int, str]] = []
    for *row, line, overlong in raw.cells.tail(_MAX_FOOTER_ROWS).reverse().iter_rows():
        filled = [cell for cell in row if cell is not None]
        if not filled or not _is_footer(filled, len(row), overlong):
            break
        footer.append((line, filled[0]))
    if not footer:
        return raw
    line, text = footer[-1]
    note = (
        f"{raw.name}: left out {counted(len(footer), 'footer row')} from line {line}, "
        f"starting {shown(text)}."
    )
    return replace(raw, cells=raw.cells[: -len(footer)], notes=[*raw.notes, note])


def _is_footer(filled: list[str], width: int, overlong: bool) -> bool:
    first, figures = folded(filled[0]), [looks_numeric(cell) for cell in filled]
    if _TOTAL.fullmatch(first):
        return all(looks_numeric(cell) or cell.endswith(NOT_CALCULATED) for cell in filled[1:])
    if any(cell.endswith(NOT_CALCULATED) for cell in filled):
        return False
    if not first or first[0].isdigit() or figures[0]:
        return False
    if len(filled) <= 2 and (first.endswith(":") or (width > 3 and not re.search(r"\d", first))):
        return True  # A label and its value, such as the time of the export.
    is_prose = bool(re.search(r"[ :]|^[*※©]", first)) or not first.isascii()
    has_sentence = overlong or ": " in first or any(len(cell.split()) >= 4 for cell in filled)
    return is_prose and not any(figures) and (has_sentence or len(filled) <= max(width // 2, 1))
