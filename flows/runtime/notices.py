"""Telling people how a run went: Prefect's log and artifacts, and the project's webhook."""

import re

from prefect import get_run_logger
from prefect.artifacts import create_table_artifact

from varflow.flows.runtime.summary import InputRefused, RunFailed, Summary, describe_breach
from varflow.flows.runtime.webhook import post
from varflow.sql import query
from varflow.tasks.engine.run import Run
from varflow.warehouse.store import writing


def announce(run: Run, summary: Summary, breaches: bool = False) -> Summary:
    """Publish a run's summary, and fail the flow if any part of the run failed."""
    if breaches:
        _post_new_breaches(run, summary)
    if summary.var_rows:
        rows = [row | {"date": row["date"].isoformat()} for row in summary.var_rows]
        slug = re.sub(r"[^a-z0-9]+", "-", run.project.folder.name.lower()).strip("-")
        late = ". Some rates were late, so earlier levels stand in." if run.late else ""
        heading = summary.heading + late
        if summary.errors:
            heading += "\n\nPart of the run failed, so books may be missing: see its log."
        create_table_artifact(rows, f"var-{slug}".strip("-"), heading)
    get_run_logger().info("%s", summary.text())
    if summary.errors:
        raise (InputRefused if summary.has_refused_input else RunFailed)(summary)
    return summary


def _post_new_breaches(run: Run, summary: Summary) -> None:
    """Each stored breach is posted until the webhook has once accepted it."""
    if run.settings.schedule.webhook is None or not run.covered:
        return
    with run.reading() as store:
        posted = int(store.note("breaches_posted") or 0)
        found = store.frame(query("summary/breaches_since"), batch=posted, first=run.covered[0])
    if found.is_empty():
        return
    rows = found.drop("batch").to_dicts()
    details = [row | {"date": row["date"].isoformat()} for row in rows]
    if post(run.project, "limit_breach", "\n".join(map(describe_breach, rows)), breaches=details):
        with writing(run.project) as store:
            store.set_note("breaches_posted", str(found["batch"].max()))
    else:
        summary.errors.append("A limit is breached, and the webhook could not be told.")
