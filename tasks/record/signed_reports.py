"""A signed day's reports, which are written once with the signature and kept in the archive."""

from datetime import date, datetime
from pathlib import Path

import polars as pl

from varflow.core.errors import VarflowError, described
from varflow.project import Project
from varflow.tasks.engine.run import Run
from varflow.tasks.report import write_reports
from varflow.warehouse import ledger
from varflow.warehouse.connection import utc_now
from varflow.warehouse.store import reading

AS_SIGNED = "-as-signed-"
_UNFINISHED = "select date from signed_days anti join signed_reports using (date) order by date"


def as_signed(path: Path, signed_at: datetime) -> Path:
    """Where a signed report lies once its day is reopened."""
    return path.with_stem(f"{path.stem}{AS_SIGNED}{signed_at:%Y%m%d-%H%M%S}")


def keep_signed_reports(project: Project, day: date) -> None:
    """The second half of a sign-off."""
    started = utc_now()
    *paths, _index = write_reports(project, day)
    rows = [
        {
            "date": day,
            "file": path.relative_to(project.folder).as_posix(),
            "sha256": project.archive(path.read_bytes()),
        }
        for path in paths
    ]
    with ledger.batch(project, "sign-off", started) as batch:
        batch.add({"signed_files": pl.DataFrame(rows)})


def finish_sign_offs(run: Run, wait_seconds: float) -> list[date]:
    """Those that were stopped before their reports. Returns the days that it finished."""
    with reading(run.project, wait_seconds) as store:
        days = [day for (day,) in store.rows(_UNFINISHED)]
    finished = []
    for day in days:
        try:
            keep_signed_reports(run.project, day)
            finished.append(day)
        except (VarflowError, OSError) as error:
            run.warnings.append(
                f"{day} is signed, but its reports do not show that yet. {described(error)}"
            )
    return finished
