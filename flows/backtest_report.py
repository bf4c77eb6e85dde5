"""The backtest report flow: the reports for a chosen period, from stored results."""

from datetime import date

from prefect import flow, get_run_logger

from varflow.flows.notices.endings import on_crash, watched
from varflow.flows.runtime.announce import replace_held_files
from varflow.flows.runtime.parameters import project_in, run_name
from varflow.flows.runtime.stage_tasks import StageTasks, retried
from varflow.tasks.engine.graph import graph
from varflow.tasks.engine.run import Request, Run
from varflow.tasks.engine.steps import Step
from varflow.warehouse.readers.days import latest_day
from varflow.warehouse.run_lock import run_lock


@flow(
    name="varflow-backtest-report",
    flow_run_name=run_name,
    persist_result=False,
    on_crashed=[on_crash],
)
def backtest_report(folder: str, first: date | None = None, last: date | None = None) -> None:
    """Write a day's reports, with a backtest of a chosen period.

    Args:
        folder: The project's folder, as an absolute path on the machine that runs the flow.
        first: Where the backtest starts. By default, on the first day tested.
        last: The reports' date, where the backtest ends. By default, the latest.
    """
    project = project_in(folder)
    with watched(project), run_lock(project):
        run = Run(project, Request(force=["report"], report_from=first))
        day = last or retried("report date", _latest_day)(run)
        StageTasks(run).take(Step(stage, [day], asked_for=True) for stage in graph().last_date)
        for warning in replace_held_files(project):
            get_run_logger().warning("%s", warning)


def _latest_day(run: Run) -> date:
    with run.reading() as store:
        return latest_day(store)
