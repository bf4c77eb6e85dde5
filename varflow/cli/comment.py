from typing import Annotated

import typer

from varflow.cli.options import HERE, ByOption, DayOption, ProjectOption
from varflow.cli.output import say
from varflow.project import Project


def command(
    text: Annotated[str, typer.Argument(metavar="TEXT")],
    date: DayOption,
    by: ByOption,
    book: Annotated[str | None, typer.Option(help="A level of the book tree.")] = None,
    project: ProjectOption = HERE,
) -> None:
    """Record the explanation of an exceedance or a breach, in the view audit_log."""
    from varflow.tasks.record.sign_off import comment

    comment(Project.open(project), date, book, by, text)
    say(f"Recorded for {date}.")
