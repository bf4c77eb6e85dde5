"""Other runs, readers, copies and other versions of varflow."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import duckdb
import polars as pl
import pytest
from support.kills import forked

from varflow import sql
from varflow.core.errors import VarflowError
from varflow.warehouse.export import PUBLIC_VIEWS
from varflow.warehouse.run_lock import run_lock


def impatient(project):
    project.edit("varflow.toml", "[var]", "[warehouse]\nwait_seconds = 0.3\n[var]")


def test_two_runs_at_once_take_turns_while_readers_get_answers(small, cli):
    project = small
    project.edit("varflow.toml", "[var]", "[warehouse]\nwait_seconds = 600\n[var]")
    project.backfill(0, only="build_factors")
    command = ("backfill", "--from", project.days[70], "--to", project.days[-1])
    runs, counts = [forked(project.folder, command) for _ in range(2)], set()
    while any(run.is_alive() for run in runs):
        counts |= {len(project.var())}
        assert cli("status", "--project", project.folder).status == 0
        runs[0].join(0.3)
        runs.reverse()
    assert [run.exitcode for run in runs] == [0, 0]
    assert len(counts) > 1
    assert project.runs("compute_var") == project.days[70:]


def test_a_second_run_stops_with_a_message_after_its_wait(finished):
    impatient(finished)
    with run_lock(finished.project), ThreadPoolExecutor() as pool:
        error = pool.submit(lambda: run_lock(finished.project).__enter__()).exception()
    assert isinstance(error, VarflowError)
    assert "Another run, process" in str(error)


def test_a_run_names_the_process_that_holds_the_warehouse(finished, cli):
    impatient(finished)
    hold = (
        "import duckdb, sys; held = duckdb.connect(sys.argv[1], read_only=True); print(); input()"
    )
    command = [sys.executable, "-u", "-c", hold, finished.project.warehouse]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as reader:
        reader.stdout.readline()
        refused = cli("run", "--project", finished.folder)
        reader.communicate(b"\n")
    assert refused.status == 1
    assert f"held open by process {reader.pid} (python" in refused.err


def test_an_exported_copy_restores_the_project(finished, tmp_path, cli):
    copy, before = tmp_path / "it's a copy.duckdb", finished.results()
    assert cli("export", copy, "--project", finished.folder).status == 0
    with duckdb.connect(copy, read_only=True) as held:
        assert held.sql(f"from correlations('{finished.days[-1]}', 'daily')").fetchall()
        finished.backtest(79)
    copy.replace(finished.project.warehouse)
    assert finished.results() == before
    assert "All was up to date" in finished.backtest(80).text()
    assert cli("export", finished.project.warehouse, "--project", finished.folder).status == 2


def test_parquet_export_has_every_view(finished, tmp_path, cli):
    assert cli("export", tmp_path / "out", "--project", finished.folder).status == 0
    assert {path.stem for path in (tmp_path / "out").iterdir()} == set(PUBLIC_VIEWS)
    exported = pl.read_parquet(tmp_path / "out/var_results.parquet").filter(book="firm")
    assert dict(exported.select("date", "var").iter_rows()) == finished.var()


def test_a_warehouse_from_a_newer_varflow_is_refused_untouched(finished, cli):
    path = finished.project.warehouse
    with duckdb.connect(path) as connection:
        connection.execute("insert into schema_versions values (999, now(), '9.0')")
    before = path.read_bytes()
    for command in (["run"], ["status"], ["sql", "select 1"]):
        refused = cli(*command, "--project", finished.folder)
        assert (refused.status, "newer varflow (9.0" in refused.err) == (1, True)
    assert path.read_bytes() == before


@pytest.mark.parametrize("works", [True, False])
def test_a_migration_keeps_a_copy_and_is_all_or_nothing(finished, tmp_path, monkeypatch, works):
    before, released = finished.results(), sql.migrations()
    script = tmp_path / "next.sql"
    script.write_text(
        "alter table stored_var add column extra integer;" + ("" if works else "from no;")
    )
    with monkeypatch.context() as patch:
        patch.setattr(sql, "migrations", lambda: released | {max(released) + 1: script})
        if works:
            assert finished.sql("select distinct extra from var_results") == [(None,)]
            assert finished.results() == before
        else:
            with pytest.raises(duckdb.Error):
                finished.var()
    kept = finished.folder / f"warehouse.schema-{max(released)}.duckdb"
    if works:
        kept.replace(finished.project.warehouse)
    assert finished.results() == before
    assert "extra" not in str(finished.sql("describe stored_var"))


@pytest.mark.parametrize(
    "statement",
    [
        "drop table ledger",
        "delete from stored_var",
        "copy var_results to '{}'",
        "attach '{}'",
        "form x",
    ],
)
def test_sql_only_reads(finished, tmp_path, cli, statement):
    before = finished.project.warehouse.read_bytes()
    refused = cli("sql", statement.format(tmp_path / "written"), "--project", finished.folder)
    assert refused.status == 2
    assert finished.project.warehouse.read_bytes() == before
    assert not (tmp_path / "written").exists()
