"""A column of few distinct values, on which a function need run only once for each."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from varflow.core.arrays import Ints
from varflow.core.grouping import repeated


@dataclass(frozen=True)
class Coded:
    """A column of few distinct values: row ``i`` holds ``values[codes[i]]``."""

    codes: Ints
    values: list[Any]

    @classmethod
    def of(cls, column: pl.Series) -> "Coded":
        """Text, sorted, with None last."""
        if column.null_count() == len(column):
            return cls.constant(None, len(column))
        names = column.unique().drop_nulls().sort()
        codes = column.cast(pl.Enum(names)).to_physical()
        if column.has_nulls():
            codes = codes.cast(pl.Int64).fill_null(len(names))
        return cls(
            codes.to_numpy().astype(np.int64, copy=False),
            names.to_list() + ([None] if column.has_nulls() else []),
        )

    @classmethod
    def constant(cls, value: Any, size: int) -> "Coded":
        return cls(repeated(0, size), [value] if size else [])

    def each(self, function: Callable[[Any], Any]) -> Any:
        """An array, by row, of a function that is called once for each distinct value."""
        return self.by_row(np.array([function(value) for value in self.values]))

    def by_row(self, by_value: Any) -> Any:
        return (
            repeated(by_value[0], len(self.codes)) if len(by_value) == 1 else by_value[self.codes]
        )

    def take(self, rows: Ints) -> "Coded":
        codes = self.codes[rows]
        used = np.flatnonzero(np.bincount(codes, minlength=len(self.values)))
        if len(used) < len(self.values):
            codes = np.searchsorted(used, np.arange(len(self.values)))[codes]
        return Coded(codes, [self.values[code] for code in used])
