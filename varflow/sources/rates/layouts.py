"""The series that a rates table offers, wide (a column a series) or long (a row a quote)."""

import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from varflow.core.text import folded, name_key
from varflow.settings.sources import IGNORE, ROLES, RatesSource
from varflow.sources.formats import size_limits
from varflow.sources.formats.raw_table import RawTable
from varflow.sources.publishers.meanings import ColumnHeading
from varflow.sources.rates.columns import Columns
from varflow.sources.rates.headers import ROLE_NAMES, column_for
from varflow.sources.rates.subjects import CLOSE_KEYS, Subject, is_field, subjects

_OTHER_KEYS = ("ric", "security", "instrument", "code", "name", "stock", "isin", "sedol", "cusip")
_BASES = ("basecur", "basecurrency", "baseccy", "base", "fromcurrency", "from")
_COUNTERS = (
    "quotecur",
    "quotecurrency",
    "quoteccy",
    "countercurrency",
    "quote",
    "tocurrency",
    "to",
)
VALUE_KEYS = (*ROLE_NAMES["value"], *CLOSE_KEYS, "rate%", "yield%")


@dataclass(frozen=True)
class Offer:
    """One series on offer. ``title`` is as the file spells it; ``column`` and ``dates`` are the
    columns of its cells."""

    heading: ColumnHeading
    title: str
    subject: Subject
    column: str
    dates: str


@dataclass(frozen=True)
class RateTable:
    """``keys`` gives the offer of each row of a long table, and is None for a wide one."""

    columns: Columns
    offers: list[Offer]
    keys: pl.Series | None = None
    # The names of a long table's other columns of values, which are not read.
    passed_over: list[str] = field(default_factory=list)

    @property
    def raw(self) -> RawTable:
        return self.columns.raw

    @property
    def date_column(self) -> str:
        return str(self.columns.main_dates)

    @cached_property
    def titles(self) -> list[str]:
        return [offer.title for offer in self.offers]

    def has_figures(self, offer: int) -> bool:
        return self.columns.has_figures(int(self.offers[offer].column))

    def called(self, name: str) -> list[int]:
        """The offers with this label; failing that, those with one that ends in this code."""
        wanted = folded(name)
        if exact := self._by_label.get(wanted):
            return exact
        ending = rf".*[ (.]{re.escape(wanted)}\)?"
        return [place for place, offer in enumerate(self.offers) if offer.heading.match(ending)]

    def handle(self, offer: int) -> str:
        """What the setting ``columns`` can call an offer, and mean no other."""
        alike = self.called(self.titles[offer])
        closes = [each for each in alike if self.offers[each].subject.is_close]
        if self.keys is not None or [offer] in (alike, closes):
            return self.titles[offer]
        return _numbered(self.offers[offer].column)

    @cached_property
    def _by_label(self) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for place, offer in enumerate(self.offers):
            number = [_numbered(offer.column)] if self.keys is None else []
            names = {
                *offer.heading.labels,
                folded(offer.title),
                folded(offer.subject.name),
                *number,
            }
            for name in names:
                places.setdefault(name, []).append(place)
        return places

    def cells(self, wanted: list[int]) -> pl.DataFrame:
        """``row, line, offer, text``: each filled cell of the wanted series."""
        rows = self.raw.cells.with_row_index("row").filter(~pl.col("overlong"))
        if self.keys is not None:
            offers = self.keys.gather(rows["row"])
            cells = rows.select("row", "line", offer=offers, text=self.offers[0].column)
            return cells.filter(pl.col("offer").is_in(wanted)).drop_nulls("text")
        texts = pl.concat([rows[self.offers[offer].column] for offer in wanted], rechunk=True)
        return pl.DataFrame(
            {
                "row": np.tile(rows["row"].to_numpy(), len(wanted)),
                "line": np.tile(rows["line"].to_numpy(), len(wanted)),
                "offer": np.repeat(wanted, rows.height),
                "text": texts,
            }
        ).drop_nulls("text")


def _numbered(column: str | int) -> str:
    return f"column {int(column) + 1}"


def rate_table(raw: RawTable, source: RatesSource) -> RateTable:
    columns = Columns(raw, source)
    found = len(columns.blocks) == 1 and (_named_keys(columns) or _evident_keys(columns))
    return _long(columns, *found) if found else _wide(columns)


def _named_keys(columns: Columns) -> tuple[pl.Series, int] | None:
    """The key of each row of a long table, and its column of values."""
    key, value = (column_for(role, columns.raw.names, columns.source) for role in ROLES[1:])
    if key is None or value is None:
        return None
    # KEY and RATE are tickers too.
    is_prices = any(re.fullmatch(r"\d+[.,]\d+", cell) for cell in columns.samples[key])
    return None if is_prices and not columns.use(key) else (columns.cells(key), value)


