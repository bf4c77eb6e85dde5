"""Doubted positions and the reconciliation, night after night."""

import polars as pl
import pytest
from support.projects import SETTINGS, Small
from support.without_prefect import backfill

from varflow import api
from varflow.analysis.omissions import INPUTS_CHANGED
from varflow.reports.daily.tables import stored_tables
from varflow.tasks.engine.staleness import foresee_stale
from varflow.tasks.ingest import positions as intake
from varflow.warehouse.readers.daily_report import daily_figures
from varflow.warehouse.store import reading, writing

HEADER = "id,book,type,currency,notional,market_value"


def night(project, first=-1, last=-1):
    days = project.days
    return backfill(project.project, days[first], days[last], leave_out=["analyse", "report"])


def states(project):
    return [state for (state,) in project.sql("select state from day_status order by date")]


@pytest.fixture
def project(tmp_path):
    return Small(tmp_path)


def test_an_unused_column_is_doubted_every_night_until_it_is_ignored(project):
    project.write(
        "positions/book.csv", "id,book,type,currency,notional,Leg\n1,fx,cash,EUR,9,Short\n"
    )
    night(project, -2, -2)
    night(project)
    assert states(project) == ["provisional"] * 2
    assert (
        project.sql("select book, id, kind from position_issues")
        == [("fx", "1", "unused_column")] * 2
    )
    with pytest.warns(api.VarflowWarning, match='"Leg" is not used'):
        assert api.load(project.folder).issues(book="fx")["id"].to_list() == ["1"]
    with reading(project.project) as store:
        figures = daily_figures(store, project.project.settings, project.days[-1], INPUTS_CHANGED)
    assert '"Leg" is not used' in stored_tables(figures)["issues"].rows()[0][-1].text

    project.write("varflow.toml", SETTINGS + '[checks]\nignore = ["unused_column"]\n')
    assert {mark.stage for mark in foresee_stale(project.project)[0]} == {"check_positions"}
    night(project)
    assert (states(project), project.sql("from position_issues")) == (["complete"] * 2, [])
    assert project.runs("compute_var") == project.days[-2:]


def test_a_snapshot_is_reconciled_on_its_own_date_and_its_values_restate_no_var(project):
    day, name = project.days[-2], f"positions/book-{project.days[-2]}.csv"
    (project.folder / "positions/book.csv").unlink()
    project.write(name, f"{HEADER}\n1,fx,cash,EUR,1000,1030\n2,fx,cash,USD,-1000,-1030\n")
    night(project, -2)
    euro = project.quotes[day]["EUR.XS"]
    assert project.sql(
        "select date, id, market_value, pv, gap from reconciliation order by id"
    ) == [
        (day, "1", *map(pytest.approx, (1030 * euro, 1000 * euro, -30 * euro))),
        (day, "2", -1030, -1000, 30),
    ]
    assert states(project) == ["provisional", "complete"]

    project.edit(name, "-1030", "-1000")
    night(project)
    assert states(project) == ["complete"] * 2
    assert project.runs("compute_var") == project.days[-2:]


def test_files_that_earlier_rules_read_go_stale_only_where_they_were_misread(project, monkeypatch):
    (project.folder / "positions/book.csv").unlink()
    for place, side in ((-2, "Buy"), (-1, "Sell")):
        content = f"{HEADER},side\n1,fx,cash,USD,1000,1000,{side}\n"
        project.write(f"positions/book-{project.days[place]}.csv", content)

    def without_the_new_columns(content, name, source, read=intake.read_positions):
        return read(
            content.replace(b"market_value,side", b"a,b").replace(b"Sell", b"x"), name, source
        )

    with monkeypatch.context() as earlier:
        earlier.setattr(intake, "read_positions", without_the_new_columns)
        night(project, -2)
    with writing(project.project) as store:
        store.rows("update stored_snapshots set rules = null")
    night(project)
    assert project.sql("select pv from valuations where book = 'fx' order by date") == [
        (1000,),
        (-1000,),
    ]
    assert project.runs("compute_var") == [project.days[-2], project.days[-1], project.days[-1]]
    assert project.sql("select count(*) from reconciliation") == [(2,)]


def test_a_file_that_two_sources_read_is_valued_through_both(project):
    project.write("both.csv", "id,book,kind,notional\n1,a,E,100\n2,b,G,200\n")
    sources = "".join(
        f'[[positions]]\npath = "both.csv"\nleave_out = {{ kind = "{other}" }}\n'
        f'constants = {{ type = "cash", currency = "{currency}" }}\n'
        for other, currency in (("G", "EUR"), ("E", "GBP"))
    )
    project.write(
        "varflow.toml", SETTINGS.replace('[[positions]]\npath = "positions/*.csv"\n', sources)
    )
    night(project)
    with pytest.warns(api.VarflowWarning, match="left out 1 row|does not use"):
        given = api.load(project.folder, positions=project.folder / "both.csv").var()
    stored = pl.DataFrame(
        project.sql("select book, var from var_results order by book"), orient="row"
    )
    assert given.sort("book")["var"].to_list() == pytest.approx(stored.to_series(1).to_list())
    assert given.height == 3
