"""A query's result as a CSV file. The same rows give the same bytes, in any order."""

import csv
import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

Row = tuple[str, ...]


@dataclass(frozen=True)
class Result:
    """``reaches_back_to`` is the earliest date that it has rows for, if its columns show that."""

    names: Sequence[str]
    rows: list[Row]
    reaches_back_to: date | None = None

    def as_csv(self) -> bytes:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(self.names)
        writer.writerows(sorted(self.rows))
        return text.getvalue().encode(errors="replace")


def result_of(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> Result:
    columns = [_texts(column) for column in zip(*rows, strict=True)]
    firsts = filter(None, map(_first_date, columns))
    return Result(names, list(zip(*columns, strict=True)), max(firsts, default=None))


def joined(results: Iterable[Result]) -> Result:
    """Each row once, however many of the dates' results hold it."""
    every = list(results)
    return Result(every[0].names, list({row for each in every for row in each.rows}))


def _texts(column: Sequence[Any]) -> list[str]:
    return [_SPELLINGS.get(type(value), str)(value) for value in column]


def _first_date(column: Sequence[str]) -> date | None:
    try:
        return min(map(date.fromisoformat, set(column))) if len(column[0]) == 10 else None
    except ValueError:
        return None


def _number(text: str) -> str:
    """A whole number has no point, and 1.234 gains a 0, so that it cannot pass for thousands."""
    if "." in text:
        text = text.rstrip("0").removesuffix(".")
    return "0" if text == "-0" else f"{text}0" if text[-4:-3] == "." else text


def _float(number: float) -> str:
    return _number(repr(number)) if "e" not in repr(number) else repr(number)


def _moment(moment: datetime) -> str:
    return moment.date().isoformat() if moment.time() == time() else moment.isoformat(" ")


_SPELLINGS: dict[type, Callable[[Any], str]] = {
    type(None): lambda _: "",
    bool: lambda value: str(value).lower(),
    float: _float,
    Decimal: lambda value: _number(format(value, "f")),
    datetime: _moment,
    bytes: bytes.hex,
    memoryview: memoryview.hex,
}
