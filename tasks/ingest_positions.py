"""Position snapshots, and the firm's own P&L."""

import hashlib
from collections import defaultdict
from dataclasses import asdict, replace
from datetime import date
from typing import Any

import polars as pl

from varflow.core.digest import digest
from varflow.core.errors import InputError, listed
from varflow.pricing.portfolio import Trades
from varflow.settings.sources import PnlSource, PositionsSource
from varflow.sources.pnl import read_pnl
from varflow.sources.positions.read import read_positions
from varflow.sql import query
from varflow.tasks.engine.plan import Plan
from varflow.tasks.engine.run import Request, Run
from varflow.tasks.engine.stage import (
    Input,
    InputStage,
    after,
)
from varflow.tasks.ingest.arrivals import Arrival, Arrivals
from varflow.tasks.ingest.feeds import Feeds, Values
from varflow.tasks.ingest.lateness import old_positions
from varflow.tasks.ingest_rates import ingest_rates
from varflow.warehouse.connection import utc_now
from varflow.warehouse.input_files import keyed
from varflow.warehouse.ledger import Batch
from varflow.warehouse.positions import store_positions
from varflow.warehouse.readers.snapshots import Snapshot, snapshots_in_use
from varflow.warehouse.store import Store, writing

_LOG = pl.Schema({"source": str, "snapshot": str, "as_of": pl.Date, "in_use": bool})
_ROWS_A_DIGEST = 100_000


def _read_positions(run: Run) -> str:
    started, arrivals = utc_now(), Arrivals(run, ingest_positions)
    with run.reading() as store:
        in_use, run_day = snapshots_in_use(store), _run_day(store, run.request)
    loader = _Loader(arrivals, run_day)
    log: list[tuple[str, str, date | None, bool]] = []
    for key, source in keyed(run.settings.positions).items():
        old = {snapshot for snapshot in in_use if snapshot.source == key}
        new = loader.snapshots(key, source, old)
        log += [(key, each.snapshot, each.as_of, each in new) for each in old ^ new]
    reported = Feeds(arrivals, "pnl", _actual_pnl)
    for place, (key, pnl_source) in enumerate(keyed(run.settings.pnl).items()):
        found = arrivals.on_disk("pnl", key, pnl_source, bool(reported.hashes(key)))
        reported.take(place, key, pnl_source, found)

    def store_changes(batch: Batch) -> set[date | None]:
        files = pl.DataFrame(loader.files if log else [])
        batch.add({"snapshot_log": pl.DataFrame(log, _LOG, orient="row"), "stored_files": files})
        return {as_of for _, _, as_of, _ in log} | reported.store(batch)

    return arrivals.commit(started, store_changes if log or reported.has_changes else None)


def _run_day(store: Store, request: Request) -> date | None:
    """A daily run's date, for the sources that are dated by it."""
    if request.due or not request.daily:
        return request.due
    day = store.value(
        "select max(date) from all_quotes where isodow(date) <= 5 and date <= $day",
        day=request.latest,
    )
    return day if request.last in (None, day) else None


