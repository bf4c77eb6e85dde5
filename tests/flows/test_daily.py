"""Catching up, late data, notices and the schedule."""

import signal
import subprocess
import threading
import time
from datetime import UTC, datetime

import httpx
import psutil
import pytest
from support.projects import POSITIONS, SETTINGS, VARFLOW, Small, weekdays

from varflow.flows.runtime.summary import RunFailed


@pytest.fixture
def current(tmp_path, prefect_api, web):
    """A project whose last day is today, or the Friday before."""
    schedule = f'[schedule]\nwait_minutes = 0\npoll_seconds = 0.1\nwebhook = "{web.url}/hook"\n'
    return Small(tmp_path, weekdays(100, datetime.now(UTC).date()), SETTINGS + schedule)


def test_a_new_project_runs_its_latest_day_and_then_catches_up_in_order(small):
    small.write_rates(small.days[:96])
    assert small.run().days == [small.days[95]]
    small.write_rates()
    assert small.run().days == small.days[96:]
    assert small.runs("backtest") == small.days[96:]
    assert small.runs("report") == [small.days[95], small.days[99]]


def test_days_that_an_interrupted_run_began_are_finished(small):
    small.backtest(94, 95)
    small.backfill(96, 97, only="map_cash_flows")
    assert small.run().days == small.days[96:]
    assert small.runs("compute_var") == small.runs("map_cash_flows") == small.days[94:]


def test_stages_and_the_var_table_appear_in_prefect(small, prefect_api):
    small.run()
    newest = {"sort": "START_TIME_DESC", "flow_runs": {"state": {"type": {"any_": ["COMPLETED"]}}}}
    runs = httpx.post(f"{prefect_api}/flow_runs/filter", json=newest).json()
    [run_id] = [run["id"] for run in runs if run["parameters"]["folder"] == str(small.folder)]
    of_run = {"flow_runs": {"id": {"any_": [run_id]}}}
    [artifact] = httpx.post(f"{prefect_api}/artifacts/filter", json=of_run).json()
    assert f'"var": {small.var()[small.days[-1]]!r}' in artifact["data"]

    def stages():
        return {
            task["name"].split()[0]
            for task in httpx.post(f"{prefect_api}/task_runs/filter", json=of_run).json()
        }

    wait_for(lambda: "report" in stages())
    assert stages() >= {
        "ingest_rates",
        "build_factors",
        "map_cash_flows",
        "compute_var",
        "backtest",
    }


def test_with_no_rates_a_scheduled_run_fails_and_shows_no_figure(current, web):
    current.write_rates(current.days[:-1])
    with pytest.raises(RunFailed, match=f"no rates for {current.days[-1]}") as failure:
        current.run(scheduled=True)
    assert failure.value.summary.var_rows == []
    assert set(current.var()) == {current.days[-2]}
    assert [post["event"] for post in web.posts] == ["failure"]
    assert "rates/own.csv" in web.posts[0]["text"]


def test_a_scheduled_run_waits_for_a_late_file(current):
    current.write_rates(current.days[:-1])
    current.edit("varflow.toml", "wait_minutes = 0", "wait_minutes = 5")

    def deliver():
        wait_for(lambda: current.project.archived("xx").parents[1].exists())
        current.write("rates/today.part", current.rates_text(current.days[-1:]))
        (current.folder / "rates/today.part").rename(current.folder / "rates/today.csv")

    courier = threading.Thread(target=deliver)
    courier.start()
    summary = current.run(scheduled=True)
    courier.join()
    assert (summary.days, summary.first) == (current.days[-1:], [])


def test_what_a_run_finds_before_it_waits_is_still_said(current):
    current.write_rates(current.days[:-1])
    current.run()
    current.edit("varflow.toml", "wait_minutes = 0", "wait_minutes = 0.1")
    current.write("rates/amend.csv", f"date,EUR.XS\n{current.days[-5]},1.5\n")
    with pytest.raises(RunFailed) as failure:
        current.run(scheduled=True)
    assert "amend.csv has 1 new value(s)" in failure.value.summary.text()


def test_a_breach_on_a_day_that_is_caught_up_is_said_though_today_fails(current):
    current.write_rates(current.days[:-1])
    current.edit("varflow.toml", "[var]", '[[limits]]\nbook = "fx"\nlimit = 10\n[var]')
    with pytest.raises(RunFailed) as failure:
        current.run(scheduled=True)
    assert f"Limit breached on {current.days[-2]}" in failure.value.summary.text()


