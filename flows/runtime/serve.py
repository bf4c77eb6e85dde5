"""Serving the daily flow on the project's schedule."""

import asyncio
import os
import re
import socket
import sys
from collections.abc import Callable
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from cronsim import CronSim

from varflow.core.digest import digest
from varflow.flows.runtime.server import LocalServer, prefect_server
from varflow.project import Project


def serve(project: Project, port: int, say: Callable[[str], None]) -> None:
    """Until stopped. Each run is a new process, which reads the settings afresh."""
    schedule = project.settings.schedule
    with prefect_server(project.scratch / "prefect", port) as server:
        from prefect.runner import Runner

        runner = Runner(limit=1, query_seconds=5)
        for deployment in _deployments(project):
            runner.add_deployment(deployment)
        upcoming = next(CronSim(schedule.cron, datetime.now(ZoneInfo(schedule.timezone))))
        if server is not None:
            say(f"Prefect's UI is at {server.address}")
        say(
            f'Serving {project.folder} on "{schedule.cron}", {schedule.timezone}. '
            f"The next run is at {upcoming:%Y-%m-%d %H:%M}. Press Ctrl-C to stop."
        )
        asyncio.run(_while_server_lives(runner, server))


async def _while_server_lives(runner: Any, server: LocalServer | None) -> None:
    """A dead server would leave the runner polling for ever, and no run would ever start."""
    running = asyncio.ensure_future(runner.start())
    while not running.done():
        await asyncio.wait([running], timeout=1)
        if server is not None and server.process.poll() is not None:
            print("Prefect's server has stopped, so `varflow serve` stops too.", file=sys.stderr)
            os._exit(1)
    running.result()


def _deployments(project: Project) -> list[Any]:
    from prefect.schedules import Cron
    from prefect.types.entrypoint import EntrypointType

    from varflow.flows.backtest_report import backtest_report
    from varflow.flows.daily import daily

    schedule, folder = project.settings.schedule, {"folder": str(project.folder)}
    # Two projects in folders of the same name may share a server.
    words = re.sub(r"[^A-Za-z0-9]+", "-", project.folder.name)
    name = f"{words}-{digest(socket.gethostname(), str(project.folder))[:6]}".lstrip("-")
    return [
        daily.to_deployment(
            name,
            schedule=Cron(schedule.cron, timezone=schedule.timezone),
            parameters=folder | {"scheduled": True},
            entrypoint_type=EntrypointType.MODULE_PATH,
        ),
        backtest_report.to_deployment(
            name, parameters=folder, entrypoint_type=EntrypointType.MODULE_PATH
        ),
    ]