class _Loader:
    """Stores each file's positions as it reads them. They come into use later, all together."""

    def __init__(self, arrivals: Arrivals, run_day: date | None) -> None:
        self.arrivals, self.run, self.run_day = arrivals, arrivals.run, run_day
        self.files: list[dict[str, Any]] = []

    def snapshots(self, key: str, source: PositionsSource, old: set[Snapshot]) -> set[Snapshot]:
        """What a source's files hold now, and the stored dates that they no longer cover."""
        options, problems = self.arrivals.options(source), len(self.arrivals.problems)
        known = defaultdict(list)
        for snapshot in old:
            known[snapshot.feed, snapshot.sha256, snapshot.options].append(snapshot)
        current: list[Snapshot] = []
        for arrival in self.arrivals.on_disk("positions", key, source, bool(old)):
            try:
                same = (
                    None if self.arrivals.forced else known[arrival.feed, arrival.sha256, options]
                )
                current += same or self._read(key, source, arrival)
            except InputError as error:
                self.arrivals.refuse(arrival, error)
        if len(self.arrivals.problems) > problems:
            # Half of a day's files must not pass for all of its positions.
            return old
        if source.as_of == "run":
            current = self._dated_by_run(source, current, old)
        past = [] if self.arrivals.forced and source.as_of != "run" else _outliving(old, current)
        new = {*current, *(self._with_options(key, source, each, options) for each in past)}
        return (new if current else old | new) if self._no_doubles(new, new - old) else old

    def _dated_by_run(
        self, source: PositionsSource, current: list[Snapshot], old: set[Snapshot]
    ) -> list[Snapshot]:
        """The files as one snapshot of the run's date, if they differ from the latest one."""
        last = max((snapshot.as_of for snapshot in old if snapshot.as_of), default=None)
        latest = {(each.feed, each.sha256) for each in old if last and each.as_of == last}
        current = list({snapshot.feed: snapshot for snapshot in current}.values())
        if not current or {(each.feed, each.sha256) for each in current} == latest:
            return []
        if self.run_day is None or (last is not None and self.run_day < last):
            self.run.warnings.append(
                f'{source.path} has changed. As it has as_of = "run", the next daily run dates it.'
            )
            return []
        return [replace(snapshot, as_of=self.run_day) for snapshot in current]

    def _with_options(
        self, key: str, source: PositionsSource, snapshot: Snapshot, options: str
    ) -> Snapshot:
        """A stored snapshot, read again from the archive if the reading options have changed."""
        if snapshot.options == options:
            return snapshot
        kept = self.run.project.archived(snapshot.sha256)
        arrival = Arrival(snapshot.feed, snapshot.file, snapshot.sha256, kept.read_bytes)
        try:
            again = {each.as_of: each for each in self._read(key, source, arrival)}
            return replace(again.get(snapshot.as_of) or again[None], as_of=snapshot.as_of)
        except (InputError, OSError, KeyError):
            self.run.warnings.append(
                f"{snapshot.file}: earlier versions cannot be read with today's settings, "
                f"and stay as they were."
            )
            return snapshot

    def _read(self, key: str, source: PositionsSource, arrival: Arrival) -> list[Snapshot]:
        content, options = arrival.read(), self.arrivals.options(source)
        reading = read_positions(content, arrival.name, source)
        positions, name = reading.positions, self.run.project.archive(content)
        self.run.warnings += reading.notes
        if source.as_of == "run":
            positions = positions.with_columns(as_of=pl.lit(None, pl.Date))
        by_date = positions.partition_by("as_of", as_dict=True) or {(reading.as_of,): positions}
        snapshots = []
        with writing(self.run.project) as store:
            for (as_of,), rows in by_date.items():
                snapshot = Snapshot(
                    source=key,
                    as_of=as_of,
                    snapshot=digest(arrival.feed, name, options, as_of),
                    feed=arrival.feed,
                    file=arrival.name,
                    sha256=name,
                    options=options,
                    positions=rows.height,
                    books=rows["book"].n_unique(),
                    digest=_terms_digest(rows),
                    days_needed=Trades(rows).days_needed,
                )
                if not store.value(
                    "select count(*) from stored_snapshots where snapshot = $snapshot",
                    snapshot=snapshot.snapshot,
                ):
                    store_positions(store, snapshot.snapshot, rows)
                    store.append(
                        "stored_snapshots", pl.DataFrame([asdict(snapshot)]).drop("source")
                    )
                snapshots.append(snapshot)
        self.files.append(
            {"kind": "positions", "source": key, "feed": arrival.feed, "file": arrival.name}
            | {"sha256": name, "bytes": len(content), "options": options}
        )
        return snapshots

    def _no_doubles(self, snapshots: set[Snapshot], added: set[Snapshot]) -> bool:
        """Refuse a position that two of a source's files hold at once, as a stray copy would."""
        undated = [each for each in snapshots if each.as_of is None]
        dates = {each.as_of for each in (snapshots if added & set(undated) else added)}
        for as_of in sorted(dates, key=lambda day: day or date.min):
            together = {each.snapshot for each in snapshots if each.as_of in (as_of, None)}
            if len(together) < 2:
                continue
            with self.run.reading() as store:
                doubles = store.rows(query("inputs/doubled_positions"), snapshots=sorted(together))
            if doubles:
                lines = [
                    f"{file}, line {line} (id {name}): this position is in {other} too."
                    for file, line, name, other in doubles
                ]
                remedy = (
                    "It would count twice. Remove the copy, or date the files. To drop what came "
                    "from files that have gone, run with --force ingest_positions."
                )
                self.arrivals.problems.append(f"{listed(lines)}\n{remedy}")
                return False
        return True


def _outliving(old: set[Snapshot], current: list[Snapshot]) -> list[Snapshot]:
    """The stored dates that no file holds now, less those that were plainly taken out.

    That is a date from within a file's own span, or one whose file has lost the date in its name.
    """
    spans: dict[str, list[date]] = defaultdict(list)
    for snapshot in current:
        spans[snapshot.feed] += [snapshot.as_of] if snapshot.as_of else []
    dates = {snapshot.as_of for snapshot in current}
    undated = {snapshot.sha256 for snapshot in current if snapshot.as_of is None}
    return [
        each
        for each in old
        if each.as_of
        and each.as_of not in dates
        and each.sha256 not in undated
        and not ((span := spans.get(each.feed)) and min(span) < each.as_of < max(span))
    ]


def _terms_digest(positions: pl.DataFrame) -> str:
    """Of the trades' terms: not of their order, their file, or columns that none of them fills."""
    terms = positions.drop("file", "line", "as_of")
    terms = terms.select(name for name in terms.columns if terms[name].null_count() < terms.height)
    running = hashlib.sha256()
    for part in terms.sort("book", "id").iter_slices(_ROWS_A_DIGEST) if terms.height else ():
        running.update(part.write_csv().encode())
    return running.hexdigest()[:16]


def _actual_pnl(content: bytes, name: str, source: PnlSource) -> Values:
    rows = read_pnl(content, name, source)
    return Values(rows.select("date", name="book", value="pnl", quote=pl.lit(""), basis=pl.lit("")))


def _positions_digest(plan: Plan, rows: range) -> str | None:
    days = plan.days[rows.start : rows.stop]
    if not plan.snapshots.on(days[-1]):
        return None
    terms = (sorted(each.digest for each in plan.snapshots.on(day)) for day in days)
    return digest(*terms) + " too old" * bool(old_positions(plan, days[-1]))


def _actual_pnl_digest(plan: Plan, rows: range) -> str:
    return " ".join(
        filter(None, map(plan.loaded[actual_pnl].get, plan.days[rows.start : rows.stop]))
    )


ingest_positions = InputStage(
    name="ingest_positions",
    needs=[after(ingest_rates)],
    settings=["positions", "pnl"],
    applies=lambda settings: bool(settings.positions),
    read=_read_positions,
)
positions = Input("positions", ingest_positions, _positions_digest)
actual_pnl = Input(
    "actual P&L",
    ingest_positions,
    _actual_pnl_digest,
    lambda store: dict(store.rows(query("inputs/reported_pnl_digests"))),
)
