"""A positions source's deliveries, as changes to the snapshots in use.

A delivery speaks only of its own dates. Which snapshots then hold on a day is worked out in
``warehouse.deliveries``.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import asdict, replace
from datetime import date, datetime
from functools import cached_property
from typing import Any

import polars as pl

from varflow.core.digest import digest
from varflow.core.errors import InputError, listed
from varflow.pricing.trades import Trades
from varflow.products.terms.columns import REMARKS
from varflow.settings.sources import PositionsSource
from varflow.sources.formats.dates import date_in_name
from varflow.sources.positions.cut_short import doubt_if_cut
from varflow.sources.positions.feeds import feed_of
from varflow.sources.positions.read import RULES, read_positions
from varflow.sql import query
from varflow.tasks.ingest.arrivals import Arrival, Arrivals, Origin, dated
from varflow.tasks.ingest.places.offers import offered
from varflow.warehouse.actions import Withdrawal
from varflow.warehouse.deliveries.leftovers import Leftovers
from varflow.warehouse.deliveries.snapshot import Snapshot
from varflow.warehouse.positions import store_positions
from varflow.warehouse.store import Store, writing

_ROWS_A_DIGEST = 100_000
_STORED = ("snapshot", "file", "sha256", "options", "as_of", "positions", "books", "digest")


class PositionsIntake:
    """One source. Rows are stored as they are read, and come into use later, all together.

    ``last_read`` is the hash of each file's latest version.
    """

    def __init__(
        self,
        arrivals: Arrivals,
        key: str,
        source: PositionsSource,
        in_use: Iterable[Snapshot],
        last_read: dict[str, str],
    ) -> None:
        self._arrivals, self._run, self._key, self._source = arrivals, arrivals.run, key, source
        self._options = arrivals.options(source)
        self._last_read = last_read
        self.before = set(in_use)
        self._by_file: dict[str, dict[date | None, Snapshot]] = {}
        for each in self.before:
            self._by_file.setdefault(each.file, {})[each.as_of] = each
        self.files: list[dict[str, Any]] = []

    @property
    def in_use(self) -> set[Snapshot]:
        return {each for by_date in self._by_file.values() for each in by_date.values()}

    def take(self) -> None:
        stored = {name: self._last_read.get(name, "") for name in self._by_file}
        found = offered(self._arrivals, Origin("positions", self._key, self._source, stored))
        # Of a file and its copy, the shorter name is the file.
        present = {each.name: each for each in sorted(found, key=lambda each: len(each.name))}
        self._let_go(present)
        for arrival in present.values():
            try:
                self._take(arrival, present)
            except InputError as error:
                self._refuse(arrival, error)
        for by_date in self._by_file.values():
            self._read_again(
                [each for each in by_date.values() if each.options != self._options], {}
            )
        self._read_by_new_rules(present)

    def _read_by_new_rules(self, present: dict[str, Arrival]) -> None:
        """What an earlier varflow read stays as it is, unless today's reads it differently."""
        with self._run.reading() as store:
            earlier = store.rows(
                "select snapshot from stored_snapshots where coalesce(rules, 1) < $now", now=RULES
            )
        names = {name for (name,) in earlier}
        if not (behind := [each for each in self.in_use if each.snapshot in names]):
            return
        for by_date in self._by_file.values():
            self._read_again([each for each in by_date.values() if each.snapshot in names], present)
        kept = self.in_use.intersection(behind)
        settled = [each.snapshot for each in kept if not self._arrivals.is_refused(each.file)]
        with writing(self._run.project) as store:
            store.rows(
                "update stored_snapshots set rules = $now where list_contains($names, snapshot)",
                now=RULES,
                names=settled or [""],
            )

    def _let_go(self, present: dict[str, Arrival]) -> None:
        """An undated file holds while it exists. Other files that have gone change nothing."""
        hashes = {each.sha256 for each in present.values()}
        for name in sorted(self._by_file.keys() - present.keys()) if present else ():
            undated = self._by_file[name].pop(None, None)
            if undated and undated.sha256 not in hashes:
                self._run.warnings.append(
                    f"{name} has gone. It has no date, so its positions go from every unsigned day."
                )
        for name in sorted(self._by_file.keys() - present.keys()) if self._arrivals.forced else ():
            own = self._by_file[name]
            if own and self._last_read.get(name) not in hashes:
                days = [day for day in self._by_file.pop(name) if day]
                first, last = min(days, default=None), max(days, default=None)
                self._arrivals.take_out(
                    Withdrawal("positions", self._key, None, first_date=first),
                    f"{name} has gone, so its positions{dated(first, last)} are dropped. To "
                    f"undo that, put it back: it is in the archive as {self._last_read.get(name)}.",
                )

    def _take(self, arrival: Arrival, present: dict[str, Arrival]) -> None:
        own = self._by_file.get(arrival.name, {})
        is_known = bool(own) and self._last_read.get(arrival.name) == arrival.sha256
        is_as_read = all(each.options == self._options for each in own.values())
        if is_known and is_as_read and not self._arrivals.forced:
            return
        if not own and self._is_tidied_away(arrival, present):
            return
        delivered = self._read(arrival)
        if is_known:
            # Other options may find other dates in the same bytes.
            seen = min(each.seen_at for each in own.values())
            delivered = [
                replace(each, seen_at=own[each.as_of].seen_at if each.as_of in own else seen)
                for each in delivered
            ]
            own = {day: each for day, each in own.items() if each.sha256 != arrival.sha256}
        self._put(arrival, own, delivered, present)

    def _is_tidied_away(self, arrival: Arrival, present: dict[str, Arrival]) -> bool:
        """A dated file that was only moved starts no feed, which would then be due."""
        feed = feed_of(arrival.name, self._source.date_order)
        if feed.order[0] == date.min or feed.key in self._feeds_before:
            return False
        return any(
            self._by_file.get(name)
            and feed_of(name, self._source.date_order).order[0] == feed.order[0]
            and (name not in present or present[name].sha256 != arrival.sha256)
            for name in self._delivered_as.get(arrival.sha256, ())
        )

    @cached_property
    def _feeds_before(self) -> set[str]:
        return {self._feed(each.file) for each in self.before}

    @cached_property
    def _delivered_as(self) -> dict[str, list[str]]:
        """The names that each version has had. Files with no rows are all alike, so have none."""
        with self._run.reading() as store:
            return dict(store.rows(query("inputs/delivered_as")))

    def _put(
        self,
        arrival: Arrival,
        own: dict[date | None, Snapshot],
        delivered: list[Snapshot],
        present: dict[str, Arrival],
    ) -> None:
        self._refuse_copies(arrival, delivered, present)
        # A file is either dated or not.
        kept = {day: each for day, each in own.items() if day}
        self._by_file[arrival.name] = kept | {each.as_of: each for each in delivered}
        for name, by_date in self._by_file.items():
            for each in delivered if name not in present else ():
                moved = by_date.get(each.as_of)
                # One flat desk's file has the same bytes as another's.
                if moved and moved.positions and moved.sha256 == each.sha256:
                    del by_date[each.as_of]
        self.files.append(arrival.row(len(arrival.read()), self._options))

    def _read_again(self, snapshots: list[Snapshot], present: dict[str, Arrival]) -> None:
        """New reading options apply also to the dates that only archived versions hold."""
        for sha256 in dict.fromkeys(each.sha256 for each in snapshots):
            of_version = [each for each in snapshots if each.sha256 == sha256]
            name, kept = of_version[0].file, self._run.project.archived(sha256)
            if self._arrivals.is_refused(name):
                continue
            try:
                again = {
                    each.as_of: each
                    for each in self._read(
                        Arrival("positions", self._key, name, sha256, kept.read_bytes)
                    )
                }
                self._by_file[name] |= {
                    old.as_of: replace(
                        new, as_of=old.as_of, seen_at=old.seen_at, waits_after=old.waits_after
                    )
                    for old in of_version
                    if _as_read(new := again.get(old.as_of) or again[None]) != _as_read(old)
                }
            except (InputError, OSError, KeyError) as error:
                if (
                    isinstance(error, InputError)
                    and name in present
                    and present[name].sha256 == sha256
                ):
                    self._refuse(present[name], error)
                    continue
                self._run.warnings.append(
                    f"{name}: earlier versions cannot be read with today's settings, "
                    f"and stay as they were."
                )

    def _read(self, arrival: Arrival) -> list[Snapshot]:
        """A date whose trades are as they were in the file's last version is not stored again."""
        content, source = arrival.read(), self._source
        reading = read_positions(content, arrival.name, source)
        positions = reading.positions
        if positions.is_empty() and not reading.as_of and source.as_of != "run":
            raise InputError(
                f"{arrival.name} has no rows and no date, so it does not say from when its desk is "
                f"flat. Put that date in its name, as in {_with_date(arrival.name)}."
            )
        positions = doubt_if_cut(positions, content, lambda: self._delivered_before(arrival.name))
        sha256 = self._run.project.archive(content)
        self._run.warnings += reading.notes if positions.height else []
        if source.as_of == "run":
            positions = positions.with_columns(as_of=pl.lit(None, pl.Date))
        whole = {(None if source.as_of == "run" else reading.as_of,): positions}
        own, snapshots = self._by_file.get(arrival.name, {}), []
        with writing(self._run.project) as store:
            for (as_of,), rows in (positions.partition_by("as_of", as_dict=True) or whole).items():
                terms, old = _terms_digest(rows), own.get(as_of) if as_of else None
                remarks = _remarks_digest(rows)
                if old and _as_read(old) == (terms, remarks, self._options):
                    snapshots.append(old)
                    continue
                snapshot = Snapshot(
                    source=self._key,
                    as_of=as_of,
                    snapshot=digest(arrival.feed, sha256, self._options, as_of),
                    file=arrival.name,
                    sha256=sha256,
                    options=self._options,
                    positions=rows.height,
                    books=rows["book"].n_unique(),
                    digest=terms,
                    days_needed=Trades(rows).days_needed,
                    remarks=remarks,
                    seen_at=arrival.seen_at,
                )
                snapshots.append(_store_snapshot(store, snapshot, rows))
        return snapshots

    def _delivered_before(self, name: str) -> bytes:
        """The last file of its feed, if the archive has one."""
        feed = self._feed(name)
        earlier = (each for each in self.before if self._feed(each.file) == feed)
        last = max(earlier, key=lambda each: each.seen_at, default=None)
        try:
            return self._run.project.archived(last.sha256).read_bytes() if last else b""
        except OSError:
            return b""

    def _refuse_copies(
        self, arrival: Arrival, delivered: list[Snapshot], present: dict[str, Arrival]
    ) -> None:
        """One position in two feeds' files, both of which are there, would count twice."""
        feed, dates = self._feed(arrival.name), {each.as_of for each in delivered}
        others = [
            other
            for name, by_date in self._by_file.items()
            if name != arrival.name and name in present
            for other in by_date.values()
            if other.sha256 == present[name].sha256
            and (None in dates or other.as_of is None or other.as_of in dates)
            and (None in dates or other.as_of is None or self._feed(name) != feed)
            and not any(each.target == name for each in self._arrivals.withdrawals)
        ]
        if not others:
            return
        with self._run.reading() as store:
            leftovers = Leftovers(store)
            for each in delivered:
                for other in others:
                    at_once = each.as_of == other.as_of or None in (each.as_of, other.as_of)
                    if at_once and leftovers.share_trades(each, other):
                        raise _Copy(store, each, other)

    def _refuse(self, arrival: Arrival, error: InputError) -> None:
        try:
            named = date_in_name(arrival.name, self._source.date_order)
        except InputError:
            named = None
        as_of = None if self._source.as_of == "run" else named
        if isinstance(error, _Copy):
            self._arrivals.refuse(arrival, error, as_of, error.is_exact, error.is_resent)
        else:
            self._arrivals.refuse(arrival, error, as_of)

    def _feed(self, name: str) -> str:
        return feed_of(name, self._source.date_order).key


