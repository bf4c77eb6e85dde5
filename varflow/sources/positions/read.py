"""Read a positions file into the columns that ``products.schema`` defines."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np
import polars as pl

from varflow.core.errors import nearest
from varflow.core.series import CURVE_NAME
from varflow.core.text import counted, folded, name_key, shown
from varflow.products import validation
from varflow.products.issues import with_doubts
from varflow.products.schema import POSITIONS
from varflow.products.terms.rows import SERIES, TENOR
from varflow.settings.sources import PositionsSource
from varflow.sources.formats.dates import DateColumn, date_in_name, date_of_setting
from varflow.sources.formats.numbers import NumberColumn
from varflow.sources.formats.records import BLANKS, Records, read_records
from varflow.sources.positions import sizes
from varflow.sources.positions.book_paths import tidy_books
from varflow.sources.positions.common_columns import blank_idle_cells
from varflow.sources.positions.labels import keep_labels
from varflow.sources.positions.layout import LAYOUT, READ_COLUMNS
from varflow.sources.positions.maturities import mature_after_terms, tenor_of, unadjust_maturities
from varflow.sources.positions.notations import in_unit_of_heading, spell_out_32nds
from varflow.sources.positions.nport.filing import is_filing, read_filing
from varflow.sources.positions.sides import sign_sizes
from varflow.sources.positions.suspicions import file_suspicions
from varflow.sources.positions.totals import leave_out_totals

# Raise it when a file may be read differently. Stored files are then read again, and only the days
# whose trades change go stale.
RULES = 3
# Where a number may stand, a name must be plainly one: BP.L, BRK-B or BP/ LN Equity, not "high".
_SERIES_NAME = (
    r"^([\w&-]*[A-Za-z][\w&-]*(\.[\w-]+)+|\d+\.[A-Za-z]{1,2}|\^?[A-Z]+([-/=][A-Z]+)?"
    r"|[\w/]+( [A-Za-z]{2})? (?i:equity|index))$"
)


@dataclass(frozen=True)
class PositionsReading:
    """``as_of`` is the date that the settings or the file's name give to the whole file."""

    positions: pl.DataFrame
    as_of: date | None
    notes: list[str]


def read_positions(content: bytes, name: str, source: PositionsSource) -> PositionsReading:
    """Every position in a file, or an InputError that lists all of its bad rows."""
    held_back = ("side", "multiplier") if sizes.is_size_reworked(source) else ()
    filing = read_filing(content, name) if is_filing(content) else None
    records = read_records(
        content, name, source, LAYOUT, held_back, filing.table if filing else None
    )
    suspicions = filing.suspicions if filing else leave_out_totals(records)
    records.refuse_uncalculated()
    tidy_books(records)
    keep_labels(records)
    sizes.name_main_units(records)
    given = [column for column in READ_COLUMNS if column in records.cells.columns]
    records.tidy("type", lambda text: re.sub(r"[ -]+", "_", folded(text)))
    idle = blank_idle_cells(records)
    _read_words(records, given)
    _read_numbers(records, given, source.known_names)
    _read_dates(records, given)
    as_of = _date_the_snapshot(records, name, source)
    records.require("id", "book", "type", "currency")
    _report_repeated_ids(records)
    sizes.to_main_units(records)
    sizes.work_out_sizes(records)
    sign_sizes(records)
    mature_after_terms(records)

    cells = with_doubts(records.cells, [*suspicions, *file_suspicions(records, idle)])
    cells = cells.with_columns(file=pl.lit(name))
    positions = cells.select(
        (pl.col(column) if column in cells.columns else pl.lit(None)).cast(dtype).alias(column)
        for column, dtype in POSITIONS.items()
    )
    faults = validation.problems(records.problems.without_bad_rows(positions))
    records.problems.add(faults, lambda row: row["problem"])
    records.problems.raise_any(ids=positions)
    records.notes += validation.ignored(positions)
    if positions.is_empty():
        records.notes.append(f"{name} holds no positions.")
    return PositionsReading(unadjust_maturities(positions), as_of, records.notes)


