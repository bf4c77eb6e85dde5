"""A project's three deployments. `serve` and `deploy` share them, so a night has one schedule."""

import re
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any, cast
from zoneinfo import ZoneInfo

import httpx
from cronsim import CronSim
from prefect import Flow
from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas.actions import DeploymentScheduleCreate
from prefect.client.schemas.filters import FlowFilter, FlowFilterName
from prefect.client.schemas.responses import DeploymentResponse
from prefect.client.schemas.schedules import CronSchedule
from prefect.deployments.runner import DeploymentApplyError, RunnerDeployment
from prefect.types.entrypoint import EntrypointType

from varflow import __version__
from varflow.core.digest import digest
from varflow.core.errors import InputError, VarflowError
from varflow.flows.backfill import backfill
from varflow.flows.backtest_report import backtest_report
from varflow.flows.daily import daily
from varflow.project import SETTINGS_FILE, Project
from varflow.settings.schedule import ScheduleSettings
from varflow.tasks import NO_USAGE_REPORTS

FLOWS: tuple[Flow[..., Any], ...] = (daily, backfill, backtest_report)
_PAGE = 200


@contextmanager
def server_client() -> Iterator[SyncPrefectClient]:
    try:
        with get_client(sync_client=True) as client:
            yield client
    except (httpx.HTTPError, DeploymentApplyError) as error:
        if isinstance(error, httpx.HTTPStatusError) and error.response.status_code in (401, 403):
            raise VarflowError(
                "The Prefect server refuses this login. Set PREFECT_API_KEY or "
                "PREFECT_API_AUTH_STRING to one that may create deployments."
            ) from None
        raise VarflowError(f"The Prefect server did not register the flows: {error}") from None


def next_run(schedule: ScheduleSettings) -> str:
    upcoming = next(CronSim(schedule.cron, datetime.now(ZoneInfo(schedule.timezone))))
    return f"{upcoming:%Y-%m-%d %H:%M}"


def prepare(
    client: SyncPrefectClient, project: Project, pool: str | None
) -> tuple[list[RunnerDeployment], list[str]]:
    """What to apply, for a pool or else for `serve`, and what the operator should be told."""
    schedule = _schedule(project.settings.schedule)
    found = {flow.name: _of_folder(client, flow, project) for flow in FLOWS}
    name = _name(project, pool, found[daily.name])
    known = {
        flow: next((one for one in every if one.name == name), None)
        for flow, every in found.items()
    }
    pooled = {flow: one for flow, one in known.items() if one and one.work_pool_name}
    if pool is None and pooled:
        deletes = "".join(f"\n  prefect deployment delete {flow}/{name}" for flow in pooled)
        raise VarflowError(
            f'{project.folder} is deployed to the work pool "'
            f'{next(iter(pooled.values())).work_pool_name}", whose workers run its nights. '
            f"To serve it from here instead, first run:{deletes}"
        )
    remarks = [
        f"Warning: {daily.name}/{other.name} also has a schedule for a folder {project.folder}. "
        "If that is this project, each night starts twice: delete or pause one of them."
        for other in found[daily.name]
        if other.name != name and not other.paused and any(one.active for one in other.schedules)
    ]
    if before := known[daily.name]:
        remarks += _changes(before, schedule.schedule, pool)
        for replaced in before.schedules:
            # Prefect would keep a schedule that has a slug beside ours, or refuse ours.
            if replaced.slug:
                client.delete_deployment_schedule(before.id, replaced.id)
    deployments = [
        _deployment(flow, name, project, pool, known[flow.name], schedule) for flow in FLOWS
    ]
    return deployments, remarks


