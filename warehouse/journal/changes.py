"""What a transaction changes, found without knowing its tables; and making the same change again.

A table with a `batch` or `snapshot` column only gains rows, through ``Store.append``. Any other is
small working state, and is kept whole whenever it changes.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from varflow import sql
from varflow.warehouse.connection import Store
from varflow.warehouse.input_files import INGEST_STAGES
from varflow.warehouse.journal.head import HEAD_NOTE, RESTORED_NOTE

# What is about this copy of the warehouse, or only spares work that the next run can do again.
_OWN_TABLES = ("schema_versions", "factor_checks", "leftovers")
_OWN_NOTES: tuple[str, ...] = (
    HEAD_NOTE,
    RESTORED_NOTE,
    "views",
    "stages",
    "stale_marks",
    *INGEST_STAGES,
)
_OWN_NOTES += tuple(f"{stage} listings" for stage in INGEST_STAGES)
_ROWS_A_PART = 500_000
_ROWS_A_PART_WITH_LISTS = 20_000


class Table(NamedTuple):
    name: str
    only_grows: bool
    has_lists: bool

    @property
    def kept(self) -> str:
        """The rows that the journal keeps, as the end of a query."""
        own = ", ".join(f"'{name}'" for name in _OWN_NOTES)
        return (
            f"from {self.name} where {f'name not in ({own})' if self.name == 'notes' else 'true'}"
        )


class Changes(NamedTuple):
    """The ``emptied`` tables lose their rows first."""

    emptied: list[str]
    added: Iterator[tuple[str, pl.DataFrame]]


_by_migrations: dict[tuple[int, ...], dict[str, Table]] = {}


def tables(store: Store) -> dict[str, Table]:
    """Those that the migrations make, and none that a user has added. Asked once a process."""
    if (known := tuple(sql.migrations())) not in _by_migrations:
        scripts = "".join(script.read_text("utf-8") for script in sql.migrations().values())
        ours = set(re.findall(r"create table (\w+)", scripts)) - set(_OWN_TABLES)
        found = map(Table._make, store.rows(sql.query("database/tables")))
        _by_migrations[known] = {table.name: table for table in found if table.name in ours}
    return _by_migrations[known]


class Watch:
    """Begins with a transaction."""

    def __init__(self, store: Store) -> None:
        self._store, self._before = store, _working_state(store)
        self._appended: list[tuple[str, pl.DataFrame]] = []
        store.appended = self._appended

    def changes(self) -> Changes | None:
        store, before = self._store, self._before
        store.appended, emptied = None, []
        added = [(table, rows) for table, rows in self._appended if table in tables(store)]
        for table, (count, content) in _working_state(store).items():
            gained = sum(rows.height for name, rows in added if name == table)
            if gained and count == before[table][0] + gained:
                continue
            added = [(name, rows) for name, rows in added if name != table]
            if (count, content) != before[table]:
                emptied.append(table)
                added += _all_rows(store, tables(store)[table])
        return Changes(emptied, iter(added)) if added or emptied else None


def everything(store: Store) -> Changes:
    every = tables(store)
    return Changes([*every], (part for table in every.values() for part in _all_rows(store, table)))


def empty(store: Store, table: str) -> None:
    store.rows(f"delete {tables(store)[table].kept}")


def _working_state(store: Store) -> dict[str, tuple[int, int]]:
    counts = " union all ".join(
        f"select '{table.name}', count(*), sum(hash({table.name})) {table.kept}"
        for table in tables(store).values()
        if not table.only_grows
    )
    return {name: (count, content) for name, count, content in store.rows(counts)}


def _all_rows(store: Store, table: Table) -> Iterator[tuple[str, pl.DataFrame]]:
    if not table.only_grows:
        parts = iter([store.frame(table.kept)])
    else:
        size = _ROWS_A_PART_WITH_LISTS if table.has_lists else _ROWS_A_PART
        starts = range(0, store.value(f"select coalesce(max(rowid), -1) + 1 {table.kept}"), size)
        parts = (
            store.frame(f"{table.kept} and rowid >= {n} and rowid < {n + size}") for n in starts
        )
    return ((table.name, rows) for rows in parts if rows.height)
