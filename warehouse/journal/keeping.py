"""Keeping the warehouse and the journal level. The caller holds the warehouse open for writing.

The journal is written first, so it may be ahead: after a kill, or beside a restored backup. The
warehouse then catches up before it takes anything new.
"""

import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager

import polars as pl

from varflow.core.errors import VarflowError
from varflow.core.progress import progress
from varflow.sql import query
from varflow.warehouse.connection import Store, utc_now
from varflow.warehouse.input_files import forget_marks
from varflow.warehouse.journal.changes import Changes, Watch, empty, everything, tables
from varflow.warehouse.journal.entries import Damaged, Entry, Journal
from varflow.warehouse.journal.head import HEAD_NOTE, RESTORED_NOTE, Head, head_of
from varflow.warehouse.journal.parts import packed, unpacked
from varflow.warehouse.position_columns import widen_positions

_ENTRIES_A_COMMIT = 200
_BYTES_A_SYNC = 100e6


@contextmanager
def journalled(store: Store, journal: Journal) -> Iterator[None]:
    """One transaction, which is in the journal before it is committed."""
    head = level(store, journal)
    store.connection.begin()
    watch = Watch(store)
    yield
    if changes := watch.changes():
        _write(store, journal, head.number + 1, head.sha256, changes)
    store.connection.commit()


def level(store: Store, journal: Journal) -> Head:
    """Bring whichever is behind up to the other."""
    head, last = head_of(store), journal.last()
    if last > head.number:
        try:
            _catch_up(store, journal, head, last)
        except Damaged as error:
            raise VarflowError(
                f"The warehouse is behind its archive, and cannot catch up: {error}\n"
                f"Put that file back from a backup, and run `varflow rebuild`. If there is none, "
                f"move {journal.folder} away: the project then goes on from what the warehouse "
                f"holds, without the rest."
            ) from None
        return head_of(store)
    if head.number:
        try:
            if journal.read(head.number)["sha256"] != head.sha256:
                raise _of_another_history(journal)
            return head
        except Damaged as error:
            _say(f"Warning: {error} The whole record is written to the journal again.")
    elif not store.rows("select 1 from batches union select 1 from stored_snapshots"):
        return head
    return _write_whole(store, journal)


def _write_whole(store: Store, journal: Journal) -> Head:
    """An entry that needs none before it."""
    store.connection.begin()
    number = max(head_of(store).number, journal.last()) + 1
    _write(store, journal, number, None, everything(store))
    store.connection.commit()
    return head_of(store)


def damage_in(journal: Journal) -> Iterator[str]:
    """Each file that a warehouse made from nothing would need, and could not use."""
    entries = _entries_after(journal, 0, journal.last())
    pruned = _pruned_files(entries)
    for entry in entries:
        if damage := _damage(journal, entry, pruned):
            yield (
                f"{damage} Put it back from a backup. If there is none, move {journal.folder} "
                f"away and run `varflow rebuild`, which writes a new journal from the warehouse."
            )


def _damage(journal: Journal, entry: Entry | Damaged, pruned: Collection[str]) -> Damaged | None:
    if isinstance(entry, Damaged):
        return entry
    try:
        journal.check_rows(entry, pruned)
    except Damaged as error:
        return error
    return None


def _entries_after(journal: Journal, number: int, last: int) -> list[Entry | Damaged]:
    """In order, from the latest that needs none before it."""
    entries: list[Entry | Damaged] = []
    for each in range(last, number, -1):
        try:
            entries.append(entry := journal.read(each))
        except Damaged as error:
            entries.append(error)
            continue
        if entry["previous"] is None:
            break
    return entries[::-1]


def _pruned_files(entries: Collection[Entry | Damaged]) -> set[str]:
    """The files of components that these entries let go."""
    return {
        row["file"]
        for entry in entries
        for part in (() if isinstance(entry, Damaged) else entry["parts"])
        if part["table"] == "pruned_journal_files"
        for row in part["rows"]
    }


def _catch_up(store: Store, journal: Journal, head: Head, last: int) -> None:
    entries = _entries_after(journal, head.number, last)
    pruned = _pruned_files(entries)
    if len(entries) > 1:
        _say(f"The warehouse is behind its archive. Restoring {len(entries):,} journal entries.")
    store.connection.begin()
    with progress(len(entries), "entries") as advance:
        for count, entry in enumerate(entries, 1):
            if damage := _damage(journal, entry, pruned):
                _commit_restored(store, head)
                raise damage
            assert not isinstance(entry, Damaged)
            _check_follows(store, journal, head, entry)
            _replay(store, journal, entry, pruned)
            head = Head(entry["entry"], entry["sha256"])
            if count % _ENTRIES_A_COMMIT == 0:
                _commit_restored(store, head)
                store.connection.begin()
            advance("rebuild", 1)
    _commit_restored(store, head)


def _check_follows(store: Store, journal: Journal, head: Head, entry: Entry) -> None:
    """An entry that starts afresh replaces the warehouse's rows, so it must hold them all."""
    if entry["previous"] is not None:
        follows = entry["previous"] == head.sha256
    else:
        newest = store.rows("select batch, finished_at from batches order by batch desc limit 1")
        follows = not newest or any(
            (row["batch"], row["finished_at"]) == (newest[0][0], str(newest[0][1]))
            for part in entry["parts"]
            if part["table"] == "batches"
            for row in part["rows"]
        )
    if not follows:
        raise _of_another_history(journal)


def _replay(store: Store, journal: Journal, entry: Entry, pruned: Collection[str]) -> None:
    number = entry["entry"]
    # DuckDB alters no table whose rows this transaction has deleted.
    for part in entry["parts"]:
        if part["table"] == "stored_positions":
            path = journal.beside(number, part["parquet"]["file"])
            widen_positions(store, pl.read_parquet_schema(path.read_bytes()))
    for table in entry["emptied"]:
        empty(store, table)
    for part in entry["parts"]:
        store.append(tables(store)[part["table"]].name, unpacked(journal, number, part, pruned))
    if any(part["table"] == "stored_prunes" for part in entry["parts"]):
        store.rows(query("prune/contributions"))


def _commit_restored(store: Store, head: Head) -> None:
    store.set_note(HEAD_NOTE, str(head))
    store.set_note(RESTORED_NOTE, str(store.value("select coalesce(max(batch), 0) from batches")))
    forget_marks(store)
    store.connection.commit()


def _write(
    store: Store, journal: Journal, number: int, previous: str | None, changes: Changes
) -> None:
    journal.clear(number)
    parts = []
    waiting: dict[str, bytes] = {}
    for place, (table, rows) in enumerate(changes.added, 1):
        part, files = packed(number, place, table, rows)
        parts.append(part)
        waiting |= files
        if sum(map(len, waiting.values())) > _BYTES_A_SYNC:
            journal.write_rows(number, waiting)
            waiting = {}
    journal.write_rows(number, waiting)
    content = {"written_at": str(utc_now()), "emptied": changes.emptied, "parts": parts}
    store.set_note(HEAD_NOTE, str(Head(number, journal.write(number, previous, content))))


def _of_another_history(journal: Journal) -> VarflowError:
    return VarflowError(
        f"The warehouse and {journal.folder} record different pasts, as after runs in two copies "
        f"of a project. Nothing is changed. To keep the archive's past, move warehouse.duckdb "
        f"away and run `varflow rebuild`; to keep the warehouse's, move the journal away."
    )


def _say(message: str) -> None:
    print(message, file=sys.stderr)
