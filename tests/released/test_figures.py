"""What a release stored still opens, and what it was asked still gets the same answer."""

import shutil

import numpy as np
import pytest
from released import released_rules
from released.comparing import records
from released.corrections import CORRECTIONS
from released.playing import Player, runs_a_flow
from released.recordings import RECORDINGS

from varflow import api

CASES = [(recording, name) for recording in RECORDINGS for name in recording.cases]


@pytest.fixture
def play(cli, unpack, tmp_path, request, monkeypatch):
    released_rules.put_back(monkeypatch)

    def play(recording, case):
        kept = unpack(recording).folder
        if "start" not in case and not (kept / "opened").exists():
            # Most cases share one migration of the stored project.
            shutil.copytree(kept / "stored", tmp_path / "opened")
            api.sql("from valuations", project=tmp_path / "opened")
            shutil.move(tmp_path / "opened", kept)
        if any(map(runs_a_flow, case["steps"])):
            request.getfixturevalue("prefect_api")
        return list(Player(cli, kept, recording.surface, tmp_path / "firm").play(case))

    return play


@pytest.mark.parametrize(("recording", "name"), CASES, ids=str)
def test_a_case_gives_what_the_release_gave(recording, name, play, unpack):
    case = recording.cases[name]
    played = play(recording, case)
    if faults := unpack(recording).departures(name, played, CORRECTIONS, case.get("ordered")):
        advice = "If the release was wrong, say so in tests/released/corrections.py."
        pytest.fail("\n".join([f"In case `{name}`:", *faults, advice]), pytrace=False)


def test_one_more_dollar_in_one_trade_is_noticed(recording, play, unpack):
    case = recording.cases["map"]
    expected = unpack(recording)
    trade = "P1,rates/usd,bond,USD,-3e6"
    path = expected.folder / "desk" / "proposed.csv"
    before = path.read_text()
    assert trade in before
    try:
        path.write_text(before.replace(trade, "P1,rates/usd,bond,USD,-3000001"))
        faults = expected.departures("map", play(recording, case), CORRECTIONS)
    finally:
        path.write_text(before)
    assert any("proposed.csv" in fault and "amount" in fault for fault in faults)


def test_the_stored_project_fills_every_view(recording, unpack):
    stored = unpack(recording).tables("opens whole", "views(verbatim=True)")
    assert all(stored[view]["rows"] for view in recording.surface["views"])
    assert {row["kind"] for row in records(stored["pnl"])} == {"hypothetical", "risk", "actual"}
    assert {row["status"] for row in records(stored["limit_use"])} >= {"ok", "breach", "unknown"}
    assert {row["exceeded"] for row in records(stored["exceedances"])} == {True, False}


def test_the_next_night_is_held_to_computing_no_earlier_day(recording, unpack):
    kept = unpack(recording)
    before = records(kept.tables("opens whole", "views(verbatim=True)")["stage_runs"])
    after = records(kept.tables("the next night", "varflow sql")["rows"])
    last = max(row["date"] for row in before if row["date"])
    earlier = [row for row in after if row["date"] <= last]
    assert 0 < len(earlier) < len(after)
    for row in earlier:
        runs = [old for old in before if (old["date"], old["stage"]) == (row["date"], row["stage"])]
        assert row["runs"] == len(runs), row


def test_a_recording_is_of_the_cases_and_the_surface_beside_it(recording, unpack):
    for name in ("cases.toml", "surface.json"):
        recorded = (unpack(recording).folder / name).read_text(encoding="utf-8")
        assert (recording.folder / name).read_text(encoding="utf-8") == recorded


def test_every_correction_is_of_something_recorded(unpack):
    for correction in CORRECTIONS:
        named = {*correction.where, *correction.figures, *correction.columns}
        assert any(
            correction.covers(case, step, title)
            and (correction.rows or named & set(table["columns"]))
            and (correction.rows or any(map(correction.selects, records(table))))
            for recording in RECORDINGS
            for case, steps in unpack(recording).expected.items()
            for step, tables in steps
            for title, table in tables.items()
        ), correction


def test_what_the_release_stored_is_stale_by_its_method_version(
    recording, unpack, cli, tmp_path, prefect_api
):
    """Under today's rules. It stays as it was until it is restated, and is then kept as history."""
    shutil.copytree(unpack(recording).folder / "stored", tmp_path, dirs_exist_ok=True)
    firm = "from var_results where book = 'firm' and method = 'parametric' order by all"
    before = api.sql(firm, project=tmp_path)
    first_reported = api.sql("from first_reported_var order by all", project=tmp_path)
    status = cli("status", "--project", tmp_path, "--format", "json").rows
    stale = [row for row in status if row["stage"] == "compute_var"]
    assert stale and all(row["status"] == "stale" for row in stale)
    assert all("method version" in row["detail"] for row in stale)
    assert api.sql(firm, project=tmp_path).equals(before)

    last = before["date"].max()
    cli("backfill", "--from", last, "--to", last, "--project", tmp_path)
    after = api.sql(firm, project=tmp_path)
    eve = before["date"].unique().sort()[-2]
    assert after.filter(after["date"] < eve).equals(before.filter(before["date"] < eve))
    assert not after.equals(before)
    np.testing.assert_allclose(after["var"], before["var"], rtol=0.05)
    assert api.sql("from first_reported_var order by all", project=tmp_path).equals(first_reported)
    listed = api.sql("select distinct date from risks_not_in_var", project=tmp_path)
    assert sorted(listed["date"]) == [eve, last]
