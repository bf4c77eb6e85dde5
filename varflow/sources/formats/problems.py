"""Collect a file's bad rows, so that one message lists them together."""

import json
from collections.abc import Callable
from typing import Any

import polars as pl

from varflow.core.errors import MAX_PROBLEMS_LISTED, InputError, Remedy, listed
from varflow.core.text import shown


def toml_text(text: str) -> str:
    """Whole, so that it can be pasted, and unable to move a terminal's cursor."""
    return json.dumps(text, ensure_ascii=not text.isprintable())


def column_remedy(title: str, meaning: str) -> Remedy:
    return columns_remedy({title: meaning})


def columns_remedy(meanings: dict[str, str]) -> Remedy:
    pairs = ", ".join(f'{toml_text(title)} = "{meaning}"' for title, meaning in meanings.items())
    return Remedy("columns", f"{{ {pairs} }}")


class Problems:
    """The faults found in one table. Only those that will be shown are ever put into words."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._described: list[tuple[int, str]] = []
        self._lines: list[pl.Series] = []
        self.remedy: Remedy | None = None

    def add(self, rows: pl.DataFrame, describe: Callable[[dict[str, Any]], str]) -> None:
        """Record a fault for each of ``rows``, which have a ``line`` column."""
        if rows.is_empty():
            return
        self._lines.append(rows["line"].cast(pl.Int64))
        first = rows.sort("line", maintain_order=True).head(MAX_PROBLEMS_LISTED)
        self._described += [(row["line"], describe(row)) for row in first.iter_rows(named=True)]

    def without_bad_rows(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows still worth checking: a cell that could not be read is not also "missing"."""
        if not self._lines:
            return rows
        return rows.filter(~pl.col("line").is_in(pl.concat(self._lines).implode()))

    def raise_any(self, ids: pl.DataFrame | None = None) -> None:
        """Refuse the table if anything is wrong. ``ids`` has the ``line`` and ``id`` of rows."""
        if not self._lines:
            return
        first = sorted(self._described, key=lambda problem: problem[0])[:MAX_PROBLEMS_LISTED]
        known = {}
        if ids is not None:
            wanted = ids.filter(pl.col("line").is_in([line for line, _ in first]))
            known = dict(wanted.select("line", "id").drop_nulls().iter_rows())
        messages = [
            f"{self.name}, line {line}"
            + (f" (id {shown(known[line])[1:-1]})" if line in known else "")
            + f": {problem}"
            for line, problem in first
        ]
        raise InputError(listed(messages, total=sum(map(len, self._lines))), self.remedy)
