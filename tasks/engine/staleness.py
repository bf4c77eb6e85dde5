"""Marking stale results after a run has read its inputs, and foreseeing them before one has."""

import shutil
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import polars as pl

from varflow.core.digest import sha256
from varflow.core.errors import InputError
from varflow.project import Project
from varflow.tasks.build_factors import build_factors
from varflow.tasks.engine.plan import Stale
from varflow.tasks.engine.run import Run
from varflow.tasks.engine.stages import Stage
from varflow.tasks.ingest_positions import ingest_positions
from varflow.tasks.ingest_rates import ingest_rates
from varflow.warehouse.input_files import marks_signature
from varflow.warehouse.schema import copy_inputs
from varflow.warehouse.store import writing


def mark_stale(run: Run) -> None:
    rows = [(stale.batch, stale.date, stale.cause) for stale in run.plan.stale()]
    marks = pl.DataFrame(rows, {"batch": int, "date": pl.Date, "cause": str}, orient="row")
    with writing(run.project) as store:
        store.rows("delete from stale_marks")
        store.append("stale_marks", marks)
        store.set_note("stale_marks", marks_signature(store, run.project))


@dataclass(frozen=True)
class _Rehearsal(Project):
    """A project's own files and settings, with a throwaway warehouse. It writes nothing else."""

    elsewhere: Path

    @property
    def warehouse(self) -> Path:
        return self.elsewhere / "warehouse.duckdb"

    def archive(self, content: bytes) -> str:
        return sha256(content)

    def datasets(self, day: object) -> Path:
        return self.elsewhere / "datasets"


def foresee_stale(project: Project) -> tuple[list[Stale], dict[Stage, str]]:
    """What the next run will find stale, and the inputs that it will refuse.

    The first stages run for real, on a copy of the inputs. Nothing is downloaded.
    """
    folder = Path(tempfile.mkdtemp(prefix="varflow-"))
    try:
        run, problems = Run(_Rehearsal(project.folder, folder)), {}
        copy_inputs(project.warehouse, run.project.warehouse)
        before = run.plan.latest
        for stage, ingest in (
            (Stage.ingest_rates, partial(ingest_rates.fn, run, online=False)),
            (Stage.ingest_positions, partial(ingest_positions.fn, run)),
        ):
            try:
                ingest()
            except InputError as error:
                problems[stage] = str(error)
        build_factors.fn(run)
        after = run.plan.latest
        changed = [
            Stale(stage, day, entry.batch, "market data")
            for stage in after
            for day, entry in before[stage].items()
            if after[stage].get(day) != entry and stage != Stage.report
        ]
        return [*changed, *run.plan.stale()], problems
    finally:
        shutil.rmtree(folder, ignore_errors=True)
