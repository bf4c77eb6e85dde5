"""The files that a source offers now, whether on disk or at an address."""

import json
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from functools import partial
from typing import Any

import polars as pl

from varflow.core.digest import digest, sha256
from varflow.core.errors import InputError, VarflowError
from varflow.settings.sources import Source
from varflow.sources.download import PassingDownloadError, Validators, download, without_credentials
from varflow.sources.formats.files import read_file
from varflow.tasks.engine.chunks import record_failure
from varflow.tasks.engine.run import Run
from varflow.tasks.engine.stage import Stage
from varflow.warehouse import input_files
from varflow.warehouse.actions import Withdrawal, log_action, store_withdrawals, withdrawals
from varflow.warehouse.connection import utc_now
from varflow.warehouse.deliveries.snapshots import RefusedFile
from varflow.warehouse.input_files import Seen
from varflow.warehouse.ledger import Batch, Entry
from varflow.warehouse.readers.days import last_quoted_day
from varflow.warehouse.sources import S, keyed, new_names
from varflow.warehouse.store import Store, writing

_REFUSED = pl.Schema(
    {"kind": str, "source": str, "file": str, "as_of": pl.Date, "since": pl.Date, "is_copy": bool}
)


@dataclass(frozen=True)
class Arrival:
    """One version of one file, of the source of this ``kind`` and key. Times are UTC."""

    kind: str
    source: str
    name: str
    sha256: str
    read: Callable[[], bytes]
    downloaded: bool = False
    written_at: datetime = datetime.min
    seen_at: datetime = field(default_factory=utc_now)

    @property
    def feed(self) -> str:
        """Stands for this file's name in this source, whatever it holds today."""
        return digest(self.kind, self.source, self.name)

    def row(self, size: int, options: str) -> dict[str, Any]:
        """For ``stored_files``."""
        where = {"kind": self.kind, "source": self.source, "feed": self.feed, "file": self.name}
        return where | {"sha256": self.sha256, "bytes": size, "options": options}


