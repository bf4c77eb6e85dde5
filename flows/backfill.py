"""The backfill flow: the daily flow's stages over a range of dates."""

from contextlib import ExitStack
from datetime import date

from prefect import flow

from varflow.core.errors import InputError
from varflow.flows.notices.endings import on_crash, watched
from varflow.flows.notices.sending import note_what_is_known
from varflow.flows.runtime import dates
from varflow.flows.runtime.announce import announce
from varflow.flows.runtime.dask_workers import dask_workers
from varflow.flows.runtime.parameters import StageName, project_in, run_name
from varflow.flows.runtime.stage_tasks import StageTasks, refusals_first
from varflow.flows.runtime.summary import Summary, summarise
from varflow.tasks.build_factors import build_factors
from varflow.tasks.compute_var import compute_var
from varflow.tasks.engine.graph import graph, prerequisites
from varflow.tasks.engine.run import Request, Run
from varflow.warehouse.run_lock import run_lock


@flow(name="varflow-backfill", flow_run_name=run_name, persist_result=False, on_crashed=[on_crash])
def backfill(
    folder: str,
    first: date,
    last: date,
    only: StageName | None = None,
    force: list[StageName] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Summary:
    """Every business day of a range. What is up to date is skipped.

    Args:
        folder: The project's folder, as an absolute path on the machine that runs the flow.
        first: The first date.
        last: The last date, which gets the reports.
        only: Run just this stage, and those that it needs.
        force: Stages to compute again, though their inputs are unchanged.
        workers: Compute on this many Dask processes, on the machine that runs the flow.
        scheduler: Compute on the Dask cluster at this address, such as tcp://host:8786.
    """
    project = project_in(folder)
    with watched(project), run_lock(project), ExitStack() as stack:
        run = Run(project, Request(first, last, force or ()))
        possible = graph().of_project(run.settings)
        stages = prerequisites(graph().named(only)) if only else possible
        if not stages <= possible:
            raise InputError(f"{only} needs positions. Add a [[positions]] table to varflow.toml.")
        tasks = StageTasks(run)
        stack.enter_context(refusals_first(run))
        note_what_is_known(run)
        tasks.read_inputs(stages)
        run.errors += run.failed_downloads
        if build_factors not in stages:
            return announce(run, summarise(run, []))
        days = dates.between(run, first, last)
        dates.check_coverage(run, days, stages)
        if workers or scheduler:
            run.workers = stack.enter_context(dask_workers(workers, scheduler))
        tasks.compute(days, stages)
        return announce(run, summarise(run, days, compute_var in stages))
