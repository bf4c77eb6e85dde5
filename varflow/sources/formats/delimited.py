"""Read text separated by commas, semicolons, tabs or bars, or failing those by spaces.

The heading is read with the csv module, to find the separator and the header. The body goes to
polars, and to the csv module only if it is irregular.
"""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import polars as pl

from varflow.core.errors import InputError
from varflow.core.text import decode_noting_guess, refuse_web_page, shown
from varflow.sources.formats import size_limits
from varflow.sources.formats.raw_table import (
    HEAD_ROWS,
    CellOrigin,
    FindHeader,
    Header,
    RawTable,
    TextRows,
    column_names,
    trimmed,
)

_SEPARATORS = "\t;|,"
_HEAD_BYTES = 1 << 21
_QUOTED_LINE = re.compile(rb'^"((?:[^"\n]|"")*+)"[,;]*(?=\r?$)', re.MULTILINE)
_SPLIT_NUMBER = re.compile(r"(^|\n)-?\d{1,3}\n\d{3}(\.\d+)?\n")


def read_delimited(
    content: bytes, name: str, encoding: str | None, find_header: FindHeader
) -> RawTable | None:
    data, notes = _as_utf8(content, name, encoding)
    refuse_web_page(data, name)
    found = _find_table(data, find_header)
    for retyped in (_unquoted_lines, _spaces_as_tabs):
        if (
            found is None
            and (other := retyped(data))
            and (found := _find_table(other, find_header))
        ):
            data = other
            if retyped is _spaces_as_tabs:
                _refuse_ragged(data, name, found[3], len(found[1][found[2].names]))
    if found is None:
        return None
    separator, rows, header, lines_above = found
    names = column_names(rows, header)
    offset = 0
    for _ in range(lines_above):
        offset = data.find(b"\n", offset) + 1 or len(data)
    width = max(len(rows[header.names]), len(names))
    body = _Body(name, data, offset, lines_above + 1, separator, width)
    cells = body.read(len(names))
    origin: CellOrigin = "commas" if separator == "," else "other separators"
    return RawTable(name, rows[: header.data], names, cells, origin, notes)


def _as_utf8(content: bytes, name: str, encoding: str | None) -> tuple[bytes, list[str]]:
    notes = []
    if encoding or not content.isascii() or b"\0" in content:
        text, guess = decode_noting_guess(content, name, encoding)
        if guess and (word := re.search(r"\w{0,20}[^\W\x00-\x7f]\w{0,20}", text)):
            notes.append(
                f"{name} is not UTF-8, and was read as {guess}: it has {shown(word[0])}. "
                f'Set encoding = "{guess}" if that is right, or else the right one.'
            )
        content = text.encode(errors="replace")
        if b"\0" in content:
            line = content.count(b"\n", 0, content.index(b"\0")) + 1
            raise InputError(f"{name}, line {line}: there is a NUL byte. Export the file again.")
    if b"\r" in content and content.count(b"\r") != content.count(b"\r\n"):
        content = re.sub(rb"(?<!\r)\r++\n", b"\n", content).replace(b"\r", b"\n")
    return content.removesuffix(b"\x1a"), notes


def _unquoted_lines(data: bytes) -> bytes | None:
    """A spreadsheet that opened a file into one column saves each line as one quoted cell."""
    if not _QUOTED_LINE.search(data, 0, _HEAD_BYTES):
        return None
    return _QUOTED_LINE.sub(lambda line: line[1].replace(b'""', b'"'), data)


def _spaces_as_tabs(data: bytes) -> bytes | None:
    """Where columns are set apart by runs of spaces, a single space is part of a cell."""
    if b" " not in data or b"\t" in data:
        return None
    lines = pl.Series(data.decode().split("\n")).str.strip_chars()
    filled = lines.filter(lines != "")
    is_aligned = 2 * filled.str.contains("  ", literal=True).sum() > len(filled)
    return lines.str.replace_all("  +" if is_aligned else " +", "\t").str.join("\n").item().encode()


def _refuse_ragged(data: bytes, name: str, lines_above: int, width: int) -> None:
    """Spaces leave no mark where a cell is blank, so the cells after it would slide left."""
    lines = pl.Series(data.decode().split("\n")[lines_above:], dtype=pl.String)
    short = (lines.str.count_matches("\t") != width - 1) & lines.str.contains(r"(^|\t)-?\d")
    if short.any():
        raise InputError(
            f"{name}, line {lines_above + 1 + short.arg_true()[0]}: the columns are separated by "
            f"spaces, and this row does not have {width}. Write NA in each blank cell, or save the "
            "file as CSV."
        )


def _find_table(data: bytes, find_header: FindHeader) -> tuple[str, TextRows, Header, int] | None:
    """The separator that gives the widest header, the first rows, and the lines above the data."""
    head = data[:_HEAD_BYTES]
    # Most headings are a line or two, and a short look saves splitting thousands of rows.
    for most in (100, HEAD_ROWS):
        found = []
        for separator in (mark for mark in _SEPARATORS if mark.encode() in head):
            rows, ends = _first_rows(head, separator, most)
            if header := find_header(rows):
                found.append((separator, rows, header, ends[header.data]))
        if found:
            return max(found, key=lambda table: len(column_names(table[1], table[2])))
    return None


