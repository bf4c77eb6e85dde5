"""Rates, positions and P&L from a real PostgreSQL."""

import re
import sqlite3
import sys
import traceback
from contextlib import closing
from datetime import date

import pytest
from support import servers
from support.remote import HEADER, Remote

from varflow.core.errors import InputError, PassingError, VarflowError
from varflow.flows.runtime import stage_tasks
from varflow.sources.remote.database import Database
from varflow.tasks.record.inputs import read_local_inputs
from varflow.tasks.record.rebuild import rebuild
from varflow.warehouse.deliveries.standing import awaited

BY_DATE = "select id, book, type, currency, notional from trades where as_of = :date"
WHOLE = "select id, book, type, currency, notional from trades"


@pytest.fixture(scope="module")
def _server():
    with servers.postgres() as server:
        yield server


@pytest.fixture
def pg(_server):
    _server.sql(
        "drop schema public cascade; create schema public;"
        "create table trades (as_of date, id int, book text, type text, currency text,"
        " notional numeric(18, 3))"
    )
    return _server


def load(pg, day, euros):
    pg.sql("delete from trades where as_of = %s", [(day,)])
    rows = [(day, 1, "EUR", euros), (day, 2, "GBP", -4e5)]
    pg.sql("insert into trades values (%s, %s, 'fx', 'cash', %s, %s)", rows)


def asked(pg, work):
    """The dates that the server itself logged as parameters."""
    start = pg.log.stat().st_size
    work()
    found = re.findall(r"(?i)parameters: \$1 = '([\d-]+)'", pg.log.read_bytes()[start:].decode())
    return sorted(set(map(date.fromisoformat, found)))


@pytest.fixture
def desk(pg, tmp_path):
    return Remote(tmp_path / "p", "positions", database=pg.address, query=BY_DATE)


def test_a_backfill_values_each_date_with_its_own_snapshot(pg, desk):
    for place in range(-6, 0):
        load(pg, desk.days[place], -place * 1e6)
    runs = []
    assert asked(pg, lambda: runs.append(desk.span(-4, -2))) == desk.days[-4:-1]
    assert all(desk.has_var_of(place, -place * 1e6) for place in (-4, -3, -2))
    assert desk.state(-2)[0] == "complete"
    assert runs[0].warnings == []
    assert desk.leaks() == []


def test_a_daily_run_catches_up_and_asks_again_for_five_days(pg, desk):
    for place in range(-20, 0):
        load(pg, desk.days[place], -place * 1e6)
    assert asked(pg, lambda: desk.night(-15)) == [desk.days[-15]]
    assert asked(pg, lambda: desk.night(-4)) == desk.days[-15:-3]
    assert all(desk.has_var_of(place, -place * 1e6) for place in range(-15, -3))
    assert asked(pg, lambda: desk.ingest(daily=True)) == desk.days[-9:-3]
    one = desk.days[-18]
    assert asked(pg, lambda: desk.ingest(first=one, last=one, daily=True)) == [one]
    due = desk.days[-3]
    assert asked(pg, lambda: desk.ingest(due=due, daily=True))[-1] == due


def test_no_rows_are_a_late_desk_and_never_a_flat_one(pg, desk):
    load(pg, desk.days[-3], 1e6)
    desk.night(-3)
    run = desk.night(-2)
    state, reasons = desk.state(-2)
    assert state == "provisional"
    assert f"has not come for {desk.days[-2]}" in reasons
    assert desk.has_var_of(-2, 1e6)
    assert "has not come" in awaited(run.plan.snapshots, desk.days[-2], "UTC")[0]

    load(pg, desk.days[-2], 2e6)
    load(pg, desk.days[-1], 3e6)
    desk.night(-1)
    assert desk.state(-2)[0] == "complete"
    assert desk.has_var_of(-2, 2e6)


def test_a_query_that_has_never_returned_a_row_is_refused(desk):
    [refusal] = desk.night().refusals
    assert "returned no rows for any :date" in refusal
    assert desk.var() == {}