class Arrivals:
    """Finds an ingest stage's files. One that is bad is refused alone, and the run goes on."""

    def __init__(self, run: Run, stage: Stage) -> None:
        self.run, self.stage = run, stage
        self._problems = run.refused[stage] = []
        self._refused: list[RefusedFile] = []
        self._outcomes = run.downloads[stage]
        self._patterns: list[str] = []
        self._seen: dict[str, Seen] = {}
        self._keys: dict[str, list[str]] = {}
        self._names: list[dict[str, str]] = []
        self._taken_out: list[tuple[Withdrawal, str]] = []
        self._new_validators: dict[str, list[str | None]] = {}
        with run.reading() as store:
            self._seen_before = input_files.files_seen(store, stage.name)
            self._validators = json.loads(store.note("validators") or "{}")
            self._keys_before = json.loads(store.note(f"{stage} sources") or "{}")
            self.withdrawals = withdrawals(store)

    @property
    def forced(self) -> bool:
        return self.stage in self.run.force

    def sources(self, kind: str, sources: Sequence[S]) -> dict[str, S]:
        """By the keys under which their pasts are stored."""
        with self.run.reading() as store:
            by_key = keyed(store, kind, sources)
            self._names += new_names(store, kind, by_key)
            for key in set(self._keys_before.get(kind, ())) - by_key.keys():
                first, last = input_files.dates_delivered(store, kind, key)
                self.take_out(
                    Withdrawal(kind, key, None, first_date=first),
                    f"[[{kind}]] {key} has left the settings, so what it delivered"
                    f"{dated(first, last)} is out of use. To undo that, put it back; to keep its "
                    f"past, give it `to`, or give it a `name` before you change its path.",
                )
        self._keys[kind] = list(by_key)
        return by_key

    def take_out(self, withdrawal: Withdrawal, why: str) -> None:
        """Inputs go out of use as asked. The record shows it, and no day is restated unasked."""
        self._taken_out.append((withdrawal, why))
        self.run.warnings.append(why)

    def options(self, source: Source) -> str:
        """A digest of how a source is read: a file is read again when it changes."""
        return digest(source.reading_options(), self.stage.raised_version)

    def on_disk(self, kind: str, key: str, source: Source, stored: bool) -> Iterator[Arrival]:
        """With nothing ``stored`` from it yet, a source must match a file."""
        self._patterns.append(source.path)
        files = input_files.matching(self.run.project, source.path)
        if not files and not stored:
            error = InputError(
                f'No file matches path = "{source.path}" under [[{kind}]] in varflow.toml. '
                f"Paths start at {self.run.project.folder}."
            )
            self.refuse(Arrival(kind, key, source.path, "", bytes), error)
        most_seconds = (
            self.run.project.settings.warehouse.wait_seconds if self.run.request.online else 0
        )
        growing = input_files.wait_while_growing(files, most_seconds)
        for name, path in files.items():
            try:
                seen = self._seen[name] = input_files.look_at(path, self._seen_before.get(name))
                written = datetime.fromtimestamp(path.stat().st_mtime, UTC).replace(tzinfo=None)
            except FileNotFoundError:
                continue
            except OSError as error:
                problem = f"{name} cannot be opened: {error.strerror}."
                yield Arrival(kind, key, name, "", partial(_refusing, problem))
                continue
            read = partial(_unchanged, name, seen.sha256, partial(read_file, path))
            if name in growing:
                read = partial(
                    _refusing, f"{name} is still being written. Run again when it is whole."
                )
            yield Arrival(kind, key, name, seen.sha256, read, written_at=written)

    def downloads(
        self, key: str, addresses: Sequence[str], stored: dict[str, str]
    ) -> Iterator[Arrival]:
        """``stored`` has the feeds' hashes. Of yearly addresses, only the last two can change."""
        for address in addresses:
            name = without_credentials(address)
            feed = digest("rates", key, name)
            if not self._is_to_ask(feed):
                continue
            kept = self.run.project.archived(stored.get(feed, "none"))
            have = kept.exists() and not self.forced
            known = Validators(*self._validators.get(feed, ())) if have else None
            try:
                reply = None if have and address not in addresses[-2:] else download(address, known)
            except VarflowError as error:
                self._outcomes[feed] = error
                continue
            self._outcomes[feed] = None
            if reply is None:
                yield Arrival("rates", key, name, stored[feed], kept.read_bytes, downloaded=True)
                continue
            self._new_validators[feed] = [reply.validators.etag, reply.validators.last_modified]
            content = reply.content
            yield Arrival("rates", key, name, sha256(content), partial(bytes, content), True)

    def _is_to_ask(self, feed: str) -> bool:
        """A retry asks again only where the fault may pass, and no sooner than it was told."""
        if isinstance(before := self._outcomes.get(feed), PassingDownloadError):
            time.sleep(max(0, before.not_before - time.monotonic()))
            return True
        return feed not in self._outcomes

    def refuse(
        self, arrival: Arrival, error: InputError, as_of: date | None = None, is_copy: bool = False
    ) -> None:
        self._new_validators.pop(arrival.feed, None)
        if arrival.downloaded:
            self._outcomes[arrival.feed] = error
            return
        self._problems.append(str(error))
        self._refused.append(
            RefusedFile(arrival.kind, arrival.source, arrival.name, as_of, None, is_copy)
        )

    def is_refused(self, name: str) -> bool:
        return any(each.file == name for each in self._refused)

    def commit(
        self, started: datetime, changes: Callable[[Batch], Collection[date | None]] | None
    ) -> str:
        """Store the good files' changes in one transaction, and note the bad files."""
        run, days = self.run, []
        if changes or self._names or self._taken_out:
            with run.batch(self.stage, started) as batch:
                days = sorted(changes(batch) if changes else (), key=lambda day: day or date.min)
                batch.record([Entry(day, fingerprint="") for day in days])
                batch.add({"source_names": pl.DataFrame(self._names)})
                store_withdrawals(batch, [withdrawal for withdrawal, _ in self._taken_out])
                for withdrawal, why in self._taken_out:
                    log_action(batch, "withdraw", withdrawal.first_date, None, why)
                self._remember(batch.store)
        else:
            with writing(run.project) as store:
                self._remember(store)
        if self._problems:
            record_failure(run, self.stage, [None], InputError("\n".join(self._problems)))
        looked = f"Looked at {len(self._seen):,} file(s) and {len(self._outcomes):,} address(es)."
        if changes is None:
            return f"{looked} Skipped them all: nothing is new."
        known = [day for day in days if day]
        when = f" for {len(known):,} date(s), {known[0]} to {known[-1]}" if known else ""
        return f"{looked} Stored what is new{when}."

    def _remember(self, store: Store) -> None:
        if self._new_validators:
            store.set_note("validators", json.dumps(self._validators | self._new_validators))
        if self._keys != self._keys_before:
            store.set_note(f"{self.stage} sources", json.dumps(self._keys))
        self._note_refused(store)
        # A refused file must go on counting as not yet loaded.
        seen = {name: each for name, each in self._seen.items() if not self.is_refused(name)}
        input_files.note_files_seen(store, self.run.project, self.stage.name, self._patterns, seen)

    def _note_refused(self, store: Store) -> None:
        ours = "from refused_files where kind in (select unnest($kinds))"
        before = list(map(RefusedFile._make, store.rows(ours, kinds=list(self._keys))))
        if before or self._refused:
            since = {each.file: each.since for each in before}
            today = self.run.request.due or last_quoted_day(store, self.run.request.latest)
            rows = [each._replace(since=since.get(each.file, today)) for each in self._refused]
            store.rows(f"delete {ours}", kinds=list(self._keys))
            store.append("refused_files", pl.DataFrame(rows, _REFUSED, orient="row"))
            self.run.forget_plan()


def dated(first: date | None, last: date | None) -> str:
    return f" for {first} to {last}" if first else ""


def _unchanged(name: str, expected: str, read: Callable[[], bytes]) -> bytes:
    if sha256(content := read()) != expected:
        raise InputError(f"{name} changed while it was read. Run again when it is whole.")
    return content


def _refusing(problem: str) -> bytes:
    raise InputError(problem)
