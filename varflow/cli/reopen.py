from varflow.cli.options import HERE, ByOption, DayOption, ProjectOption, ReasonOption
from varflow.cli.output import say
from varflow.project import Project


def command(
    date: DayOption, by: ByOption, reason: ReasonOption, project: ProjectOption = HERE
) -> None:
    """Let a signed day be restated. That takes a run or a backfill over it."""
    from varflow.tasks.record.sign_off import reopen

    say(f"Reopened. {reopen(Project.open(project), date, by, reason)}")
