"""The loop that every dated stage shares: skip, load, compute anywhere, commit."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import groupby
from math import ceil
from typing import TypeVar

import numpy as np
import polars as pl
import polars.selectors as cs

from varflow.core.errors import VarflowError, described
from varflow.tasks.engine.run import Run, ThisProcess
from varflow.tasks.engine.stages import Stage
from varflow.warehouse import ledger
from varflow.warehouse.connection import utc_now
from varflow.warehouse.ledger import DONE, FAILED, WITHDRAWN, Entry, Latest
from varflow.warehouse.store import Store

Job = TypeVar("Job")


@dataclass
class Output:
    """What a chunk of dates produced. A failure is of part of a date: the rest is stored."""

    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    by_day: dict[str, list[tuple[date, pl.DataFrame]]] = field(
        default_factory=lambda: defaultdict(list)
    )
    series: dict[date, tuple[str, ...]] = field(default_factory=dict)
    failures: dict[date, str] = field(default_factory=dict)
    files: dict[date, dict[str, bytes]] = field(default_factory=dict)

    def add(self, table: str, day: date, frame: pl.DataFrame) -> None:
        """A column that is a matrix runs over ``series[day]``, and is stored as lists."""
        if frame.height:
            self.by_day[table].append((day, frame))

    def warn(self, day: date, messages: Sequence[str]) -> None:
        if messages:
            self.add("stored_warnings", day, pl.DataFrame({"message": list(messages)}))

    def all_tables(self) -> dict[str, pl.DataFrame]:
        series = pl.DataFrame(
            {"date": list(self.series), "series": [list(names) for names in self.series.values()]},
            {"date": pl.Date, "series": pl.List(pl.String)},
        )
        dated = {table: _joined(frames) for table, frames in self.by_day.items()}
        return {**self.tables, **dated, "stored_series": series}


def _joined(frames: Sequence[tuple[date, pl.DataFrame]]) -> pl.DataFrame:
    """One frame for all the days, made in few calls: polars costs much for each."""
    runs = [
        pl.concat([frame for _, frame in run], rechunk=True)
        for _, run in groupby(frames, key=lambda each: each[1].dtypes)
    ]
    runs = [run.with_columns(cs.array().cast(pl.List(pl.Float64))) for run in runs]
    days = np.array([day for day, _ in frames], "datetime64[D]")
    dates = pl.Series("date", days.repeat([frame.height for _, frame in frames]))
    return pl.concat(runs, how="vertical_relaxed").with_columns(dates)


def due(run: Run, stage: Stage, days: Sequence[date]) -> list[date]:
    """The days that a stage must compute. Stored results that lost their inputs are withdrawn."""
    plan = run.plan
    stored = plan.latest[stage]
    withdraw(run, stage, [day for day in days if day in stored and not plan.wanted(stage, day)])
    return [
        day
        for day in days
        if plan.is_ready(stage, day) and (stage in run.force or not plan.is_fresh(stage, day))
    ]


def withdraw(run: Run, stage: Stage, days: Sequence[date]) -> None:
    if days:
        with ledger.batch(run.project, stage, utc_now()) as batch:
            batch.record([Entry(day, WITHDRAWN, "", cause="inputs withdrawn") for day in days])
        for day in days:
            del run.plan.latest[stage][day]


def in_chunks(
    run: Run,
    stage: Stage,
    days: Sequence[date],
    load: Callable[[Run, Store, list[date]], Job],
    compute: Callable[[Job], Output],
    most_days: int,
    before_commit: Callable[[Run, Output], None] | None = None,
    here: bool = False,
) -> None:
    """``compute`` gets all that it needs in its job, so it can run on a worker unless ``here``."""
    workers = ThisProcess() if here else run.workers
    size = max(1, min(most_days, ceil(len(days) / workers.count)))
    unfinished: deque[tuple[list[date], datetime]] = deque()

    def jobs() -> Iterator[Job]:
        for start in range(0, len(days), size):
            chunk = list(days[start : start + size])
            unfinished.append((chunk, utc_now()))
            with run.reading() as store:
                job = load(run, store, chunk)
            yield job

    try:
        for output in workers.map(compute, jobs()):
            if before_commit:
                before_commit(run, output)
            _commit(run, stage, *unfinished[0], output)
            unfinished.popleft()
    except Exception as error:
        if unfinished:
            record_failure(run, stage, unfinished[0][0], error)
        raise


def record_failure(run: Run, stage: Stage, days: Sequence[date | None], error: Exception) -> None:
    """Note an attempt that stored nothing, if the warehouse can still be written at once."""
    detail = described(error)
    with suppress(VarflowError, OSError), ledger.batch(run.project, stage, utc_now(), 1) as batch:
        batch.record([Entry(day, FAILED, detail=detail) for day in days])


def _commit(run: Run, stage: Stage, days: list[date], started: datetime, output: Output) -> None:
    plan, tables = run.plan, output.all_tables()
    entries = {
        day: Entry(
            day,
            FAILED if day in output.failures else DONE,
            plan.wanted(stage, day),
            cause=plan.cause(stage, day),
            detail=output.failures.get(day),
        )
        for day in days
    }
    with ledger.batch(run.project, stage, started) as batch:
        batch.add(tables)
        batch.record(list(entries.values()))
    for day, entry in entries.items():
        plan.latest[stage][day] = Latest(batch.number, entry.status, entry.fingerprint or "", None)
    run.computed[stage] = run.computed.get(stage, 0) + len(days)
