"""Which dates a run asks a query with ``:date`` for."""

from bisect import bisect_left
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from varflow.conventions.calendars import is_business_day
from varflow.settings.sources import DEFAULT_YEARS, PositionsSource
from varflow.sql import query
from varflow.tasks.ingest.arrivals import Arrivals, Origin
from varflow.warehouse.input_files import dates_delivered
from varflow.warehouse.readers.days import quoted_days

# A daily run asks again for so many business days, to see what was corrected or loaded late.
RECENT_DAYS = 5
# Far enough to find a monthly snapshot.
_LOOK_BACK_DAYS = 35


def snapshot_dates(
    arrivals: Arrivals, origin: Origin, source: PositionsSource
) -> tuple[list[date], list[date]]:
    """The dates to ask for; and, latest first, where to look for a snapshot that the first of them
    can carry, if it has none of its own.
    """
    request = arrivals.run.request
    with arrivals.run.reading() as store:
        known = quoted_days(store, arrivals.run.project.settings)
        since, until = dates_delivered(store, origin.kind, origin.key)
        valued = store.value(query("inputs/last_valued_day"), last=request.latest)
    # A scheduled run asks for its day before that day's rates are in.
    days = sorted({day for day in [*known, request.due] if day and day <= request.latest})
    if not days:
        return [], []
    first = request.first or min(filter(None, [days[-1], until, valued]))
    if request.first is None and since:
        first = min(first, max(since, days[max(0, bisect_left(days, first) - RECENT_DAYS)]))
    last = min(days[-1], source.to or days[-1])
    if source.every in ("week", "month"):
        # Its date may be a period's last day, whatever day of the week that is.
        asked = _between(first - timedelta(RECENT_DAYS), last)
    else:
        asked = [day for day in days if first <= day <= last]
        if source.calendar and asked:
            is_open = is_business_day(np.array(asked, "datetime64[D]"), source.calendar)
            asked = [day for day, keep in zip(asked, is_open, strict=True) if keep]
    if first > last or source.every == "once":
        return asked, []
    start = min([first, *asked])
    return asked, _between(start - timedelta(_LOOK_BACK_DAYS), start - timedelta(1))[::-1]


def history_span(arrivals: Arrivals, origin: Origin) -> tuple[date, date]:
    """For rates and P&L. It joins on to what is stored, so that no date between is left unasked."""
    request, source = arrivals.run.request, origin.source
    with arrivals.run.reading() as store:
        since, until = dates_delivered(store, origin.kind, origin.key)
    today = datetime.now(ZoneInfo(arrivals.run.project.settings.schedule.timezone)).date()
    last = min(
        max(request.last or request.due or today, since or date.min), today, source.to or today
    )
    start = request.first or last
    if since and until and start >= since and not arrivals.forced:
        recent = np.busday_offset(min(start, until), -RECENT_DAYS, roll="backward")
        return date.fromisoformat(str(recent)), last
    first_year = getattr(source, "first_year", None) or start.year - DEFAULT_YEARS
    return date(first_year, 1, 1), last


def _between(first: date, last: date) -> list[date]:
    return [first + timedelta(count) for count in range((last - first).days + 1)]