def test_no_rows_are_flat_only_when_asked_and_never_replace_a_delivery(pg, desk):
    desk.set("positions", database=pg.address, query=BY_DATE, when_empty="flat")
    load(pg, desk.days[-2], 1e6)
    desk.ingest(first=desk.days[-2], last=desk.days[-2])
    pg.sql("delete from trades")
    warnings = " ".join(desk.ingest(first=desk.days[-2], last=desk.days[-1]).warnings)
    assert f"no rows for {desk.days[-1]}. With when_empty" in warnings
    assert f"now returns no rows for {desk.days[-2]}, and what it delivered is kept" in warnings
    assert desk.stored("select positions from snapshots order by as_of") == [(2,), (0,)]


def test_a_monthly_snapshot_is_found_on_a_sunday_before_the_run(pg, desk):
    desk.set("positions", database=pg.address, query=BY_DATE, every="month")
    load(pg, date(2024, 6, 2), 2e6)
    place = desk.days.index(date(2024, 6, 19))
    desk.night(place)
    assert desk.has_var_of(place, 2e6)


def test_a_query_without_a_date_is_an_undated_file_that_may_not_be_empty(pg, desk):
    desk.set("positions", database=pg.address, query=WHOLE)
    load(pg, desk.days[0], 1e6)
    desk.night(-2)
    pg.sql("delete from trades")
    assert "returned no rows" in desk.night(-1).refusals[0]
    assert desk.state()[0] == "provisional"
    assert desk.has_var_of(-1, 1e6)


def test_a_live_table_is_dated_by_the_run(pg, desk):
    desk.set("positions", database=pg.address, query=WHOLE, as_of="run")
    load(pg, desk.days[0], 1e6)
    desk.night(-3)
    load(pg, desk.days[0], 2e6)
    desk.night(-2)
    assert [desk.has_var_of(-3, 1e6), desk.has_var_of(-2, 2e6)] == [True, True]
    pg.sql("delete from trades")
    assert "returned no rows" in desk.night(-1).refusals[0]
    assert desk.state()[0] == "provisional"


def test_the_same_rows_in_another_order_are_no_new_delivery(pg, desk):
    load(pg, desk.days[-1], 1234.5)
    for order in ("asc", "desc"):
        desk.set(
            "positions", name="fx", database=pg.address, query=f"{BY_DATE} order by id {order}"
        )
        desk.ingest(daily=True)
    [(name,)] = desk.stored("select sha256 from stored_files where kind = 'positions'")
    expected = f"{HEADER}1,fx,cash,EUR,1234.5\n2,fx,cash,GBP,-400000\n"
    assert desk.project.archived(name).read_text() == expected


def test_naming_a_query_and_then_editing_it_keeps_its_past_as_one_feed(pg, desk):
    for place in (-2, -1):
        load(pg, desk.days[place], 1e6)
    desk.night(-2)
    desk.set("positions", name="fx", database=pg.address, query=BY_DATE)
    desk.ingest(online=False)
    desk.set("positions", name="fx", database=pg.address, query=f"{BY_DATE} and id > 0")
    assert desk.night(-1).warnings == []
    assert len({file.rpartition("/")[0] for _, file in desk.delivered()}) == 1


def test_a_lost_warehouse_is_rebuilt_without_asking_the_server(pg, desk):
    load(pg, desk.days[-1], 2e6)
    desk.night()
    desk.project.warehouse.unlink()
    assert asked(pg, lambda: rebuild(desk.project)) == []
    assert desk.has_var_of(-1, 2e6)


def test_new_reading_options_are_applied_from_the_archive_with_no_server(pg, desk):
    load(pg, desk.days[-1], 1e6)
    desk.night()
    desk.set("positions", database=pg.address, query=BY_DATE, scale={"notional": 2})
    assert asked(pg, lambda: read_local_inputs(desk.project)) == []
    with pg.down():
        desk.night(force=["ingest_positions"])
    assert desk.has_var_of(-1, 2e6, -8e5)
    assert desk.state()[0] == "complete"


