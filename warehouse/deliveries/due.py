"""When a feed that has come is due to come again."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Sequence
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import polars as pl

from varflow.conventions.calendars import is_business_day
from varflow.settings.sources import PositionsSource

_HABIT_DAYS = 3
_MARGIN = timedelta(days=400)


class Timetable:
    """A source's open days: its calendar's, or else the project's, and weekdays beyond those."""

    def __init__(
        self, source: PositionsSource, business_days: Sequence[date], dates: Sequence[date]
    ) -> None:
        self._source, self._business_days, self._dates = source, business_days, dates

    def due_from(self, last: date, came: Collection[date]) -> date | None:
        """The first day on which a feed's snapshot of ``last`` stands in for one that is due."""
        every, days = self._source.every, self._open_days
        after = bisect_right(days, last)
        if every == "once":
            return None
        if every in ("week", "month"):
            return self._allowing_lag(self._next_period(last, every))
        habit = days[max(0, after - _HABIT_DAYS) : after]
        if every == "day" or (habit[-1] == last and all(day in came for day in habit)):
            return self._allowing_lag(after)
        # Another feed of the source has come without it.
        later = self._dates[bisect_right(self._dates, last) :][:1]
        return self._allowing_lag(bisect_left(days, later[0])) if later else None

    def _next_period(self, last: date, every: str) -> int:
        """A feed of a period's last open day is due on the next period's last."""
        days, step = self._open_days, "1w" if every == "week" else "1mo"
        near = pl.Series([last, days[bisect_right(days, last)]])
        period, next_days_period = near.dt.truncate(step)
        if period != next_days_period:
            period_after_next = pl.Series([period]).dt.offset_by(step).dt.offset_by(step)[0]
            return bisect_left(days, period_after_next) - 1
        return bisect_left(days, near.dt.offset_by(step)[0])

    def _allowing_lag(self, place: int) -> date:
        return self._open_days[place + self._source.lag_days]

    @cached_property
    def _open_days(self) -> list[date]:
        every = pl.date_range(
            self._dates[0] - _MARGIN, self._dates[-1] + _MARGIN, eager=True
        ).to_numpy()
        if self._source.calendar:
            return every[is_business_day(every, self._source.calendar)].tolist()
        known, weekdays = self._business_days, every[np.is_busday(every)].tolist()
        beyond = (day for day in weekdays if not known or not known[0] <= day <= known[-1])
        return sorted([*known, *beyond])
