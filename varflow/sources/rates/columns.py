"""What the cells of each column of a rates table look like, and which dates go with which."""

import re
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from varflow.core.text import folded, name_key
from varflow.settings.sources import IGNORE, RatesSource
from varflow.sources.formats.dates import is_date, looks_like_date, possible_dates
from varflow.sources.formats.raw_table import RawTable
from varflow.sources.rates.headers import column_for

_SAMPLE = 5
_FIGURE = r"^\W*\d"
_NUMBER = re.compile(
    r"(?=.{1,100}$)"  # Or a long cell would take for ever to fail.
    r"\W*(\d[\d'’ ]*([.,]\d+)?|[\d,]+\.\d+|[\d.]+,\d+)(e[-+]?\d+)?\W*(bps?|p)?",
    re.IGNORECASE,
)
_DATE_WORD = re.compile(r"^dat(e|um)|dates?$")


@dataclass(frozen=True)
class Columns:
    """Columns are known by their places."""

    raw: RawTable
    source: RatesSource

    def cells(self, column: int) -> pl.Series:
        return self.raw.cells[str(column)]

    def named(self, *names: str) -> int | None:
        """The column with the best of these names, unless the settings have another use for it."""
        keys = [None if self.use(place) else key for place, key in enumerate(self.keys)]
        return next((keys.index(name) for name in names if name in keys), None)

    def use(self, column: int) -> str | None:
        """What the setting ``columns`` makes of a column."""
        return self._uses.get(self.keys[column]) or self._uses.get(f"column{column + 1}")

    def has_figures(self, column: int) -> bool:
        if column in self.dated:
            return False
        is_figure = any(re.match(_FIGURE, cell) for cell in self.samples[column])
        return is_figure or bool(self.cells(column).str.contains(_FIGURE).any())

    def has_numbers(self, column: int) -> bool:
        """Stricter than ``has_figures``: whole cells, and on a row with a date."""
        dated = self.cells(self.dates_of(column)).str.contains(r"\d")
        cells = self.cells(column).filter(dated).drop_nulls()
        return any(map(_is_number, cells.filter(cells.str.contains(_FIGURE)).head(_SAMPLE)))

    @cached_property
    def keys(self) -> list[str]:
        return [name_key(name) for name in self.raw.names]

    @cached_property
    def _uses(self) -> dict[str, str]:
        return {name_key(name): use for name, use in self.source.columns.items() if name_key(name)}

    @cached_property
    def samples(self) -> list[list[str]]:
        cells = pl.exclude("line", "overlong").drop_nulls().head(_SAMPLE).implode()
        return list(self.raw.cells.select(cells).row(0))

    @cached_property
    def words(self) -> list[int]:
        """The columns that hold text."""
        return [
            column
            for column, sample in enumerate(self.samples)
            if sample and column not in self.dated and not any(map(_is_number, sample))
        ]

    @cached_property
    def main_dates(self) -> int:
        first_rows = self.raw.cells.head(3).select(pl.exclude("line", "overlong")).iter_columns()
        counts = (sum(looks_like_date(cell or "") for cell in column) for column in first_rows)
        for row in reversed(self.raw.heading):
            column = column_for("date", row[: len(self.keys)], self.source)
            if column is not None and not any(map(looks_like_date, row)):
                sample = self.samples[column]
                is_dates = any(looks_like_date(cell, serials=True) for cell in sample)
                # DAY and DATA are tickers too.
                if is_dates or not sample or not all(map(_is_number, sample)):
                    return column
        return max(enumerate(counts), key=lambda pair: pair[1])[0]

    @cached_property
    def dated(self) -> list[int]:
        """The columns of dates."""
        return [
            column
            for column in range(len(self.keys))
            if column == self.main_dates or self._holds_dates(column)
        ]

    def _holds_dates(self, column: int) -> bool:
        sample, key, use = self.samples[column], self.keys[column], self.use(column)
        if use not in (None, "date", IGNORE):
            return False
        # 45467 and 20240624 are prices or volumes, but under a date's name or in a block's place.
        is_named = (
            use == "date" or _DATE_WORD.search(key) or key == self.keys[self.main_dates] != ""
        )
        dates = [
            cell
            for cell in sample
            if is_date(cell, serials=True)
            if is_named
            or not _is_number(cell)
            or (self._follows_a_gap(column) and not key and self._spelt_as_the_first(cell))
        ]
        return 2 * len(dates) > len(sample)

    def _follows_a_gap(self, column: int) -> bool:
        return column > 0 and not self.samples[column - 1] and not self.keys[column - 1]

    def _spelt_as_the_first(self, cell: str) -> bool:
        firsts = self.samples[self.main_dates][:1]
        return cell.isdigit() and all(
            first.isdigit() and len(first) == len(cell) for first in firsts
        )

    @cached_property
    def blocks(self) -> list[int]:
        """The columns of dates that series pasted side by side each have for their own."""
        main = self.main_dates
        return [column for column in self.dated if column == main or self._starts_block(column)]

    def _starts_block(self, column: int) -> bool:
        if use := self.use(column):
            return use == "date"
        key, main = (re.sub(r"\d+$", "", self.keys[each]) for each in (column, self.main_dates))
        if key in ("", "date", "dates", main) or self._follows_a_gap(column):
            return True
        # A name above each block's dates, and none above its values.
        return not any(self.keys[column + 1 : column + 2]) and column + 1 < len(self.keys)

    def dates_of(self, column: int) -> int:
        """Blocks have their dates on the left, unless the last has them on the right."""
        left = [each for each in self.blocks if each < column]
        right = [each for each in self.blocks if each > column]
        return right[0] if right and (not left or self._is_mirrored) else left[-1]

    @cached_property
    def _is_mirrored(self) -> bool:
        before, after = range(self.blocks[0]), range(self.blocks[-1] + 1, len(self.keys))
        return any(map(self.has_figures, before)) and not any(map(self.has_figures, after))

    @cached_property
    def other_dates(self) -> list[int]:
        """Columns of other dates that could as well be those of the values: no two are alike."""
        return [
            column
            for column in self.dated
            if column not in self.blocks and not self.use(column)
            if self.cells(column).drop_nulls().is_unique().all() and self._differs(column)
        ]

    def _differs(self, column: int) -> bool:
        """From its block's dates, and in more than spelling."""
        both = pl.DataFrame([self.cells(column), self.cells(self.dates_of(column))]).drop_nulls()
        rows = pl.concat([both.head(_SAMPLE), both.tail(_SAMPLE)]).rows()
        return any(possible_dates(one).isdisjoint(possible_dates(other)) for one, other in rows)


def _is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(folded(cell)) is not None