@pytest.mark.parametrize("query", [BY_DATE, WHOLE])
def test_a_server_that_is_down_leaves_the_day_provisional_until_it_is_back(pg, desk, query):
    desk.set("positions", database=pg.address, query=query)
    load(pg, desk.days[-2], 1e6)
    desk.night(-2)
    with pg.down():
        [failure] = desk.night(-1).failed_downloads
        read_local_inputs(desk.project)
    assert "could not be reached" in failure
    assert desk.state()[0] == "provisional"
    assert "could not be read" in desk.state()[1]
    assert desk.has_var_of(-1, 1e6)
    pg.sql("delete from trades")
    load(pg, desk.days[-1], 2e6)
    desk.night(-1)
    assert desk.state()[0] == "complete"
    assert desk.has_var_of(-1, 2e6)


def test_a_desk_that_was_never_reached_leaves_the_firm_without_a_var(pg, desk):
    local = '\n[[positions]]\npath = "positions/*.csv"\n'
    desk.write("varflow.toml", (desk.folder / "varflow.toml").read_text() + local)
    with pg.down():
        desk.night()
    assert desk.var() == {}


def test_prefect_tries_again_and_its_logs_hold_no_password(pg, desk, prefect_api, monkeypatch):
    import httpx

    load(pg, desk.days[-1], 1e6)
    attempts, take = [], stage_tasks.take

    def back_after_one_attempt(run, step):
        if step.stage.name != "ingest_positions" or attempts:
            return take(run, step)
        with pg.down():
            attempts.append(take(run, step))
        return attempts[0]

    monkeypatch.setattr(stage_tasks, "take", back_after_one_attempt)
    desk.backfill(-1, only="compute_var")
    assert isinstance(attempts[0].failure, PassingError)
    assert desk.has_var_of(-1, 1e6)
    kept = [
        httpx.post(f"{prefect_api}/{what}/filter", json={"sort": sort}).raise_for_status().text
        for what, sort in [("logs", "TIMESTAMP_DESC"), ("task_runs", "EXPECTED_START_TIME_DESC")]
    ]
    assert desk.leaks(*kept) == []


@pytest.mark.parametrize("written", ["${WRONG}", "wr0ng-one"])
def test_a_refused_login_is_not_tried_again_and_shows_no_password(pg, desk, monkeypatch, written):
    monkeypatch.setenv("WRONG", "wr0ng-one")
    desk.set("positions", database=pg.address.replace("${DESK_PASSWORD}", written), query=BY_DATE)
    run = desk.night()
    [error] = [error for each in run.downloads.values() for error in each.values()]
    assert "refused the login" in str(error)
    assert not isinstance(error, PassingError)
    assert error.__context__ is None
    shown = [*traceback.format_exception(error), repr(run.settings), *run.errors]
    assert desk.leaks(*shown, password="wr0ng-one") == []


@pytest.mark.parametrize(
    "query",
    [
        "delete from trades returning *",
        "with gone as (delete from trades returning *) select * from gone",
        "select 1; commit; delete from trades",
        "select wipe()",
    ],
)
def test_a_query_cannot_write(pg, tmp_path, query):
    load(pg, date(2024, 1, 2), 1e6)
    pg.sql("create function wipe() returns void language sql as 'delete from trades'")
    with (
        pytest.raises(InputError, match="reads"),
        Database(pg.address, query, tmp_path) as database,
    ):
        database.ask()
    assert pg.sql("select count(*) from trades") == [(2,)]


def test_only_the_parameter_is_bound_and_values_keep_their_digits(pg, tmp_path):
    query = """
        select :date::text as a, ' :date 100%' as "b :c", 1.234::numeric(9, 5) as d, -- it's :x
        0.1::float8 + 0.2 as e, 1e22::float8 as f, null as g, :date::timestamp as h, true as i,
        'a,"b"' as j, 12::numeric as k;
    """
    with Database(pg.address, query, tmp_path) as database:
        assert database.ask(date(2024, 6, 28)).as_csv().decode().splitlines() == [
            "a,b :c,d,e,f,g,h,i,j,k",
            '2024-06-28, :date 100%,1.2340,0.30000000000000004,1e+22,,2024-06-28,true,"a,""b""",12',
        ]


