"""Running a flow from the command line, and printing how it went."""

import sys
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated

import typer

from varflow.cli.options import Format
from varflow.cli.output import print_rows, say, warn
from varflow.core.errors import nearest
from varflow.core.progress import waiting
from varflow.core.text_table import printable
from varflow.project import Project
from varflow.tasks.engine.files import stage_files

if TYPE_CHECKING:
    from varflow.flows.runtime.summary import Summary

_VAR_COLUMNS = ("date", "book", "method", "confidence", "horizon_days", "var", "es")


def stage_name(text: str) -> str:
    if (name := text.strip().lower()) not in stage_files():
        raise typer.BadParameter(f'"{text}" is not a stage. {nearest(text, list(stage_files()))}')
    return name


ForceOption = Annotated[
    list[str] | None,
    typer.Option(
        parser=stage_name,
        metavar="STAGE",
        help=f"Compute a stage again though its inputs are unchanged: {', '.join(stage_files())}.",
    ),
]


def run_flow(project: Project, start: Callable[[], "Summary"], format: Format) -> "Summary":
    """``start`` imports its flow itself, because Prefect must first be pointed at a server."""
    from varflow.flows.notices.endings import announcing_failure
    from varflow.flows.runtime.server import prefect_server
    from varflow.flows.runtime.summary import RunFailed

    with ExitStack() as stack:
        with announcing_failure(project):
            _ = project.settings  # A fault in them should not wait for a server to start.
            with waiting("Starting Prefect"):
                stack.enter_context(prefect_server())
        try:
            summary = start()
        except RunFailed as failure:
            summary = failure.summary
    for line in summary.first:
        say(line)
    if format != Format.table:
        rows = [[row[name] for name in _VAR_COLUMNS] for row in summary.var_rows]
        print_rows(_VAR_COLUMNS, rows, format)
    elif summary.var_rows:
        print(printable(summary.var_table()), flush=True)
    for line in summary.notes:
        say(line)
    warn(summary.warnings)
    for line in summary.errors:
        say(line)
    if summary.errors:
        sys.exit(2 if summary.has_refused_input else 1)
    return summary
