"""Registering the flows with a work pool of the server at PREFECT_API_URL."""

import os
import shlex
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from varflow import __version__
from varflow.core.errors import InputError, nearest
from varflow.flows.runtime.serve import sole_scheduler
from varflow.flows.runtime.server import prefect_server
from varflow.project import Project

if TYPE_CHECKING:
    from prefect.client.orchestration import SyncPrefectClient
    from prefect.client.schemas.objects import WorkPool


def deploy(project: Project, pool_name: str, say: Callable[[str], None]) -> list[str]:
    """Create or update the deployments, and return their names."""
    schedule = project.settings.schedule
    if not os.environ.get("PREFECT_API_URL"):
        raise InputError(
            "PREFECT_API_URL is not set. Set that variable to your Prefect server's address, such "
            "as https://prefect.example.com/api; a Prefect profile's is not used. With no server "
            "of your own, use `varflow serve`."
        )
    with sole_scheduler(project), prefect_server():
        from varflow.flows.runtime.deployments import next_run, prepare, server_client

        with server_client() as client:
            pool = _pool(client, pool_name, project)
            deployments, remarks = prepare(client, project, pool.name)
            for deployment in deployments:
                deployment.apply()
            queue = client.read_deployment_by_name(deployments[0].full_name).work_queue_name
            obstacles = list(_obstacles(client, pool, queue))
    for remark in remarks:
        say(remark)
    say(
        f'Registered with the work pool "{pool.name}". Its workers need varflow {__version__}, '
        f"and must be able to write to {project.folder}."
    )
    due = "The next run is due" if obstacles else "The next run is"
    say(f'The schedule is "{schedule.cron}", {schedule.timezone}. {due} at {next_run(schedule)}.')
    if pool.type != "process":
        say(
            f"Warning: a {pool.type} pool's jobs do not see this machine's folders. In its job "
            f"template, mount {project.folder} at that same path, and name an image with varflow."
        )
    for obstacle in obstacles:
        say(f"Warning: no run will start, because {obstacle}")
    return [deployment.full_name for deployment in deployments]


def _pool(client: "SyncPrefectClient", name: str, project: Project) -> "WorkPool":
    pools: dict[str, WorkPool] = {}
    while page := client.read_work_pools(offset=len(pools)):
        pools |= {pool.name: pool for pool in page}
    if name not in pools:
        sentences = [
            f'The Prefect server has no work pool "{name}".',
            nearest(name, list(pools)),
            f"To create it: prefect work-pool create --type process {shlex.quote(name)}",
        ]
        raise InputError(" ".join(filter(None, sentences)))
    if pools[name].is_managed_pool:
        raise InputError(
            f'The work pool "{name}" runs on Prefect\'s machines, which cannot see '
            f"{project.folder}. Choose a pool of the type process, with a worker that can."
        )
    return pools[name]


def _obstacles(client: "SyncPrefectClient", pool: "WorkPool", queue: str | None) -> Iterator[str]:
    from prefect.client.schemas.objects import WorkerStatus

    name = shlex.quote(pool.name)
    if pool.is_paused:
        yield f"the pool is paused. Resume it: prefect work-pool resume {name}"
    if queue and client.read_work_queue_by_name(queue, pool.name).is_paused:
        yield (
            "the queue is paused. Resume it: "
            f"prefect work-queue resume {shlex.quote(queue)} --pool {name}"
        )
    workers = client.read_workers_for_work_pool(pool.name)
    if not pool.is_push_pool and all(one.status != WorkerStatus.ONLINE for one in workers):
        yield f"the pool has no worker. Start one: prefect worker start --pool {name}"
