from typing import TYPE_CHECKING, Annotated

import typer

from varflow.cli.flow_runner import ForceOption, run_flow
from varflow.cli.options import HERE, DateOption, Format, FormatOption, ProjectOption
from varflow.core.errors import VarflowError
from varflow.project import Project

if TYPE_CHECKING:
    from varflow.flows.runtime.summary import Summary


def command(
    project: ProjectOption = HERE,
    date: DateOption = None,
    force: ForceOption = None,
    scheduled: Annotated[
        bool,
        typer.Option(
            "--scheduled",
            help="Insist on today's data, and wait for it as [schedule] says. For cron.",
        ),
    ] = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 1 unless the last day is complete.")
    ] = False,
    format: FormatOption = Format.table,
) -> None:
    """Run the daily flow.

    Without --date it runs every business day since the last run, or the latest day in a new
    project. Whatever is already up to date is skipped.
    """
    opened = Project.open(project)

    def start() -> "Summary":
        from varflow.flows.daily import daily

        return daily(str(opened.folder), date, force, scheduled)

    summary = run_flow(opened, start, format)
    if strict and not all(state.is_complete for state in summary.states[-1:]):
        raise VarflowError(f"--strict: {summary.states[-1].heading}")
