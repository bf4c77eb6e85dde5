"""What is doubted in the positions that a day values, and how they meet the firm's own values."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from varflow.analysis.position_checks.findings import PositionChecks, in_words
from varflow.core.digest import digest
from varflow.core.doubts import Doubt
from varflow.market.history import History
from varflow.market.market import Market
from varflow.pricing.trades import Trades
from varflow.settings.project import Settings
from varflow.tasks.build_factors import market_data
from varflow.tasks.engine.output import Output
from varflow.tasks.engine.plan import Plan
from varflow.tasks.engine.run import Run
from varflow.tasks.engine.stage import DatedStage, Input, on_day
from varflow.tasks.engine.valuation import days_a_chunk
from varflow.tasks.ingest_positions import ingest_positions
from varflow.tasks.map_cash_flows import map_cash_flows
from varflow.var.risk_day import RiskDay
from varflow.warehouse.deliveries.snapshot import Snapshot
from varflow.warehouse.readers.days import load_history
from varflow.warehouse.store import Store


@dataclass(frozen=True)
class PositionsJob:
    """``valued`` has, for the days that are reconciled, the rows and the days of history needed."""

    settings: Settings
    history: History
    snapshots: dict[date, tuple[Snapshot, ...]]
    positions: dict[tuple[Snapshot, ...], pl.DataFrame]
    valued: dict[date, tuple[pl.DataFrame, int]]


def _is_of_the_day(plan: Plan, snapshot: Snapshot, day: date) -> bool:
    """Its values are of the first business day from its date. With no date, of when it came."""
    if snapshot.as_of:
        return (plan.previous(day) or date.min) < snapshot.as_of <= day
    later = plan.days[plan.row[day] + 1 :][:1]
    return day <= snapshot.seen_at.date() < (later[0] if later else date.max)


def _remarks_digest(plan: Plan, rows: range) -> str:
    day = plan.days[rows[-1]]
    remarks = sorted(
        (each.remarks, _is_of_the_day(plan, each, day))
        for each in plan.snapshots.on(day)
        if each.remarks
    )
    return digest(remarks) if remarks else ""


def _load(run: Run, store: Store, days: list[date]) -> PositionsJob:
    plan = run.plan
    snapshots = {day: plan.snapshots.on(day) for day in days}
    positions = {each: run.positions(store, each) for each in dict.fromkeys(snapshots.values())}
    valued, first = {}, plan.row[days[0]]
    for day, held in snapshots.items():
        files = [each.file for each in held if each.remarks and _is_of_the_day(plan, each, day)]
        has_value = pl.col("file").is_in(files) & pl.col("market_value").is_not_null()
        if files and (rows := positions[held].filter(has_value)).height:
            read = plan.rows_read(map_cash_flows, day, market_data)
            valued[day], first = (rows, len(read)), min(first, read.start)
    history = load_history(store, run.settings, plan.days[first : plan.row[days[-1]] + 1])
    in_base = history.in_base(run.settings.base_currency)
    return PositionsJob(run.settings, in_base, snapshots, positions, valued)


def _market(job: PositionsJob, day: date) -> Market:
    """As the day is valued in, where rows are to be. Otherwise its levels alone will do."""
    settings = job.settings
    if day in job.valued:
        rows, count = job.valued[day]
        return RiskDay.from_history(Trades(rows), job.history.up_to(day, count), settings).market
    history = job.history.up_to(day, 1)
    return Market(
        day, settings.base_currency, history.series, history.levels[-1], settings.declared
    )


def _check(job: PositionsJob) -> Output:
    output = Output()
    checks = {key: PositionChecks(rows, job.settings.checks) for key, rows in job.positions.items()}
    for day, snapshots in job.snapshots.items():
        valued = job.valued[day][0] if day in job.valued else None
        issues, reconciliation = checks[snapshots].on(_market(job, day), valued)
        output.add("stored_reconciliation", day, reconciliation)
        if issues.height:
            output.add("stored_position_issues", day, issues.drop("ends"))
            output.doubt(day, [Doubt("doubted", reason) for reason in in_words(issues)])
    return output


check_positions = DatedStage(
    name="check_positions",
    needs=[
        on_day(map_cash_flows),
        on_day(Input("remarks on positions", ingest_positions, _remarks_digest)),
    ],
    settings=["checks.ignore", "checks.value_tolerance"],
    load=_load,
    compute=_check,
    chunk_days=days_a_chunk,
    on_workers=False,
    keeps_up=True,
)
