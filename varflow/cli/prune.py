from typing import Annotated

import typer

from varflow.cli.options import HERE, ProjectOption
from varflow.cli.output import say
from varflow.project import Project


def command(
    yes: Annotated[bool, typer.Option("--yes", help="Do it, rather than show it.")] = False,
    by: Annotated[
        str | None, typer.Option(metavar="NAME", help="Who; by default this account.")
    ] = None,
    project: ProjectOption = HERE,
) -> None:
    """Remove the datasets, reports and contributions that [retention] lets go.

    Without --yes, only show them. Inputs, VaR, P&L, and a signed day's reports and rows all stay.
    """
    from varflow.tasks.record.prune import prune, surplus

    opened = Project.open(project)
    if not any(opened.settings.retention.model_dump().values()):
        say("All is kept. Set datasets, reports or contributions in [retention].")
        return
    found, freed = prune(opened, by) if yes else (surplus(opened), 0)
    for each in found:
        files = f": {len(each.files):,} file(s), {_size(each.size)}" if each.files else ""
        say(f"{'Removed' if yes else 'With --yes, this removes'} {each}{files}.")
    if not found:
        say("Nothing is older than [retention] keeps.")
    if freed:
        say(f"The warehouse is {_size(freed)} smaller.")


def _size(count: int) -> str:
    return f"{count / 1e6:,.1f} MB" if count >= 1e6 else f"{count / 1e3:,.0f} kB"
