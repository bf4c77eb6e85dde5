"""Which inputs should have arrived for a day, and have not."""

from bisect import bisect_right
from collections import defaultdict
from datetime import date
from functools import cache

import numpy as np

from varflow.conventions.calendars import is_business_day
from varflow.core.errors import first_few
from varflow.sql import query
from varflow.tasks.engine.run import Run
from varflow.warehouse.sources import keyed

_NAMED = 6
# Longer than any run of holidays, with any lag that a source may have.
_LOOK_BACK_DAYS = 120


def late_rates(run: Run, day: date) -> list[str]:
    """A sentence for each file whose live series lack a quote that is due by ``day``."""
    days = run.plan.days
    count = bisect_right(days, day)
    if not count:
        return []
    alive_since = days[max(0, count - 2 - run.settings.datasets.max_stale_days)]
    with run.reading() as store:
        sources = keyed(store, "rates", run.settings.rates)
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


@cache
def _due_date(day: date, calendar: str | None, lag_days: int) -> date | None:
    """The latest date that a publisher should have quoted by ``day``."""
    dates = np.datetime64(day) - np.arange(_LOOK_BACK_DAYS)
    open_days = dates[is_business_day(dates, calendar) if calendar else np.is_busday(dates)]
    return open_days[lag_days].item() if lag_days < len(open_days) else None
