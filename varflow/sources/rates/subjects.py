"""Whose figures a column holds, and which of them: the close, or some other field."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from varflow.core.text import name_key
from varflow.sources.formats.dates import is_date
from varflow.sources.publishers.prices import CLOSES

CLOSE_KEYS = tuple(dict.fromkeys([*map(name_key, CLOSES), "adjustedclose", "adjusted"]))
_OTHER_FIELDS = re.compile(
    r"(px|adj|adjusted|prev|previous)?(open|high|low|bid|ask|mid|vol|volume|close)(price)?|vwap"
    r"|(change|chg|var|diff)%?|%change|dividends?|stocksplits|capitalgains|openint(erest)?|turnover"
    r"|eröffn|eröffnung|hoch|tief|volumen|ouv|plushaut|plusbas|otwarcie|najwyzszy|najnizszy|wolumen"
)
_FIELD = r"adj[ ._]?close|adjusted|open|high|low|close|volume|px_last"
_JOINED = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?P<subject>.+?)(?<![ ._(-])[ ._(-]++(?P<field>{_FIELD})\)?",
        rf"(?P<field>{_FIELD})[ _]+(?P<subject>.+)",
    )
]
_NO_NAME = re.compile(r"unnamed: ?\d+.*", re.IGNORECASE)


class Subject(NamedTuple):
    """``name`` is empty where the file does not say, and ``field`` where a column is its own."""

    name: str
    field: str = ""

    @property
    def is_close(self) -> bool:
        return self.field in CLOSE_KEYS

    @property
    def is_side_field(self) -> bool:
        return bool(self.field) and not self.is_close


def is_field(label: str) -> bool:
    key = name_key(label)
    return key in CLOSE_KEYS or _OTHER_FIELDS.fullmatch(key) is not None


def subjects(names: Sequence[str], others: Sequence[Sequence[str]]) -> list[Subject]:
    """From the row that names some columns, and the heading's other rows, from the top down."""
    names = ["" if _NO_NAME.fullmatch(name) else name for name in names]
    rows = [names, *reversed(others)]
    fields = next(filter(_is_row_of_fields, rows), None)
    if fields is None:
        nearest = [next(filter(None, labels), "") for labels in zip(*rows, strict=True)]
        return _split(nearest)
    # A title stands over a column by chance, but a row of tickers over each, or each group.
    places = [place for place, label in enumerate(fields) if is_field(label)]
    candidates = (_spread_out(row) for row in rows if not _is_row_of_fields(row))
    tickers = next((row for row in candidates if _names_all(row, places)), [""] * len(names))
    return [
        Subject(ticker, name_key(label)) if ticker or is_field(label) else Subject(label)
        for ticker, label in zip(tickers, fields, strict=True)
    ]


def _is_row_of_fields(row: Sequence[str]) -> bool:
    """LOW, OPEN and LAST are tickers too, so one of them among many names makes no such row."""
    labels = list(filter(None, row))
    has_close = any(name_key(label) in CLOSE_KEYS for label in labels)
    return has_close and 3 * sum(map(is_field, labels)) >= len(labels)


def _spread_out(row: Sequence[str]) -> list[str]:
    """A merged cell has its text in its first column alone. A lone one is a title."""
    spread = list(row)
    if sum(map(bool, row)) > 1:
        for place in range(1, len(spread)):
            spread[place] = spread[place] or spread[place - 1]
    return spread


def _names_all(row: Sequence[str], places: Sequence[int]) -> bool:
    return all(row[place] and not is_date(row[place]) for place in places)


def _split(names: Sequence[str]) -> list[Subject]:
    """AAPL.Close and Close_AAPL, if some such column is a close."""
    found = [next(filter(None, (each.fullmatch(name) for each in _JOINED)), None) for name in names]
    split = [
        Subject(parts["subject"], name_key(parts["field"])) if parts else Subject(name)
        for name, parts in zip(names, found, strict=True)
    ]
    return split if any(each.is_close for each in split) else [Subject(name) for name in names]
