"""Which days are business days. Everything else takes them from here."""

import numpy as np

from varflow.conventions.calendars import is_business_day
from varflow.core.arrays import Dates


def business_days(quoted: Dates, calendar: str | None) -> Dates:
    """From the dates that have quotes, in order: the calendar's days from the first to the last,
    or with no calendar, those that are weekdays. Overrides neither add nor remove a day.
    """
    if calendar is None or not len(quoted):
        return quoted[np.is_busday(quoted)]
    every = np.arange(quoted[0], quoted[-1] + 1)
    return every[is_business_day(every, calendar)]
