"""What a product declares: its columns, its checks, and the claims that its rows come to."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from varflow.core.arrays import Floats
from varflow.products.claims.sheet import ClaimSheet
from varflow.products.terms.checks import Check, DateOrder
from varflow.products.terms.columns import SHARED_COLUMNS, SIZE_CURRENCY, Column
from varflow.products.terms.rows import Rows

ALWAYS = (
    *("id", "book", "type", "currency", "as_of", "trade_date", "counterparty"),
    *("market_value", "value_currency"),
)


@dataclass(frozen=True)
class Product:
    """One `type` of position. ``resolve`` writes all of its rows on a date's sheet at once."""

    resolve: Callable[[Rows, ClaimSheet], None]
    # The columns that a row must fill, and those that it may. Of columns joined by " or ", the
    # first that is filled counts. To ``resolve``, all others are blank.
    needs: tuple[str, ...]
    takes: tuple[str, ...] = ()
    # Its own columns, beyond SHARED_COLUMNS. A row may fill them.
    declares: Mapping[str, Column] = field(default_factory=dict)
    checks: tuple[Check, ...] = ()
    order: tuple[DateOrder, ...] = (DateOrder("start", "maturity"),)
    # The business days of history that ``resolve`` reads.
    days_needed: Callable[[Rows], int] = lambda rows: 0
    # Rewrites a frame of trades as one row for each currency leg.
    legs: Callable[[pl.DataFrame], pl.DataFrame] | None = None
    # Whether a row in a basket currency is the sum of rows in the basket's currencies.
    splits_baskets: bool = False
    # The interest accrued on a notional of 1, which a clean value leaves out.
    accrued: Callable[[Rows, ClaimSheet], Floats] | None = None

    @cached_property
    def columns(self) -> dict[str, Column]:
        entries, known = (*ALWAYS, *self.needs, *self.takes), {**SHARED_COLUMNS, **self.declares}
        names = [name for entry in entries for name in entry.split(" or ")]
        return {name: known[name] for name in (*names, *self.declares)}

    @cached_property
    def visible(self) -> frozenset[str]:
        stored = (each.stored_as(name) for name, each in self.columns.items())
        return frozenset([SIZE_CURRENCY]).union(*stored)
