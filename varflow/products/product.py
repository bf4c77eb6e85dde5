"""What a product type declares: its columns, its checks, and what it writes in a sheet."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from varflow.products.claims.sheet import ClaimSheet
from varflow.products.terms.checks import Check, DateOrder
from varflow.products.terms.rows import Rows
from varflow.products.terms.schema import stored_names

ALWAYS = ("id", "book", "type", "currency", "as_of", "trade_date", "counterparty")


@dataclass(frozen=True)
class Product:
    """``needs`` are the columns that a row must fill, and ``takes`` those that it may. Of columns
    joined by " or ", the first that is filled counts. ``resolve`` sees no other columns.

    ``legs`` rewrites a frame of trades as one row for each currency leg. With ``splits_baskets``, a
    row in a basket currency is the sum of rows in the basket's currencies.
    """

    resolve: Callable[[Rows, ClaimSheet], None]
    needs: tuple[str, ...]
    takes: tuple[str, ...] = ()
    checks: tuple[Check, ...] = ()
    order: tuple[DateOrder, ...] = (DateOrder("start", "maturity"),)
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
