"""`deploy` and `serve` on a real Prefect server, and the flows under a real process worker."""

import os
import socket
import subprocess
import sys
import uuid
from contextlib import contextmanager, suppress
from datetime import datetime
from zoneinfo import ZoneInfo

import psutil
import pytest
from prefect_rest import Api, wait_for
from support.projects import SETTINGS, VARFLOW, Small

PREFECT = [sys.executable, "-m", "prefect"]
FLOWS = ["varflow-daily", "varflow-backfill", "varflow-backtest-report"]
SCHEDULE = '[schedule]\ncron = "15 19 1 1 *"\ntimezone = "Asia/Tokyo"\n'


@pytest.fixture
def api(prefect_api):
    return Api(prefect_api)


@pytest.fixture
def small(tmp_path):
    return Small(tmp_path / "small", settings=SETTINGS + SCHEDULE)


def new_pool(api, kind="process", **options):
    from prefect.workers.process import ProcessWorker

    template = ProcessWorker.get_default_base_job_template()
    name = f"risk-{uuid.uuid4().hex[:8]}"
    return api("/work_pools/", name=name, type=kind, base_job_template=template, **options)["name"]


@pytest.fixture
def pool(api):
    return new_pool(api)


@pytest.fixture
def deploy(cli, small, pool):
    return lambda to=pool: cli("deploy", "--work-pool", to, "--project", small.folder)


def deployments(api, project):
    """By flow, in the order of FLOWS."""
    return [
        one
        for flow in FLOWS
        for one in api("/deployments/filter", flows={"name": {"any_": [flow]}})
        if one["parameters"].get("folder") == str(project.folder)
    ]


def switch_off(api, deployment):
    path = f"/deployments/{deployment['id']}/schedules/{deployment['schedules'][0]['id']}"
    api(path, "PATCH", active=False)


def nights_to_come(api, deployment):
    """Ask the server to plan runs, as its scheduler does."""
    api(f"/deployments/{deployment['id']}/schedule", min_runs=1, end_time="2200-01-01T00:00:00Z")
    of_it = {"id": {"any_": [deployment["id"]]}}
    return api("/flow_runs/filter", deployments=of_it, sort="EXPECTED_START_TIME_ASC")


@contextmanager
def running(command, log, **options):
    with log.open("w") as output:
        process = psutil.Popen(command, stdout=output, stderr=output, **options)
    try:
        yield process
    finally:
        children = process.children(recursive=True) if process.poll() is None else []
        if process.poll() is None:
            process.terminate()
        for left in psutil.wait_procs([process, *children], 60)[1]:
            left.kill()


def test_deploy_registers_three_flows_and_names_the_run_that_the_server_plans(api, small, deploy):
    done = deploy()
    found = deployments(api, small)
    assert done.status == 0
    assert done.out.split() == [f"{flow}/{found[0]['name']}" for flow in FLOWS]
    assert [len(one["schedules"]) for one in found] == [1, 0, 0]
    night = nights_to_come(api, found[0])[0]
    start = datetime.fromisoformat(night["expected_start_time"]).astimezone(ZoneInfo("Asia/Tokyo"))
    assert f"{start:%m-%d %H:%M}" == "01-01 19:15"
    assert f"{start:%Y-%m-%d %H:%M}" in done.err
    assert night["parameters"] == {"folder": str(small.folder), "scheduled": True}
    assert "no worker. Start one: prefect worker start --pool risk-" in done.err


def test_deploying_again_updates_and_keeps_what_the_operator_set(api, small, deploy, monkeypatch):
    deploy()
    daily, _, report = before = deployments(api, small)
    mine = {"tags": ["varflow", "desk"], "job_variables": {"env": {"TZ": "UTC"}}}
    api(f"/deployments/{daily['id']}", "PATCH", concurrency_limit=1, **mine)
    monthly = [{"schedule": {"cron": "0 9 1 * *"}}]
    api(f"/deployments/{report['id']}", "PATCH", schedules=monthly)
    small.edit("varflow.toml", "15 19", "45 20")
    monkeypatch.setattr(socket, "gethostname", lambda: "another-machine")
    assert "replaces it" in deploy().err
    daily, _, report = after = deployments(api, small)
    assert [one["id"] for one in after] == [one["id"] for one in before]
    assert [one["schedule"]["cron"] for one in daily["schedules"]] == ["45 20 1 1 *"]
    assert [one["schedule"]["cron"] for one in report["schedules"]] == ["0 9 1 * *"]
    assert (daily["tags"], daily["job_variables"]["env"]["TZ"]) == (["desk", "varflow"], "UTC")
    assert daily["global_concurrency_limit"]["limit"] == 1
    assert len(deploy().err.splitlines()) == 3


