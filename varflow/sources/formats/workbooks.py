"""Read the sheets of Excel workbooks, and Parquet files, as cells of text.

Numbers keep every digit. A cell formatted as a percentage keeps its sign, so that 4.25% is not
taken for 0.0425, and an error cell keeps its text, so that #REF! is not taken for a blank. Nor
is a formula that a script wrote, and no spreadsheet has calculated.
"""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple
from xml.etree import ElementTree

import polars as pl

from varflow.core.errors import InputError
from varflow.core.text import folded
from varflow.sources.formats import size_limits
from varflow.sources.formats.isolation import Unreadable, isolated
from varflow.sources.formats.raw_table import NOT_CALCULATED

if TYPE_CHECKING:
    import fastexcel

OLD_EXCEL, PARQUET = b"\xd0\xcf\x11\xe0", b"PAR1"


class Sheet(NamedTuple):
    """``cells`` are from row 1, in columns "0", "1" and so on."""

    title: str
    cells: pl.DataFrame
    from_1904: bool


# Whether to read a sheet, given its name and whether it is visible.
Wanted = Callable[[str, bool], bool]


def read_sheets(content: bytes, name: str, chosen: str | None = None) -> list[Sheet]:
    """Every sheet of a workbook. All but the ``chosen`` one, or the visible ones, are empty."""
    try:
        return isolated(_sheets, content, name, chosen)
    except Unreadable as error:
        raise InputError(
            f"{name} is a damaged or password-protected workbook, or not one at all "
            f"({error}). Save it again as xlsx or CSV."
        ) from None


def read_parquet(content: bytes, name: str) -> tuple[list[str], pl.DataFrame]:
    """A Parquet file's column names and cells."""
    try:
        size_limits.check_shape(name, *isolated(_parquet_shape, content))
        return isolated(_parquet_cells, content)
    except Unreadable:
        raise InputError(f"{name} is a damaged or cut-off Parquet file. Write it again.") from None


def _sheets(content: bytes, name: str, chosen: str | None) -> list[Sheet]:
    def wanted(title: str, visible: bool) -> bool:
        return visible if chosen is None else folded(title) == folded(chosen)

    if content.startswith(OLD_EXCEL):
        return list(_xls_sheets(content, name, wanted))
    # fastexcel stops reading a part before its checksum.
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if archive.testzip():
            raise zipfile.BadZipFile
    return list(_xlsx_sheets(content, name, wanted))


def _parquet_shape(content: bytes) -> tuple[int, int]:
    scan = pl.scan_parquet(content)
    return scan.select(pl.len()).collect().item(), len(scan.collect_schema())


def _parquet_cells(content: bytes) -> tuple[list[str], pl.DataFrame]:
    scan = pl.scan_parquet(content)
    schema = scan.collect_schema()
    cells = scan.select(
        _as_text(pl.nth(index), dtype).alias(str(index))
        for index, dtype in enumerate(schema.dtypes())
    ).collect()
    if cells.shape != _parquet_shape(content):
        raise ValueError("The pages do not hold the rows that the footer counts.")
    return schema.names(), cells


