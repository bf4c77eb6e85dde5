"""The daily risk report and the backtest report of one date."""

import json
from collections.abc import Mapping, Sequence
from datetime import date

import polars as pl

from varflow import __version__
from varflow.core.digest import digest
from varflow.tasks.backtest import backtest
from varflow.tasks.check_limits import check_limits
from varflow.tasks.compute_var import compute_var
from varflow.tasks.engine.output import Output
from varflow.tasks.engine.plan import Plan
from varflow.tasks.engine.run import Run
from varflow.tasks.engine.stage import DatedStage, Input, on_day
from varflow.tasks.engine.valuation import forget_pricing
from varflow.warehouse.store import Store


def _newest_result(plan: Plan, rows: range) -> str:
    """The reports show every earlier day too."""
    day = plan.days[rows[-1]]
    stages = (entries for stage, entries in plan.latest.items() if stage != report.name)
    batches = (entry.batch for entries in stages for on, entry in entries.items() if on <= day)
    return digest(max(batches, default=0), __version__)


def _load(run: Run, store: Store, days: list[date]) -> date:
    return days[0]


def _compute(day: date) -> Output:
    return Output(files={day: {}})


def _store(run: Run, output: Output) -> Mapping[str, pl.DataFrame]:
    from varflow.warehouse.report_writer import write_reports

    forget_pricing()
    for day in output.files:
        paths = write_reports(run.project, day, run.request.report_from)
        names = [path.relative_to(run.project.folder).as_posix() for path in paths]
        # Reports of part of the record do not stand for the day's own.
        output.notes[day] = json.dumps([] if run.request.report_from else names)
    return {}


def _lost(run: Run, days: Sequence[date]) -> list[date]:
    stored = run.plan.latest[report.name]
    names = {day: json.loads(stored[day].output or "[]") for day in days if day in stored}
    return [
        day
        for day, files in names.items()
        if not files or not all((run.project.folder / name).is_file() for name in files)
    ]


report = DatedStage(
    name="report",
    needs=[
        on_day(compute_var),
        on_day(backtest, optional=True),
        on_day(check_limits, optional=True),
        on_day(Input("results", None, _newest_result)),
    ],
    settings=["notice", "credit"],
    load=_load,
    compute=_compute,
    store=_store,
    lost=_lost,
    on_workers=False,
    last_date_only=True,
    as_good_as=compute_var,
)
