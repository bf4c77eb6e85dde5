"""Marking stale results after a run has read its inputs, and foreseeing them before one has."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from varflow.core.digest import sha256
from varflow.core.errors import InputError
from varflow.project import Project
from varflow.tasks.engine.files import declarations_digest
from varflow.tasks.engine.graph import graph
from varflow.tasks.engine.plan import Stale
from varflow.tasks.engine.run import Request, Run
from varflow.tasks.engine.stage import DatedStage, InputStage
from varflow.warehouse.input_files import note_marks
from varflow.warehouse.readers.status import StageFacts, note_stages
from varflow.warehouse.schema import copy_inputs
from varflow.warehouse.store import writing


def mark_stale(run: Run) -> None:
    rows = [(stale.batch, stale.date, stale.cause) for stale in run.plan.stale()]
    marks = pl.DataFrame(rows, {"batch": int, "date": pl.Date, "cause": str}, orient="row")
    with writing(run.project) as store:
        store.rows("delete from stale_marks")
        store.append("stale_marks", marks)
        note_marks(store, run.project)
        note_stages(store, declarations_digest(), stage_facts())


def stage_facts() -> list[StageFacts]:
    """What `varflow status` must know of the declarations."""
    return [
        StageFacts(
            stage.name,
            every_day=stage.every_day
            if isinstance(stage, InputStage)
            else stage in graph().every_day,
            restated=stage in graph().every_day,
            as_good_as=stage.as_good_as.name
            if isinstance(stage, DatedStage) and stage.as_good_as
            else None,
        )
        for stage in graph().stages
    ]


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


def foresee_stale(project: Project) -> tuple[list[Stale], dict[str, str]]:
    """What the next run will find stale, and the inputs that it will refuse.

    The input stages run for real, on a copy of the inputs. Nothing is downloaded.
    """
    with tempfile.TemporaryDirectory(prefix="varflow-", ignore_cleanup_errors=True) as folder:
        run, problems = Run(_Rehearsal(project.folder, Path(folder)), Request(online=False)), {}
        copy_inputs(project.warehouse, run.project.warehouse)
        before = {stage: dict(entries) for stage, entries in run.plan.latest.items()}
        for stage in graph().inputs:
            try:
                stage.read(run.of(stage))
            except InputError as error:
                problems[stage.name] = str(error)
        after = run.plan.latest
        changed = [
            Stale(facts.name, day, entry.batch, "market data")
            for facts in stage_facts()
            for day, entry in before.get(facts.name, {}).items()
            if after[facts.name].get(day) != entry and facts.as_good_as is None
        ]
        return [*changed, *run.plan.stale()], problems
