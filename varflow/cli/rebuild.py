from varflow.cli.options import HERE, ProjectOption
from varflow.cli.output import say, warn
from varflow.core.errors import VarflowError, listed
from varflow.project import Project


def command(project: ProjectOption = HERE) -> None:
    """Bring a lost warehouse back, or an old backup up to date, from archive/ and varflow.toml.

    Datasets and reports that have gone are written again, and every file of the archive is checked.
    No input file is read, and no notice is sent. If it is stopped, run it again.
    """
    from varflow.tasks.record.rebuild import rebuild

    done = rebuild(Project.open(project))
    say(
        f"The warehouse is level with its archive. Journal entries that it lacked: "
        f"{done.entries:,}. Files written again: {done.files:,}."
    )
    warn(done.warnings)
    if done.damage:
        raise VarflowError(listed(done.damage))