def _as_text(cell: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    if dtype.is_nested() or dtype in (pl.Binary, pl.Duration, pl.Object):
        return pl.when(cell.is_not_null()).then(pl.lit(f"({dtype.base_type()})"))
    if dtype.is_float():
        return _number_text(cell.fill_nan(None))
    if dtype.is_decimal():
        return _number_text(cell)
    if isinstance(dtype, pl.Datetime):
        stamp = cell.dt.to_string("%F %T%:z" if dtype.time_zone else "%F %T")
        is_midnight = cell.dt.time() == pl.time(0)
        return pl.when(is_midnight).then(cell.dt.date().cast(pl.String)).otherwise(stamp)
    return cell.cast(pl.String)


def _number_text(number: pl.Expr) -> pl.Expr:
    """Whole numbers lose their ".0", and 1.234 gains a 0, so that it cannot pass for thousands."""
    text = number.cast(pl.String).str.strip_suffix(".0")
    return pl.when(text.str.slice(-4, 1) == ".").then(text + "0").otherwise(text)


def _percent_text(fraction: float) -> str:
    return f"{fraction * 100:.15g}%"


def _is_percent_format(code: str) -> bool:
    # A quoted or escaped % is only a label: the number under it is not scaled.
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", code)


def _xls_sheets(content: bytes, name: str, wanted: Wanted) -> Iterator[Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO())
    percent_styles = {
        index
        for index, style in enumerate(book.xf_list)
        if (known := book.format_map.get(style.format_key))
        and _is_percent_format(known.format_str or "")
    }

    def text(cell: xlrd.sheet.Cell) -> str | None:
        if cell.ctype == xlrd.XL_CELL_DATE and 1 <= cell.value < 2e6:
            return xlrd.xldate_as_datetime(cell.value, book.datemode).date().isoformat()
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return "true" if cell.value else "false"
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.xf_index in percent_styles:
            return _percent_text(cell.value)
        return None if cell.ctype == xlrd.XL_CELL_NUMBER else str(cell.value)

    size_limits.check_limit(name, book.nsheets, size_limits.MAX_PARTS, "sheets")
    for sheet in book.sheets():
        columns = {}
        for index in range(sheet.ncols if wanted(sheet.name, sheet.visibility == 0) else 0):
            cells = sheet.col_slice(index)
            numbers = [cell.value if cell.ctype == xlrd.XL_CELL_NUMBER else None for cell in cells]
            columns[str(index)] = pl.select(
                pl.coalesce(
                    pl.Series(map(text, cells), dtype=pl.String),
                    _number_text(pl.lit(pl.Series(numbers, dtype=pl.Float64))),
                )
            ).to_series()
        yield Sheet(sheet.name, pl.DataFrame(columns), book.datemode == 1)


def _xlsx_sheets(content: bytes, name: str, wanted: Wanted) -> Iterator[Sheet]:
    import fastexcel

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        percent_styles = _percent_styles(archive)
        paths = _sheet_paths(archive)
        size_limits.check_limit(name, len(paths), size_limits.MAX_PARTS, "sheets")
        book = fastexcel.read_excel(content)
        about = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        from_1904 = _is_set(about, "workbookPr", "date1904")
        is_due = _is_set(about, "calcPr", "fullCalcOnLoad")
        for title, (path, visible) in paths.items():
            cells = {}
            if wanted(title, visible):
                xml = pl.Series([archive.read(path).decode(errors="replace")])
                marked = _marked_cells(xml, percent_styles, f"{name}, sheet {title}")
                marked = pl.concat([marked, _uncalculated(xml, is_due)])
                cells = _padded(_columns(book, title), marked)
                for (column,), marks in marked.group_by("column"):
                    if column in cells:
                        cells[column] = _with_marks(cells[column], marks)
            columns = {str(place): cells[key] for place, key in enumerate(cells)}
            yield Sheet(title, pl.DataFrame(columns), from_1904)


def _is_set(workbook: ElementTree.Element, tag: str, flag: str) -> bool:
    return any(each.get(flag) in ("1", "true") for each in workbook.iterfind(f"{{*}}{tag}"))


def _columns(book: "fastexcel.ExcelReader", title: str) -> dict[int, pl.Series]:
    """A sheet's cells as text, by the number of their column.

    As text, fastexcel rounds numbers to nine decimals, so they are read again as numbers. Text
    such as 007 converts to a number too, but only a true number converts to a boolean.
    """
    sheets = [
        book.load_sheet(title, header_row=None, skip_rows=0, dtypes=dtype)
        for dtype in ("string", "float", "boolean")
    ]
    frames = [sheet.to_polars() for sheet in sheets]
    return {
        column.absolute_index: pl.select(
            pl.when(flags.is_not_null() & ~texts.is_in(["true", "false"]))
            .then(_number_text(pl.lit(numbers)))
            .otherwise(texts)
        ).to_series()
        for column, texts, numbers, flags in zip(sheets[0].selected_columns, *frames, strict=True)
    }


def _padded(columns: dict[int, pl.Series], marked: pl.DataFrame) -> dict[int, pl.Series]:
    """fastexcel stops at the last row with a value, which may be above the last formula."""
    height = int(marked.select(pl.col("row").max().fill_null(-1)).item()) + 1
    return {
        key: column.extend_constant(None, max(0, height - len(column)))
        for key, column in columns.items()
    }


def _with_marks(column: pl.Series, marked: pl.DataFrame) -> pl.Series:
    marked = marked.unique("row", keep="last").sort("row")
    texts = [
        value if is_error else _percent_text(float(value))
        for is_error, value in marked.select("is_error", "value").iter_rows()
    ]
    return column.scatter(marked["row"], pl.Series(texts, dtype=pl.String))


def _sheet_paths(archive: zipfile.ZipFile) -> dict[str, tuple[str, bool]]:
    """Each worksheet's place in the archive, and whether it is visible."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {
        link.attrib["Id"]: link.attrib["Target"]
        for link in links
        if link.attrib["Type"].endswith("/worksheet")
    }
    paths = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link_id = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
        if target := targets.get(link_id):
            path = target[1:] if target.startswith("/") else f"xl/{target}"
            paths[sheet.attrib["name"]] = path, sheet.get("state", "visible") == "visible"
    return paths


def _percent_styles(archive: zipfile.ZipFile) -> list[str]:
    if "xl/styles.xml" not in archive.namelist():
        return []
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {"9": "0%", "10": "0.00%"}  # The built-in percent formats of ECMA-376.
    for custom in styles.iterfind("{*}numFmts/{*}numFmt"):
        codes[custom.attrib["numFmtId"]] = custom.attrib["formatCode"]
    return [
        str(index)
        for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        if _is_percent_format(codes.get(style.get("numFmtId", "0"), ""))
    ]


def _marked_cells(sheet: pl.Series, percent_styles: list[str], name: str) -> pl.DataFrame:
    """The row, column and value of a sheet's percent and error cells, which fastexcel hides."""
    _check_extent(sheet, name)
    attribute = "|".join(['t="e"', *(f's="{style}"' for style in percent_styles)])
    found = sheet.str.extract_all(
        rf"<(?:\w+:)?c(?: [^>]*)? (?:{attribute})(?:[^>]*[^/>])?>\s*"
        r"(?:<(?:\w+:)?f[^>]*/>|<(?:\w+:)?f[^>]*>[^<]*</[\w:]+>)?\s*<(?:\w+:)?v>[^<]+"
    )[0]
    cell = pl.col("cell")
    kind = cell.str.extract(r'^<[^>]* t="(\w+)"').fill_null("n")
    marked = (
        found.to_frame("cell")
        .filter(kind.is_in(["n", "e"]))
        .select(
            row=cell.str.extract(r' r="[A-Z]+(\d+)"').cast(pl.Int64) - 1,
            column=_column_number(cell.str.extract(r' r="([A-Z]+)')),
            is_error=kind == "e",
            value=cell.str.extract(r">([^<>]+)$"),
        )
    )
    if marked["row"].has_nulls():
        raise InputError(
            f"{name} has percentages in cells with no address. Save it again in Excel."
        )
    return marked


def _uncalculated(sheet: pl.Series, is_due: bool) -> pl.DataFrame:
    """Formulas with no value. Some writers give them all a 0, and mark a calculation as due."""
    found = sheet.str.extract_all(
        r"<(?:\w+:)?c [^>]*>\s*<(?:\w+:)?f(?:[^>]*/>|[^>]*>[^<]*</[\w:]+>)\s*"
        r"(?:<(?:\w+:)?v[^>]*>[^<]*|<(?:\w+:)?is>)?"
    )[0]
    cell = pl.col("cell")
    value = cell.str.extract(r"<(?:\w+:)?v[^>]*>([^<]*)$").fill_null("")
    is_text = cell.str.contains(r'^<[^>]* t="(str|inlineStr)"') & ~pl.lit(is_due)
    is_stand_in = pl.lit(is_due) & value.is_in(["", "0"]).all()
    address = cell.str.extract(r'^<[^>]* r="([A-Z]{1,3}\d{1,9})"')
    return (
        found.to_frame("cell")
        .filter(((value == "") & ~is_text) | is_stand_in, address.is_not_null())
        .select(
            row=address.str.extract(r"(\d+)").cast(pl.Int64) - 1,
            column=_column_number(address.str.extract("([A-Z]+)")),
            is_error=True,
            value=address + NOT_CALCULATED,
        )
    )


def _check_extent(sheet: pl.Series, name: str) -> None:
    """fastexcel allocates the whole rectangle, so one cell in a far corner could take gigabytes."""
    filled = sheet.str.extract_all(r'c r="[A-Z]{1,3}\d{1,9}"(?:[^>]*[^/>])?><[^/]')[0].to_frame(
        "cell"
    )
    rows, columns = filled.select(
        rows=pl.col("cell").str.extract(r"(\d+)").cast(pl.Int64).max().fill_null(0),
        columns=_column_number(pl.col("cell").str.extract(r"([A-Z]+)").unique()).max().fill_null(0),
    ).row(0)
    size_limits.check_limit(
        name, rows * (columns + 1), size_limits.MAX_SHEET_CELLS, "cells from A1 to its last"
    )


def _column_number(letters: pl.Expr) -> pl.Expr:
    """A is 0, Z is 25, AA is 26."""
    padded = letters.str.pad_start(3, "9")
    # In base 36, A is 10 and the padding is 9.
    digits = [padded.str.slice(place, 1).str.to_integer(base=36) - 9 for place in range(3)]
    return digits[0] * 676 + digits[1] * 26 + digits[2] - 1
