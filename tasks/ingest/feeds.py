"""Loading files of dated values, quotes and actual P&L alike, as changes to what is stored."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Generic, TypeVar

import polars as pl

from varflow.core.errors import InputError
from varflow.settings.sources import Source
from varflow.sources.download import is_url
from varflow.tasks.ingest.arrivals import Arrival, Arrivals
from varflow.warehouse.ledger import Batch

S = TypeVar("S", bound=Source)

_KEY = ["date", "name"]
_TERMS = ["value", "quote", "basis"]


@dataclass(frozen=True)
class Values:
    """A file's rows (date, name, value, quote, basis), and what is known of its publisher."""

    rows: pl.DataFrame
    notes: Sequence[str] = ()
    publisher: dict[str, Any] = field(default_factory=dict)


class Feeds(Generic[S]):
    """The changes that one kind of source brings, gathered for one transaction."""

    def __init__(
        self, arrivals: Arrivals, kind: str, read: Callable[[bytes, str, S], Values]
    ) -> None:
        self._arrivals, self._run, self._kind, self._read = arrivals, arrivals.run, kind, read
        with self._run.reading() as store:
            self._stored = {
                row["feed"]: row
                for row in store.frame(
                    "select * from feeds where kind = $kind",
                    kind=kind,
                ).iter_rows(named=True)
            }
        self._ranks: dict[str, int] = {}
        self._files: list[dict[str, Any]] = []
        self._changes: list[pl.DataFrame] = []

    def hashes(self, key: str) -> dict[str, str]:
        """The hash of the file last read, for each of a source's names."""
        return {row["file"]: row["sha256"] for row in self._stored.values() if row["source"] == key}

    def take(self, place: int, key: str, source: S, arrivals: Iterable[Arrival]) -> None:
        """Read what is new in the source at this ``place`` in the settings."""
        present = set()
        for arrival in arrivals:
            present.add(arrival.feed)
            try:
                self._take(key, source, arrival)
            except InputError as error:
                self._arrivals.refuse(arrival, error)
                if arrival.feed not in self._stored:
                    continue
            self._ranks[arrival.feed] = 2 * place
        for feed, stored in self._stored.items():
            if stored["source"] == key and feed not in present:
                self._keep_departed(place, key, source, stored)

    @property
    def has_changes(self) -> bool:
        return bool(self._files or self._new_ranks())

    def store(self, batch: Batch) -> set[date]:
        """Write the changes, and return their dates."""
        ranks = pl.DataFrame(self._new_ranks(), {"feed": pl.String, "rank": pl.Int64}, orient="row")
        batch.add({"feed_ranks": ranks})
        if not self._files:
            return set()
        changes = pl.concat(self._changes)
        files = pl.DataFrame(self._files, infer_schema_length=None)
        batch.add({"stored_files": files, "stored_values": changes})
        return set(changes["date"].unique())

    def _new_ranks(self) -> list[tuple[str, int | None]]:
        old = {feed: row["rank"] for feed, row in self._stored.items()}
        feeds = sorted(old.keys() | self._ranks.keys())
        return [(feed, new) for feed in feeds if (new := self._ranks.get(feed)) != old.get(feed)]

    def _keep_departed(self, place: int, key: str, source: S, stored: dict[str, Any]) -> None:
        """A file that has gone keeps its values, below those of the files that are there."""
        feed, name = stored["feed"], stored["file"]
        if is_url(name):
            self._ranks[feed] = 2 * place
            return
        if self._arrivals.forced or stored["rank"] is None:
            return
        self._ranks[feed] = 2 * place + 1
        if stored["rank"] % 2 == 0:
            self._run.warnings.append(
                f"{name} has gone, and what was loaded from it is kept. "
                f"To drop that, run with --force {self._arrivals.stage}."
            )
        kept = self._run.project.archived(stored["sha256"])
        try:
            self._take(
                key, source, Arrival(self._kind, key, name, stored["sha256"], kept.read_bytes)
            )
        except (InputError, OSError):
            self._run.warnings.append(f"{name} has gone, and stays as it was read before.")

    def _take(self, key: str, source: S, arrival: Arrival) -> None:
        options, stored = self._arrivals.options(source), self._stored.get(arrival.feed)
        reread = stored is not None and (stored["options"] != options or self._arrivals.forced)
        if stored is not None and stored["sha256"] == arrival.sha256 and not reread:
            return
        content = arrival.read()
        values = self._read(content, arrival.name, source)
        self._run.warnings += values.notes
        name = self._run.project.archive(content)
        rows = values.rows.with_columns(sha256=pl.lit(name))
        if stored is not None:
            with self._run.reading() as store:
                old = store.frame(
                    "select * exclude (feed) from feed_values where feed = $feed",
                    feed=arrival.feed,
                )
            # A download may be a publisher's latest days, or cut short: it takes nothing away.
            covered = _covered_by(rows) if reread or not arrival.downloaded else pl.lit(False)
            if reread:
                rows, covered = self._with_older_versions(source, arrival, rows, old, covered)
            rows = _changes(old, rows, covered, name)
        self._changes.append(rows.with_columns(feed=pl.lit(arrival.feed)))
        self._files.append(arrival.row(len(content), options) | values.publisher)

    def _with_older_versions(
        self, source: S, arrival: Arrival, rows: pl.DataFrame, old: pl.DataFrame, covered: pl.Expr
    ) -> tuple[pl.DataFrame, pl.Expr]:
        """New reading options apply also to the dates that only archived versions hold."""
        left = old.filter(~covered).sort("batch", descending=True)
        again: list[date] = []
        while left.height:
            name = left["sha256"][0]
            days = left.filter(pl.col("sha256") == name)["date"].unique().to_list()
            try:
                content = self._run.project.archived(name).read_bytes()
                older = self._read(content, arrival.name, source).rows
                older = older.filter(pl.col("date").is_in(days)).with_columns(sha256=pl.lit(name))
                rows, again = pl.concat([rows, older]), [*again, *days]
            except (InputError, OSError):
                self._run.warnings.append(
                    f"{arrival.name}: {min(days)} to {max(days)} came from an earlier version of "
                    f"the file that cannot be read with today's settings, and stay as they were."
                )
            left = left.filter(~pl.col("date").is_in(days))
        return rows, covered | pl.col("date").is_in(pl.Series(again, dtype=pl.Date).implode())


def _covered_by(rows: pl.DataFrame) -> pl.Expr:
    """The dates on which a file is the whole truth: its own span, and any in the future."""
    if rows.is_empty():
        return pl.lit(False)
    day = pl.col("date")
    return day.is_between(rows["date"].min(), rows["date"].max()) | (day > date.today())


def _changes(old: pl.DataFrame, new: pl.DataFrame, covered: pl.Expr, name: str) -> pl.DataFrame:
    """The new or changed rows, and a null value for each covered one that has gone."""
    changed = new.join(old, on=[*_KEY, *_TERMS], how="anti")
    gone = old.filter(covered).join(new, on=_KEY, how="anti").select(*_KEY, sha256=pl.lit(name))
    return pl.concat([changed, gone], how="diagonal")
