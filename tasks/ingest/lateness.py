"""Which inputs should have arrived for a day, and have not."""

from bisect import bisect_right
from collections import defaultdict
from datetime import date, timedelta
from functools import cache

import numpy as np

from varflow.conventions.calendars import is_business_day
from varflow.core.errors import first_few
from varflow.sql import query
from varflow.tasks.engine.plan import Plan
from varflow.tasks.engine.run import Run
from varflow.warehouse.input_files import keyed

_NAMED = 6
# Longer than any run of holidays, with any lag that a source may have.
_LOOK_BACK_DAYS = 120


def late_rates(run: Run, day: date) -> list[str]:
    """A sentence for each file whose live series lack a quote that is due by ``day``."""
    days, sources = run.plan.days, keyed(run.settings.rates)
    count = bisect_right(days, day)
    if not count:
        return []
    alive_since = days[max(0, count - 2 - run.settings.datasets.max_stale_days)]
    with run.reading() as store:
        last_quotes = store.rows(query("inputs/last_quotes"), first=alive_since, last=day)
    late = defaultdict(list)
    for series, last, key, file, calendar, lag_days in last_quotes:
        source = sources[key]
        lag_days = source.lag_days if "lag_days" in source.model_fields_set else lag_days or 0
        due = _due_date(day, source.calendar or calendar, lag_days)
        if due is not None and last < due:
            late[file, due, last].append(series)
    return [
        f"{file} has no quote for {due} of {first_few(series, _NAMED)}; the last is of {last}."
        for (file, due, last), series in late.items()
    ]


def old_positions(plan: Plan, day: date) -> list[str]:
    """A sentence for each source whose snapshot is older than its `max_age_days` allows."""
    problems = []
    for key, source in plan.snapshots.sources.items():
        if source.max_age_days is None:
            continue
        snapshots = plan.snapshots.of_source(key, day)
        as_of = max((each.as_of for each in snapshots if each.as_of), default=None)
        allowed = f"max_age_days is {source.max_age_days}"
        if as_of is None:
            problems.append(f"{source.path} has no dated positions for {day}, and {allowed}.")
            continue
        # The day counts even before its rates have come.
        age = bisect_right(plan.days, day) - bisect_right(plan.days, as_of)
        age += day not in plan.row and as_of < day
        if age > source.max_age_days:
            problems.append(
                f"The positions in {source.path} are of {as_of}: on {day} that is {age} business "
                f"day{'s' * (age > 1)} old, and {allowed}. Supply newer ones."
            )
    return problems


def partial_positions(run: Run, day: date) -> list[str]:
    """A sentence for each source whose snapshot has fewer files than the one before it."""
    snapshots, problems = run.plan.snapshots, []
    for key, source in snapshots.sources.items():
        now = [each for each in snapshots.of_source(key, day) if each.as_of]
        if not now or now[0].as_of is None:
            continue
        earlier = snapshots.of_source(key, now[0].as_of - timedelta(days=1))
        before = [each for each in earlier if each.as_of]
        if len(now) < len(before):
            files = first_few([each.file for each in now], _NAMED)
            problems.append(
                f"{source.path} has only {files} for {now[0].as_of}, "
                f"but had {len(before)} files for {before[0].as_of}. The others' positions are "
                f"left out. Give a file that comes at its own pace a [[positions]] of its own."
            )
    return problems


@cache
def _due_date(day: date, calendar: str | None, lag_days: int) -> date | None:
    """The latest date that a publisher should have quoted by ``day``."""
    dates = np.datetime64(day) - np.arange(_LOOK_BACK_DAYS)
    open_days = dates[is_business_day(dates, calendar) if calendar else np.is_busday(dates)]
    return open_days[lag_days].item() if lag_days < len(open_days) else None
