"""Every released command, flag, setting and call still exists, and some case uses it."""

import shutil
import tomllib
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
from released import surface
from released.playing import as_toml, merged

# What no recorded case can hold still, and where it is tested.
_SERVE = "test_serve_starts_a_server_fires_a_run_and_leaves_nothing_behind"
_CLUSTER = "test_a_cluster_that_loses_a_worker_gives_the_same_results"
_DEMO = "runs for a minute: `make demo`. The fixture `firm` makes and runs its project"
_TODAY = "depends on today's date: test_a_scheduled_run_is_for_the_date_of_its_zone_and_lag"
TESTED_ELSEWHERE = {
    "varflow demo": _DEMO,
    "varflow demo --project": _DEMO,
    "varflow demo --format": _DEMO,
    "varflow serve": _SERVE,
    "varflow serve --project": _SERVE,
    "varflow serve --port": _SERVE,
    "setting schedule.cron": _SERVE,
    "varflow backfill --workers": "test_local_workers_give_the_same_results",
    "backfill(workers)": "test_local_workers_give_the_same_results",
    "varflow backfill --scheduler": _CLUSTER,
    "backfill(scheduler)": _CLUSTER,
    "setting schedule.timezone": _TODAY,
    "setting schedule.lag_days": _TODAY,
    "setting schedule.wait_minutes": "moves no figure: test_a_scheduled_run_waits_for_a_late_file",
    "setting schedule.poll_seconds": "moves no figure: test_a_scheduled_run_waits_for_a_late_file",
    "setting warehouse.wait_seconds": "test_a_second_run_stops_with_a_message_after_its_wait",
    "setting rates.first_year": "depends on today's year: test_past_years_are_downloaded_once",
}


def test_every_command_and_flag_still_exists(recording, cli):
    today = surface.commands(cli)
    for command, flags in recording.surface["commands"].items():
        assert set(flags) <= set(today[command]), command


def test_every_call_still_takes_its_arguments(recording):
    today = surface.signatures()
    for name, released in recording.surface["signatures"].items():
        assert name in today
        if released is None:
            continue
        for argument, was in released.items():
            assert was["default"] in ("required", today[name][argument]["default"]), (
                name,
                argument,
            )
        places = [argument for argument, was in released.items() if was["positional"]]
        now = [argument for argument, each in today[name].items() if each["positional"]]
        assert now[: len(places)] == places, name
        required = {
            argument for argument, each in today[name].items() if each["default"] == "required"
        }
        assert required <= released.keys(), name


def test_every_setting_is_still_accepted(recording, cli, tmp_path):
    def status_with(settings):
        text = as_toml(settings).replace("<web>", "http://127.0.0.1")
        (tmp_path / "varflow.toml").write_text(text)
        return cli("status", "--project", tmp_path).status

    known = recording.surface["settings"]
    samples = [case["settings"] for case in recording.cases.values() if "settings" in case]
    yearly = {"rates": [{"path": "<web>/{year}.csv", "first_year": 2020}]}
    base = {"var": {"methods": ["parametric", "historical"]}}
    samples += [yearly, _defaults(recording)]
    assert all(status_with(merged(base, each)) == 0 for each in samples)
    assert {name for each in samples for name, _ in surface.settings_in(each, known)} == set(known)
    assert status_with({"no_such_setting": 1}) == 2


def test_a_setting_that_is_left_out_means_its_released_default(recording, cli, unpack, tmp_path):
    shutil.copytree(unpack(recording).folder / "stored", tmp_path, dirs_exist_ok=True)
    left_out = cli("status", "--project", tmp_path, "--format", "json").rows
    path = tmp_path / "varflow.toml"
    path.write_text(as_toml(merged(_defaults(recording), tomllib.loads(path.read_text()))))
    written_out = cli("status", "--project", tmp_path, "--format", "json").rows
    assert _stale(written_out) == _stale(left_out) != []


def test_everything_released_is_used_by_a_case(recording):
    offers = recording.surface
    used = {f"setting {name}" for name in offers["proven"]}
    for case in recording.cases.values():
        used = used.union(*(surface.used_by(step, offers) for step in case["steps"]))
    assert surface.offered(offers) - used == TESTED_ELSEWHERE.keys() & surface.offered(offers)


def test_a_scheduled_run_is_for_the_date_of_its_zone_and_lag(prefect_api, cli, tmp_path):
    # At any moment one of these zones is on another date than UTC, and an hour from its midnight.
    zone = "Etc/GMT+12" if datetime.now(UTC).hour < 11 else "Etc/GMT-14"
    due = np.busday_offset(datetime.now(ZoneInfo(zone)).date(), -3, roll="forward")
    (tmp_path / "rates.csv").write_text(f"date,EUR.XS\n{np.busday_offset(due, -1)},1.1\n")
    schedule = {"timezone": zone, "lag_days": 3, "wait_minutes": 0}
    settings = {"rates": [{"path": "rates.csv"}], "schedule": schedule}
    (tmp_path / "varflow.toml").write_text(as_toml(settings))
    finished = cli("run", "--scheduled", "--project", tmp_path)
    assert finished.status == 1
    assert str(due) in finished.err
    assert str(np.busday_offset(due, 1)) not in finished.err


def _defaults(recording):
    """Every default that can be written without adding a source, limit or the like."""
    settings = {}
    for name, value in recording.surface["settings"].items():
        *tables, key = name.split(".")
        repeats = {"rates", "positions", "pnl", "stress", "limits", "overrides", "*"} & {*tables}
        if not repeats and value is not None:
            for table in reversed(tables):
                key, value = table, {key: value}
            settings = merged(settings, {key: value})
    return settings


def _stale(rows):
    return [list(row.values())[:5] for row in rows if row["status"] == "stale"]