def test_a_run_says_that_its_day_lost_more_than_the_var(small):
    small.quotes[small.days[-1]]["EUR.XS"] *= 0.97
    small.write_rates()
    small.run(-2)
    assert f"VaR exceeded on {small.days[-1]}: fx lost" in small.run().text()


def test_some_late_rates_are_filled_said_first_and_restated(current):
    day = current.days[-2]
    euro = current.quotes[day].pop("EUR.XS")
    current.write_rates(current.days[:-1])
    summary = current.run(-2, scheduled=True)
    assert summary.text().startswith(f"{day} is provisional")
    assert "EUR.XS" in summary.first[0]
    assert current.sql("select date, series from factor_levels where filled") == [(day, "EUR.XS")]

    current.quotes[day]["EUR.XS"] = euro
    current.write_rates()
    assert current.run(scheduled=True).days == current.days[-2:]
    assert current.var("fx")[day] == pytest.approx(current.fx_var(-2))
    assert current.sql("select distinct date from restatements") == [(day,)]


def test_a_source_is_not_late_on_its_own_holiday(tmp_path, prefect_api):
    from datetime import date

    settings = SETTINGS.replace('"rates/*.csv"', '"rates/*.csv"\ncalendar = "USD"')
    project = Small(
        tmp_path, weekdays(100, date(2024, 7, 4)), settings + "[schedule]\nwait_minutes = 0"
    )
    project.write_rates(project.days[:-1])
    summary = project.run(-1, scheduled=True)
    assert (summary.errors, summary.var_rows) == ([], [])
    assert "no business day" in summary.warnings[0]


def test_a_scheduled_run_fails_on_old_positions(current):
    current.edit("varflow.toml", '"positions/*.csv"', '"dated/*.csv"\nmax_age_days = 0')
    current.write(f"dated/{current.days[-2]}.csv", POSITIONS)
    with pytest.raises(RunFailed, match=r"dated/\*.csv"):
        current.run(scheduled=True)
    assert current.var() == {}


def test_a_breach_leads_the_summary_and_is_posted_once(current, web):
    current.edit("positions/book.csv", "equity,equity", "<!channel>,equity")
    current.edit("varflow.toml", "[var]", '[[limits]]\nbook = "<!channel>"\nlimit = 10\n[var]')
    assert current.run().text().startswith("Limit breached")
    current.run()
    [post] = web.posts
    assert post["breaches"][0]["used"] == current.var("<!channel>")[current.days[-1]]
    assert "&lt;!channel&gt;" in post["text"]


def test_a_prefect_server_that_is_down_is_a_failure_that_is_posted(current, web, cli, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", f"{web.url}/api")
    refused = cli("run", "--project", current.folder)
    assert (refused.status, "does not answer" in refused.err) == (1, True)
    assert "PREFECT_API_URL" in web.posts[0]["message"]


def test_serve_starts_a_server_fires_a_run_and_leaves_nothing_behind(current, monkeypatch):
    monkeypatch.delenv("PREFECT_API_URL")
    monkeypatch.setenv("PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS", "1")
    current.edit("varflow.toml", "[schedule]", '[schedule]\ncron = "* * * * *"')
    log = current.folder / "serve.log"
    with log.open("w") as output:
        command = [*VARFLOW, "serve", "--project", current.folder, "--port", "0"]
        serving = subprocess.Popen(command, stdout=output, stderr=output)
    try:
        wait_for(lambda: "UI is at" in log.read_text() or serving.poll() is not None, 400)
        assert serving.poll() is None, log.read_text()
        address = log.read_text().split("UI is at ")[1].split()[0]
        assert address.startswith("http://127.0.0.1:")
        assert "<html" in httpx.get(address, follow_redirects=True).text
        done = {"flow_runs": {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}}}
        [run, *_] = wait_for(
            lambda: httpx.post(f"{address}/api/flow_runs/filter", json=done).json(), 400
        )
        assert (run["state_type"], run["auto_scheduled"]) == ("COMPLETED", True)
    finally:
        alive = serving.poll() is None
        children = psutil.Process(serving.pid).children(recursive=True) if alive else []
        serving.send_signal(signal.SIGTERM)
        serving.wait(120)
    assert psutil.wait_procs(children, 60)[1] == []
    assert current.var("fx") == {current.days[-1]: pytest.approx(current.fx_var(-1))}


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return found
