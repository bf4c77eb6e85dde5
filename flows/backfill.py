"""The backfill flow: the daily flow's stages over a range of dates."""

from contextlib import ExitStack
from datetime import date

from prefect import flow

from varflow.core.errors import InputError
from varflow.flows.runtime.dask_workers import dask_workers
from varflow.flows.runtime.notices import announce
from varflow.flows.runtime.webhook import announcing_failure, on_crash
from varflow.flows.stages import run_stages
from varflow.project import Project
from varflow.tasks.build_factors import build_factors
from varflow.tasks.engine import dates
from varflow.tasks.engine.run import Run
from varflow.tasks.engine.stages import Stage, with_prerequisites
from varflow.tasks.engine.staleness import mark_stale
from varflow.tasks.engine.summary import Summary, summarise
from varflow.tasks.ingest_positions import ingest_positions
from varflow.tasks.ingest_rates import ingest_rates
from varflow.warehouse.run_lock import run_lock


@flow(name="varflow-backfill", persist_result=False, on_crashed=[on_crash])
def backfill(
    folder: str,
    first: date,
    last: date,
    only: Stage | None = None,
    force: list[Stage] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Summary:
    """Every business day from ``first`` to ``last``. ``only`` runs one stage, and what it needs."""
    project = Project.open(folder)
    with announcing_failure(project), run_lock(project), ExitStack() as stack:
        run = Run(project, force or [])
        stages = with_prerequisites(only) if only else dates.stages_of_project(run)
        if not stages <= dates.stages_of_project(run):
            raise InputError(f"{only} needs positions. Add a [[positions]] table to varflow.toml.")
        if Stage.ingest_rates in stages:
            ingest_rates(run)
            run.errors += run.failed_downloads
        if Stage.ingest_positions in stages:
            ingest_positions(run)
        if Stage.build_factors not in stages:
            return announce(run, summarise(run, []))
        build_factors(run, first, last)
        mark_stale(run)
        days = dates.between(run, first, last)
        dates.check_coverage(run, days, stages)
        if workers or scheduler:
            run.workers = stack.enter_context(dask_workers(workers, scheduler))
        run_stages(run, days, stages)
        return announce(run, summarise(run, days, Stage.compute_var in stages))
