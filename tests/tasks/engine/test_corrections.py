"""What a change makes stale, what is computed again, and what stays on record."""

import hashlib
from datetime import date

import numpy as np
import pytest
from support.projects import POSITIONS, Small, weekdays

from varflow.market import factors
from varflow.warehouse.connection import utc_now

RESULT_STAGES = ("build_datasets", "map_cash_flows", "compute_var", "compute_pnl", "backtest")


def stale(cli, project):
    rows = cli("status", "--project", project.folder, "--format", "json").rows
    return {
        row["stage"]: (
            date.fromisoformat(row["first"]),
            date.fromisoformat(row["last"]),
            row["detail"],
        )
        for row in rows
        if row["status"] == "stale"
    }


def test_running_again_computes_nothing(finished, cli):
    before = finished.sql("from stage_runs order by all")
    assert "All was up to date" in finished.backtest(80).text()
    assert finished.sql("from stage_runs order by all") == before
    assert stale(cli, finished) == {}


def test_the_same_data_in_another_order_and_file_name_is_no_change(finished, cli):
    header, *rows = POSITIONS.splitlines()
    (finished.folder / "positions/book.csv").unlink()
    finished.write("positions/renamed.csv", "\r\n".join([header, *rows[::-1]]).replace(",", ";"))
    finished.write_rates(finished.days[::-1])
    assert stale(cli, finished) == {}
    finished.backtest(80)
    assert finished.runs("compute_var") == finished.days[80:]
    assert finished.runs("ingest_rates") == finished.runs("build_factors") == finished.days


def test_a_corrected_quote_restates_just_the_days_that_used_it(finished, cli):
    days, first_reported, before = finished.days, finished.var("fx"), utc_now()
    finished.quotes[days[90]]["EUR.XS"] *= 1.01
    finished.write_rates()
    expected = dict.fromkeys(RESULT_STAGES, (days[90], days[99], "market data"))
    assert stale(cli, finished) == expected | {"build_factors": (days[90], days[91], "market data")}

    finished.backfill(80, only="build_factors")
    assert stale(cli, finished) == expected
    finished.backtest(80)
    assert stale(cli, finished) == {}
    assert finished.runs("compute_var") == sorted(days[80:] + days[90:])
    assert finished.var("fx")[days[95]] == pytest.approx(finished.fx_var(95), rel=1e-12)
    assert finished.sql(
        f"select first_var, var, cause from restatements where book = 'fx' and date = '{days[95]}'"
    ) == [(first_reported[days[95]], pytest.approx(finished.fx_var(95)), "market data")]
    assert finished.sql("from restatements where book = 'equity'") == []
    query = "select date, var from var_results where book = 'fx'"
    assert dict(finished.sql(query, before)) == first_reported
    assert dict(finished.sql(query.replace("var_results", "first_reported_var"))) == first_reported


def test_a_quote_corrected_overnight_leaves_yesterday_complete(finished):
    days = finished.days
    finished.quotes[days[98]]["EUR.XS"] *= 1.01
    finished.write_rates()
    finished.run()
    move = {
        name: finished.quotes[days[98]][name] - finished.quotes[days[97]][name]
        for name in ("EUR.XS", "GBP.XS")
    }
    assert finished.sql(
        f"select pnl from exceedances where book = 'fx' and date = '{days[98]}'"
    ) == [(pytest.approx(1e6 * move["EUR.XS"] - 4e5 * move["GBP.XS"]),)]
    assert finished.sql("select distinct state from day_status") == [("complete",)]


def test_a_machine_whose_logarithms_round_otherwise_restates_only_what_was_corrected(
    finished, cli, monkeypatch
):
    def as_on_another_processor(*arguments):
        history = build_history(*arguments)
        history.returns[:] = np.nextafter(history.returns, 1)
        return history

    days, build_history = finished.days, factors.build_history
    monkeypatch.setattr(factors, "build_history", as_on_another_processor)
    finished.quotes[days[90]]["USD.SE"] *= 1 + 1e-9
    finished.write_rates()
    assert stale(cli, finished)["build_factors"] == (days[90], days[91], "market data")


def test_a_correction_older_than_the_window_stops_counting(tmp_path, prefect_api, cli):
    project = Small(tmp_path, weekdays(300))
    project.backfill(290, only="compute_var")
    project.quotes[project.days[44]]["EUR.XS"] *= 1.01
    project.write_rates()
    # The return of day 45 is the oldest in the regulatory year of day 294.
    assert stale(cli, project)["build_datasets"][:2] == (project.days[290], project.days[294])


def test_a_corrected_snapshot_restates_the_days_that_it_holds_for(small, cli):
    days = small.days
    (small.folder / "positions/book.csv").unlink()
    for place in (90, 93, 96):
        small.write(f"positions/{days[place]}.csv", POSITIONS)
    small.backtest(90)
    small.edit(f"positions/{days[93]}.csv", "EUR,1000000", "EUR,2000000")
    own, next_days = (days[93], days[95], "positions"), (days[94], days[96], "positions")
    assert stale(cli, small) == {
        "map_cash_flows": own,
        # It names the books that have gone since the day before.
        "check_inputs": (days[96], days[96], "positions"),
        "compute_var": own,
        "compute_pnl": next_days,
        "backtest": next_days,
    }
    # The day before is stale, so it is restated before its VaR is tested.
    small.backtest(96, 96)
    assert small.sql(f"select var from exceedances where book = 'fx' and date = '{days[96]}'") == [
        (pytest.approx(small.fx_var(95, (2e6, -4e5))),)
    ]
    assert stale(cli, small)["compute_var"] == (days[93], days[94], "positions")


