"""What an instrument type declares: its columns, its checks, and what it writes in a ledger."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from varflow.core.arrays import Bools
from varflow.products.claims.ledger import Ledger
from varflow.products.terms.rows import Rows
from varflow.products.terms.schema import stored_names

ALWAYS = ("id", "book", "type", "currency", "as_of", "trade_date", "counterparty")


@dataclass(frozen=True)
class Check:
    """``problem`` follows the column's name and value: 'frequency 5' + ' is not ...'."""

    column: str
    is_wrong: Callable[[Rows], Bools]
    problem: str


@dataclass(frozen=True)
class Order:
    """Two dates that must come in this order, where a row has both."""

    earlier: str
    later: str
    may_be_equal: bool = False

    @property
    def problem(self) -> str:
        relation = "is before" if self.may_be_equal else "is not after"
        return f"`{self.later}` {relation} `{self.earlier}`."

    def is_broken(self, rows: Rows, today: int) -> Bools:
        if not (rows.may_have(self.earlier) and rows.may_have(self.later)):
            return np.zeros(len(rows), bool)
        gap = rows.days(today, self.later) - rows.days(today, self.earlier)
        return rows.given(self.earlier) & rows.given(self.later) & (gap + self.may_be_equal <= 0)


@dataclass(frozen=True)
class Instrument:
    """``needs`` are the columns that a row must fill, and ``takes`` those that it may. Of columns
    joined by " or ", the first that is filled counts. ``resolve`` sees no other columns.

    ``legs`` rewrites a frame of trades as one row for each currency leg. With ``splits_baskets``, a
    row in a basket currency is the sum of rows in the basket's currencies.
    """

    resolve: Callable[[Rows, Ledger], None]
    needs: tuple[str, ...]
    takes: tuple[str, ...] = ()
    checks: tuple[Check, ...] = ()
    order: tuple[Order, ...] = (Order("start", "maturity"),)
    days_needed: Callable[[Rows], int] = lambda rows: 0
    legs: Callable[[pl.DataFrame], pl.DataFrame] | None = None
    splits_baskets: bool = False

    @cached_property
    def columns(self) -> frozenset[str]:
        entries = (*ALWAYS, *self.needs, *self.takes)
        return frozenset(name for entry in entries for name in entry.split(" or "))

    @cached_property
    def visible(self) -> frozenset[str]:
        return frozenset(stored for name in self.columns for stored in stored_names(name))
