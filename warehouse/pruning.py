"""The warehouse's side of a prune."""

import os
import shutil
from collections.abc import Collection, Mapping
from datetime import date

import polars as pl

from varflow.core.disk import put_in_place
from varflow.project import Project
from varflow.sql import query
from varflow.warehouse.ledger import Batch
from varflow.warehouse.schema import copy_database
from varflow.warehouse.store import Store, reading


def pruned_days(store: Store, kind: str) -> set[date]:
    return {day for (day,) in store.rows("select date from pruned where kind = $kind", kind=kind)}


def days_with_contributions(store: Store) -> set[date]:
    """In any version."""
    rows = store.rows("select distinct date from stored_var where components is not null")
    return {day for (day,) in rows}


def store_prune(
    batch: Batch, days: Mapping[str, Collection[date]], journal_files: Collection[str]
) -> None:
    rows = [(kind, day) for kind in days for day in sorted(days[kind])]
    pruned = pl.DataFrame(rows, {"kind": pl.String, "date": pl.Date}, orient="row")
    files = pl.DataFrame({"file": list(journal_files)})
    batch.add({"stored_prunes": pruned, "pruned_journal_files": files})
    batch.store.rows(query("prune/contributions"))


def compact(project: Project) -> None:
    """DuckDB keeps the blocks that it frees, so a copy takes the warehouse's place."""
    path, smaller = project.warehouse, project.folder / ".compacted.duckdb"
    # While it is held for reading, no one can add to it.
    with reading(project, project.settings.warehouse.wait_seconds) as store:
        copy_database(store, smaller)
        if smaller.stat().st_size >= path.stat().st_size:
            smaller.unlink()
            return
        shutil.copymode(path, smaller)
        if os.name != "nt":
            put_in_place({smaller: path})
            return
    # Windows replaces no open file. What is written in between comes back from the journal.
    put_in_place({smaller: path})
