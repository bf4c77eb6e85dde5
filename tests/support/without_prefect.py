"""The steps of a backfill, taken one by one, for the tests that need hundreds of runs."""

from varflow.tasks.engine.blocks import steps_over
from varflow.tasks.engine.graph import graph, prerequisites
from varflow.tasks.engine.run import Request, Run
from varflow.tasks.engine.steps import Step, take
from varflow.warehouse.run_lock import run_lock


def backfill(project, first, last, leave_out=(), only=None):
    with run_lock(project):
        run = Run(project, Request(first, last))
        for stage in graph().inputs:
            take(run, Step(stage))
        days = [day for day in run.plan.days if first <= day <= last]
        stages = {stage for stage in graph().stages if stage.name not in leave_out}
        for step in steps_over(run, days, prerequisites(graph().named(only)) if only else stages):
            take(run, step)
        return run
