"""A table of named columns, one record a row, reshaped by a source's settings.

The settings apply in this order: leave_out, columns, translate, constants, scale.
"""

import difflib
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import polars as pl

from varflow.core.errors import InputError, Remedy, nearest
from varflow.core.text import counted, folded, name_key, shown, shown_list
from varflow.settings.sources import IGNORE, RecordsSource
from varflow.sources.formats.dates import DateColumn, read_dates
from varflow.sources.formats.numbers import NumberColumn, read_numbers
from varflow.sources.formats.problems import Problems, column_remedy
from varflow.sources.formats.raw_table import (
    NOT_CALCULATED,
    RECALCULATE,
    Header,
    RawTable,
    TextRows,
)
from varflow.sources.formats.tables import read_tables, report_overlong

BLANKS = ("-", "--", "n/a", "na", "n.a.", "null", "none")
# Several of a file's columns may make one of these: joined as a path, or the first that is filled.
_PATHS, _ALTERNATIVES = ("id", "book"), ("side",)
_UNITS_ROW = {"-", "%", "percent", "bp", "bps", "date", "text", "years", "days", "units", *"$€£¥"}


@dataclass(frozen=True)
class Layout:
    """The columns that a kind of file may have. ``aliases`` are other names for them.

    A column that is ``unassuming`` is never taken for misspelt, nor picked from several headings:
    files may have columns like it for their own ends.
    """

    kind: str
    columns: Collection[str]
    required: Sequence[str]
    numbers: Collection[str]
    aliases: Mapping[str, str]
    unassuming: Collection[str] = ()

    def column_called(self, name: str) -> str | None:
        key = name_key(name)
        column = self.aliases.get(key, key)
        return next((own for own in self.columns if name_key(own) == name_key(column)), None)


@dataclass
class Records:
    """``cells`` has ``line``, and a String column for each of the layout's that the file gives.

    ``places`` are the file's columns that make each of those. ``unused`` are the rest, less any
    that the settings name.
    """

    raw: RawTable
    source: RecordsSource
    cells: pl.DataFrame
    problems: Problems
    notes: list[str]
    places: dict[str, list[int]]
    unused: list[int]

    def headings(self, column: str) -> list[str]:
        """The names of the file's columns that make this one, and any units below them."""
        below = self.raw.heading[-1] if self.raw.heading else []
        return [
            " ".join(dict.fromkeys([self.raw.names[place], *below[place : place + 1]])).strip()
            for place in self.places.get(column, ())
        ]

    def as_written(self, place: int) -> pl.Series:
        """One of the file's columns, for the rows of ``cells``."""
        written = self.raw.cells
        if written.height != self.cells.height:
            written = written.filter(pl.col("line").is_in(self.cells["line"].implode()))
        return written[str(place)]

    def col(self, column: str) -> pl.Expr:
        """A column, which is blank if the file has none."""
        return pl.col(column) if column in self.cells.columns else pl.lit(None)

    def once_a_book(self, holds: pl.Expr | pl.Series) -> pl.Expr:
        """The first such row of each book and snapshot speaks for the rest."""
        keys = [name for name in ("book", "as_of") if name in self.cells.columns]
        firsts = self.cells.filter(holds).group_by(keys).agg(pl.col("line").min())["line"]
        return pl.col("line").is_in(firsts.implode())

    def refuse_uncalculated(self) -> None:
        problems = Problems(self.raw.name)
        for column in self.places if self.raw.origin == "typed cells" else ():
            problems.add(
                self.of(column).filter(pl.col("text").str.ends_with(NOT_CALCULATED)),
                lambda row: f"{row['label']} is cell {row['text']}. {RECALCULATE}",
            )
        problems.raise_any()

    def of(self, column: str) -> pl.DataFrame:
        return self.cells.select("line", text=column, label=pl.lit(column))

    def tidy(self, column: str, tidied: Callable[[str], str | None]) -> None:
        """Respell a column with few distinct values, such as currencies, one value at a time."""
        self.cells = _respelt(self.cells, column, tidied)

    def read_numbers(self, columns: Mapping[str, NumberColumn]) -> None:
        scaled = [
            replace(column, scale=scale, small=False)
            if (scale := self.source.scale.get(name))
            else column
            for name, column in columns.items()
        ]
        values = read_numbers(scaled, self.raw.origin, self.source.decimal, self.problems)
        self.cells = self.cells.with_columns(**dict(zip(columns, values, strict=True)))

    def read_dates(self, columns: Sequence[DateColumn]) -> None:
        order, from_1904 = self.source.date_order, self.raw.from_1904
        dates = read_dates(columns, order, self.problems, from_1904=from_1904)
        self.cells = self.cells.with_columns(
            days.alias(column.label) for column, days in zip(columns, dates, strict=True)
        )

    def require(self, *columns: str) -> None:
        for column in columns:
            if self.cells[column].has_nulls():
                blank = self.cells.filter(pl.col(column).is_null()).select(
                    "line", name=pl.lit(column)
                )
                self.problems.add(
                    self.problems.without_bad_rows(blank),
                    lambda row: f"{row['name']} is blank. Fill it in.",
                )