def _evident_keys(columns: Columns) -> tuple[pl.Series, int] | None:
    """The same for a table that is long by its cells, or by names that are not the usual ones."""
    places = range(len(columns.keys))
    if not columns.words or any(columns.use(each) not in (None, *ROLES, IGNORE) for each in places):
        return None
    value = column_for("value", columns.raw.names, columns.source)
    value = columns.named(*VALUE_KEYS) if value is None else value
    if value is None:
        figures = [
            each for each in places if each not in columns.words and columns.has_figures(each)
        ]
        if len(figures) != 1 or columns.keys[figures[0]]:
            return None
        value = figures[0]
    keys = _keys_of_rows(columns, [each for each in columns.words if each != value])
    return None if keys is None else (keys, value)


def _keys_of_rows(columns: Columns, words: list[int]) -> pl.Series | None:
    source, words = columns.source, [each for each in words if columns.use(each) != IGNORE]
    base, counter = columns.named(*_BASES), columns.named(*_COUNTERS)
    if base is not None and counter is not None and {base, counter} <= {*words}:
        return columns.cells(base) + "/" + columns.cells(counter)
    key = column_for("series", columns.raw.names, source)
    if key is None and source.kind and not source.series:
        key = columns.named(*_OTHER_KEYS)
    if key is None and len(words) == 1 and not any(columns.keys):
        key = words[0]
    if key in words:
        return columns.cells(key)
    # Where dates repeat, the words that tell their rows apart.
    dates = columns.cells(columns.main_dates)
    varying = [columns.cells(each) for each in words if columns.cells(each).n_unique() > 1]
    if not varying or dates.drop_nulls().is_unique().all():
        return None
    joined = pl.select(pl.concat_str(varying, separator=" ", ignore_nulls=True)).to_series()
    distinct = (
        keys for keys in [*varying, joined] if pl.DataFrame([dates, keys]).is_unique().all()
    )
    return next(distinct, None)


def _long(columns: Columns, written: pl.Series, value: int) -> RateTable:
    raw, written = columns.raw, written.fill_null("")
    keys = written.unique(maintain_order=True).to_list()
    size_limits.check_limit(raw.name, len(keys), size_limits.MAX_SERIES, "series")
    column, dates = str(value), str(columns.main_dates)
    offers = [
        Offer(ColumnHeading((folded(key),)), key, Subject(key), column, dates) for key in keys
    ]
    passed_over = [
        name
        for place, name in enumerate(raw.names)
        if place != value and place not in columns.words and not columns.use(place)
        if (name and not is_field(name)) or name_key(name) in ROLE_NAMES["value"]
        if columns.has_figures(place) and columns.cells(place).ne(written).any()
    ]
    places = written.replace_strict(keys, range(len(keys)), return_dtype=pl.Int64)
    return RateTable(columns, offers, places, passed_over)


def _wide(columns: Columns) -> RateTable:
    raw = columns.raw
    names = tuple(map(folded, raw.names))
    tags = _tags(columns)
    places = [
        place
        for place in range(len(names))
        if place not in columns.dated and place not in tags.values()
        if raw.labels(place) or columns.samples[place]
        if columns.keys[place] not in ROLE_NAMES["date"] or columns.source.kind
    ]
    size_limits.check_limit(raw.name, len(places), size_limits.MAX_SERIES, "series")
    above = [row for row in raw.heading if row[: len(names)] != raw.names]
    title = folded(" ".join([*(cell for row in above for cell in row), raw.sheet]))
    facts = tuple(
        folded(columns.samples[each][0])
        for each in columns.words
        if columns.cells(each).drop_nulls().n_unique() == 1
    )
    of_block = [_block_name(columns, place, tags) for place in places]
    rows = [[row[place] if place < len(row) else "" for place in places] for row in above]
    found = subjects([raw.names[place] for place in places], [*rows, of_block])
    offers = []
    for place, subject, block in zip(places, found, of_block, strict=True):
        # A title may stand above a column by chance, so the column's own name is looked at first.
        labels = sorted(raw.labels(place), key=lambda label: label != raw.names[place])
        labels += [block] if block else []
        own = subject.name if subject.is_close and subject.name else next(iter(labels), "")
        heading = ColumnHeading(tuple(map(folded, labels)), names, title, facts)
        dates = str(columns.dates_of(place))
        offers.append(Offer(heading, own or _numbered(place), subject, str(place), dates))
    return RateTable(columns, offers)


def _tags(columns: Columns) -> dict[int, int]:
    """For each block whose name is written once, to the left of its dates, that column."""
    return {
        block: block - 1
        for block in columns.blocks
        if block - 1 in columns.words and not columns.raw.labels(block - 1)
        if columns.cells(block - 1).drop_nulls().n_unique() == 1
    }


def _block_name(columns: Columns, place: int, tags: dict[int, int]) -> str:
    block = columns.dates_of(place)
    if block in tags:
        return columns.samples[tags[block]][0]
    if len(columns.blocks) == 1:
        return ""
    labels = columns.raw.labels(block)
    names = [
        each for each in labels if re.sub(r"\d+$", "", name_key(each)) not in ROLE_NAMES["date"]
    ]
    return names[-1] if names else ""
