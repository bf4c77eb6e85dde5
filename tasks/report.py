"""The daily risk report and the backtest report of one date."""

import json
from datetime import date

from varflow import __version__
from varflow.core.digest import digest
from varflow.tasks.engine.chunks import record_failure
from varflow.tasks.engine.run import Run, StageTask
from varflow.tasks.engine.stages import RESULT_STAGES, Stage
from varflow.warehouse import ledger
from varflow.warehouse.connection import utc_now
from varflow.warehouse.ledger import Entry

STAGE = Stage.report


@StageTask
def report(run: Run, day: date, first: date | None = None) -> None:
    """``first`` starts the backtest's period, which otherwise covers every stored day."""
    from varflow.warehouse.report_writer import write_reports

    started, folder, latest = utc_now(), run.project.folder, run.plan.latest
    newest = max(
        (
            entry.batch
            for stage in RESULT_STAGES
            for on, entry in latest[stage].items()
            if on <= day
        ),
        default=0,
    )
    fingerprint = digest(newest, first, run.project.settings_hash, __version__)
    stored = latest[STAGE].get(day)
    if (
        stored is not None
        and stored.fingerprint == fingerprint
        and STAGE not in run.force
        and all((folder / name).is_file() for name in json.loads(stored.output or "[]"))
    ):
        return
    try:
        paths = write_reports(run.project, day, first)
    except Exception as error:
        record_failure(run, STAGE, [day], error)
        raise
    names = json.dumps([path.relative_to(folder).as_posix() for path in paths])
    with ledger.batch(run.project, STAGE, started) as batch:
        batch.record([Entry(day, fingerprint=fingerprint, output=names)])
    run.computed[STAGE] = 1
