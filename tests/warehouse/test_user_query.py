"""`varflow sql` and `api.sql` take one query, which can only read."""

import pytest
from support.projects import Small
from support.without_prefect import backfill

from varflow import api


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    small = Small(tmp_path_factory.mktemp("queried"))
    backfill(small.project, small.days[-2], small.days[-1], leave_out=("analyse", "report"))
    return small


WRITES = [
    "use memory; detach warehouse; attach '{warehouse}' as w; delete from w.stored_var; select 1",
    "select 1; select 2",
    "pivot var_results on book; drop table ledger",
    "attach '{folder}/new.duckdb'",
    "attach ':memory:' as other",
    "detach warehouse",
    "use memory",
    "delete from stored_var returning *",
    "copy var_results to '{folder}/out.csv'",
    "export database '{folder}/out'",
    "import database '{folder}'",
    "create temp table t as select 1",
    "create table memory.t as pivot var_results on book",
    "set variable x = (pivot var_results on book using count(*) group by method)",
    "set temp_directory = '{folder}/spill'",
    "reset enable_external_access",
    "pragma enable_profiling",
    "pragma profiling_output = '{folder}/out.json'",
    "pragma copy_database('warehouse', 'memory')",
    "checkpoint",
    "load json",
    "prepare p as select 1",
    "call checkpoint()",
    "call enable_logging(storage = 'file', storage_path = '{folder}/logs')",
    "from enable_logging(storage = 'file', storage_path = '{folder}/logs')",
    "from system.main.\"Enable_Profiling\" /* é */ (save_location = '{folder}/out.json')",
    "select 'é' from\u200bforce_checkpoint\xa0()",
    "from query('select 1')",
    "from json_execute_serialized_sql(json_serialize_sql('select 1'))",
    "pivot (from query('select 1 as a')) on a",
    "explain analyze create table memory.t as select 1",
    "explain (analyze, format json) copy var_results to '{folder}/out.csv'",
    "explain analyze set threads = 1",
    "with gone as (delete from stored_var returning *) from gone",
    "with t as (copy var_results to '{folder}/out.csv') from t",
    "with t as (copy (select 1) to '{folder}/out.csv') from t",
    "with t as (select 1) update notes set value = ''",
    "with t as (select 1) insert into notes pivot notes on name",
    "select 1\0; delete from notes",
    "-- nothing",
    "",
]


def files_of(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("text", WRITES)
def test_what_could_write_is_refused_before_it_runs(stored, text):
    before = files_of(stored.folder)
    text = text.format(folder=stored.folder, warehouse=stored.project.warehouse)
    ours = "statements|no query|not a query|part of a query|can write|Parser Error"
    with pytest.raises(api.InputError, match=ours):
        api.sql(text, project=stored.folder)
    assert files_of(stored.folder) == before


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("show tables", "var_results"),
        ("SHOW ALL TABLES;", "var_results"),
        ("describe var_results", "confidence"),
        ("desc select book from var_results", "book"),
        ("summarize var_results", "confidence"),
        ("pivot var_results on date using sum(var) group by book", "fx/eur"),
        ("with t as (pivot var_results on date using max(var) group by book) from t", "fx/eur"),
        ("unpivot (select var, es from var_results) on var, es", "es"),
        ("/* a; b */ from var_results;; -- delete from ledger; drop", "firm"),
        ("(select 'a; copy') union all (values ('query(')) ;\n", "a; copy"),
        ('select book as update, 1 as "delete", 2 copy from var_results order by update', "firm"),
        ("select 'é' as é, $$;$$ as copy€", ";"),
        ("table var_results", "firm"),
        ("select sum(n)::int from range(4) t(n), unnest([1])", 6),
        ("from correlations('2024-06-28', 'daily')", "EUR.XS"),
        ("from query_table('var_results')", "firm"),
        ("pragma table_info('var_results')", "book"),
        ("call duckdb_views()", "var_results"),
        ("explain from var_results", "physical_plan"),
        ("explain (format json) from var_results", "physical_plan"),
        ("explain analyze (select count(*) from var_results)", "analyzed_plan"),
    ],
)
def test_every_way_of_reading_works(stored, text, cell):
    assert any(cell in row for row in stored.sql(text))


def test_no_other_file_can_be_read(stored):
    with pytest.raises(api.InputError, match="disabled"):
        api.sql(f"from read_text('{stored.folder}/varflow.toml')", project=stored.folder)


def test_the_command_refuses_several_statements_with_status_2(stored, cli):
    refused = cli("sql", "select 1; select 2", "--project", stored.folder)
    assert (refused.status, refused.out) == (2, "")
    assert "Give one query" in refused.err