def test_deploying_to_another_pool_moves_the_flows(api, small, deploy, pool):
    deploy()
    other = new_pool(api)
    assert f'from the work pool "{pool}"' in deploy(other).err
    assert [one["work_pool_name"] for one in deployments(api, small)] == [other] * 3


@pytest.mark.parametrize("how", ["schedule", "deployment", "deleted", "named"])
def test_deploy_switches_on_what_was_switched_off_and_says_so(api, small, deploy, how):
    deploy()
    daily = deployments(api, small)[0]
    path = f"/deployments/{daily['id']}"
    schedule = f"{path}/schedules/{daily['schedules'][0]['id']}"
    if how == "deployment":
        api(f"{path}/pause_deployment")
    elif how == "deleted":
        api(schedule, "DELETE")
    else:
        api(schedule, "PATCH", active=False, **({"slug": "night"} if how == "named" else {}))
    assert "It is on again" in deploy().err
    daily = deployments(api, small)[0]
    assert (daily["paused"], [one["active"] for one in daily["schedules"]]) == (False, [True])
    assert nights_to_come(api, daily)


def test_deploy_says_why_no_run_will_start(api, small, deploy):
    paused = new_pool(api, "docker", is_paused=True)
    api(f"/work_pools/{paused}/queues/default", "PATCH", is_paused=True)
    said = deploy(paused).err
    assert f"prefect work-pool resume {paused}" in said
    assert "prefect work-queue resume default" in said
    assert f"mount {small.folder} at that same path" in said


def test_deploy_warns_of_a_firms_own_schedule_for_the_folder(api, small, deploy, pool):
    own = {
        "flow_id": api("/flows/", name="varflow-daily")["id"],
        "parameters": {"folder": str(small.folder)},
        "schedules": [{"schedule": {"cron": "0 9 1 1 *"}}],
    }
    api("/deployments/", name=pool, work_pool_name=pool, **own)
    assert f"varflow-daily/{pool} also has a schedule" in deploy().err
    assert len(deployments(api, small)) == 4


def test_what_cannot_be_deployed_is_refused_with_a_remedy(api, small, deploy, pool, monkeypatch):
    refusals = {
        f'Did you mean "{pool}"? To create it: prefect work-pool create': deploy(pool + "x"),
        f"cannot see {small.folder}": deploy(new_pool(api, "prefect:managed")),
    }
    monkeypatch.setenv("PREFECT_API_URL", "127.0.0.1:4200")
    refusals["is not an address"] = deploy()
    monkeypatch.delenv("PREFECT_API_URL")
    refusals["PREFECT_API_URL is not set"] = deploy()
    for remedy, refused in refusals.items():
        assert (refused.status, remedy in refused.err) == (2, True), refused.err
    assert deployments(api, small) == []


def test_serve_and_deploy_hand_one_schedule_over_and_never_share_it(api, small, deploy, cli):
    deploy()
    refused = cli("serve", "--project", small.folder)
    assert (refused.status, refused.err.count("prefect deployment delete varflow-")) == (1, 3)

    # As an earlier `serve` left them, with the schedule then switched off in the UI.
    for one in deployments(api, small):
        api(f"/deployments/{one['id']}", "PATCH", work_pool_name=None, paused=True)
    switch_off(api, deployments(api, small)[0])
    log = small.folder / "serve.log"
    with running([*VARFLOW, "serve", "--project", small.folder], log) as serving:
        wait_for(lambda: "The next run" in log.read_text() or serving.poll() is not None)
        assert "It is on again" in log.read_text()
        assert nights_to_come(api, deployments(api, small)[0])
        refused = deploy()
        assert (refused.status, "`varflow serve` is running" in refused.err) == (1, True)

    assert "move here from `serve`" in deploy().err
    assert [one["paused"] for one in deployments(api, small)] == [False] * 3


