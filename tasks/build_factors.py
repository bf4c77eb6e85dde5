"""Levels, returns and data issues for every business day that has quotes.

A day is worked out again when any quote that it could depend on changes, but gets a new version
only if its own numbers do. So a correction makes stale just what it really moved.
"""

from collections.abc import Sequence
from datetime import date, datetime
from itertools import accumulate

import numpy as np
import polars as pl

from varflow.core.digest import digest, sha256
from varflow.core.progress import progress
from varflow.market import factors, quality
from varflow.market.history import History
from varflow.market.quotes import QUOTES
from varflow.settings.project import Settings
from varflow.sql import query
from varflow.tasks.engine.chunks import record_failure
from varflow.tasks.engine.graph import graph
from varflow.tasks.engine.plan import Plan
from varflow.tasks.engine.run import Run
from varflow.tasks.engine.stage import (
    Input,
    InputStage,
    all_of,
)
from varflow.tasks.ingest import shares
from varflow.tasks.ingest_rates import ingest_rates
from varflow.warehouse.actions import signed_days
from varflow.warehouse.connection import utc_now
from varflow.warehouse.ledger import WITHDRAWN, Entry, Latest, latest_entries
from varflow.warehouse.readers.days import published_files
from varflow.warehouse.readers.shares import stored_jumps
from varflow.warehouse.store import Store, writing

_CHUNK_QUOTES = 400_000


