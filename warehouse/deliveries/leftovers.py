"""What is left of a snapshot when other files hold some of its trades."""

from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import polars as pl

from varflow.warehouse.deliveries.snapshot import Snapshot
from varflow.warehouse.positions import trade_keys
from varflow.warehouse.store import Store


class Leftover(NamedTuple):
    """``last_day`` is when the last of the trades ends, if they all do."""

    snapshot: Snapshot
    trades: int
    last_day: date | None = None

    def is_live(self, day: date) -> bool:
        return self.trades > 0 and (self.last_day is None or day < self.last_day)


class Leftovers:
    """Comparing two files' trades is slow, so ingestion keeps each answer in the warehouse."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._known = {key: (trades, last) for key, trades, last in store.rows("from leftovers")}
        self.new: list[tuple[str, int, date | None]] = []

    def less(self, held: Leftover, others: Sequence[Snapshot]) -> Leftover:
        others = [each for each in others if each.positions]
        if not others or not held.trades:
            return held
        rest = held.snapshot.less([(each.snapshot, each.digest) for each in others])
        if rest.key not in self._known:
            self._known[rest.key] = self._count(rest)
            self.new.append((rest.key, *self._known[rest.key]))
        trades, last_day = self._known[rest.key]
        return Leftover(rest if trades < held.trades else held.snapshot, trades, last_day)

    def share_trades(self, one: Snapshot, other: Snapshot) -> bool:
        return self.less(Leftover(one, one.positions), [other]).trades < one.positions

    def _count(self, rest: Snapshot) -> tuple[int, Any]:
        taken = trade_keys(self._store, rest.without)
        left = trade_keys(self._store, [rest.snapshot]).join(taken, on=["book", "id"], how="anti")
        return left.height, None if left["ends"].has_nulls() else left["ends"].max()


def keep_leftovers(store: Store, new: Sequence[tuple[str, int, date | None]]) -> None:
    columns = pl.Schema({"key": str, "trades": int, "last_day": pl.Date})
    store.append("leftovers", pl.DataFrame(new, columns, orient="row"))
