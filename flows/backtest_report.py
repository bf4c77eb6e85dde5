"""The backtest report flow: the reports for a chosen period, from stored results."""

from datetime import date

from prefect import flow

from varflow.flows.runtime.webhook import announcing_failure, on_crash
from varflow.project import Project
from varflow.tasks.engine.run import Run
from varflow.tasks.report import report
from varflow.warehouse.readers.days import latest_day
from varflow.warehouse.run_lock import run_lock


@flow(name="varflow-backtest-report", persist_result=False, on_crashed=[on_crash])
def backtest_report(folder: str, first: date | None = None, last: date | None = None) -> None:
    """Write the reports of ``last``, or of the latest day, with a backtest from ``first``."""
    project = Project.open(folder)
    with announcing_failure(project), run_lock(project):
        run = Run(project)
        with run.reading() as store:
            day = last or latest_day(store)
        report(run, day, first)
