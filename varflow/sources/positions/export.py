"""Another system's export, before any settings: which of its columns could be which of ours."""

import re
from dataclasses import dataclass, replace

import polars as pl

from varflow.core.errors import InputError
from varflow.core.text import folded, name_key
from varflow.settings.sources import PositionsSource
from varflow.sources.formats.dates import looks_like_date
from varflow.sources.formats.raw_table import Header, TextRows
from varflow.sources.formats.records import BLANKS
from varflow.sources.formats.tables import looks_numeric, read_tables
from varflow.sources.positions.layout import LAYOUT, READ_COLUMNS
from varflow.sources.positions.maturities import tenor_of
from varflow.sources.positions.totals import is_labelled
from varflow.sources.positions.vocabulary import HEADINGS, keys_of, type_meant, words_of

_SAMPLE = 20
_WIDEST = 300


def _rank(column: str, heading: str) -> int | None:
    """Lower is likelier. A column's own name comes first, unless it is listed later."""
    listed = HEADINGS.get(column, [])
    keys = keys_of(heading)
    if ranks := [listed.index(key) for key in keys if key in listed]:
        return ranks[0]
    is_own = LAYOUT.column_called(heading) == column or name_key(column) in keys
    return -1 if is_own else None


def columns_named(row: list[str]) -> set[str]:
    keys = {key for cell in row[:_WIDEST] if len(cell) < 60 for key in keys_of(cell)}
    return {
        column
        for column in READ_COLUMNS
        if name_key(column) in keys or keys.intersection(HEADINGS.get(column, ()))
    }


def heads_positions(row: list[str]) -> bool:
    """Prices in long form have a name and a value too, but a date and little else."""
    named = columns_named(row)
    is_dated = any(re.search(r"date|time|period|day|datum|日", words_of(cell)) for cell in row[:50])
    if named & {"notional", "quantity"}:
        return len(named) >= (4 if is_dated else 2)
    return {"id", "market_value"} <= named and not is_dated


def _find_header(rows: TextRows) -> Header | None:
    scores = [len(columns_named(row)) if len(row) > 1 else 0 for row in rows[:100]]
    if max(scores, default=0) < 2:
        return None
    names = scores.index(max(scores))
    return Header(names, names + 1)


@dataclass(frozen=True)
class Export:
    """``rows`` has a column for each heading, null where it says nothing, and no totals."""

    rows: pl.DataFrame
    titles: list[str]

    @classmethod
    def read(cls, content: bytes, name: str, source: PositionsSource) -> "Export":
        tables = read_tables(content, name, source, _find_header)
        if len(tables) != 1:
            raise InputError(f"{name} does not hold one table with headings that varflow knows.")
        [raw] = tables
        places = {title: raw.names.index(title) for title in raw.names[:_WIDEST] if title}
        cells = (pl.col(str(place)) for place in places.values())
        rows = raw.cells.select(
            pl.when(~cell.str.to_lowercase().is_in(BLANKS)).then(cell) for cell in cells
        )
        plain = rows.filter(~is_labelled(rows.to_series()))
        rows = plain if plain.height else rows
        return cls(rows.rename(dict(zip(rows.columns, places, strict=True))), raw.titles)

    def where(self, heading: str, words: list[str]) -> "Export":
        return replace(self, rows=self.rows.filter(self.rows[heading].is_in(words)))

    def words(self, heading: str) -> list[str]:
        return self.rows[heading].drop_nulls().unique(maintain_order=True).to_list()

    def is_full(self, heading: str) -> bool:
        return not self.rows[heading].has_nulls()

    def says_something(self, heading: str) -> bool:
        return bool(self.rows[heading].str.contains(r"[^0.,\s]").any())

    def candidates(self, column: str) -> list[str]:
        """The headings that could be this column, by their names and their cells; best first."""
        ranks = {title: _rank(column, title) for title in self.rows.columns}
        named = sorted((rank, title) for title, rank in ranks.items() if rank is not None)
        return [title for _, title in named if self._fits(column, title)]

    def _fits(self, column: str, heading: str) -> bool:
        sample, declared = self.words(heading)[:_SAMPLE], READ_COLUMNS[column]
        if column == "type":
            return any(map(type_meant, sample))
        if column == "as_of" and folded(heading) == "date" and len(sample) > 1:
            return False

        def fits(cell: str) -> bool:
            if declared.is_date:
                return looks_like_date(cell, serials=True) or bool(tenor_of(cell))
            if declared.kind == "number" and not declared.aliases:
                return looks_numeric(re.sub(r"(?i)bps?$|\+$", "", cell))
            return "currency" not in column or bool(re.fullmatch("[A-Za-z]{3}", cell))

        return 2 * sum(map(fits, sample)) > len(sample)
