from typing import Annotated

import typer

from varflow.cli.options import HERE, ByOption, DayOption, ProjectOption
from varflow.cli.output import say
from varflow.project import Project


def command(
    date: DayOption,
    by: ByOption,
    note: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Why. A provisional day needs it.")
    ] = None,
    project: ProjectOption = HERE,
) -> None:
    """Hold a day still: no run changes its figures, files or reports until it is reopened."""
    from varflow.tasks.record.sign_off import sign_off

    say(str(sign_off(Project.open(project), date, by, note)))
