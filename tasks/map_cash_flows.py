"""Each book's value and its exposures at the vertices."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from varflow.core.errors import VarflowError
from varflow.tasks.engine.chunks import Output, due, in_chunks, record_failure
from varflow.tasks.engine.run import Run, StageTask
from varflow.tasks.engine.stages import Stage
from varflow.tasks.engine.valuation import ValuationJob, days_a_chunk, load_valuation
from varflow.tasks.ingest.lateness import old_positions
from varflow.warehouse.store import Store

STAGE = Stage.map_cash_flows
_USED = pl.Schema({"date": pl.Date, "source": pl.String, "snapshot": pl.String, "as_of": pl.Date})


@StageTask
def map_cash_flows(run: Run, days: Sequence[date]) -> None:
    wanted = due(run, STAGE, days)
    too_old = {day: problems for day in wanted if (problems := old_positions(run, day))}
    if too_old:
        problems = next(iter(too_old.values()))
        record_failure(run, STAGE, list(too_old), VarflowError("The positions are too old."))
        more = f" Days that failed so: {len(too_old):,}." if len(too_old) > 1 else ""
        run.errors.append(" ".join(problems) + more)
    wanted = [day for day in wanted if day not in too_old]
    in_chunks(run, STAGE, wanted, _load, exposures_of, days_a_chunk(run, wanted))


def _load(run: Run, store: Store, days: list[date]) -> ValuationJob:
    return load_valuation(run, store, STAGE, days, restore=False)


def exposures_of(job: ValuationJob) -> Output:
    output = Output()
    for day, risk_day in job.risk_days():
        books = pl.Series("book", risk_day.books, pl.String)
        columns = [
            books,
            pl.Series("pv", risk_day.values),
            pl.Series("exposures", risk_day.exposures),
        ]
        output.add("stored_valuations", day, pl.DataFrame(columns))
        output.series[day] = risk_day.dataset.series
        output.warn(day, risk_day.portfolio.warnings)
        if failures := risk_day.failures:
            rows = {"book": list(failures), "reason": list(failures.values())}
            output.add("stored_book_failures", day, pl.DataFrame(rows))
            book, reason = next(iter(failures.items()))
            output.failures[day] = f"{book}: {reason}"
    used = [
        (day, snapshot.source, snapshot.snapshot, snapshot.as_of)
        for day, inputs in job.days.items()
        for snapshot in inputs.snapshots
    ]
    output.tables["stored_snapshots_used"] = pl.DataFrame(used, _USED, orient="row")
    return output
