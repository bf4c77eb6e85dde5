"""VaR, expected shortfall and their components, for every book and method."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from varflow.tasks.engine.chunks import Output, due, in_chunks
from varflow.tasks.engine.run import Run, StageTask
from varflow.tasks.engine.stages import Stage
from varflow.tasks.engine.valuation import ValuationJob, days_a_chunk, load_valuation
from varflow.var import engine
from varflow.warehouse.store import Store

STAGE = Stage.compute_var


@StageTask
def compute_var(run: Run, days: Sequence[date]) -> None:
    wanted = due(run, STAGE, days)
    in_chunks(run, STAGE, wanted, _load, var_of, days_a_chunk(run, wanted))


def _load(run: Run, store: Store, days: list[date]) -> ValuationJob:
    return load_valuation(run, store, STAGE, days, restore=True)


def var_of(job: ValuationJob) -> Output:
    output = Output()
    for day, risk_day in job.risk_days():
        figures = engine.compute_var(risk_day, job.settings.warehouse.contributions)
        if figures.components is None:
            output.add("stored_var", day, figures.results)
        else:
            components = pl.Series("components", figures.components)
            output.add("stored_var", day, figures.results.hstack([components]))
            output.series[day] = figures.series
        refusals = [f"No {method} VaR. {reason}" for method, reason in figures.refused.items()]
        output.warn(day, [*refusals, *figures.warnings])
        if risk_day.failures:
            output.failures[day] = "Some books could not be valued."
        elif figures.results.is_empty():
            output.failures[day] = " ".join(refusals)
    return output
