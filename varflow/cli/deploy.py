from typing import Annotated

import typer

from varflow.cli.options import HERE, ProjectOption
from varflow.cli.output import say
from varflow.project import Project


def command(
    work_pool: Annotated[
        str, typer.Option(metavar="NAME", help="A pool whose workers see the project's folder.")
    ],
    project: ProjectOption = HERE,
) -> None:
    """Register the daily, backfill and backtest report flows on the server at PREFECT_API_URL.

    The daily one gets the project's schedule. Run it again to update them. It prints their names.
    """
    from varflow.flows.runtime.deploy import deploy

    print(*deploy(Project.open(project), work_pool, say), sep="\n")
