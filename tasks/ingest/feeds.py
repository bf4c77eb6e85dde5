"""Loading files of dated values, quotes and actual P&L alike, as changes to what is stored.

A delivery speaks only of its own dates, and a file that goes or moves changes nothing.
"""

import shlex
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any, Generic, TypeVar

import polars as pl

from varflow.core.errors import InputError
from varflow.settings.sources import Source
from varflow.sources.download import is_url
from varflow.sources.formats.endings import cut_cell
from varflow.sql import query
from varflow.tasks.ingest import versions
from varflow.tasks.ingest.arrivals import Arrival, Arrivals, dated
from varflow.tasks.ingest.versions import KEY, TERMS
from varflow.warehouse.actions import Withdrawal
from varflow.warehouse.ledger import Batch

S = TypeVar("S", bound=Source)

_RANKS = pl.Schema({"feed": pl.String, "rank": pl.Int64, "last_date": pl.Date})
# After a source's `to`, its last quotes may still be on their way for this long.
_LONGEST_LAG = timedelta(days=21)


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
        self._today = self._run.project.settings.today()
        with self._run.reading() as store:
            stored = store.frame("select * from feeds where kind = $kind", kind=kind)
            self._versions = store.rows(query("inputs/versions"), kind=kind)
        self._stored = {row["feed"]: row for row in stored.iter_rows(named=True)}
        self._ranks: dict[str, tuple[int, date | None]] = {}
        self._files: list[dict[str, Any]] = []
        self._changes: list[pl.DataFrame] = []

    def hashes(self, key: str) -> dict[str, str]:
        """The hash of the file last read, for each of a source's names."""
        return {row["file"]: row["sha256"] for row in self._stored.values() if row["source"] == key}

    def take(self, place: int, key: str, source: S, arrivals: Iterable[Arrival]) -> None:
        """Read what is new in the source at this ``place`` in the settings."""
        present: dict[str, str] = {}
        copies: list[Arrival] = []
        known = {sha256 for source_key, _, sha256 in self._versions if source_key == key}
        taken = len(self._changes)
        for arrival in () if self._is_over(key, source) else arrivals:
            present[arrival.feed] = arrival.sha256
            if arrival.sha256 in known and arrival.feed not in self._stored:
                copies.append(arrival)
            else:
                self._deliver(place, source, arrival)
        # Content that has left the name under which it came has only been moved.
        moved = {sha256 for _, feed, sha256 in self._versions if present.get(feed) != sha256}
        for arrival in copies:
            if arrival.downloaded or arrival.sha256 not in moved:
                self._deliver(place, source, arrival)
        gone = [stored for stored in self._in_use(key) if stored["feed"] not in present]
        self._settle_rivals(key, [each for each in gone if _is_local(each)], self._changes[taken:])
        for stored in gone:
            is_lost = _is_local(stored) and stored["sha256"] not in present.values()
            if self._arrivals.forced and is_lost and not self._is_over(key, source):
                self._drop(key, stored)
            else:
                self._keep(place, key, source, stored)

    @property
    def has_changes(self) -> bool:
        return bool(self._files or self._new_ranks())

    def store(self, batch: Batch) -> set[date]:
        """Write the changes, and return their dates."""
        batch.add({"feed_ranks": pl.DataFrame(self._new_ranks(), _RANKS, orient="row")})
        if not self._files:
            return set()
        changes = pl.concat(self._changes, how="diagonal")
        changes = changes.unique(["feed", *KEY], keep="first", maintain_order=True)
        files = pl.DataFrame(self._files, infer_schema_length=None)
        batch.add({"stored_files": files, "stored_values": changes})
        return set(changes["date"].unique())

    def _new_ranks(self) -> list[tuple[str, int | None, date | None]]:
        unused = None, None
        old = {feed: (row["rank"], row["last_date"]) for feed, row in self._stored.items()}
        return [
            (feed, new[0], new[1])
            for feed in sorted(old.keys() | self._ranks.keys())
            if (new := self._ranks.get(feed, unused)) != old.get(feed, unused)
        ]

    def _is_over(self, key: str, source: S) -> bool:
        """An address whose source has long ended is asked no more."""
        own = [row for row in self._stored.values() if row["source"] == key]
        has_ended = source.to is not None and self._today - source.to > _LONGEST_LAG
        return has_ended and bool(own) and not any(map(_is_local, own))

    def _in_use(self, key: str) -> list[dict[str, Any]]:
        """A source that is put back in the settings has again all that it left with."""
        back = set()
        if self._arrivals.is_put_back(self._kind, key):
            with self._run.reading() as store:
                rows = store.rows(query("inputs/left_with_source"), kind=self._kind, source=key)
            back = {feed for (feed,) in rows}
        return [
            row
            for feed, row in self._stored.items()
            if row["source"] == key and (row["rank"] is not None or feed in back)
        ]

    def _deliver(self, place: int, source: S, arrival: Arrival) -> None:
        try:
            self._take(source, arrival)
        except InputError as error:
            self._arrivals.refuse(arrival, error)
            if arrival.feed not in self._stored:
                return
        self._ranks[arrival.feed] = 2 * place, source.to

    def _keep(self, place: int, key: str, source: S, stored: dict[str, Any]) -> None:
        """A file that has gone keeps its values and its precedence, and follows new options."""
        name, kept = stored["file"], self._run.project.archived(stored["sha256"])
        # Schema 2 put such a file below its source's others, with an odd rank.
        self._ranks[stored["feed"]] = 2 * place + (stored["rank"] or 0) % 2, source.to
        if stored["options"] == self._arrivals.options(source):
            return
        try:
            self._take(source, Arrival(self._kind, key, name, stored["sha256"], kept.read_bytes))
        except (InputError, OSError):
            self._run.warnings.append(f"{name} has gone, and stays as it was read before.")

    def _drop(self, key: str, stored: dict[str, Any]) -> None:
        days = self._values(stored["feed"])["date"].unique().sort().to_list() or [None]
        span = dated(days[0], days[-1])
        self._arrivals.take_out(
            Withdrawal(self._kind, key, None, first_date=days[0]),
            f"{stored['file']} has gone, so what it delivered{span} is dropped. "
            f"To undo that, put it back: it is in the archive as {stored['sha256']}.",
        )

    def _settle_rivals(self, key: str, gone: list[dict[str, Any]], new: list[pl.DataFrame]) -> None:
        """A value that is news may lose to a file of a later name. One that has gone cannot be
        corrected, so it gives way; any other is named.
        """
        names = {each["feed"]: each["file"] for each in self._files}
        others = {feed for feed, row in self._stored.items() if row["source"] == key} - {*names}
        if not others or not new or (rows := pl.concat(new).drop_nulls("value")).is_empty():
            return
        with self._run.reading() as store:
            held = store.frame(
                query("inputs/source_values"),
                kind=self._kind,
                source=key,
                first=rows["date"].min(),
                last=rows["date"].max(),
            )
        news = versions.changed(held, rows).select(
            *KEY, "sha256", by=pl.col("feed").replace_strict(names, return_dtype=pl.String)
        )
        old = held.filter(pl.col("feed").is_in(others)).drop("sha256")
        in_the_way = old.join(news, on=KEY).filter(pl.col("file") > pl.col("by"))
        has_gone = pl.col("feed").is_in([each["feed"] for each in gone])
        self._changes.append(in_the_way.filter(has_gone).select(*KEY, "sha256", "feed"))
        unused = in_the_way.filter(~has_gone).sort("by", "file", *KEY)
        self._run.warnings += [
            f"{by} has {lost.height:,} new value(s), as of {lost['name'][0]} on {lost['date'][0]}, "
            f"that are not used: {file} has others, and its name comes later. If they are "
            "corrections, list their file in a source of its own before this one, or rename it."
            for (by, file), lost in unused.group_by("by", "file", maintain_order=True)
        ]

    def _take(self, source: S, arrival: Arrival) -> None:
        options, stored = self._arrivals.options(source), self._stored.get(arrival.feed)
        is_known = stored is not None and stored["sha256"] == arrival.sha256
        is_read_anew = stored is not None and stored["options"] != options
        if is_known and not is_read_anew and not self._arrivals.forced:
            return
        content = arrival.read()
        values = self._read(self._less_cut_figure(arrival, content), arrival.name, source)
        self._run.warnings += values.notes
        name = self._run.project.archive(content)
        rows = values.rows.select(*KEY, *TERMS, sha256=pl.lit(name))
        if stored is not None:
            old, gone = self._values(arrival.feed), [rows.select(KEY).clear()]
            # A download may be a publisher's latest days, or cut short: it takes nothing away.
            if not (is_known or arrival.downloaded):
                gone.append(self._absent(source, stored, old, rows))
            if is_read_anew:
                rows, misread = self._with_older_versions(source, arrival, rows, old)
                gone.append(misread)
            nulls = pl.concat(gone).unique().with_columns(sha256=pl.lit(name))
            rows = versions.changed(old, rows).join(nulls, on=KEY, how="anti")
            rows = pl.concat([rows, nulls], how="diagonal")
        self._changes.append(rows.with_columns(feed=pl.lit(arrival.feed)))
        self._files.append(arrival.row(len(content), options) | values.publisher)

    def _less_cut_figure(self, arrival: Arrival, content: bytes) -> bytes:
        """Such a quote is taken not to have come, so that the day says so."""
        if self._kind != "rates":
            return content
        if cut := cut_cell(content, lambda: self._before(arrival), counts_decimals=True):
            self._run.warnings.append(
                f'{arrival.name} stops inside its last figure, "{cut.decode()}", which is not '
                "used. Get the file again; or if it is whole, end its last line."
            )
        return content[: len(content) - len(cut)]

    def _before(self, arrival: Arrival) -> bytes:
        """Its previous version, or else the file of its source whose name comes just before."""
        earlier = [
            row
            for row in self._stored.values()
            if row["source"] == arrival.source and row["file"] <= arrival.name
            if row["sha256"] != arrival.sha256
        ]
        last = max(earlier, key=lambda row: row["file"], default=None)
        try:
            return self._run.project.archived(last["sha256"]).read_bytes() if last else b""
        except OSError:
            return b""

    def _absent(
        self, source: S, stored: dict[str, Any], old: pl.DataFrame, rows: pl.DataFrame
    ) -> pl.DataFrame:
        """What a new version withdraws by leaving it out."""
        name = stored["file"]
        if not versions.may_withdraw(old, rows, self._today) or (
            (previous := self._archived(source, name, stored["sha256"])) is None
        ):
            return rows.select(KEY).clear()
        absent = versions.absences(old, previous, rows, self._today)
        if kept := absent.filter(~pl.col("is_withdrawn"))["date"].sort().to_list():
            self._run.warnings.append(
                f"{name} no longer holds {len(kept):,} values from {kept[0]} to {kept[-1]}, which "
                f"stay in use. To take days out: varflow withdraw {shlex.quote(name)} --from DATE "
                f"--to DATE --reason TEXT"
            )
        return absent.filter("is_withdrawn").select(KEY)

    def _with_older_versions(
        self, source: S, arrival: Arrival, rows: pl.DataFrame, old: pl.DataFrame
    ) -> tuple[pl.DataFrame, pl.DataFrame]:
        """New reading options apply also to what only archived versions hold.

        Returns the rows as they are read now, and the keys that only the old options found.
        """
        with self._run.reading() as store:
            withdrawn = store.frame(query("inputs/withdrawn_by_absence"), feed=arrival.feed)
        left = old.join(rows, on=KEY, how="anti")
        batches = left.group_by("sha256").agg(pl.col("batch").max()).sort("batch", descending=True)
        for name in batches["sha256"]:
            days = left.filter(sha256=name)["date"].unique().sort()
            if (older := self._archived(source, arrival.name, name)) is None:
                left = left.filter(pl.col("sha256") != name)
                self._run.warnings.append(
                    f"{arrival.name}: {days[0]} to {days[-1]} came from an earlier version of "
                    f"the file that cannot be read with today's settings, and stay as they were."
                )
                continue
            older = older.filter(pl.col("date").is_in(days.implode()))
            older = older.join(withdrawn, on=KEY, how="anti").join(rows, on=KEY, how="anti")
            rows = pl.concat([rows, older.select(*KEY, *TERMS, sha256=pl.lit(name))])
        return rows, left.join(rows, on=KEY, how="anti").select(KEY)

    def _archived(self, source: S, name: str, sha256: str) -> pl.DataFrame | None:
        try:
            return self._read(self._run.project.archived(sha256).read_bytes(), name, source).rows
        except (InputError, OSError):
            return None

    def _values(self, feed: str) -> pl.DataFrame:
        with self._run.reading() as store:
            return store.frame(
                "select * exclude (feed) from feed_values where feed = $feed", feed=feed
            )


def _is_local(stored: dict[str, Any]) -> bool:
    """An address that does not answer has not gone."""
    return not is_url(stored["file"])
