"""Saying how a run went: in notices, and in Prefect's log and artifacts."""

import re

from prefect import get_run_logger
from prefect.artifacts import create_table_artifact

from varflow.core.held_files import describe_held, replace_waiting
from varflow.core.text import as_markdown
from varflow.core.text_table import printable
from varflow.flows.notices.sending import send_notices
from varflow.flows.runtime.summary import InputRefused, RunFailed, Summary
from varflow.project import Project
from varflow.tasks.engine.run import Run


def announce(run: Run, summary: Summary) -> Summary:
    """Publish a run's summary, and fail the flow if any part of the run failed."""
    summary.warnings += replace_held_files(run.project)
    send_notices(run, summary)
    if summary.var_rows:
        _publish_table(run, summary)
    get_run_logger().info("%s", printable(summary.text()))
    if summary.errors:
        raise (InputRefused if summary.has_refused_input else RunFailed)(summary)
    return summary


def replace_held_files(project: Project) -> list[str]:
    """Whichever run wrote them. Returns a warning for each that is still held open."""
    return [
        describe_held(path) for path in replace_waiting([project.reports, project.all_datasets])
    ]


def _publish_table(run: Run, summary: Summary) -> None:
    """Prefect's UI reads the description, and each cell of text, as Markdown and HTML."""
    rows = [
        {name: _markdown(cell) if isinstance(cell, str) else cell for name, cell in row.items()}
        | {"date": row["date"].isoformat()}
        for row in summary.var_rows
    ]
    states = [each for each in summary.states[-1:] if not each.is_complete]
    lines = [line.strip() for each in states for line in str(each).splitlines()]
    lines.append(summary.heading)
    if summary.errors:
        lines.append("Part of the run failed, so books may be missing: see its log.")
    slug = re.sub(r"[^a-z0-9]+", "-", run.project.folder.name.lower()).strip("-")
    create_table_artifact(rows, f"var-{slug}".strip("-"), "\n\n".join(map(_markdown, lines)))


def _markdown(text: str) -> str:
    return as_markdown(printable(text))
