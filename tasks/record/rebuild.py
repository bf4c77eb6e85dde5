"""Bringing a project back from its archive: the warehouse's rows, then the files that they name."""

import json
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from varflow.core.digest import sha256
from varflow.core.disk import write_all, write_atomically
from varflow.core.errors import InputError, PassingError, VarflowError, first_few
from varflow.project import Project
from varflow.sql import query
from varflow.tasks.build_datasets import build_datasets
from varflow.tasks.engine.run import Run
from varflow.tasks.engine.stage import MOST_DAYS
from varflow.tasks.record.signed_reports import as_signed, finish_sign_offs
from varflow.tasks.report import report, write_index
from varflow.warehouse.journal.entries import Damaged, Journal, checked
from varflow.warehouse.journal.head import head_of
from varflow.warehouse.journal.keeping import damage_in
from varflow.warehouse.pruning import pruned_days
from varflow.warehouse.run_lock import run_lock
from varflow.warehouse.store import reading

_NAMED = 6


@dataclass
class Rebuilt:
    """``damage`` names each file of the archive that is missing, or not as it was written."""

    entries: int
    files: int = 0
    warnings: list[str] = field(default_factory=list)
    damage: list[str] = field(default_factory=list)


def rebuild(project: Project) -> Rebuilt:
    """No input file is read, nothing is restated, and no notice is sent."""
    journal, held = Journal(project.journal), 0
    if project.warehouse.exists():
        held = _entries_held(project)
    elif not journal.last():
        raise InputError(
            f"{journal.folder} is missing or empty, so there is nothing to rebuild from. Put "
            f"archive/ back from a backup. A new project starts with `varflow run`."
        )
    missed = max(0, journal.last() - held)
    with run_lock(project):
        run = Run(project)
        done = Rebuilt(missed, warnings=run.warnings)
        done.damage += _damaged_inputs(run)
        done.damage += damage_in(journal)
        _signed_reports(run, done)
        _datasets(run, done)
        _reports(run, done)
        return done


def _entries_held(project: Project) -> int:
    wait_seconds = project.settings.warehouse.wait_seconds
    try:
        with reading(project, wait_seconds) as store:
            return head_of(store).number
    except PassingError:
        raise
    except VarflowError as error:
        raise VarflowError(
            f"{error}\nIf the warehouse is damaged, move it away and run `varflow rebuild` again."
        ) from None


def _damaged_inputs(run: Run) -> Iterator[str]:
    with run.reading() as store:
        files = store.rows("select sha256, min(file) from stored_files group by all order by all")
    for name, file in files:
        try:
            checked(run.project.archived(name), name)
        except Damaged as error:
            yield f"{error} It is a delivery of {file}, whose rows are safe in the journal."


def _signed_reports(run: Run, done: Rebuilt) -> None:
    with run.reading() as store:
        files = store.rows(query("ledger/signed_files"))
    for file, name, signed_at, is_reopened in files:
        try:
            content = checked(run.project.archived(name), name)
        except Damaged as error:
            done.damage.append(f"{error} It is the signed {file}.")
            continue
        path = run.project.folder / file
        if not _is_as_written(path := as_signed(path, signed_at) if is_reopened else path, name):
            write_atomically(path, content)
            done.files += 1
    finish_sign_offs(run, run.project.settings.warehouse.wait_seconds)


def _datasets(run: Run, done: Rebuilt) -> None:
    """A file is written only if it comes out as it was, byte for byte."""
    with run.reading() as store:
        published = store.rows("select date, file, sha256 from dataset_files order by all")
        pruned = pruned_days(store, "datasets")
    lost: dict[date, dict[str, str]] = defaultdict(dict)
    for day, file, name in published:
        if day not in pruned and not _is_as_written(run.project.datasets(day) / file, name):
            lost[day][file] = name
    stage, own = build_datasets, run.of(build_datasets)
    days = [day for day in lost if run.plan.wanted(stage, day)]
    size = max(1, min(MOST_DAYS, stage.chunk_days(own, days))) if days else 1
    for start in range(0, len(days), size):
        with run.reading() as store:
            job = stage.load(own, store, days[start : start + size])
        same = {
            (day, file): content
            for day, files in stage.compute(job).files.items()
            for file, content in files.items()
            if lost[day].get(file) == sha256(content)
        }
        write_all({run.project.datasets(day) / file: same[day, file] for day, file in same})
        done.files += len(same)
        for day, file in same:
            del lost[day][file]
    if changed := [str(day) for day, files in lost.items() if files]:
        run.warnings.append(
            f"The dataset files of {first_few(changed, _NAMED)} cannot be written as they were, "
            f"because their quotes or settings have changed since. A backfill restates them."
        )


def _reports(run: Run, done: Rebuilt) -> None:
    """Those of unsigned days, from the rows as they now stand."""
    with run.reading() as store:
        left = pruned_days(store, "reports") | run.plan.signed
    own = run.of(report)
    for day, entry in run.plan.latest[report.name].items():
        paths = (run.project.folder / name for name in json.loads(entry.output or "[]"))
        if day in left or all(path.is_file() for path in paths if path.name != "index.html"):
            continue
        try:
            with run.reading() as store:
                job = report.load(own, store, [day])
        except VarflowError as error:
            run.warnings.append(f"The reports of {day} cannot be written again. {error}")
            continue
        output = report.compute(job)
        report.store(own, output)
        done.files += len(output.files[day])
    if run.project.reports.exists():
        write_index(run.project)


def _is_as_written(path: Path, name: str) -> bool:
    with suppress(Damaged):
        checked(path, name)
        return True
    return False
