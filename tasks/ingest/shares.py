"""What the stages say about shares: their sources' descriptions, their jumps and their splits."""

from collections import Counter
from collections.abc import Collection
from datetime import date
from typing import get_args

import polars as pl

from varflow.core.digest import digest
from varflow.core.doubts import Doubt
from varflow.core.errors import first_few, nearest
from varflow.core.series import PriceKind
from varflow.settings.market import Split
from varflow.settings.project import Settings
from varflow.sql import query
from varflow.tasks.engine.plan import Plan
from varflow.tasks.engine.run import Run
from varflow.tasks.engine.stage import Input
from varflow.var.jump_weight import still_weighs
from varflow.warehouse.deliveries.snapshot import Snapshot
from varflow.warehouse.readers.shares import Jump, described, stored_jumps, unexplained
from varflow.warehouse.store import Store

_SHOWN = 3


def knowing_sources(run: Run, store: Store) -> Settings:
    """The stage's settings, with the kind and currency that sources give their series."""
    rows = store.rows(query("market/descriptions"), kinds=list(get_args(PriceKind)))
    counts = Counter(name for name, *_ in rows)
    if torn := sorted(
        n for n, count in counts.items() if count > 1 and n not in run.settings.series
    ):
        run.warnings.append(
            f"Sources differ on the kind or currency of {first_few(torn, 2 * _SHOWN)}. That of the "
            "first [[rates]] table is taken for all of a series' quotes. Correct the tables, or "
            'keep the series out of one with columns = { "NAME" = "ignore" }.'
        )
    return run.settings.knowing(described(rows))


def announce_jumps(run: Run, store: Store, known: Collection[Jump]) -> None:
    """Those not ``known`` before, whatever their dates. And any split that is of no series."""
    new = [each for each in unexplained(stored_jumps(store)) if each not in known]
    run.warnings += map(str, new[-_SHOWN:])
    if len(new) > _SHOWN:
        run.warnings.append(
            f"{len(new) - _SHOWN:,} earlier jump(s) in prices are in the view data_issues, "
            "of the kinds split, slip, jump and unit."
        )
    if split := {each.series for each in run.settings.splits}:
        names = [name for (name,) in store.rows("select distinct series from stored_factors")]
        run.warnings += [
            f"[[splits]] names {name}, which has no quotes. {nearest(name, sorted(names))}"
            for name in sorted(split - {*names})
        ]


def _weighing(plan: Plan, day: date) -> list[Jump]:
    real = {(each.series, each.date) for each in plan.settings.splits if each.ratio == 1}
    return [
        jump
        for jump in unexplained([each for each in plan.loaded[jumps] if each.date <= day])
        if (jump.series, jump.date) not in real
        and still_weighs(
            jump.date, jump.log_return, plan.row[day] - plan.row[jump.date], plan.settings
        )
    ]


def _splits_since(plan: Plan, day: date) -> list[tuple[Snapshot, Split]]:
    """The splits that came after the positions in use were drawn up."""
    return [
        (snapshot, split)
        for split in plan.settings.splits
        if split.ratio != 1 and split.date <= day
        for snapshot in plan.snapshots.on(day)
        if snapshot.as_of and snapshot.as_of < split.date
    ]


def _digest(plan: Plan, rows: range) -> str:
    day = plan.days[rows[-1]]
    splits = [(each.as_of, split.series, split.date) for each, split in _splits_since(plan, day)]
    found = [str(jump) for jump in _weighing(plan, day)], splits
    return digest(found) if any(found) else ""


jumps = Input("jumps in prices", None, _digest, stored_jumps)


def doubts(run: Run, store: Store, days: list[date]) -> dict[date, list[Doubt]]:
    """For each day, about the shares that its books hold."""
    weighing = {day: _weighing(run.plan, day) for day in days}
    series = sorted({jump.series for each in weighing.values() for jump in each})
    span = {"first": days[0], "last": days[-1]}
    held = set(store.rows(query("results/days_held"), series=series, **span) if series else ())
    return {
        day: [
            Doubt("doubted", jump.with_remedy)
            for jump in weighing[day]
            if (day, jump.series) in held
        ]
        + _old_shares(run, store, _splits_since(run.plan, day))
        for day in days
    }


def _old_shares(run: Run, store: Store, found: list[tuple[Snapshot, Split]]) -> list[Doubt]:
    """A value needs no adjusting for a split, but a count of shares or a strike does."""
    doubted = []
    for snapshot, split in found:
        is_on_it = pl.any_horizontal(pl.col("underlying", "beta_series") == split.series)
        in_shares = pl.col("notional").is_null() | pl.col("strike").is_not_null()
        if ids := run.positions(store, [snapshot]).filter(is_on_it, in_shares)["id"].to_list():
            reason = (
                f"{split.series} split on {split.date}, and the positions of {snapshot.as_of} "
                f"count old shares, which are valued at the new price: {first_few(ids, _SHOWN)}. "
                f"Deliver positions dated {split.date} or later."
            )
            doubted.append(Doubt("doubted", reason))
    return doubted
