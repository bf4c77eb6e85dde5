"""Finding the distinct rows of columns, and spelling out runs, without a Python loop."""

from collections.abc import Callable
from typing import Any

import numpy as np

from varflow.core.arrays import Bools, Ints

_LARGEST_KEY = 2**62
# Below this many possible keys for each row, marking them in a table is quicker than sorting.
_DENSE_ENOUGH = 16
_LARGEST_TABLE = 2**24


def repeated(value: Any, size: int) -> Any:
    """A read-only column that takes no memory."""
    one = np.array(value)
    return np.ndarray(size, one.dtype, one.tobytes(), strides=0)


def distinct(*columns: Ints) -> tuple[Ints, Ints]:
    """One row for each distinct combination, in sorted order, and each row's place among them."""
    keys, span = np.zeros(len(columns[0]), np.int64), 1
    if len(keys) == 0:
        return keys, keys
    for column in (column for column in columns if column.strides != (0,)):
        least = int(column.min())
        width = int(column.max()) - least + 1
        if width > 1:
            if span * width > _LARGEST_KEY:
                span, keys = _ranks(keys, span)
            keys *= width
            keys += column
            keys -= least
            span *= width
    count, places = _ranks(keys, span)
    examples = np.empty(count, np.int64)
    examples[places] = np.arange(len(places))
    return examples, places


def _ranks(keys: Ints, span: int) -> tuple[int, Ints]:
    if span > min(_DENSE_ENOUGH * len(keys), _LARGEST_TABLE):
        values, places = np.unique(keys, return_inverse=True)
        return len(values), places
    values, places_of = numbering([keys], span)
    return len(values), places_of(keys)


def numbering(columns: list[Ints], span: int) -> tuple[Ints, Callable[[Ints], Ints]]:
    """The distinct keys, all below ``span``, and a function that gives a key's place."""
    if span > _LARGEST_TABLE:
        values = np.unique(np.concatenate([np.zeros(0, np.int64), *columns]))
        return values, values.searchsorted
    seen = np.zeros(span, bool)
    for keys in columns:
        seen[keys] = True
    values, places = np.flatnonzero(seen), np.empty(span, np.int64)
    places[values] = np.arange(len(values))
    return values, places.take


def run_bounds(counts: Ints | Bools) -> Ints:
    """Where each of these back-to-back runs starts, and then where the last one ends."""
    return np.concatenate([[0], np.cumsum(counts)])


def runs(firsts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """For the ranges ``first .. first + count``: which range each member is in, and the member."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (firsts - run_bounds(counts)[:-1])[owners]
