"""The book tree: every level of the book paths, under one root."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from varflow.core.arrays import FloatMatrix, Ints

FIRM = "firm"


def lineage(book: str) -> list[str]:
    """The root, then each level down to the book: firm, rates, rates/usd."""
    if book == FIRM:
        return [FIRM]
    parts = book.split("/")
    return [FIRM, *("/".join(parts[:depth]) for depth in range(1, len(parts) + 1))]


def parent(book: str) -> str | None:
    return None if book == FIRM else lineage(book)[-2]


def depth(book: str) -> int:
    return len(lineage(book)) - 1


def in_tree_order(books: Iterable[str]) -> list[str]:
    """The firm first, and each book straight after its parent."""
    return sorted(books, key=lambda book: (book != FIRM, book.split("/")))


def with_parents(failures: Mapping[str, str]) -> dict[str, str]:
    """Failed books and every level above them, which must never be summed without them."""
    failed = dict(failures)
    for book in failures:
        for above in lineage(book):
            failed.setdefault(above, f"It holds {book}, which could not be valued.")
    return failed


def at_fault(failures: Mapping[str, str]) -> dict[str, str]:
    """The failed books that have no failed book under them."""
    above = {level for book in failures for level in lineage(book)[:-1]}
    return {book: reason for book, reason in failures.items() if book not in above}


@dataclass(frozen=True)
class BookTree:
    """``books`` are the levels that get results; ``members`` are the leaves under each."""

    books: tuple[str, ...]
    members: tuple[Ints, ...]

    @classmethod
    def over(cls, leaves: Sequence[str], without: Iterable[str] = ()) -> "BookTree":
        """The tree above the books that hold positions, less the levels in ``without``."""
        return _tree(tuple(leaves), frozenset(without))

    @cached_property
    def index(self) -> dict[str, int]:
        return {book: row for row, book in enumerate(self.books)}

    def add_up(self, by_leaf: FloatMatrix) -> FloatMatrix:
        """Sum an array whose first axis is the leaves into one whose first axis is ``books``."""
        totals = np.empty((len(self.books), *by_leaf.shape[1:]))
        for row, leaves in enumerate(self.members):
            totals[row] = by_leaf[leaves[0]] if len(leaves) == 1 else by_leaf[leaves].sum(axis=0)
        return totals


@lru_cache(maxsize=4)
def _tree(leaves: tuple[str, ...], without: frozenset[str]) -> BookTree:
    """Cached, because a backfill asks for the same tree day after day."""
    members: dict[str, list[int]] = {FIRM: []}
    for index, leaf in enumerate(leaves):
        for book in lineage(leaf):
            members.setdefault(book, []).append(index)
    books = in_tree_order(members.keys() - without)
    return BookTree(tuple(books), tuple(np.array(members[book], np.int64) for book in books))


def roll_up(given: Mapping[str, float], leaves: Sequence[str]) -> dict[str, float]:
    """The given amounts, and a sum for each level without one whose every part has one.

    ``leaves`` are the books that hold positions. One of them is never a sum of its children.
    """
    children: dict[str, set[str]] = {}
    for book in {*leaves, *given}:
        for above, below in pairwise(lineage(book)):
            children.setdefault(above, set()).add(below)
    amounts = dict(given)
    for book in sorted(children.keys() - given.keys() - set(leaves), key=depth, reverse=True):
        if children[book] <= amounts.keys():
            amounts[book] = math.fsum(amounts[child] for child in children[book])
    return {book: amounts[book] for book in in_tree_order(amounts)}
