"""The positions of a book that a limit's ``where`` picks."""

from typing import NamedTuple

import polars as pl

from varflow.analysis.limit_terms import Where
from varflow.analysis.measure import within
from varflow.core.errors import first_few, nearest
from varflow.core.text import folded
from varflow.products.labels import files_without, label_values

_FILES_NAMED = 3


class Picked(NamedTuple):
    """With ``doubts``, positions that are meant may have been missed."""

    positions: pl.DataFrame
    doubts: list[str]
    notes: list[str]


def picked(positions: pl.DataFrame, book: str, where: Where) -> Picked:
    """A value that no position in the whole firm has is taken for a slip."""
    in_book = chosen = positions.select(pl.col("book").is_not_null() & within(book)).to_series()
    doubts, notes = [], []
    for label, wanted in where:
        values = label_values(positions, label)
        held = {folded(value): value for value in values.drop_nulls().unique().sort()}
        doubts += [
            f'No position has {label} "{value}". {nearest(value, list(held.values()))}'.strip()
            for value in wanted
            if folded(value) not in held
        ]
        if files := files_without(positions.filter(in_book), label):
            doubts.append(f'There is no column "{label}" in {first_few(files, _FILES_NAMED)}.')
        elif blank := (in_book & values.is_null()).sum():
            notes.append(f"Positions in the book with no {label}: {blank:,}.")
        spelt = [held[folded(value)] for value in wanted if folded(value) in held]
        chosen = chosen & values.is_in(pl.Series(spelt, dtype=pl.String).implode()).fill_null(False)
    return Picked(positions.filter(chosen), doubts, notes)