def test_a_process_worker_runs_every_flow_and_reports_no_usage(api, small, deploy, pool, tmp_path):
    from varflow.tasks import NO_USAGE_REPORTS

    deploy()
    daily, backfill, report = (one["id"] for one in deployments(api, small))
    days = [day.isoformat() for day in small.days]

    # A firm's own deployments, by the offered entry points.
    entries = "".join(
        f"- {{name: own-{pool}, entrypoint: 'varflow.flows.{name}:{name}', "
        f"work_pool: {{name: {pool}}}}}\n"
        for name in ("daily", "backfill", "backtest_report")
    )
    (tmp_path / "firm").mkdir()
    (tmp_path / "firm/prefect.yaml").write_text(f"deployments:\n{entries}")
    command = [*PREFECT, "--no-prompt", "deploy", "--all"]
    subprocess.run(command, cwd=tmp_path / "firm", check=True, capture_output=True)
    own = [api.get(f"/deployments/name/{flow}/own-{pool}")["id"] for flow in FLOWS]

    def start(deployment, **parameters):
        return api(f"/deployments/{deployment}/create_flow_run", parameters=parameters)["id"]

    def end_of(run):
        state = api.get(f"/flow_runs/{run}")["state"]
        for child in worker.children(recursive=True):
            with suppress(psutil.Error):
                if (seen := child.environ()).get("PREFECT__FLOW_RUN_ID") == run:
                    environments[run] = seen
        return state if state["type"] in ("COMPLETED", "FAILED", "CRASHED") else None

    def finish(*runs):
        states = [wait_for(lambda run=run: end_of(run)) for run in runs]
        assert {state["type"] for state in states} == {"COMPLETED"}, log.read_text()

    # Whatever would leave the machine comes to this listener, as the proxy.
    trap, environments, log = socket.create_server(("127.0.0.1", 0)), {}, tmp_path / "worker.log"
    proxy = f"http://127.0.0.1:{trap.getsockname()[1]}"
    environment = {
        name: value for name, value in os.environ.items() if name not in [*NO_USAGE_REPORTS, "CI"]
    } | {"http_proxy": proxy, "https_proxy": proxy, "no_proxy": "127.0.0.1"}
    environment |= {"PREFECT_WORKER_QUERY_SECONDS": "0.5", "PREFECT_HOME": str(tmp_path / "home")}
    command = [*PREFECT, "worker", "start", "--pool", pool]
    with trap, running(command, log, env=environment, cwd=tmp_path) as worker:
        first = start(backfill, first=days[95], last=days[97], only="backtest", force=None)
        finish(first)
        assert sorted(small.var("fx")) == small.days[95:98]
        finish(start(daily, day=days[98], force=["compute_var"], scheduled=False))
        finish(
            start(report, first=days[96], last=days[97]), start(own[0], folder=str(small.folder))
        )
        assert "Warning" not in deploy().err
        trap.setblocking(False)
        with pytest.raises(BlockingIOError):
            trap.accept()
    assert environments[first].items() >= NO_USAGE_REPORTS.items()
    expected = {small.days[place]: small.fx_var(place) for place in range(95, 100)}
    assert small.var("fx") == pytest.approx(expected)
    assert small.days[97] in small.runs("report")


def test_a_flow_that_cannot_see_the_folder_names_it_and_the_machine(prefect_api, tmp_path):
    from varflow.flows.daily import daily

    state = daily(str(tmp_path / "unmounted"), return_state=True)
    assert state.is_failed()
    assert f"{tmp_path / 'unmounted'} on {socket.gethostname()}" in state.message


def test_every_field_of_the_forms_is_explained(api, small, deploy):
    deploy()
    for one in deployments(api, small):
        for name, field in one["parameter_openapi_schema"]["properties"].items():
            assert field.get("description"), name