def _build_all(run: Run) -> str:
    with run.reading() as store:
        quoted = store.rows(query("market/quote_digests"))
        checked = dict(store.rows("select date, inputs from factor_checks"))
        latest = latest_entries(store)
        run.settings = shares.knowing_sources(run, store)
        jumps = stored_jumps(store)
    days = [day for day, *_ in quoted]
    inputs = _input_digests({day: quotes for day, quotes, _ in quoted}, run.settings)
    forced = _forced(run, days)
    _withdraw_lost_days(run, latest, set(days))
    stored = latest.get(build_factors.name, {})
    rows = [
        row
        for row, day in enumerate(days)
        if checked.get(day) != inputs[day] or day not in stored or day in forced
    ]
    rows_due = bool(rows)
    size = max(250, _CHUNK_QUOTES // max((count for *_, count in quoted), default=1))
    said = f"Checked {len(rows):,} of {len(days):,} business days against their quotes."
    with progress(len(rows), "days") as advance:
        while rows:
            chunk = [row for row in rows[:size] if row < rows[0] + size]
            earliest = days[max(0, chunk[0] - _days_before(run.settings))]
            wanted = {days[row]: inputs[days[row]] for row in chunk}
            advance(f"{build_factors} {days[chunk[0]]}", 0)
            try:
                _build(run, earliest, wanted, stored, forced)
            except Exception as error:
                record_failure(run, build_factors, [days[chunk[-1]]], error)
                raise
            rows = rows[len(chunk) :]
            advance(f"{build_factors} {days[chunk[-1]]}", len(chunk))
    if rows_due:
        with run.reading() as store:
            shares.announce_jumps(run, store, jumps)
    return f"{said} Computed {run.computed[build_factors.name]:,}; skipped the rest, as up to date."


def _forced(run: Run, days: list[date]) -> set[date]:
    """--force applies to the run's own days."""
    if build_factors not in run.force:
        return set()
    asked = [day for day in days if (run.request.first or day) <= day <= run.request.latest]
    return set(asked if run.request.first else asked[-1:])


def _days_before(settings: Settings) -> int:
    return max(factors.days_before(settings), quality.days_before(settings))


def _input_digests(quotes: dict[date, str], settings: Settings) -> dict[date, str]:
    """For each day, a digest of the settings, and of the quotes and overrides in its reach."""
    overrides: dict[date, list[object]] = {}
    for day, *override in factors.overrides_on(settings).iter_rows():
        overrides.setdefault(day, []).append(override)
    own = (digest(day, each, overrides.get(day)) for day, each in quotes.items())
    totals = [0, *accumulate(int(each, 16) for each in own)]
    options = digest(factors.factor_options(settings), build_factors.raised_version)
    reach = _days_before(settings)
    return {
        day: f"{options} {totals[row + 1] - totals[max(0, row - reach)]:x}"
        for row, day in enumerate(quotes)
    }


def _withdraw_lost_days(run: Run, latest: dict[str, dict[date, Latest]], days: set[date]) -> None:
    """A day with no quotes left is no business day, and keeps no results or files."""
    lost = sorted(latest.get(build_factors.name, {}).keys() - days)
    if not lost:
        return
    with run.reading() as store:
        published, signed = published_files(store, lost), signed_days(store)
    for day, name, _ in published:
        if day not in days and day not in signed:
            (run.project.datasets(day) / name).unlink(missing_ok=True)
    # The factors go last: while they stand, an interrupted run comes back here.
    for stage in sorted(latest, key=lambda stage: stage == build_factors.name):
        if gone := [
            day
            for day in lost
            if day in latest[stage] and (day not in signed or stage == build_factors.name)
        ]:
            with run.batch(graph().named(stage), utc_now()) as batch:
                batch.record([Entry(day, WITHDRAWN, "", cause="no quotes") for day in gone])


def _build(
    run: Run, first: date, inputs: dict[date, str], stored: dict[date, Latest], forced: set[date]
) -> None:
    started, settings, days = utc_now(), run.settings, list(inputs)
    with run.reading() as store:
        all_quotes = store.frame(query("market/quotes_between"), first=first, last=days[-1])
    quotes = all_quotes.filter("wins").select(QUOTES.names())
    history = factors.build_history(quotes, settings, days[0], days[-1])
    issues = pl.concat(
        [
            quality.find_issues(quotes, history, settings),
            quality.disagreements(all_quotes.filter(pl.col("date") >= days[0]), settings),
        ]
    ).sort(pl.all())
    flagged = issues.rows_by_key("date")
    entries = []
    for day in days:
        output = _digest_of_day(history, history.row(day))
        fingerprint = digest(output, flagged.get(day))
        if day in forced or day not in stored or stored[day].fingerprint != fingerprint:
            cause = "forced" if day in forced else "market data" if day in stored else None
            entries.append(Entry(day, fingerprint=fingerprint, output=output, cause=cause))
    _commit(run, started, entries, history, issues, inputs)


def _digest_of_day(history: History, row: int) -> str:
    """Of the day's own numbers alone, whichever other series the range holds."""
    numbers = np.stack([history.levels[row], history.returns[row], history.filled[row]])
    present = ~np.isnan(numbers[:2]).all(axis=0)
    names = " ".join([str(history.dates[row]), *history.labels[present]])
    return sha256(names.encode() + np.nan_to_num(numbers[:, present] + 0.0, nan=1e308).tobytes())[
        :16
    ]


def _commit(
    run: Run,
    started: datetime,
    entries: Sequence[Entry],
    history: History,
    issues: pl.DataFrame,
    inputs: dict[date, str],
) -> None:
    changed = pl.col("date").is_in([entry.date for entry in entries])
    if entries:
        with run.batch(build_factors, started) as batch:
            batch.add({"stored_factors": _rows(history).filter(changed)})
            batch.add({"stored_data_issues": issues.filter(changed)})
            batch.record(entries)
        run.computed[build_factors.name] += len(entries)
    with writing(run.project) as store:
        store.rows(
            "delete from factor_checks where date in (select unnest($days))", days=list(inputs)
        )
        store.append(
            "factor_checks", pl.DataFrame({"date": [*inputs], "inputs": [*inputs.values()]})
        )


def _rows(history: History) -> pl.DataFrame:
    rows, columns = np.nonzero(~(np.isnan(history.levels) & np.isnan(history.returns)))
    keys = map(history.key, history.series)
    said = [(key.risk_class, key.currency) if key.is_described else (None, None) for key in keys]
    described = pl.DataFrame(said, {"kind": pl.String, "currency": pl.String}, orient="row")
    return pl.DataFrame(
        {
            "date": history.dates[rows],
            "series": pl.Series(history.series, dtype=pl.String).gather(columns),
            "level": history.levels[rows, columns],
            "log_return": history.returns[rows, columns],
            "filled": history.filled[rows, columns],
        },
        nan_to_null=True,
    ).hstack(described[columns])


def _running_totals(store: Store) -> list[int]:
    """Of the days' digests: they give any window's digest in one subtraction."""
    days = store.rows(query("market/business_days"))
    return [0, *accumulate(int(output or "0", 16) for _, output in days)]


def _window_digest(plan: Plan, rows: range) -> str:
    totals = plan.loaded[market_data]
    return f"{(totals[rows.stop] - totals[rows.start]) % 2**64:016x}"


build_factors = InputStage(
    name="build_factors",
    needs=[all_of(ingest_rates)],
    settings=[
        "datasets.fill",
        "datasets.max_stale_days",
        "quality",
        "series",
        "baskets",
        "futures",
        "overrides",
        "splits",
    ],
    read=_build_all,
    every_day=True,
)
market_data = Input("market data", build_factors, _window_digest, _running_totals)
