"""Whether a day's figures can be trusted."""

from datetime import date, datetime
from typing import NamedTuple

from varflow.core.errors import first_few
from varflow.warehouse.store import Store

_NAMED = 3


class DayState(NamedTuple):
    """A row of ``day_status``. Each line of ``reasons`` is one."""

    date: date
    state: str
    reasons: str
    signed_by: str | None
    signed_at: datetime | None

    @property
    def is_complete(self) -> bool:
        return self.state == "complete"

    @property
    def heading(self) -> str:
        verb = "has" if self.state == "failed" else "is"
        signed = f", signed by {self.signed_by}" if self.signed_by else ""
        return f"{self.date} {verb} {self.state}{signed}."

    def __str__(self) -> str:
        return "\n  ".join([self.heading, *self.reasons.splitlines()])


def day_state(store: Store, day: date) -> DayState | None:
    """None for a day that has not been run."""
    return next(iter(day_states(store, day, day)), None)


def day_states(store: Store, first: date, last: date) -> list[DayState]:
    rows = store.rows("from day_status where date between $first and $last", first=first, last=last)
    return list(map(DayState._make, rows))


def as_signed(store: Store, day: date) -> None:
    """For a signed day, make every view show what it showed at the signing."""
    store.known_at(store.value("select signed_at from signed_days where date = $day", day=day))


def provisional_days(store: Store, first: date, last: date) -> str | None:
    """A sentence on the days of a period whose figures are provisional, if there are any."""
    days = [each.date for each in day_states(store, first, last) if each.state == "provisional"]
    if not days:
        return None
    named = first_few([str(day) for day in reversed(days)], _NAMED)
    return f"Provisional days, {len(days):,} in all: {named}. The view day_status says why."
