"""The files that a source offers now, whether on disk or at an address."""

import json
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import partial

from varflow.core.digest import digest, sha256
from varflow.core.errors import InputError, VarflowError
from varflow.settings.sources import Source
from varflow.sources.download import PassingDownloadError, Validators, download, without_credentials
from varflow.sources.formats.files import read_file
from varflow.tasks.engine.chunks import record_failure
from varflow.tasks.engine.run import Run
from varflow.tasks.engine.stage import (
    Stage,
)
from varflow.warehouse import input_files
from varflow.warehouse.input_files import Seen
from varflow.warehouse.ledger import Batch, Entry
from varflow.warehouse.store import Store, writing


@dataclass(frozen=True)
class Arrival:
    """``feed`` stands for this file's name in this source, whatever it holds today."""

    feed: str
    name: str
    sha256: str
    read: Callable[[], bytes]
    downloaded: bool = False


class Arrivals:
    """Finds an ingest stage's files, and gathers what is wrong with them."""

    def __init__(self, run: Run, stage: Stage) -> None:
        self.run, self.stage = run, stage
        self.problems: list[str] = []
        self._outcomes = run.downloads[stage]
        self._patterns: list[str] = []
        self._seen: dict[str, Seen] = {}
        with run.reading() as store:
            self._seen_before = input_files.files_seen(store, stage.name)
            self._validators = json.loads(store.note("validators") or "{}")
        self._new_validators: dict[str, list[str | None]] = {}

    @property
    def forced(self) -> bool:
        return self.stage in self.run.force

    def options(self, source: Source) -> str:
        """A digest of how a source is read: a file is read again when it changes."""
        return digest(source.reading_options(), self.stage.raised_version)

    def on_disk(self, kind: str, key: str, source: Source, stored: bool) -> Iterator[Arrival]:
        """With nothing ``stored`` from it yet, a source must match a file."""
        self._patterns.append(source.path)
        files = input_files.matching(self.run.project, source.path)
        if not files:
            missing = f'No file matches path = "{source.path}" under [[{kind}]] in varflow.toml.'
            if stored:
                self.run.warnings.append(f"{missing} What was loaded from it before is used.")
            else:
                self.problems.append(f"{missing} Paths start at {self.run.project.folder}.")
        for name, path in files.items():
            self._seen[name] = input_files.look_at(path, self._seen_before.get(name))
            feed = digest(kind, key, name)
            yield Arrival(feed, name, self._seen[name].sha256, partial(read_file, path))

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
                yield Arrival(feed, name, stored[feed], kept.read_bytes, downloaded=True)
                continue
            self._new_validators[feed] = [reply.validators.etag, reply.validators.last_modified]
            yield Arrival(feed, name, sha256(reply.content), partial(bytes, reply.content), True)

    def _is_to_ask(self, feed: str) -> bool:
        """A retry asks again only where the fault may pass, and no sooner than it was told."""
        if isinstance(before := self._outcomes.get(feed), PassingDownloadError):
            time.sleep(max(0, before.not_before - time.monotonic()))
            return True
        return feed not in self._outcomes

    def refuse(self, arrival: Arrival, error: InputError) -> None:
        self._new_validators.pop(arrival.feed, None)
        if arrival.downloaded:
            self._outcomes[arrival.feed] = error
        else:
            self.problems.append(str(error))

    def commit(
        self, started: datetime, changes: Callable[[Batch], Collection[date | None]] | None
    ) -> str:
        """Store the good files' changes in one transaction, then report the bad files."""
        run, days = self.run, []
        if changes is None:
            with writing(run.project) as store:
                self._remember(store)
        else:
            with run.batch(self.stage, started) as batch:
                days = sorted(changes(batch), key=lambda day: day or date.min)
                batch.record([Entry(day, fingerprint="") for day in days])
                self._remember(batch.store)
        if self.problems:
            error = InputError("\n".join(self.problems))
            record_failure(run, self.stage, [None], error)
            raise error
        looked = f"Looked at {len(self._seen):,} file(s) and {len(self._outcomes):,} address(es)."
        if changes is None:
            return f"{looked} Skipped them all: nothing is new."
        dated = [day for day in days if day]
        when = f" for {len(dated):,} date(s), {dated[0]} to {dated[-1]}" if dated else ""
        return f"{looked} Stored what is new{when}."

    def _remember(self, store: Store) -> None:
        if self._new_validators:
            store.set_note("validators", json.dumps(self._validators | self._new_validators))
        # A refused file must go on counting as not yet loaded.
        seen = {} if self.problems else self._seen
        input_files.note_files_seen(store, self.run.project, self.stage.name, self._patterns, seen)