def read_records(
    content: bytes,
    name: str,
    source: RecordsSource,
    layout: Layout,
    only_if_named: Collection[str] = (),
    table: RawTable | None = None,
) -> Records:
    """The file's one table of this layout, as text under varflow's column names.

    The columns in ``only_if_named`` are not found by their headings, but by the settings alone.
    ``table`` is given for a file that holds none, and has been made into one.
    """
    _check_settings(name, source, layout)
    raw = table or _only_table(content, name, source, layout)
    notes, problems = list(raw.notes), Problems(raw.name)
    cells = _without_left_out(raw, source, notes)
    report_overlong(cells, problems)
    chosen, unused = _chosen_columns(raw, source, layout, only_if_named, notes)
    cells = problems.without_bad_rows(cells).select(
        "line", *(_joined(indices, column).alias(column) for column, indices in chosen.items())
    )
    for column, words in source.translate.items():
        if column in chosen:
            meanings = {word: _as_cell(column, text, layout) for word, text in words.items()}
            cells = _translated(cells, column, meanings)
    constants = {name: _as_cell(name, text, layout) for name, text in source.constants.items()}
    cells = cells.with_columns(
        pl.col(column).fill_null(value) if column in chosen else pl.lit(value).alias(column)
        for column, value in constants.items()
        if value
    )
    if missing := [column for column in layout.required if column not in cells.columns]:
        remedy = column_remedy("Its name", missing[0])
        raise InputError(
            f"{raw.name} has no column for {', '.join(missing)}. Its columns are "
            f"{shown_list(raw.names, 30)}. Add what is missing, name the column that holds it, "
            f"as in {remedy}, or give every row one value, "
            f'as in constants = {{ {missing[-1]} = "..." }}.',
            remedy,
        )
    return Records(raw, source, cells, problems, notes, chosen, unused)


def _respelt(cells: pl.DataFrame, column: str, tidied: Callable[[str], str | None]) -> pl.DataFrame:
    texts = cells[column].unique(maintain_order=True).drop_nulls()
    changes = {text: new for text in texts if (new := tidied(text)) != text}
    return cells.with_columns(pl.col(column).replace(changes)) if changes else cells


def _as_cell(column: str, text: str, layout: Layout) -> str:
    """4.25 in the settings becomes 425e-2, which says nothing about the file's decimal mark."""
    found = re.fullmatch(r"(-?\d+)\.(\d+)(?:e([-+]?\d+))?", text)
    if found is None or column not in layout.numbers:
        return text
    return f"{found[1]}{found[2]}e{int(found[3] or 0) - len(found[2])}"


def _translated(cells: pl.DataFrame, column: str, words: Mapping[str, str]) -> pl.DataFrame:
    meanings = {folded(word): meaning or None for word, meaning in words.items()}
    return _respelt(cells, column, lambda text: meanings.get(folded(text), text))


def _joined(indices: list[int], column: str) -> pl.Expr:
    if len(indices) == 1 or column not in _PATHS:
        return pl.coalesce(map(str, indices))
    path = pl.concat_str([str(index) for index in indices], separator="/", ignore_nulls=True)
    return pl.when(path != "").then(path)


def _check_settings(name: str, source: RecordsSource, layout: Layout) -> None:
    uses = {
        "columns": ([c for c in source.columns.values() if c != IGNORE], layout.columns),
        "constants": (source.constants, layout.columns),
        "translate": (source.translate, layout.columns),
        "scale": (source.scale, layout.numbers),
    }
    for setting, (used, known) in uses.items():
        for column in used:
            if column not in known:
                reversed_pair = setting == "columns" and any(
                    map(known.__contains__, source.columns)
                )
                hint = " The file's own name goes on the left." if reversed_pair else ""
                raise InputError(
                    f"{name}: the setting {setting} names {shown(column)}, which is not a "
                    f"{'number ' if setting == 'scale' else ''}column of {layout.kind}."
                    f"{hint} {nearest(column, list(known))}"
                )


def find_named_header(rows: TextRows, source: RecordsSource, layout: Layout) -> Header | None:
    """The row that names the most of the layout's columns, if it names at least two."""
    known = {*map(name_key, [*layout.columns, *source.columns]), *layout.aliases}
    scores = [len(known.intersection(map(name_key, row))) if len(row) > 1 else 0 for row in rows]
    if max(scores, default=0) < 2:
        return None
    # The first good one: a later header may head a second table, which must not hide the first.
    names = next(row for row, score in enumerate(scores) if score >= max(2, 0.6 * max(scores)))
    below = {folded(cell).strip("()[]") for row in rows[names + 1 : names + 2] for cell in row}
    has_units = bool(below - {""}) and below - {""} <= _UNITS_ROW
    return Header(names, names + 1 + has_units)


