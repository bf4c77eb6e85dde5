"""The named stress scenarios, and the use of every limit."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from varflow.analysis.limits import limit_use
from varflow.analysis.stress import named_stresses
from varflow.tasks.engine.chunks import Output, due, in_chunks
from varflow.tasks.engine.run import Run, StageTask
from varflow.tasks.engine.stages import Stage
from varflow.tasks.engine.valuation import ValuationJob, days_a_chunk, load_valuation
from varflow.warehouse.store import Store

STAGE = Stage.check_limits


@dataclass(frozen=True)
class LimitsJob:
    valuation: ValuationJob
    var_results: pl.DataFrame


@StageTask
def check_limits(run: Run, days: Sequence[date]) -> None:
    wanted = due(run, STAGE, days)
    in_chunks(run, STAGE, wanted, _load, limits_of, days_a_chunk(run, wanted))


def _load(run: Run, store: Store, days: list[date]) -> LimitsJob:
    return LimitsJob(
        load_valuation(run, store, STAGE, days, restore=True),
        store.frame(
            "select * exclude (base_currency) from var_results where date between $first and $last",
            first=days[0],
            last=days[-1],
        ),
    )


def limits_of(job: LimitsJob) -> Output:
    output, by_date = Output(), job.var_results.partition_by("date", as_dict=True)
    for day, risk_day in job.valuation.risk_days():
        stresses = named_stresses(risk_day)
        var_results = by_date.get((day,), job.var_results.clear())
        use = limit_use(risk_day.settings, var_results, stresses, risk_day.failures)
        output.add("stored_stresses", day, stresses)
        output.add("stored_limit_use", day, use)
        output.warn(day, stresses["note"].drop_nulls().unique(maintain_order=True).to_list())
    return output
