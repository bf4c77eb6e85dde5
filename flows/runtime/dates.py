"""Which dates a run covers."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Sequence
from datetime import date

from varflow.core.errors import InputError
from varflow.datasets.ewma import MIN_RETURNS
from varflow.sources.positions.feeds import feed_of
from varflow.sql import query
from varflow.tasks.build_datasets import build_datasets
from varflow.tasks.build_factors import market_data
from varflow.tasks.engine.graph import graph
from varflow.tasks.engine.run import Run
from varflow.tasks.engine.stage import (
    DatedStage,
    Stage,
)
from varflow.tasks.map_cash_flows import map_cash_flows
from varflow.warehouse.deliveries.snapshot import Snapshot, snapshots_used


def latest_business_day(run: Run, limit: date) -> date:
    count = bisect_right(run.plan.days, limit)
    if not count:
        until = min(limit, run.settings.today())
        raise InputError(
            f"The rates hold no business day up to {until}. Check [[rates]] in varflow.toml."
        )
    return run.plan.days[count - 1]


def since_last_run(run: Run, last: date) -> list[date]:
    """The business days after the last finished one, and recent ones whose quotes came late."""
    plan, possible = run.plan, graph().of_project(run.settings)
    stages = [stage for stage in graph().every_day if stage in possible and not stage.keeps_up]
    begun = plan.latest[(map_cash_flows if run.settings.positions else build_datasets).name]
    earlier = [day for day in begun if day <= last]
    # Go back over the days that an interrupted run began.
    first = max(earlier, default=last)
    while first in begun and plan.previous(first) in begun and _unfinished(run, first, stages):
        first = plan.days[plan.row[first] - 1]
    if first in begun and first < last and not _unfinished(run, first, stages):
        first = plan.days[plan.row[first] + 1]
    recent = plan.days[max(0, plan.row[first] - 1 - run.settings.datasets.max_stale_days)]
    with run.reading() as store:
        arrived = store.rows(query("market/quotes_arrived"), first=recent, last=last)
    stale = [day for day in earlier if day >= recent and _has_new_quotes(run, day)]
    since = min((day for (day,) in arrived if stale and day <= max(stale)), default=first)
    late = _late_positions(run, [day for day in earlier if recent <= day < first])
    # A late quote may also make a business day between two that were run.
    new = {day for (day,) in arrived if day in plan.row and day > min(earlier, default=last)}
    restated = [day for day in sorted({*earlier, *new}) if min([since, *late]) <= day < first]
    return [*restated, *plan.days[plan.row[first] : plan.row[last] + 1]]


def _late_positions(run: Run, days: list[date]) -> list[date]:
    """The days that were run before a delivery for them, or for a day that they carry, had come."""
    plan = run.plan
    days = [day for day in days if day not in plan.signed]
    stale = [day for day in days if not plan.is_fresh(map_cash_flows, day)]
    stale += map_cash_flows.lost(run, [day for day in days if day not in stale])
    with run.reading() as store:
        used = snapshots_used(store, stale)

    def dated(snapshots: Sequence[Snapshot]) -> set[tuple[str, str, date]]:
        return {
            (each.source, feed_of(each.file).key, each.as_of) for each in snapshots if each.as_of
        }

    return [
        day
        for day in stale
        if dated(plan.snapshots.on(day)) - dated(used.get(day, ()))
        and not plan.was_withdrawn_from(map_cash_flows, day)
    ]


def _has_new_quotes(run: Run, day: date) -> bool:
    stored = (stage for stage in graph().every_day if day in run.plan.latest[stage.name])
    stored = (stage for stage in stored if not run.plan.is_fresh(stage, day))
    return any(market_data.name in run.plan.changed(stage, day) for stage in stored)


def _unfinished(run: Run, day: date, stages: Collection[DatedStage]) -> bool:
    plan = run.plan
    valued = plan.latest[map_cash_flows.name].get(day)
    return day not in plan.signed and any(
        day not in plan.latest[stage.name]
        and plan.is_ready(stage, day)
        and (valued is None or stage.is_set_up(plan.settings_behind(valued)))
        for stage in stages
    )


def between(run: Run, first: date, last: date) -> list[date]:
    days = run.plan.days
    chosen = days[bisect_left(days, first) : bisect_right(days, last)]
    if not chosen:
        span = f"The rates run from {days[0]} to {days[-1]}." if days else "No rates are loaded."
        raise InputError(f"There is no business day from {first} to {last}. {span}")
    if (last - days[-1]).days > 3:
        run.warnings.append(f"The rates end on {days[-1]}, so the backfill ends there.")
    return chosen


def check_coverage(run: Run, days: list[date], stages: Collection[Stage]) -> None:
    """Say which of the dates have too few rates or no positions, and refuse if all of them do."""
    plan = run.plan
    if build_datasets not in stages:
        return
    usable = [day for day in days if plan.row[day] >= MIN_RETURNS]
    if len(usable) < len(days):
        message = (
            f"A dataset needs {MIN_RETURNS} returns, and the rates start on {plan.days[0]}: "
            f"there is none up to {days[len(days) - len(usable) - 1]}."
        )
        if not usable:
            raise InputError(f"{message} Load a longer history.")
        run.warnings.append(message)
    if map_cash_flows not in stages:
        return
    for line in plan.snapshots.timelines.values():
        starts = min((min(dates) for dates in line.came.values()), default=date.min)
        without = [day for day in usable if day < starts and not line.undated(day)]
        if without and line.source.every != "once":
            run.warnings.append(f"{line.source.label} has no positions on or before {without[-1]}.")
    run.warnings += [
        f"{later.file} replaces {earlier.file} for {later.as_of}, as "
        + ("they share trades." if later.positions else "it is later and has no rows.")
        for line in plan.snapshots.timelines.values()
        for earlier, later in line.replaced
        if max(earlier.seen_at, later.seen_at) >= run.first_tried or later.as_of == days[-1]
    ]
    if not plan.snapshots.on(days[-1]):
        message = (
            f"There are no positions to value on {days[-1]}. A snapshot holds from its date on: "
            f"see the files' as_of column, or the dates in their names."
        )
        if not any(day in plan.latest[map_cash_flows.name] for day in days):
            raise InputError(message)
        # The run goes on, to withdraw the results that have lost their positions.
        run.errors.append(message)