def _first_rows(head: bytes, separator: str, most: int) -> tuple[TextRows, list[int]]:
    """Rows of trimmed cells, and the number of lines before each (and after the last)."""
    rows, ends = [], [0]
    lines = (line.decode(errors="ignore") for line in io.BytesIO(head))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for row in islice(reader, most):
            rows.append([cell.strip().lstrip("\ufeff") for cell in row])
            ends.append(reader.line_num)
    except csv.Error:
        pass  # The rows so far may hold the header, and reading the body reports the fault.
    return rows, ends


class _Body:
    """The lines of ``data`` from byte ``offset``, under a header of ``width`` fields."""

    def __init__(
        self, name: str, data: bytes, offset: int, first_line: int, separator: str, width: int
    ) -> None:
        self._name, self._data, self._offset = name, data, offset
        self._first_line, self._separator, self._width = first_line, separator, width
        self._columns = [str(index) for index in range(width)]
        self._lines = data.count(b"\n", offset) + (offset < len(data) and data[-1:] != b"\n")
        size_limits.check_shape(name, self._lines, width)
        size_limits.check_filled(name, self._lines, width, len(data) - offset)

    def read(self, named: int) -> pl.DataFrame:
        """The cells under the first ``named`` fields, with ``line`` and ``overlong``."""
        cells = self._with_polars()
        if cells is None:
            cells = self._with_csv_module()
        if self._holds(b" ", b'"') or not self._data.isascii() or self._has_stray_tabs():
            cells = cells.with_columns(trimmed(self._columns))
        if unnamed := self._columns[named:]:
            spilled = pl.any_horizontal(pl.col(unnamed).is_not_null())
            cells = cells.with_columns(overlong=pl.col("overlong") | spilled).drop(unnamed)
        return cells

    def _holds(self, *parts: bytes) -> bool:
        return any(self._data.find(part, self._offset) >= 0 for part in parts)

    def _has_stray_tabs(self) -> bool:
        return self._separator != "\t" and self._holds(b"\t")

    def _with_polars(self) -> pl.DataFrame | None:
        quoted = self._holds(b'"')
        if not self._lines or (quoted and self._holds(self._separator.encode() + b' "', b'\n "')):
            return None
        try:
            cells = pl.read_csv(
                self._data,
                has_header=False,
                skip_lines=self._first_line - 1,
                separator=self._separator,
                schema=dict.fromkeys(self._columns, pl.String),
                missing_columns="insert",
                extra_columns="raise",
            )
        except pl.exceptions.PolarsError:
            return None
        if cells.height != self._lines:
            return None  # A cell spans lines, so rows and lines are not one to one.
        line = pl.int_range(self._first_line, self._first_line + self._lines, dtype=pl.Int64)
        return cells.with_columns(line=line, overlong=False)

    def _with_csv_module(self) -> pl.DataFrame:
        schema = {
            **dict.fromkeys(self._columns, pl.String),
            "line": pl.Int64,
            "overlong": pl.Boolean,
        }
        rows = self._rows()
        blocks = [pl.DataFrame(schema=schema)]
        while block := list(islice(rows, 50_000)):
            blocks.append(pl.DataFrame(block, schema=schema, orient="row"))
        return pl.concat(blocks, rechunk=True)

    def _rows(self) -> Iterator[tuple[object, ...]]:
        text = self._data[self._offset :].decode()
        # A space after a closing quote is harmless, but strict parsing would stop at it.
        text = re.sub(rf'" +(?=[{self._separator}\r\n]|$)', '"', text)
        reader = csv.reader(
            io.StringIO(text), delimiter=self._separator, skipinitialspace=True, strict=True
        )
        line, width = self._first_line, self._width
        try:
            for row in reader:
                next_line = self._first_line + reader.line_num
                if next_line - line > 1 and self._swallows_rows(row):
                    raise csv.Error
                overlong = len(row) > width and self._overflows(row)
                cells = [cell or None for cell in row[:width]]
                yield (*cells, *[None] * (width - len(cells)), line, overlong)
                line = next_line
        except csv.Error:
            raise InputError(
                f"{self._name}, line {line}: a quotation mark is not closed where its cell ends. "
                'Close it, or double it ("") if it is part of the text.'
            ) from None

    def _swallows_rows(self, row: list[str]) -> bool:
        """Two stray quotation marks make one cell of all the rows between them."""
        return any(
            "\n" in cell and cell.count(self._separator) >= max(self._width - 1, 1) for cell in row
        ) and bool(re.search(rf"{re.escape(self._separator)}-?\d", "".join(row)))

    def _overflows(self, row: list[str]) -> bool:
        """Extra blank fields are harmless, unless an unquoted 1,000 pushed them there."""
        if any(cell.strip() for cell in row[self._width :]):
            return True
        return self._separator == "," and bool(_SPLIT_NUMBER.search("\n".join(row)))