class _Copy(InputError):
    def __init__(self, store: Store, copy: Snapshot, other: Snapshot) -> None:
        doubles = store.rows(
            query("inputs/doubled_positions"), copy=copy.snapshot, other=other.snapshot
        )
        lines = [
            f"{copy.file}, line {line} (id {name}): this position is in {other.file} too."
            for line, name in doubles
        ]
        remedy = (
            "It would count twice, so the file is refused. Remove the copy, or date the files. If "
            f"it corrects {other.file}, give it that name."
        )
        super().__init__(f"{listed(lines)}\n{remedy}")
        self.is_exact = copy.digest == other.digest
        self.is_resent = 2 * len(doubles) > copy.positions


def _as_read(snapshot: Snapshot) -> tuple[str, str | None, str]:
    return snapshot.digest, snapshot.remarks, snapshot.options


def _store_snapshot(store: Store, snapshot: Snapshot, rows: pl.DataFrame) -> Snapshot:
    """Where earlier rules read other rows from the same bytes, these get a name of their own."""
    name, read = snapshot.snapshot, (snapshot.digest, snapshot.remarks)
    stored = store.rows(
        "select digest, remarks from stored_snapshots where snapshot = $name", name=name
    )
    if stored and tuple(stored[0]) != read:
        return _store_snapshot(store, replace(snapshot, snapshot=digest(name, *read)), rows)
    if not stored:
        store_positions(store, name, rows)
        described = {column: asdict(snapshot)[column] for column in (*_STORED, "days_needed")}
        remarks = pl.lit(snapshot.remarks, pl.String)
        row = pl.DataFrame([described | {"feed": "", "rules": RULES}]).with_columns(remarks=remarks)
        store.append("stored_snapshots", row)
    return snapshot


def _with_date(name: str) -> str:
    stem, dot, suffix = name.rpartition(".")
    return f"{stem or suffix}_{datetime.now():%Y-%m-%d}{dot}{suffix if stem else ''}"


def _terms_digest(positions: pl.DataFrame) -> str:
    """Of the trades' terms: not of their order, their file, or columns that none of them fills."""
    return _rows_digest(positions.drop("file", "line", "as_of", *REMARKS))


def _remarks_digest(positions: pl.DataFrame) -> str | None:
    if all(positions[name].null_count() == positions.height for name in REMARKS):
        return None
    return _rows_digest(positions.select("book", "id", *REMARKS))


def _rows_digest(terms: pl.DataFrame) -> str:
    terms = terms.select(name for name in terms.columns if terms[name].null_count() < terms.height)
    running = hashlib.sha256()
    for part in terms.sort("book", "id").iter_slices(_ROWS_A_DIGEST) if terms.height else ():
        running.update(part.write_csv().encode())
    return running.hexdigest()[:16]
