"""Which stored positions hold on which date."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from varflow.settings.project import Settings
from varflow.settings.sources import PositionsSource
from varflow.sources.positions.book_paths import added_up
from varflow.sql import query
from varflow.warehouse.input_files import keyed
from varflow.warehouse.positions import stored_positions
from varflow.warehouse.store import Store


@dataclass(frozen=True)
class Snapshot:
    """The positions of one file and date, in one source."""

    source: str
    as_of: date | None
    snapshot: str
    feed: str
    file: str
    sha256: str
    options: str
    positions: int
    books: int
    digest: str
    days_needed: int


class Snapshots:
    """The snapshots in use of the sources in the settings."""

    def __init__(self, settings: Settings, in_use: Iterable[Snapshot]) -> None:
        self.sources: dict[str, PositionsSource] = keyed(settings.positions)
        self._by_date: dict[str, dict[date | None, list[Snapshot]]] = {
            source: {} for source in self.sources
        }
        for snapshot in in_use:
            if snapshot.source in self.sources:
                self._by_date[snapshot.source].setdefault(snapshot.as_of, []).append(snapshot)
        self._dates = {
            source: sorted(day for day in by_date if day)
            for source, by_date in self._by_date.items()
        }

    @classmethod
    def load(cls, store: Store, settings: Settings) -> "Snapshots":
        return cls(settings, snapshots_in_use(store))

    def on(self, day: date) -> tuple[Snapshot, ...]:
        return tuple(each for source in self.sources for each in self.of_source(source, day))

    def of_source(self, source: str, day: date) -> list[Snapshot]:
        """A source's undated files, and those of its latest date on or before ``day``."""
        by_date, dates = self._by_date[source], self._dates[source]
        count = bisect_right(dates, day)
        return [*by_date.get(None, ()), *(by_date[dates[count - 1]] if count else ())]


def snapshots_in_use(store: Store) -> list[Snapshot]:
    return [Snapshot(*row) for row in store.rows(query("inputs/snapshots_in_use"))]


def load_positions(store: Store, snapshots: Sequence[Snapshot]) -> pl.DataFrame:
    """The rows of these snapshots, in the order of their files."""
    return added_up([stored_positions(store, each.snapshot) for each in snapshots])
