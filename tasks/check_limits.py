"""The named stress scenarios, and the use of every limit."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from varflow.analysis.limits import limit_use
from varflow.analysis.stress import named_stresses, stress_caveats
from varflow.settings.project import Settings
from varflow.tasks.build_factors import market_data
from varflow.tasks.compute_var import CONTRIBUTIONS, compute_var
from varflow.tasks.engine.output import Output
from varflow.tasks.engine.plan import Plan
from varflow.tasks.engine.run import Run
from varflow.tasks.engine.stage import DatedStage, on_day, window
from varflow.tasks.engine.valuation import ValuationJob, days_a_chunk, load_valuation
from varflow.warehouse.readers.days import first_row, load_var
from varflow.warehouse.store import Store


@dataclass(frozen=True)
class LimitsJob:
    valuation: ValuationJob
    var_results: pl.DataFrame


def _first_row(plan: Plan, settings: Settings, day: date) -> int:
    return first_row(plan.days, plan.row[day], settings, stresses=True)


def _load(run: Run, store: Store, days: list[date]) -> LimitsJob:
    valuation = load_valuation(run, store, check_limits, days, restore=True)
    return LimitsJob(valuation, load_var(store, days))


def limits_of(job: LimitsJob) -> Output:
    output, by_date = Output(), job.var_results.partition_by("date", as_dict=True)
    for day, risk_day in job.valuation.risk_days():
        stresses = named_stresses(risk_day)
        var_results = by_date.get((day,), job.var_results.clear())
        use = limit_use(risk_day.settings, var_results, stresses, risk_day.failures)
        output.add("stored_stresses", day, stresses)
        output.add("stored_limit_use", day, use)
        output.warn(day, stress_caveats(stresses))
    return output


check_limits = DatedStage(
    name="check_limits",
    needs=[on_day(compute_var, ignoring=[CONTRIBUTIONS]), window(market_data, _first_row)],
    settings=["stress", "limits"],
    applies=lambda plan, settings, day: bool(settings.stress or settings.limits),
    load=_load,
    compute=limits_of,
    chunk_days=days_a_chunk,
)
