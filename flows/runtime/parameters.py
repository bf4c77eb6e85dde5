"""The flows' parameters: their types, the project that they name, and the name of a run."""

import socket
from pathlib import Path
from typing import Annotated

from prefect.context import FlowRunContext
from prefect.runtime import flow_run
from pydantic import Field

from varflow.core.errors import InputError
from varflow.project import SETTINGS_FILE, Project
from varflow.tasks.engine.graph import graph

# Prefect's form offers the names. The run checks them, and suggests the nearest to a wrong one.
StageName = Annotated[
    str, Field(json_schema_extra={"enum": [stage.name for stage in graph().stages]})
]


def project_in(folder: str) -> Project:
    """A worker may be on another machine, and starts each run in an empty folder."""
    try:
        return Project.open(folder)
    except InputError:
        raise InputError(
            f"There is no {SETTINGS_FILE} in {folder} on {socket.gethostname()}, where this flow "
            "runs. Give the project's absolute path as `folder`, and mount it there for the worker."
        ) from None


def run_name() -> str:
    """Such as "risk 2025-01-02 to 2025-06-30". Whoever starts a deployment names the run."""
    context = FlowRunContext.get()
    if context and (run := context.flow_run) and run.deployment_id and not run.auto_scheduled:
        return run.name
    given = flow_run.parameters
    days = [str(given[name]) for name in ("day", "first", "last") if given.get(name)]
    when = " to ".join(days) or f"at {flow_run.scheduled_start_time:%Y-%m-%d %H:%M %Z}"
    return f"{Path(given['folder']).resolve().name} {when}"
