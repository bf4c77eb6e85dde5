"""The positions of one file and date."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo

import polars as pl

from varflow.core.digest import digest
from varflow.sources.positions.book_paths import added_up
from varflow.sql import query
from varflow.warehouse.positions import stored_positions, trade_keys
from varflow.warehouse.store import Store


@dataclass(frozen=True)
class Snapshot:
    """One with no ``as_of`` holds for every date. ``digest`` covers its trades' terms alone, and
    ``remarks`` the rest: the firm's own values, and what the reader doubted.

    ``waits_after`` is the day that content dated by a run came too late for. ``without`` names the
    snapshots whose trades, by book and id, are left out of this one.
    """

    source: str
    as_of: date | None
    snapshot: str
    file: str
    sha256: str
    options: str
    positions: int
    books: int
    digest: str
    days_needed: int
    remarks: str | None = None
    seen_at: datetime = datetime.min
    waits_after: date | None = None
    without: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        """Stands for its rows."""
        return digest(self.snapshot, *self.without) if self.without else self.snapshot

    def came_early(self, timezone: str) -> bool:
        """Content dated by a run, which was there before its day began."""
        if not (self.waits_after and self.as_of):
            return False
        began = datetime.combine(self.as_of, time(), ZoneInfo(timezone))
        return self.seen_at < began.astimezone(UTC).replace(tzinfo=None)

    def less(self, others: Sequence[tuple[str, str]]) -> "Snapshot":
        """Without the trades of the snapshots of these names and digests."""
        terms = self.digest
        for _, other in others:
            terms = digest(terms, other)
        return replace(self, digest=terms, without=(*self.without, *(name for name, _ in others)))


def snapshots_in_use(store: Store) -> list[Snapshot]:
    return [Snapshot(*row) for row in store.rows(query("inputs/snapshots_in_use"))]


def snapshots_used(store: Store, days: Sequence[date]) -> dict[date, tuple[Snapshot, ...]]:
    """What each of these days was valued with."""
    used: dict[date, tuple[Snapshot, ...]] = {}
    for day, *row, without in store.rows(query("inputs/snapshots_used"), days=days) if days else ():
        others = [(each["snapshot"], each["digest"]) for each in without or ()]
        used[day] = (*used.get(day, ()), Snapshot(*row).less(others))
    return used


def load_positions(store: Store, snapshots: Sequence[Snapshot]) -> pl.DataFrame:
    """The rows of these snapshots, in the order of their files."""
    return added_up([_rows(store, each) for each in snapshots])


def _rows(store: Store, snapshot: Snapshot) -> pl.DataFrame:
    rows = stored_positions(store, snapshot.snapshot)
    if not snapshot.without:
        return rows
    taken = trade_keys(store, snapshot.without)
    book = pl.col("book").str.to_lowercase()
    return rows.join(
        taken, left_on=[book, "id"], right_on=["book", "id"], how="anti", maintain_order="left"
    )
