"""Read a positions file into the columns that ``products.schema`` defines."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from functools import partial

import numpy as np
import polars as pl

from varflow.core.errors import nearest
from varflow.core.text import folded, name_key, shown
from varflow.products import validation
from varflow.products.schema import COLUMNS, POSITIONS
from varflow.products.terms.rows import SERIES, TENOR
from varflow.settings.sources import PositionsSource
from varflow.sources.formats.dates import DateColumn, date_in_name, date_of_setting
from varflow.sources.formats.numbers import NumberColumn
from varflow.sources.formats.records import BLANKS, Layout, Records, read_records
from varflow.sources.positions.book_paths import tidy_books
from varflow.sources.positions.labels import keep_labels

_WRITTEN_TENOR = re.compile(
    r"(?:(?P<years>\d{1,9}(?:[.,]\d{1,4})?) ?y(?:rs?|ears?)?)? ?"
    r"(?:(?P<months>\d{1,9}) ?m(?:os?|onths?)?)?"
    r"|(?P<count>\d{1,9}) ?(?P<unit>[dw])(?:ays?|ks?|eeks?)?",
    re.ASCII,
)
_SERIES_NAME = r"^[A-Za-z0-9_-]*[A-Za-z][A-Za-z0-9_-]*\.[A-Za-z0-9_-]+$"

LAYOUT = Layout(
    kind="positions",
    columns=COLUMNS,
    required=("id", "book", "type", "currency"),
    numbers=[name for name, column in COLUMNS.items() if column.is_number],
    aliases={
        "ccy": "currency",
        # A header may carry its unit, as in "Rate (%)" and "Spread (bp)".
        **{name_key(name + each.unit): name for name, each in COLUMNS.items() if each.unit},
    },
)


@dataclass(frozen=True)
class PositionsReading:
    """``as_of`` is the date that the settings or the file's name give to the whole file."""

    positions: pl.DataFrame
    as_of: date | None
    notes: list[str]


def read_positions(content: bytes, name: str, source: PositionsSource) -> PositionsReading:
    """Every position in a file, or an InputError that lists all of its bad rows."""
    records = read_records(content, name, source, LAYOUT)
    given = [column for column in COLUMNS if column in records.cells.columns]
    tidy_books(records)
    keep_labels(records)
    _read_words(records, given)
    _read_numbers(records, given)
    _read_dates(records, given)
    as_of = _date_the_snapshot(records, name, source)
    records.require("id", "book", "type", "currency")
    _report_repeated_ids(records)

    cells = records.cells.with_columns(file=pl.lit(name))
    positions = cells.select(
        column if column in cells.columns else pl.lit(None, dtype).alias(column)
        for column, dtype in POSITIONS.items()
    )
    faults = validation.problems(records.problems.without_bad_rows(positions))
    records.problems.add(faults, lambda row: row["problem"])
    records.problems.raise_any(ids=positions)
    records.notes += validation.ignored(positions)
    if positions.is_empty():
        records.notes.append(f"{name} holds no positions.")
    return PositionsReading(positions, as_of, records.notes)


def _code(text: str) -> str | None:
    return None if folded(text) in BLANKS else folded(text).upper()


def _read_words(records: Records, given: list[str]) -> None:
    records.tidy("type", lambda text: re.sub(r"[ -]+", "_", folded(text)))
    if "counterparty" in given:
        # Two spellings of one counterparty would be two netting sets.
        first: dict[str, str] = {}
        records.tidy(
            "counterparty", lambda text: first.setdefault(folded(text), " ".join(text.split()))
        )
    for name in given:
        if COLUMNS[name].kind == "code":
            records.tidy(name, _code)
        elif COLUMNS[name].kind == "choice":
            _read_choice(records, name)
        elif words := COLUMNS[name].aliases:
            records.tidy(name, partial(_meaning, words))


def _meaning(words: Mapping[str, str], text: str) -> str:
    """An adverb counts as its word: quarterly is quarter."""
    return words.get(name_key(text)) or words.get(name_key(text).removesuffix("ly"), text)


def _read_choice(records: Records, name: str) -> None:
    choices = COLUMNS[name].choices
    spellings = {**COLUMNS[name].aliases, **{choice: choice for choice in choices}}
    by_key = {name_key(spelling): choice for spelling, choice in spellings.items()}
    unknown = []

    def listed_spelling(text: str) -> str | None:
        choice = by_key.get(name_key(text).replace("actual", "act"))
        if choice is None and folded(text) not in BLANKS:
            unknown.append(text)
        return choice

    written = records.of(name)
    records.tidy(name, listed_spelling)
    if unknown:
        records.problems.add(
            written.filter(pl.col("text").is_in(unknown)),
            lambda row: (
                f"{name} {shown(row['text'])} is not known. {nearest(row['text'], choices)}"
            ),
        )


