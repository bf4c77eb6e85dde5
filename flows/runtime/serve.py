"""Serving the flows from this process, the daily one on the project's schedule."""

import asyncio
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from filelock import FileLock, Timeout

from varflow.core.errors import VarflowError
from varflow.flows.runtime.server import LocalServer, prefect_server
from varflow.project import Project


def serve(project: Project, port: int, say: Callable[[str], None]) -> None:
    """Until stopped. Each run is a new process, which reads the settings afresh."""
    schedule = project.settings.schedule
    with sole_scheduler(project), prefect_server(project.scratch / "prefect", port) as server:
        from prefect.runner import Runner

        from varflow.flows.runtime.deployments import next_run, prepare, server_client

        runner = Runner(limit=1, query_seconds=5)
        with server_client() as client:
            deployments, remarks = prepare(client, project, None)
            for deployment in deployments:
                runner.add_deployment(deployment)
        for remark in remarks:
            say(remark)
        if server is not None:
            say(f"Prefect's UI is at {server.address}")
        say(
            f'Serving {project.folder} on "{schedule.cron}", {schedule.timezone}. '
            f"The next run is at {next_run(schedule)}. Press Ctrl-C to stop."
        )
        asyncio.run(_while_server_lives(runner, server))


@contextmanager
def sole_scheduler(project: Project) -> Iterator[None]:
    """`serve` takes its deployments' runs whatever their pool, and pauses them when it stops."""
    project.scratch.mkdir(exist_ok=True)
    lock = FileLock(project.scratch / "serve.lock")
    try:
        # Long enough for one that is being restarted.
        lock.acquire(timeout=5)
    except Timeout:
        raise VarflowError(
            f"`varflow serve` is running for {project.folder}, and a project has one schedule. "
            "Stop it, and try again."
        ) from None
    try:
        yield
    finally:
        lock.release()


async def _while_server_lives(runner: Any, server: LocalServer | None) -> None:
    """A dead server would leave the runner polling for ever, and no run would ever start."""
    running = asyncio.ensure_future(runner.start())
    while not running.done():
        await asyncio.wait([running], timeout=1)
        if server is not None and server.process.poll() is not None:
            print("Prefect's server has stopped, so `varflow serve` stops too.", file=sys.stderr)
            os._exit(1)
    running.result()
