"""What a commit names is on the disk first."""

import os
from pathlib import Path

import pytest
from support.projects import Small
from support.without_prefect import backfill

from varflow.core.disk import write_all
from varflow.warehouse.export import export_database, export_parquet
from varflow.warehouse.ledger import Batch


class Disk:
    """What would outlast a power cut: synced files, by the names in synced folders."""

    def __init__(self, monkeypatch):
        self.sizes, self.names, opened = {}, set(), {}
        real_open, real_sync = os.open, os.fsync

        def watched_open(path, *arguments, **options):
            handle = real_open(path, *arguments, **options)
            opened[handle] = path
            return handle

        def watched_sync(handle):
            real_sync(handle)
            path = Path(opened[handle])
            if path.is_dir():
                self.names |= {(each, each.lstat().st_ino) for each in path.glob("[!.]*")}
            else:
                self.sizes[os.fstat(handle).st_ino] = os.fstat(handle).st_size

        monkeypatch.setattr(os, "open", watched_open)
        monkeypatch.setattr(os, "fsync", watched_sync)

    def would_lose(self, paths):
        return [
            path
            for path in paths
            if (path, path.stat().st_ino) not in self.names
            or (path.is_file() and self.sizes.get(path.stat().st_ino) != path.stat().st_size)
        ]


def _written(folder):
    tops = [folder / name for name in ("archive", "datasets", "reports")]
    paths = [path for top in tops if top.exists() for path in (top, *top.rglob("*"))]
    # That one is only a hint, and the journal is whole without it.
    return [path for path in paths if path.name != "last-entry.txt"]


def test_no_commit_names_a_file_that_a_power_cut_would_lose(tmp_path, monkeypatch):
    project, disk = Small(tmp_path / "small"), Disk(monkeypatch)
    record, stages = Batch.record, set()

    def checked(batch, entries):
        assert disk.would_lose(_written(project.folder)) == []
        stages.add(batch.stage)
        record(batch, entries)

    monkeypatch.setattr(Batch, "record", checked)
    backfill(project.project, project.days[90], project.days[-1])
    assert stages >= {"ingest_rates", "ingest_positions", "build_datasets", "report"}
    warehouse = project.project.warehouse
    assert (warehouse, warehouse.stat().st_ino) in disk.names

    export_database(project.project, tmp_path / "backup" / "copy.duckdb")
    export_parquet(project.project, tmp_path / "backup" / "views", None)
    assert disk.would_lose([tmp_path / "backup", *(tmp_path / "backup").rglob("*")]) == []


def test_a_file_that_cannot_be_written_is_named_and_leaves_nothing_half_done(tmp_path):
    (tmp_path / "taken").write_text("a file, not a folder")
    with pytest.raises(OSError, match="second"):
        write_all({tmp_path / "first": b"1", tmp_path / "taken" / "second": b"2"})
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]
