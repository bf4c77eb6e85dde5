"""Marking stale results after a run has read its inputs, and foreseeing them before one has."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import NamedTuple

import polars as pl

from varflow.core.digest import sha256
from varflow.core.errors import InputError
from varflow.project import Project
from varflow.tasks.engine.files import declarations_digest
from varflow.tasks.engine.graph import graph
from varflow.tasks.engine.plan import Fingerprint, Stale
from varflow.tasks.engine.run import Request, Run
from varflow.tasks.engine.stage import DatedStage, InputStage
from varflow.warehouse.deliveries.leftovers import keep_leftovers
from varflow.warehouse.input_files import note_marks
from varflow.warehouse.ledger import latest_entries
from varflow.warehouse.readers.status import StageFacts, note_stages
from varflow.warehouse.schema import copy_inputs
from varflow.warehouse.store import writing


def mark_stale(run: Run) -> None:
    rows = [(stale.batch, stale.date, stale.cause) for stale in run.plan.stale()]
    marks = pl.DataFrame(rows, {"batch": int, "date": pl.Date, "cause": str}, orient="row")
    with writing(run.project) as store:
        keep_leftovers(store, run.plan.snapshots.new_leftovers)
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
            as_good_as=[each.name for each in stage.as_good_as]
            if isinstance(stage, DatedStage)
            else [],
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

    @property
    def keeps_journal(self) -> bool:
        return False

    def archive(self, content: bytes) -> str:
        return sha256(content)

    def datasets(self, day: object) -> Path:
        return self.elsewhere / "datasets"


class Foreseen(NamedTuple):
    """``refused`` is by stage. ``wanted`` has the fingerprint that each result should have."""

    stale: list[Stale]
    refused: dict[str, str]
    wanted: dict[tuple[str, date], Fingerprint | None]


def foresee_stale(project: Project, change: Callable[[Project], None] | None = None) -> Foreseen:
    """What the next run will find stale and refuse, if ``change`` is made to the warehouse first.

    The input stages run for real, on a copy of the inputs. Nothing is downloaded.
    """
    with tempfile.TemporaryDirectory(prefix="varflow-", ignore_cleanup_errors=True) as folder:
        run = Run(_Rehearsal(project.folder, Path(folder)), Request(online=False))
        copy_inputs(project.warehouse, run.project.warehouse)
        if change:
            change(run.project)
        with run.reading() as store:
            before = latest_entries(store)
        for stage in graph().inputs:
            try:
                stage.read(run.of(stage))
            except InputError as error:
                run.refused[stage] = [str(error)]
        after = run.plan.latest
        changed = [
            Stale(facts.name, day, entry.batch, "market data")
            for facts in stage_facts()
            for day, entry in before.get(facts.name, {}).items()
            if after[facts.name].get(day) != entry and not facts.as_good_as
        ]
        refused = {stage.name: "\n".join(lines) for stage, lines in run.refused.items() if lines}
        return Foreseen([*changed, *run.plan.stale()], refused, run.plan.all_wanted())
