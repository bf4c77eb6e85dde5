"""Levels, returns and data issues for every business day.

A day is worked out again when any quote that it could depend on changes, but gets a new version
only if its own numbers do. So a correction makes stale just what it really moved.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from itertools import accumulate

import numpy as np
import polars as pl

from varflow.core.digest import digest, sha256
from varflow.core.progress import progress
from varflow.market import factors, quality
from varflow.market.business_days import business_days
from varflow.market.history import History
from varflow.market.quotes import DATA_ISSUES, QUOTES
from varflow.settings.project import Settings
from varflow.sql import query
from varflow.tasks.engine.chunks import record_failure
from varflow.tasks.engine.graph import graph
from varflow.tasks.engine.plan import MARKET_DATA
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
from varflow.warehouse.readers.days import days_made_by, published_files
from varflow.warehouse.readers.shares import stored_jumps
from varflow.warehouse.store import Store, writing

_CHUNK_QUOTES = 400_000
# Processors, and versions of numpy, differ in the last digits of a logarithm.
_ROUNDING = 1e-12


def _build_all(run: Run) -> str:
    with run.reading() as store:
        quoted = store.rows(query("market/quote_digests"))
        checked = dict(store.rows("select date, inputs from factor_checks"))
        latest = latest_entries(store)
        run.settings = shares.knowing_sources(run, store)
        jumps = stored_jumps(store)
        future = _future_quotes(store, run.project.settings)
    days = days_made_by([day for day, *_ in quoted], run.project.settings)
    inputs = _input_digests(days, {day: quotes for day, quotes, _ in quoted}, run.settings)
    if days and future:
        inputs[days[-1]] += digest(future)
    flags = pl.DataFrame(
        [(*days[-1:], *each) for each in future if days], DATA_ISSUES, orient="row"
    )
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
            before = chunk[0] - _days_before(run.settings) - 1
            earliest = days[before] + timedelta(days=1) if before >= 0 else date.min
            wanted = {days[row]: inputs[days[row]] for row in chunk}
            advance(f"{build_factors} {days[chunk[0]]}", 0)
            try:
                _build(run, earliest, wanted, stored, forced, flags)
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


def _future_quotes(store: Store, settings: Settings) -> list[tuple[str, str, str]]:
    """Issues, less their date, which is the last business day."""
    zone = settings.schedule.timezone
    return [
        (
            series,
            "future",
            f"{file} has {count:,} quote(s) dated after today, up to {last}. They are not used "
            f'before their day. Correct them, or [schedule] timezone, which is "{zone}".',
        )
        for file, series, count, last in store.rows(
            query("market/future_quotes"), today=settings.today()
        )
    ]


def _input_digests(
    days: list[date], quotes: dict[date, str], settings: Settings
) -> dict[date, str]:
    """For each day, a digest of the settings, and of the quotes and overrides in its reach."""
    overrides: dict[date, list[object]] = {}
    for day, *override in factors.overrides_on(settings).iter_rows():
        overrides.setdefault(day, []).append(override)
    earlier = defaultdict(list)
    for day in sorted({*quotes, *overrides} - {*days}) if settings.calendar else ():
        earlier[bisect_left(days, day)].append((day, quotes.get(day), overrides.get(day)))
    own = (
        digest(day, quotes.get(day), overrides.get(day), *earlier[row])
        for row, day in enumerate(days)
    )
    totals = [0, *accumulate(int(each, 16) for each in own)]
    options = digest(factors.factor_options(settings), build_factors.raised_version)
    reach = _days_before(settings)
    return {
        day: f"{options} {totals[row + 1] - totals[max(0, row - reach)]:x}"
        for row, day in enumerate(days)
    }


def _withdraw_lost_days(run: Run, latest: dict[str, dict[date, Latest]], days: set[date]) -> None:
    """A day that is a business day no longer keeps no results or files."""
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
    run: Run,
    first: date,
    inputs: dict[date, str],
    stored: dict[date, Latest],
    forced: set[date],
    flags: pl.DataFrame,
) -> None:
    started, settings, days = utc_now(), run.settings, list(inputs)
    with run.reading() as store:
        all_quotes = store.frame(query("market/quotes_between"), first=first, last=days[-1])
    quotes = all_quotes.filter("wins").select(QUOTES.names())
    history = factors.build_history(quotes, settings, days[0], days[-1])
    own = all_quotes.filter(pl.col("date") > _day_before(all_quotes, days[0], settings))
    disagreements = quality.disagreements(own, settings)
    counts_for = history.dates[np.searchsorted(history.dates, disagreements["date"].to_numpy())]
    issues = pl.concat(
        [
            quality.find_issues(quotes, history, settings),
            disagreements.with_columns(date=pl.Series(counts_for)),
            flags,
        ]
    ).sort(pl.all())
    flagged = issues.rows_by_key("date")
    _keep_stored_digits(run, history, [day for day in days if day in stored])
    entries = []
    for day in days:
        output = _digest_of_day(history, history.row(day))
        fingerprint = digest(output, flagged.get(day))
        if day in forced or day not in stored or stored[day].fingerprint != fingerprint:
            cause = "forced" if day in forced else "market data" if day in stored else None
            entries.append(Entry(day, fingerprint=fingerprint, output=output, cause=cause))
    _commit(run, started, entries, history, issues, inputs)


def _keep_stored_digits(run: Run, history: History, days: list[date]) -> None:
    """Where only rounding differs, so that a move to another machine makes nothing stale."""
    if not days:
        return
    with run.reading() as store:
        old = store.frame(query("market/factors_between"), first=days[0], last=days[-1])
    old = old.filter(pl.col("date").is_in(days), pl.col("series").is_in(history.series))
    rows = np.searchsorted(history.dates, old["date"].to_numpy())
    columns = old["series"].replace_strict(history.column, return_dtype=pl.Int64).to_numpy()
    kept = old.select("level", "log_return").to_numpy().T
    now = history.levels[rows, columns], history.returns[rows, columns]
    is_same = np.isclose(now, kept, _ROUNDING, _ROUNDING, equal_nan=True).all(axis=0)
    places = rows[is_same], columns[is_same]
    history.levels[places], history.returns[places] = kept[:, is_same]


def _day_before(quotes: pl.DataFrame, day: date, settings: Settings) -> date:
    """The business day before: all quotes since then count towards ``day``."""
    dates = np.union1d(quotes["date"].unique().to_numpy(), np.datetime64(day))
    days = business_days(dates[dates <= np.datetime64(day)], settings.calendar)
    return days[-2].item() if len(days) > 1 else date.min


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
            rows = _rows(history).filter(changed)
            if revised := [entry.date for entry in entries if entry.date and entry.cause]:
                batch.add({"factor_revisions": _revisions(batch.store, rows, revised)})
            batch.add({"stored_factors": rows})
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


def _revisions(store: Store, rows: pl.DataFrame, days: list[date]) -> pl.DataFrame:
    """For each of these days, the series whose ``rows`` are not the stored ones."""
    is_asked = pl.col("date").is_in(days)
    old = store.frame(query("market/factors_between"), first=days[0], last=days[-1])
    both = pl.concat([old.filter(is_asked), rows.filter(is_asked)])
    return both.unique(keep="none").group_by("date").agg(pl.col("series").unique().sort())


build_factors = InputStage(
    name="build_factors",
    needs=[all_of(ingest_rates)],
    settings=[
        "calendar",
        "datasets.fill",
        "datasets.max_stale_days",
        "quality",
        "series",
        "curves",
        "surfaces",
        "baskets",
        "futures",
        "overrides",
        "splits",
    ],
    version=2,
    read=_build_all,
    every_day=True,
)
market_data = Input(MARKET_DATA, build_factors, lambda plan, rows: plan.factors.digest(rows))
