"""The order of the stages over a run of dates, shared by daily runs and backfills."""

import time
from collections.abc import Callable, Collection, Sequence
from datetime import date

from varflow.core.progress import progress
from varflow.tasks.backtest import backtest
from varflow.tasks.build_datasets import build_datasets
from varflow.tasks.check_limits import check_limits
from varflow.tasks.compute_pnl import compute_pnl
from varflow.tasks.compute_var import compute_var
from varflow.tasks.engine.run import Run
from varflow.tasks.engine.stages import Stage
from varflow.tasks.engine.valuation import MOST_DAYS, forget_pricing
from varflow.tasks.map_cash_flows import map_cash_flows
from varflow.tasks.report import report

_TASKS: dict[Stage, Callable[[Run, Sequence[date]], None]] = {
    Stage.build_datasets: build_datasets,
    Stage.map_cash_flows: map_cash_flows,
    Stage.compute_var: compute_var,
    Stage.compute_pnl: compute_pnl,
    Stage.backtest: backtest,
    Stage.check_limits: check_limits,
}
_FIRST_BLOCK_DAYS = 20
# Long enough that commits cost little; short enough that a crash loses little.
_BLOCK_SECONDS = 30


def run_stages(run: Run, days: Sequence[date], stages: Collection[Stage]) -> None:
    """Every stage for one block of dates, then the next block; the last date gets the reports."""
    run.covered += days
    tasks = {stage: task for stage, task in _TASKS.items() if stage in stages}
    if Stage.compute_pnl in stages:
        _refresh_day_before(run, days[0])
    done, size = 0, _FIRST_BLOCK_DAYS * run.workers.count
    with progress(len(days), "days") as advance:
        while tasks and done < len(days):
            block, started = days[done : done + size], time.monotonic()
            for stage, task in tasks.items():
                advance(f"{stage} {block[0]}", 0)
                task(run, block)
                advance(f"{stage} {block[-1]}", len(block) / len(tasks))
            done += len(block)
            paced = int(len(block) * _BLOCK_SECONDS / (time.monotonic() - started))
            size = max(run.workers.count, min(paced, MOST_DAYS * run.workers.count))
    if Stage.backtest in stages:
        _test_day_after(run, days[-1])
    forget_pricing()
    if Stage.report in stages and run.plan.is_fresh(Stage.compute_var, days[-1]):
        report(run, days[-1])


def _refresh_day_before(run: Run, first: date) -> None:
    """A day's P&L and the VaR that it is tested against must come from the same positions."""
    plan, before = run.plan, run.plan.previous(first)
    if before is None or before not in plan.latest[Stage.map_cash_flows]:
        return
    for stage in (Stage.build_datasets, Stage.map_cash_flows, Stage.compute_var):
        if before in plan.latest[stage] and not plan.is_fresh(stage, before):
            _TASKS[stage](run, [before])


def _test_day_after(run: Run, last: date) -> None:
    """Close the gap to a later day that was run before this one's VaR was there to test."""
    plan = run.plan
    for after in plan.days[plan.row[last] + 1 :][:1]:
        for stage in (Stage.compute_pnl, Stage.backtest):
            if after in plan.latest[Stage.compute_var] and after not in plan.latest[stage]:
                _TASKS[stage](run, [after])
