"""Nights of a project without Prefect or reports, and what they leave in the warehouse."""

from varflow.flows.runtime import dates
from varflow.tasks.engine.blocks import steps_over
from varflow.tasks.engine.graph import graph
from varflow.tasks.engine.run import Request, Run
from varflow.tasks.engine.steps import Step, take
from varflow.warehouse.run_lock import run_lock


def read_inputs(project, force=()):
    run = Run(project.project, Request(force=force, daily=True))
    with run_lock(run.project):
        for stage in graph().inputs:
            take(run, Step(stage))
    return run


def compute(project, first=None):
    """From a date to the last business day; or else the days that a daily run would choose."""
    run = read_inputs(project)
    days = run.plan.days
    days = [day for day in days if day >= first] if first else dates.since_last_run(run, days[-1])
    for step in steps_over(run, days, graph().every_day):
        take(run, step)
    return run


def not_complete(project):
    rows = project.sql("select date, state, reasons from day_status where state != 'complete'")
    return {day: f"{state}: {reasons}" for day, state, reasons in rows}


def days_tested(project, book="firm"):
    return {day for (day,) in project.sql(f"select date from exceedances where book = '{book}'")}