def _schedule(settings: ScheduleSettings) -> DeploymentScheduleCreate:
    try:
        cron = CronSchedule(cron=settings.cron, timezone=settings.timezone)
    except ValueError:
        raise InputError(
            f'{SETTINGS_FILE}: Prefect cannot follow [schedule] cron = "{settings.cron}" in '
            f'{settings.timezone}. Write it with numbers, lists and ranges, as in "30 18 * * 1-5".'
        ) from None
    return DeploymentScheduleCreate(schedule=cron, active=True, parameters={"scheduled": True})


def _of_folder(
    client: SyncPrefectClient, flow: Flow[..., Any], project: Project
) -> list[DeploymentResponse]:
    of_flow = FlowFilter(name=FlowFilterName(any_=[flow.name]))
    every: list[DeploymentResponse] = []
    while page := client.read_deployments(flow_filter=of_flow, limit=_PAGE, offset=len(every)):
        every += page
    return [
        one
        for one in every
        if one.parameters.get("folder") == str(project.folder) or one.name == _own_name(project)
    ]


def _own_name(project: Project) -> str:
    """Two projects in folders of the same name may share a server."""
    words = re.sub(r"[^A-Za-z0-9]+", "-", project.folder.name)
    return f"{words}-{digest(socket.gethostname(), str(project.folder))[:6]}".lstrip("-")


def _name(project: Project, pool: str | None, dailies: list[DeploymentResponse]) -> str:
    """To a pool's workers a path is one project, whichever machine deployed it."""
    ours = (one.name for one in dailies if one.work_pool_name == pool and "varflow" in one.tags)
    return next(ours, _own_name(project)) if pool else _own_name(project)


def _changes(before: DeploymentResponse, cron: object, pool: str | None) -> Iterator[str]:
    # Without a pool, it was `serve` that paused the deployment when it stopped.
    was_paused = before.paused and before.work_pool_name
    if was_paused or not any(one.active for one in before.schedules):
        yield "The schedule was switched off in Prefect. It is on again."
    if any(one.schedule != cron for one in before.schedules):
        yield f"Prefect had another schedule. The one in {SETTINGS_FILE} replaces it."
    if before.work_pool_name != pool:
        source = f'the work pool "{before.work_pool_name}"' if before.work_pool_name else "`serve`"
        yield f"The flows move here from {source}."


def _deployment(
    flow: Flow[..., Any],
    name: str,
    project: Project,
    pool: str | None,
    before: DeploymentResponse | None,
    nightly: DeploymentScheduleCreate,
) -> RunnerDeployment:
    options = _operators_choices(before, pool) if before else {}
    options["tags"] = sorted({"varflow", *options.get("tags", [])})
    parameters: dict[str, Any] = {"folder": str(project.folder)}
    if flow is daily:
        options["schedules"] = [nightly]
        if pool is None:
            # Programs that start a served night themselves rely on its waiting for late data.
            parameters["scheduled"] = True
    if pool:
        # A worker imports Prefect before varflow can set these.
        variables = options.get("job_variables", {})
        options["job_variables"] = variables | {"env": NO_USAGE_REPORTS | variables.get("env", {})}
    deployment = flow.to_deployment(
        name,
        parameters=parameters,
        paused=False,
        version=__version__,
        work_pool_name=pool,
        entrypoint_type=EntrypointType.MODULE_PATH,
        **options,
    )
    return cast(RunnerDeployment, deployment)


def _operators_choices(before: DeploymentResponse, pool: str | None) -> dict[str, Any]:
    """What was set in Prefect and has no setting of ours, which an update would wipe."""
    schedules = [
        DeploymentScheduleCreate(
            schedule=one.schedule, active=one.active, parameters=one.parameters, slug=one.slug
        )
        for one in before.schedules
    ]
    choices: dict[str, Any] = {"tags": before.tags, "schedules": schedules}
    if before.global_concurrency_limit:
        choices["concurrency_limit"] = before.global_concurrency_limit.limit
    if pool and before.work_pool_name == pool:
        choices["work_queue_name"] = before.work_queue_name
        choices["job_variables"] = before.job_variables or {}
    return choices
