from typing import Annotated

import typer

from varflow.cli.options import HERE, FromOption, ProjectOption, ReasonOption, ToOption
from varflow.cli.output import say
from varflow.core.errors import first_few
from varflow.project import Project

_NAMED = 10


def command(
    name: Annotated[str, typer.Argument(metavar="FILE_OR_FEED")],
    reason: ReasonOption,
    first: FromOption = None,
    last: ToOption = None,
    by: Annotated[
        str | None, typer.Option(metavar="NAME", help="Who; by default this account.")
    ] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Put it back in use.")] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Do it, rather than show it.")] = False,
    project: ProjectOption = HERE,
) -> None:
    """Take a file or a feed out of use. Without --yes, only show what would change.

    For a feed, --from is by default the day after its last delivery, which ends the feed. What is
    delivered later is used. No day is restated until a run or a backfill covers it.
    """
    from varflow.tasks.record.withdraw import withdraw

    change = withdraw(Project.open(project), name, first, last, reason, by, undo, yes)
    say(change.said if yes else f"With --yes: {change.said}")
    if days := change.days:
        say(f"That changes {first_few([str(day) for day in days], _NAMED)}.")
        say(f"To restate them: varflow backfill --from {days[0]} --to {days[-1]}")
    else:
        say("That changes no unsigned day that has been run.")
    if change.signed:
        signed = first_few([str(day) for day in change.signed], _NAMED)
        say(f"Signed days stay as they are until they are reopened: {signed}.")
