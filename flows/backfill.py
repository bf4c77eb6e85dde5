"""The backfill flow: the daily flow's stages over a range of dates."""

from contextlib import ExitStack
from datetime import date

from prefect import flow

from varflow.core.errors import InputError
from varflow.flows.runtime import dates
from varflow.flows.runtime.dask_workers import dask_workers
from varflow.flows.runtime.notices import announce
from varflow.flows.runtime.parameters import StageName
from varflow.flows.runtime.stage_tasks import StageTasks
from varflow.flows.runtime.summary import Summary, summarise
from varflow.flows.runtime.webhook import announcing_failure, on_crash
from varflow.project import Project
from varflow.tasks.build_factors import build_factors
from varflow.tasks.compute_var import compute_var
from varflow.tasks.engine.graph import graph, prerequisites
from varflow.tasks.engine.run import Request, Run
from varflow.warehouse.run_lock import run_lock


@flow(name="varflow-backfill", persist_result=False, on_crashed=[on_crash])
def backfill(
    folder: str,
    first: date,
    last: date,
    only: StageName | None = None,
    force: list[StageName] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Summary:
    """Every business day from ``first`` to ``last``. ``only`` runs one stage, and what it needs."""
    project = Project.open(folder)
    with announcing_failure(project), run_lock(project), ExitStack() as stack:
        run = Run(project, Request(first, last, force or ()))
        possible = graph().of_project(run.settings)
        stages = prerequisites(graph().named(only)) if only else possible
        if not stages <= possible:
            raise InputError(f"{only} needs positions. Add a [[positions]] table to varflow.toml.")
        tasks = StageTasks(run)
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
