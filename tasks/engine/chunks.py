"""The loop that every dated stage shares: load a chunk of days, compute it anywhere, commit."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime
from math import ceil

from varflow.core.errors import VarflowError, described
from varflow.tasks.engine.output import Output
from varflow.tasks.engine.run import Run, ThisProcess
from varflow.tasks.engine.stage import DatedStage, Stage
from varflow.warehouse import ledger
from varflow.warehouse.connection import utc_now
from varflow.warehouse.ledger import DONE, FAILED, WITHDRAWN, Entry, Latest


def in_chunks(run: Run, stage: DatedStage, days: Sequence[date]) -> None:
    if not days:
        return
    workers = run.workers if stage.on_workers else ThisProcess()
    size = max(1, min(stage.chunk_days(run, days), ceil(len(days) / workers.count)))
    unfinished: deque[tuple[list[date], datetime]] = deque()

    def jobs() -> Iterator[object]:
        for start in range(0, len(days), size):
            chunk = list(days[start : start + size])
            unfinished.append((chunk, utc_now()))
            with run.reading() as store:
                job = stage.load(run, store, chunk)
            yield job

    try:
        for output in workers.map(stage.name, stage.compute, jobs()):
            _commit(run, stage, *unfinished[0], output)
            unfinished.popleft()
    except Exception as error:
        if unfinished:
            record_failure(run, stage, unfinished[0][0], error)
        raise


def withdraw(run: Run, stage: Stage, days: Sequence[date], cause: str) -> None:
    if days:
        with run.batch(stage, utc_now()) as batch:
            batch.record([Entry(day, WITHDRAWN, "", cause=cause) for day in days])
        run.plan.committed(stage, dict.fromkeys(days))


def record_failure(run: Run, stage: Stage, days: Sequence[date | None], error: Exception) -> None:
    """Note an attempt that stored nothing, if the warehouse can still be written at once."""
    entries = [Entry(day, FAILED, detail=described(error)) for day in days]
    with (
        suppress(VarflowError, OSError),
        ledger.batch(run.project, stage.name, utc_now(), wait_seconds=1) as batch,
    ):
        batch.record(entries)


def _commit(
    run: Run, stage: DatedStage, days: list[date], started: datetime, output: Output
) -> None:
    plan, tables = run.plan, stage.store(run, output)
    entries = {
        day: Entry(
            day,
            FAILED if day in output.failures else DONE,
            plan.to_store(stage, day),
            output.notes.get(day),
            plan.cause(stage, day),
            output.failures.get(day),
        )
        for day in days
    }
    with run.batch(stage, started) as batch:
        batch.add(tables)
        batch.record(list(entries.values()))
    plan.committed(stage, {day: Latest.of(entry, batch.number) for day, entry in entries.items()})
    run.computed[stage.name] += len(days)