def _code(words: Mapping[str, str], text: str) -> str | None:
    if folded(text) in BLANKS:
        return None
    return (words and words.get(name_key(text))) or folded(text).upper()


def _read_words(records: Records, given: list[str]) -> None:
    if "counterparty" in given:
        # Two spellings of one counterparty would be two netting sets.
        first: dict[str, str] = {}
        records.tidy(
            "counterparty", lambda text: first.setdefault(folded(text), " ".join(text.split()))
        )
    for name in given:
        if READ_COLUMNS[name].kind == "code":
            records.tidy(name, partial(_code, READ_COLUMNS[name].aliases))
        elif READ_COLUMNS[name].kind == "choice":
            _read_choice(records, name)
        elif words := READ_COLUMNS[name].aliases:
            records.tidy(name, partial(_meaning, words))


def _meaning(words: Mapping[str, str], text: str) -> str:
    """An adverb counts as its word: quarterly is quarter."""
    return words.get(name_key(text)) or words.get(name_key(text).removesuffix("ly"), text)


def _read_choice(records: Records, name: str) -> None:
    choices = READ_COLUMNS[name].choices
    spellings = {**READ_COLUMNS[name].aliases, **{choice: choice for choice in choices}}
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


def _read_numbers(records: Records, given: list[str], known_names: tuple[str, ...]) -> None:
    spell_out_32nds(records)
    columns, factors = {}, {}
    for name in given:
        column = READ_COLUMNS[name]
        if column.kind == "number_or_series":
            cell = pl.col(name)
            is_series = cell.str.contains(_SERIES_NAME)
            if name in ("spread", "volatility"):
                is_series |= cell.str.contains(f"^{CURVE_NAME}$")
                is_series |= cell.str.to_uppercase().is_in(known_names)
            is_series &= ~cell.str.to_lowercase().is_in([*BLANKS, "nan", "inf"])
            records.cells = records.cells.with_columns(
                pl.when(is_series).then(cell.str.to_uppercase()).alias(name + SERIES),
                pl.when(~is_series).then(cell),
            )
        if column.is_number:
            # No risk figure needs it, unless it is the size, and then its absence is a fault.
            optional = name == "market_value" and name not in records.source.columns.values()
            cells = NumberColumn(records.of(name), BLANKS, column.unit, column.small, 1, optional)
            columns[name], factors[name] = in_unit_of_heading(records, name, cells)
    records.read_numbers(columns)
    records.cells = records.cells.with_columns(
        (pl.col(name) * factor).round(12) for name, factor in factors.items() if factor != 1
    )
    if (values := columns.get("market_value")) and values.optional:
        _note_unread(records, values.cells.filter(records.cells["market_value"].is_null()))


def _note_unread(records: Records, cells: pl.DataFrame) -> None:
    if (unread := cells.filter(~pl.col("text").str.to_lowercase().is_in(BLANKS))).height:
        records.notes.append(
            f"{records.raw.name}, line {unread['line'][0]}: market_value "
            f"{shown(unread['text'][0])} is not a number that can be read. "
            f"That leaves {counted(unread.height, 'row')} without a value to reconcile."
        )


def _split_off_tenors(records: Records, name: str) -> None:
    """Leave only dates in a column, with its tenors beside it and its blanks made null."""
    texts = records.cells[name]
    words = texts.filter(texts.str.contains(r"[^0-9]$")).unique()
    tenors = (
        {text: tenor_of(text) for text in words}
        if READ_COLUMNS[name].kind == "date_or_tenor"
        else {}
    )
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
        if READ_COLUMNS[name].is_date:
            _split_off_tenors(records, name)
        if READ_COLUMNS[name].kind == "date":
            columns.append(DateColumn(name, records.of(name)))
        elif READ_COLUMNS[name].kind == "date_or_tenor":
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