def _read_numbers(records: Records, given: list[str]) -> None:
    columns = {}
    for name in given:
        column = COLUMNS[name]
        if column.kind == "number_or_series":
            cell = pl.col(name)
            is_series = cell.str.contains(_SERIES_NAME) & ~cell.str.to_lowercase().is_in(BLANKS)
            records.cells = records.cells.with_columns(
                pl.when(is_series).then(cell.str.to_uppercase()).alias(name + SERIES),
                pl.when(~is_series).then(cell),
            )
        if column.is_number:
            columns[name] = NumberColumn(records.of(name), BLANKS, column.unit, column.small)
    records.read_numbers(columns)


def _tenor(text: str) -> str | None:
    """A tenor as a whole number of one unit: 1.5Y and 1Y6M are 18M."""
    if text.startswith("-"):
        length = _tenor(text.lstrip("-"))
        return length and f"-{length}"
    found = _WRITTEN_TENOR.fullmatch(folded(text))
    if not found or not found[0]:
        return None
    if found["unit"]:
        return f"{int(found['count'])}{found['unit'].upper()}"
    years = Fraction((found["years"] or "0").replace(",", "."))
    if found["months"] is None and years.denominator == 1:
        return f"{years}Y"
    months = 12 * years + int(found["months"] or 0)
    return f"{months}M" if months.denominator == 1 else None


def _split_off_tenors(records: Records, name: str) -> None:
    """Leave only dates in a column, with its tenors beside it and its blanks made null."""
    texts = records.cells[name]
    words = texts.filter(texts.str.contains(r"[^0-9]$")).unique()
    tenors = {text: _tenor(text) for text in words} if COLUMNS[name].kind == "date_or_tenor" else {}
    tenors = {text: tenor for text, tenor in tenors.items() if tenor}
    if tenors:
        tenor = pl.col(name).replace_strict(tenors, default=None, return_dtype=pl.String)
        records.cells = records.cells.with_columns(tenor.alias(name + TENOR))
    if not_dates := [text for text in words if text in tenors or folded(text) in BLANKS]:
        cell = pl.col(name)
        records.cells = records.cells.with_columns(pl.when(~cell.is_in(not_dates)).then(cell))


def _read_dates(records: Records, given: list[str]) -> None:
    columns = []
    for name in given:
        if COLUMNS[name].is_date:
            _split_off_tenors(records, name)
        if COLUMNS[name].kind == "date":
            columns.append(DateColumn(name, records.of(name)))
        elif COLUMNS[name].kind == "date_or_tenor":
            example = "Write it as 2031-06-30, or as a tenor such as 10Y or 6M."
            columns.append(DateColumn(name, records.of(name), ahead=True, example=example))
    records.read_dates(columns)


def _date_the_snapshot(records: Records, name: str, source: PositionsSource) -> date | None:
    """Fill blank ``as_of`` cells from the settings or the file's name, and return that date."""
    cells = records.cells
    has_column = "as_of" in cells.columns
    if constant := source.constants.get("as_of"):
        return date_of_setting(constant, source.date_order, f"{name}: as_of under constants")
    if has_column and cells.height and not cells["as_of"].has_nulls():
        return None
    as_of = None if source.as_of == "run" else date_in_name(name, source.date_order)
    if as_of:
        dated = pl.col("as_of").fill_null(as_of) if has_column else pl.lit(as_of)
        records.cells = cells.with_columns(as_of=dated)
    elif has_column and cells["as_of"].null_count() < cells.height:
        records.require("as_of")
    return as_of


def _report_repeated_ids(records: Records) -> None:
    """A row that an export has doubled would double its risk."""
    cells = records.cells
    snapshot = ["as_of"] if "as_of" in cells.columns else []
    hashes = np.sort(cells.select(*snapshot, "id").hash_rows().to_numpy())
    if (hashes[1:] != hashes[:-1]).all():
        return
    shared = cells.filter(pl.col("book").n_unique().over(*snapshot, "id") > 1)["id"].drop_nulls()
    if len(shared):
        records.notes.append(
            f"{records.raw.name}: an id such as {shown(shared[0])} is used in several books. "
            "Each of those rows counts as a position."
        )
    key = [*snapshot, "book", "id"]
    repeats = (
        cells.select("line", *key)
        .drop_nulls("id")
        .with_columns(first=pl.col("line").min().over(key))
        .filter(pl.col("line") > pl.col("first"))
    )
    records.problems.add(
        repeats,
        lambda row: (
            f"line {row['first']} has the same id and book, so this may be a duplicate. "
            "Remove one, or give each position its own id."
        ),
    )
