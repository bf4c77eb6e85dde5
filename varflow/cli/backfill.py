import datetime
import os
from typing import TYPE_CHECKING, Annotated
from urllib.parse import urlsplit

import typer

from varflow.cli.flow_runner import ForceOption, run_flow, stage_name
from varflow.cli.options import HERE, Format, FormatOption, ProjectOption, date_option
from varflow.core.errors import InputError
from varflow.project import Project

if TYPE_CHECKING:
    from varflow.flows.runtime.summary import Summary


def command(
    first: Annotated[datetime.date, date_option("--from", "The first date.")],
    last: Annotated[datetime.date, date_option("--to", "The last date.")],
    project: ProjectOption = HERE,
    only: Annotated[
        str | None,
        typer.Option(
            parser=stage_name, metavar="STAGE", help="Run this stage and those that it needs."
        ),
    ] = None,
    force: ForceOption = None,
    workers: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Compute on N local Dask processes.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Compute on an existing Dask cluster.")
    ] = None,
    format: FormatOption = Format.table,
) -> None:
    """Run the daily flow's stages over a range of dates.

    Whatever is already up to date is skipped, so the same command finishes an interrupted job.
    """
    if first > last:
        raise InputError(f"--from {first} is after --to {last}. Swap them.")
    if workers and scheduler:
        raise InputError("Give --workers for a local cluster or --scheduler for another, not both.")
    if scheduler and not os.environ.get("PREFECT_API_URL") and not _is_local(scheduler):
        raise InputError(
            "Workers on other machines must reach Prefect's server, and a temporary one listens "
            "on this machine alone. Set PREFECT_API_URL."
        )
    opened = Project.open(project)

    def start() -> "Summary":
        from varflow.flows.backfill import backfill

        return backfill(str(opened.folder), first, last, only, force, workers, scheduler)

    run_flow(opened, start, format)


def _is_local(address: str) -> bool:
    host = urlsplit(address if "://" in address else f"tcp://{address}").hostname or ""
    return host in ("localhost", "::1") or host.startswith("127.")
