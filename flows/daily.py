"""The daily flow."""

import sys
import time
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from prefect import flow, get_run_logger
from prefect.runtime import flow_run

from varflow.conventions.calendars import is_business_day
from varflow.core.errors import VarflowError
from varflow.core.text_table import printable
from varflow.flows.notices.endings import on_crash, watched
from varflow.flows.notices.sending import note_what_is_known
from varflow.flows.runtime import dates
from varflow.flows.runtime.announce import announce
from varflow.flows.runtime.parameters import StageName, project_in, run_name
from varflow.flows.runtime.stage_tasks import StageTasks, refusals_first
from varflow.flows.runtime.summary import Summary, add_caught_up, summarise
from varflow.project import Project
from varflow.tasks.engine.chunks import record_failure
from varflow.tasks.engine.graph import graph
from varflow.tasks.engine.run import Request, Run
from varflow.tasks.map_cash_flows import map_cash_flows, series_held
from varflow.warehouse.connection import utc_now
from varflow.warehouse.deliveries.quotes import in_words
from varflow.warehouse.deliveries.standing import awaited
from varflow.warehouse.readers.days import row_of
from varflow.warehouse.run_lock import run_lock


@flow(name="varflow-daily", flow_run_name=run_name, persist_result=False, on_crashed=[on_crash])
def daily(
    folder: str,
    day: date | None = None,
    force: list[StageName] | None = None,
    scheduled: bool = False,
) -> Summary:
    """One date, or every business day since the last run.

    Args:
        folder: The project's folder, as an absolute path on the machine that runs the flow.
        day: The one date to run. By default, every business day since the last run.
        force: Stages to compute again, though their inputs are unchanged.
        scheduled: Insist on today's data, or that of the date given, and wait if it is late.
    """
    project = project_in(folder)
    with watched(project):
        if scheduled:
            return _when_data_is_in(project, day, force or [])
        with run_lock(project):
            run = Run(project, Request(day, day, force or (), daily=True))
            tasks = StageTasks(run)
            last = _read_inputs(run, tasks)
            run.errors += run.failed_downloads
            return _finish(run, tasks, last, catch_up=day is None)


def _read_inputs(run: Run, tasks: StageTasks) -> date:
    """Returns the last business day to compute: the one asked for, or the latest that is due."""
    note_what_is_known(run)
    tasks.read_inputs()
    if not run.plan.days and run.failed_downloads:
        raise VarflowError("\n".join(run.failed_downloads))
    with refusals_first(run):
        if run.request.last:
            row_of(run.plan.days, run.request.last)
        return dates.latest_business_day(run, run.request.latest)


def _finish(run: Run, tasks: StageTasks, last: date, catch_up: bool) -> Summary:
    days = dates.since_last_run(run, last) if catch_up else [last]
    stages = graph().of_project(run.settings)
    with refusals_first(run):
        dates.check_coverage(run, days, stages)
    tasks.compute(days, stages)
    return announce(run, summarise(run, days))


def _when_data_is_in(project: Project, day: date | None, force: list[StageName]) -> Summary:
    schedule = project.settings.schedule
    start: datetime = flow_run.scheduled_start_time
    today = start.astimezone(ZoneInfo(schedule.timezone)).date()
    due = day or _weekdays_before(today, schedule.lag_days)
    deadline = start + timedelta(minutes=schedule.wait_minutes)
    said: list[str] = []
    warned: list[str] = []
    began = utc_now()
    while True:
        left = (deadline - datetime.now(UTC)).total_seconds()
        # The lock is let go between tries, so that someone can put things right by hand.
        with run_lock(project):
            run = Run(project, Request(force=force, daily=True, due=due))
            # A file is new only to the try that first sees it, and what that found still holds.
            run.warnings, run.first_tried = warned, began
            tasks = StageTasks(run)
            try:
                last = _read_inputs(run, tasks)
            except VarflowError as error:
                if left <= 0:
                    raise
                missing = [str(error)]
            else:
                late = _late_rates(run, due)
                missing = [*late, *awaited(run.plan.snapshots, due, schedule.timezone)]
                is_holiday = last < due and not late
                if is_holiday or not missing or left <= 0:
                    return _finish_scheduled(run, tasks, due, last, late, catch_up=day is None)
        if missing != said:
            said, waiting = missing, f"Waiting up to {left / 60:.0f} minutes. {' '.join(missing)}"
            get_run_logger().info("%s", printable(waiting))
            print(printable(waiting), file=sys.stderr)
        time.sleep(min(schedule.poll_seconds, left))


def _late_rates(run: Run, due: date) -> list[str]:
    """Of the series that the books last needed. Nothing is late for a holiday of the project's."""
    plan, calendar = run.plan, run.settings.calendar
    if calendar and not is_business_day(np.array([due], "datetime64[D]"), calendar)[0]:
        return []
    mapped = max((day for day in plan.latest[map_cash_flows.name] if day <= due), default=None)
    return [said for _, said in in_words(plan.quotes.awaited(due, series_held(plan, mapped)))]


def _finish_scheduled(
    run: Run, tasks: StageTasks, due: date, last: date, late: list[str], catch_up: bool
) -> Summary:
    run.warnings += run.failed_downloads
    if last == due:
        return _finish(run, tasks, last, catch_up)
    # Earlier days are still caught up, but none of their figures may pass for this day's.
    caught_up = dates.since_last_run(run, last) if catch_up else []
    if caught_up:
        tasks.compute(caught_up, graph().of_project(run.settings))
    if late:
        run.errors += [f"There are no rates for {due}, so it has no VaR.", *late]
        record_failure(run, map_cash_flows, [due], VarflowError(" ".join(run.errors)))
    else:
        run.warnings.append(
            f"No source is due to quote {due}: as yet it is no business day, and has no VaR."
        )
    summary = summarise(run, [])
    add_caught_up(summary, run, caught_up, due)
    return announce(run, summary)


def _weekdays_before(today: date, count: int) -> date:
    """With no lag a weekend stands for its Friday, and one weekday before it is that Friday too."""
    day = np.busday_offset(today, -count, roll="forward" if count else "backward")
    return date.fromisoformat(str(day))
