"""Reading a leg's schedule from the columns of its rows."""

from dataclasses import dataclass

import numpy as np

from varflow.conventions.schedules import Schedule, ScheduleTerms, build_schedule
from varflow.core.arrays import Ints
from varflow.products.terms.rows import Rows

DEFAULT_FREQUENCY = 2

# A schedule of dated trades is built once for each run of this many days.
_DAYS_KEPT = 128


@dataclass(frozen=True)
class Leg:
    """The columns and defaults that a schedule is read from.

    With a calendar, a bond's periods keep their dates and are paid on the following business day.
    Other legs' periods move, by modified following.
    """

    default_day_count: str
    day_count: str = "day_count"
    frequency: tuple[str, ...] = ("frequency",)
    start: tuple[str, ...] = ("start",)
    is_bond: bool = False

    def schedule(self, rows: Rows, today: int) -> Schedule:
        since = today if rows.has_tenors else today // _DAYS_KEPT * _DAYS_KEPT
        return rows.keep(self, lambda: self._read(rows, today, since), since)

    def _read(self, rows: Rows, today: int, since: int) -> Schedule:
        terms = ScheduleTerms(
            rows.days(today, *self.start),
            rows.days(today, "maturity"),
            months_apart(rows, *self.frequency),
            rows.day_counts(self.day_count, self.default_day_count),
            rows.text("calendar"),
            rows.fraction("amortisation", default=0),
            months_apart(rows, "frequency"),
            rows.days(today, "first_coupon"),
        )
        curves = rows.texts("currency", "curve", "projection_curve", "spread_series", "floating")
        return build_schedule(terms, since, self.is_bond, curves.codes)


def months_apart(rows: Rows, *frequency: str) -> Ints:
    """The length of a period. A zero-coupon bond's frequency of 0 counts as yearly."""
    return rows.keep(
        ("months apart", frequency),
        lambda: 12 // np.maximum(rows.number(*frequency, default=DEFAULT_FREQUENCY), 1).astype(int),
    )
