"""Everything about a stage follows from its declaration."""

import re
import sys
from datetime import date
from pathlib import Path

import pytest

import varflow.tasks
from varflow.core.errors import InputError
from varflow.tasks.engine import graph as graphs
from varflow.tasks.engine.drawing import drawing

# The change in the firm's VaR since the day before, over a number from the settings.
HEADROOM = """
import polars as pl

from varflow.tasks.compute_var import compute_var
from varflow.tasks.engine.output import Output
from varflow.tasks.engine.stage import DatedStage, day_before, on_day
from varflow.warehouse.readers.days import load_var
from varflow.warehouse.store import writing


def load(run, store, days):
    var = load_var(store, [run.plan.previous(days[0]), days[-1]]).filter(book="firm").sort("date")
    return var, days, run.settings.credit.paths


def compute(job):
    var, days, divisor = job
    rows = var.select("date", change=pl.col("var").diff() / divisor)
    return Output({"headroom": rows.filter(pl.col("date").is_in(days))})


def store(run, output):
    with writing(run.project) as opened:
        opened.rows("create table if not exists headroom (batch int, date date, change double)")
    return output.tables


headroom = DatedStage(
    name="headroom",
    needs=[on_day(compute_var), day_before(compute_var)],
    settings=["credit.paths"],
    version=1,
    load=load,
    compute=compute,
    store=store,
)
"""


@pytest.fixture
def declare(tmp_path, monkeypatch):
    """Puts one file among the stages."""
    folder = tmp_path / "more_stages"
    folder.mkdir()
    monkeypatch.setattr(varflow.tasks, "__path__", [*varflow.tasks.__path__, str(folder)])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        # As a new process would.
        sys.modules.pop("varflow.tasks.headroom", None)
        graphs._graph.cache_clear()

    def write(text):
        (folder / "headroom.py").write_text(text)
        forget()

    yield write
    forget()


def status(cli, project):
    rows = cli("status", "--project", project.folder, "--format", "json").rows
    return [
        (row["status"], date.fromisoformat(row["first"]), row["days"], row["detail"])
        for row in rows
        if row["stage"] == "headroom"
    ]


def test_a_stage_in_one_file_is_ordered_skipped_forced_made_stale_and_shown(small, declare, cli):
    declare(HEADROOM)
    days, span = small.days, ("--from", small.days[95], "--to", small.days[99])
    assert cli("backfill", "--project", small.folder, *span, "--only", "headroom").status == 0
    var = small.var()
    assert dict(small.sql("select date, change from headroom")) == {
        days[n]: pytest.approx((var[days[n]] - var[days[n - 1]]) / 2000) for n in range(96, 100)
    }
    assert small.runs("compute_pnl") == []
    assert status(cli, small) == [("done", days[96], 4, "")]

    small.backfill(95, only="headroom")
    assert small.runs("headroom") == days[96:]
    small.backfill(99, only="headroom", force=["headroom"])
    assert small.sql("select date, stage from stage_runs where cause = 'forced'") == [
        (days[99], "headroom")
    ]

    small.edit("varflow.toml", "[var]", "[credit]\nseed = 3\n[var]")
    assert status(cli, small) == [("done", days[96], 4, "")]
    small.edit("varflow.toml", "seed = 3", "paths = 100")
    assert status(cli, small) == [("stale", days[96], 4, "settings")]
    small.edit("varflow.toml", "paths = 100", "")
    small.quotes[days[98]]["EUR.XS"] *= 1.01
    small.write_rates()
    assert status(cli, small) == [("done", days[96], 2, ""), ("stale", days[98], 2, "market data")]

    small.backfill(95, only="headroom")
    assert status(cli, small) == [("done", days[96], 4, "")]
    declare(HEADROOM.replace("version=1", "version=2"))
    assert status(cli, small) == [("stale", days[96], 4, "method version")]


def test_a_new_stage_runs_every_night(small, declare):
    declare(HEADROOM)
    small.backtest(98, 98)
    assert "headroom 1" in small.run().text()
    assert small.runs("headroom") == small.days[99:]


@pytest.mark.parametrize("setting", ["credit.seed", "limits"])
def test_a_stage_cannot_read_a_setting_that_it_has_not_declared(small, declare, setting):
    declare(HEADROOM.replace("run.settings.credit.paths", f"run.settings.{setting}"))
    with pytest.raises(AttributeError, match=setting.split(".")[-1]):
        small.backfill(98, only="headroom")


def test_a_wrong_name_of_a_stage_gets_the_nearest(small, cli):
    refused = cli("run", "--project", small.folder, "--force", "compute_vra")
    assert (refused.status, 'Did you mean "compute_var"' in refused.err) == (2, True)
    with pytest.raises(InputError, match='Did you mean "backtest"'):
        small.backfill(99, only="backtests")


def test_the_drawing_in_the_docs_is_that_of_the_declarations():
    page = (Path(__file__).parents[3] / "docs" / "architecture.md").read_text("utf-8")
    drawn = re.search(r"```mermaid\n(.*?)\n```", page, re.DOTALL)[1]
    assert drawn == drawing(), "Renew it with `make drawing`."