@pytest.mark.parametrize(
    ("old", "new", "stages"),
    [
        ("[0.99]", "[0.95, 0.99]", {"compute_var", "backtest"}),
        ("[var]", '[var]\nmapping = "elementary"', set(RESULT_STAGES[1:])),
        ("window = 70", "window = 75", set(RESULT_STAGES)),
        ('["daily"]', "[]", {"build_datasets"}),
        (
            "[var]",
            '[schedule]\ncron = "0 6 * * *"\n[var]\nmapping = "riskmetrics" # as ever',
            set(),
        ),
    ],
)
def test_a_setting_makes_stale_the_stages_that_use_it(finished, cli, old, new, stages):
    finished.edit("varflow.toml", old, new)
    found = stale(cli, finished)
    assert set(found) == stages
    assert all(cause == "settings" for _, _, cause in found.values())


def test_an_override_reaches_only_forward_and_keeps_its_reason(finished, cli):
    day = finished.days[95]
    override = f'[[overrides]]\ndate = {day}\nseries = "EUR.XS"\nvalue = 1.2\nreason = "bad tick"\n'
    finished.edit("varflow.toml", "[var]", f"{override}[var]")
    assert stale(cli, finished)["compute_var"][0] == day
    finished.backtest(80)
    finished.quotes[day]["EUR.XS"] = 1.2
    assert finished.var("fx")[day] == pytest.approx(finished.fx_var(95))
    assert finished.sql("select date from data_issues where detail like '%bad tick%'") == [(day,)]


def test_changing_an_undated_file_says_that_the_history_is_stale(finished):
    finished.edit("positions/book.csv", "EUR,1000000", "EUR,5")
    summary = finished.run()
    assert summary.days == finished.days[-1:]
    assert any("stale (positions)" in warning for warning in summary.warnings)


def test_a_day_whose_quotes_are_withdrawn_keeps_no_results(finished):
    gone = finished.days[90]
    finished.write_rates([day for day in finished.days if day != gone])
    finished.backtest(80)
    assert all(key[1] != gone for key in finished.results())
    assert list(finished.project.datasets(gone).iterdir()) == []
    assert finished.sql(f"select count(*) from var_versions where date = '{gone}'") == [(6,)]
    finished.days.remove(gone)
    assert finished.var("fx")[finished.days[-1]] == pytest.approx(finished.fx_var(-1))


def test_force_computes_one_stage_again(finished):
    finished.backtest(98, force=["compute_var"])
    assert finished.sql(
        "select stage, count(*) from stage_runs where cause = 'forced' group by 1"
    ) == [("compute_var", 2)]
    assert finished.sql("from restatements") == []


def test_explain_traces_a_var_to_the_files_that_it_was_computed_from(finished, cli):
    original = (finished.folder / "rates/own.csv").read_bytes()
    finished.quotes[finished.days[90]]["EUR.XS"] *= 1.01
    finished.write_rates()
    finished.backtest(99)
    corrected = (finished.folder / "rates/own.csv").read_bytes()

    def explain(place):
        arguments = ("--date", finished.days[place], "--book", "fx", "--format", "json")
        sections = {}
        for row in cli("explain", "--project", finished.folder, *arguments).rows:
            sections.setdefault(row["section"], []).append(row)
        return sections

    def archived(rows):
        names = [row["detail"].split()[1].rstrip(",") for row in rows]
        contents = [finished.project.archived(name).read_bytes() for name in names]
        assert names == [hashlib.sha256(content).hexdigest() for content in contents]
        return set(contents)

    restated, not_yet = explain(99), explain(95)
    assert archived(restated["rates file"]) == {original, corrected}
    assert archived(not_yet["rates file"]) == {original}
    assert archived(restated["positions file"]) == {POSITIONS.encode()}
    assert not_yet["status"][0]["item"] == "stale"
    assert restated["var"][1]["value"] == pytest.approx(finished.fx_var(99))
    assert "restated (market data)" in restated["var"][1]["detail"]
    assert restated["exposure"][0]["value"] == 1e6 * finished.quotes[finished.days[99]]["EUR.XS"]
    assert {row["item"]: row["detail"] for row in restated["settings"]}["datasets.window"] == "70"
    missing = cli("explain", "--project", finished.folder, "--book", "equities")
    assert (missing.status, 'Did you mean "equity"' in missing.err) == (2, True)


def test_a_report_is_only_as_good_as_its_var(finished, cli):
    def report_status():
        rows = cli("status", "--project", finished.folder, "--format", "json").rows
        return [row["status"] for row in rows if row["stage"] == "report"]

    finished.run()
    finished.edit("positions/book.csv", "EUR,1000000", "EUR,5")
    assert report_status() == ["stale"]
    finished.backtest(-1)
    assert report_status() == ["superseded"]
    finished.run()
    assert report_status() == ["done"]


def test_a_report_is_superseded_by_new_stress_results(small, cli):
    small.edit("varflow.toml", "[var]", '[[stress]]\nname = "a"\nshocks = { fx = "-20%" }\n[var]')
    small.run()
    small.edit("varflow.toml", "-20%", "-30%")
    small.backfill(-1)
    rows = cli("status", "--project", small.folder, "--format", "json").rows
    assert [row["status"] for row in rows if row["stage"] == "report"] == ["superseded"]
