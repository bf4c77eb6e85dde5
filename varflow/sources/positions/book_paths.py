"""Tidy the paths of books, so that one book is never split in two by its spelling."""

import unicodedata
from collections.abc import Sequence

import polars as pl

from varflow.core.books import FIRM
from varflow.core.text import folded, shown
from varflow.sources.formats.records import Records
from varflow.sources.formats.size_limits import MAX_BOOK_DEPTH


def tidy_books(records: Records) -> None:
    """Trim each level, drop a leading "firm", and give each book the spelling that it first has."""
    spellings: dict[str, str] = {}
    paths: dict[str, str | None] = {}
    too_deep, unprintable, respelt = [], [], []
    books = records.cells["book"].unique(maintain_order=True).drop_nulls()
    # Ordinary letters give the spelling, where full-width ones spell the same book.
    for text in sorted(books, key=lambda book: not unicodedata.is_normalized("NFKC", book)):
        written = [
            " ".join(level.split()) for level in unicodedata.normalize("NFC", text).split("/")
        ]
        levels = [level for level in written if level]
        if not levels:
            paths[text] = None
            continue
        while levels and _key(levels[0]) == FIRM:
            del levels[0]
        if len(levels) > MAX_BOOK_DEPTH:
            too_deep.append(text)
            levels = []
        if any(unicodedata.category(char) == "Cc" for char in "".join(levels)):
            unprintable.append(text)
        path = _first_spelling(levels, spellings)
        if path != "/".join(levels):
            respelt.append(text)
        paths[text] = path or FIRM
    faults = {
        f"has more than {MAX_BOOK_DEPTH} levels, which is the limit. Shorten it.": too_deep,
        "has a control character in it. Remove it.": unprintable,
    }
    for fault, wrong in faults.items():
        if wrong:
            rows = records.cells.filter(pl.col("book").is_in(wrong)).with_columns(
                fault=pl.lit(fault)
            )
            records.problems.add(rows, lambda row: f"book {shown(row['book'])} {row['fault']}")
    if respelt:
        records.notes.append(
            f"{records.raw.name}: books that differ only in letter case or width are one book, so "
            f"{shown(respelt[0])} was read as {shown(paths[respelt[0]] or '')}."
        )
    if changes := {text: path for text, path in paths.items() if path != text}:
        records.cells = records.cells.with_columns(pl.col("book").replace(changes))


def added_up(files: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """Several files' positions, with each book and counterparty spelt as it first is."""
    positions = pl.concat(files)
    if len(files) == 1:
        return positions
    for column in ("book", "counterparty"):
        spellings: dict[str, str] = {}
        changes = {
            text: first
            for text in positions[column].unique(maintain_order=True).drop_nulls()
            if (first := _first_spelling(text.split("/"), spellings)) != text
        }
        if changes:
            positions = positions.with_columns(pl.col(column).replace(changes))
    return positions


def _first_spelling(levels: list[str], spellings: dict[str, str]) -> str:
    path = ""
    for level in levels:
        path = f"{path}/{level}" if path else level
        path = spellings.setdefault(_key(path), path)
    return path


def _key(text: str) -> str:
    """Without the characters that cannot be seen."""
    if text.isascii():
        return text.lower()
    return folded("".join(char for char in text if unicodedata.category(char) != "Cf"))