def test_a_connection_that_is_lost_may_pass(pg, tmp_path):
    with Database(pg.address, WHOLE, tmp_path) as database, pg.down(), pytest.raises(PassingError):
        database.ask()


@pytest.mark.parametrize("where", ["true", "day = :date", "day <= :date"])
def test_rates_give_the_var_of_the_same_quotes_in_a_file(pg, tmp_path, where):
    query = f"select day as date, series, value from quotes where {where}"
    dated = {"first_year": 2024} if ":date" in where else {}
    firm = Remote(tmp_path / "p", "rates", database=pg.address, query=query, **dated)
    pg.sql("create table quotes (day date, series text, value float8)")
    rows = [(day, *quote) for day, quotes in firm.quotes.items() for quote in quotes.items()]
    pg.sql("insert into quotes values (%s, %s, %s)", rows[:-5])
    count = len(asked(pg, lambda: firm.span(-2, -2)))
    assert count < 50 or where == "day = :date"
    pg.sql("insert into quotes values (%s, %s, %s)", rows[-5:])
    assert len(asked(pg, lambda: firm.span(-1))) < 10
    assert [firm.has_var_of(-2, 1e6), firm.has_var_of(-1, 1e6)] == [True, True]


def test_a_query_of_each_books_latest_figure_is_asked_for_every_date(pg, tmp_path):
    query = "select distinct on (book) * from pnl where date <= :date order by book, date desc"
    firm = Remote(tmp_path / "p", "pnl", database=pg.address, query=query)
    pg.sql("create table pnl (date date, book text, pnl int)")
    rows = [(firm.days[-9], "closed", 1), *((day, "open", 2) for day in firm.days[-9:])]
    pg.sql("insert into pnl values (%s, %s, %s)", rows)
    firm.ingest(first=firm.days[-1], last=firm.days[-1])
    found = "select date, name, value from feed_values where name in ('open', 'closed')"
    assert sorted(firm.stored(found)) == rows


def test_pnl_comes_from_a_query(pg, tmp_path):
    query = "select :date as date, -1.234 as pnl where :date >= date '2024-06-27'"
    firm = Remote(tmp_path / "p", "pnl", database=pg.address, query=query)
    firm.ingest(first=firm.days[-1], last=firm.days[-1])
    found = firm.stored("select date, value from feed_values where name = 'firm' order by date")
    assert found == [(day, -1.234) for day in firm.days[-2:]]


def test_sqlite_needs_no_extra_and_is_neither_written_nor_created(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        Database("sqlite:///book.db", WHOLE, tmp_path).__enter__()
    with closing(sqlite3.connect(tmp_path / "book.db")) as connection:
        connection.executescript("create table t as select '2024-06-28' as day")
    with Database("sqlite:///book.db", "select * from t where day = :date", tmp_path) as database:
        assert database.ask(date(2024, 6, 28)).rows == [("2024-06-28",)]
    writer = Database("sqlite:///book.db", "drop table t", tmp_path)
    with writer, pytest.raises(InputError, match="readonly"):
        writer.ask()


@pytest.mark.parametrize(
    ("address", "said"),
    [
        ("postgresql://u:s3cret@{here}/db", r'pip install ".\[postgres\]"'),
        ("nosuch://u:s3cret@{here}/db", "needs a driver"),
        ("postgresql://u:${{UNSET}}@{here}/db", "environment variable UNSET"),
        ("postgresql://u:x@s3cret@{here}/db", "not a database's address"),
    ],
)
def test_what_is_missing_is_named(tmp_path, monkeypatch, address, said):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    with servers.closed_port() as port, pytest.raises(VarflowError, match=said) as caught:
        Database(address.format(here=f"127.0.0.1:{port}"), WHOLE, tmp_path).__enter__()
    assert "s3cret" not in str(caught.value)
