from typing import Annotated

import typer

from varflow.cli.options import HERE, ProjectOption
from varflow.cli.output import say
from varflow.project import Project


def command(
    project: ProjectOption = HERE,
    port: Annotated[
        int,
        typer.Option(min=0, max=65535, help="For Prefect's UI. A free one serves if it is taken."),
    ] = 4200,
) -> None:
    """Run the daily flow on the project's schedule, until stopped.

    It uses the Prefect server at PREFECT_API_URL, or else starts one on this machine alone.
    """
    from varflow.flows.runtime.serve import serve

    serve(Project.open(project), port, say)