def _only_table(content: bytes, name: str, source: RecordsSource, layout: Layout) -> RawTable:
    raw_tables = read_tables(
        content, name, source, lambda rows: find_named_header(rows, source, layout)
    )
    if not raw_tables:
        remedy = column_remedy("Its name", layout.required[0])
        raise InputError(
            f"{name} has no header row for {layout.kind}, which needs the columns "
            f"{', '.join(layout.required)}. If the file has other names for them, say so, as in "
            f"{remedy}.",
            remedy,
        )
    if len(raw_tables) > 1:
        raise InputError(
            f"{name} holds several tables of {layout.kind}: "
            f"{'; '.join(raw.name.removeprefix(f'{name}, ') for raw in raw_tables)}. "
            'Choose a sheet with sheet = "...", or unpack the archive, and list each table as its '
            "own source.",
            Remedy("sheet", '"..."'),
        )
    return raw_tables[0]


def _index_of(raw: RawTable, name: str, setting: str) -> int:
    exact = [index for index, own in enumerate(raw.names) if folded(own) == folded(name)]
    found = exact or [
        i for i, own in enumerate(raw.names) if own and name_key(own) == name_key(name)
    ]
    if not found:
        raise InputError(
            f"{raw.name} has no column {shown(name)}, which the setting {setting} names. "
            f"{nearest(name, [own for own in raw.names if own])}"
        )
    if len(found) > 1:
        raise InputError(f"{raw.name} has {len(found)} columns called {shown(name)}. Rename one.")
    return found[0]


def _without_left_out(raw: RawTable, source: RecordsSource, notes: list[str]) -> pl.DataFrame:
    cells = raw.cells
    own_names = {column: name for name, column in source.columns.items()}
    for name, values in source.leave_out.items():
        in_file = name_key(name) in map(name_key, raw.names)
        index = _index_of(raw, name if in_file else own_names.get(folded(name), name), "leave_out")
        cell, unwanted = pl.col(str(index)).fill_null(""), set(map(folded, values))
        matches = [
            text for text in cells.select(cell.unique()).to_series() if folded(text) in unwanted
        ]
        if matches:
            kept = cells.filter(~cell.is_in(matches))
            notes.append(
                f"{raw.name}: left out {counted(cells.height - kept.height, 'row')} whose "
                f"{raw.names[index]} is {shown_list(sorted(matches))}, as the settings ask."
            )
            cells = kept
    return cells


def _chosen_columns(
    raw: RawTable,
    source: RecordsSource,
    layout: Layout,
    only_if_named: Collection[str],
    notes: list[str],
) -> tuple[dict[str, list[int]], list[int]]:
    """Which of the file's columns make each of varflow's, and which are left over."""
    chosen: dict[str, list[int]] = {}
    present = set(map(name_key, raw.names))
    for name, column in source.columns.items():
        if column != IGNORE or name_key(name) in present:
            chosen.setdefault(column, []).append(_index_of(raw, name, "columns"))
    renamed = set(chosen)
    taken = {index for indices in chosen.values() for index in indices}
    chosen.pop(IGNORE, None)
    unknown = []
    for index, name in enumerate(raw.names):
        if index in taken or not name:
            continue
        if (own := layout.column_called(name)) is None:
            unknown.append(name)
        elif own not in renamed and own not in only_if_named:
            chosen.setdefault(own, []).append(index)
    for column in {*layout.unassuming} & {*chosen} - renamed:
        if len(chosen[column]) > 1:
            del chosen[column]
    for column, indices in chosen.items():
        if len(indices) > 1 and not (column in (*_PATHS, *_ALTERNATIVES) and column in renamed):
            raise InputError(
                f"{raw.name} has {len(indices)} columns for {column}: "
                f"{shown_list([raw.names[index] for index in indices])}. Keep one."
            )
    labels = set(map(name_key, source.own_columns))
    unknown = [name for name in unknown if name_key(name) not in labels]
    _refuse_misspelt(raw, unknown, {*chosen, *source.constants, *layout.unassuming}, layout)
    if unknown and not source.columns:
        notes.append(f"{raw.name}: varflow does not use {shown_list(unknown)}.")
    taken.update(*chosen.values())
    return chosen, [index for index in range(len(raw.names)) if index not in taken]


def _refuse_misspelt(raw: RawTable, unknown: list[str], given: set[str], layout: Layout) -> None:
    """A misspelt optional column would leave every row on its default without a word."""
    keys = {name_key(column): column for column in layout.columns}
    for name in unknown:
        close = difflib.get_close_matches(name_key(name), keys, n=1, cutoff=0.85)
        if close and (column := keys[close[0]]) not in given:
            remedy = column_remedy(name, column)
            raise InputError(
                f'{raw.name} has a column {shown(name)}. Did you mean "{column}"? Rename it, or '
                f'set {remedy}, or "{IGNORE}" to do without it.',
                remedy,
            )
