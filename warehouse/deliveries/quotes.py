"""Which quotes were due and have not come: what stands in, what is a gap, and what to wait for."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date, timedelta
from functools import cache
from typing import NamedTuple

import numpy as np

from varflow.conventions.calendars import is_business_day
from varflow.core.errors import first_few
from varflow.core.series import family, fx_name, series_key
from varflow.settings.project import Settings
from varflow.sources.publishers.timetables import Timetable, timetable
from varflow.sql import query
from varflow.warehouse.readers.shares import described
from varflow.warehouse.sources import keyed
from varflow.warehouse.store import Store

GAP_DAYS = 3
_NAMED = 6
_DAY = timedelta(days=1)


class Supplier(NamedTuple):
    """One publisher's files in one source, as they quote one series. ``label`` is for messages."""

    label: str
    timetable: Timetable
    first: date
    last: date
    to: date | None


class Silence(NamedTuple):
    """A series last quoted on the business day ``since``, and owed for the days ``missed``."""

    series: str
    supplier: Supplier
    since: date
    missed: tuple[date, ...]


class QuoteRecord:
    """``held`` are series as exposures name them, so with FX against the base currency.

    A day is judged with all that is known by the last business day: a quote that was within its
    source's lag is missed once a later one has come, or the lag has passed.
    """

    def __init__(self, store: Store, settings: Settings, days: Sequence[date]) -> None:
        self._settings, self._days = settings, days
        self._is_business_day = frozenset(days)
        self._filled = {day: frozenset(names) for day, names in store.rows(query("market/filled"))}
        self.latest_series: list[str] = store.value(query("market/latest_series")) or []
        self._suppliers: dict[str, list[Supplier]] = defaultdict(list)
        self._relatives: dict[str, list[Supplier]] = defaultdict(list)
        kinds = store.rows(query("market/latest_descriptions"))
        declared = settings.knowing(described(kinds)).declared
        sources = keyed(store, "rates", settings.rates)
        rows = store.rows(query("inputs/suppliers"), today=settings.today())
        for name, key, publisher, file, first, last in rows:
            if source := sources.get(key):
                due = timetable(source, publisher, series_key(name, declared))
                supplier = Supplier(file or source.name or key, due, first, last, source.to)
                self._suppliers[name].append(supplier)
                self._relatives[family(name)].append(supplier)

    def stand_ins(self, day: date, held: Collection[str]) -> list[Silence]:
        """The series whose levels are filled, though a quote was due."""
        filled = self._filled.get(day, ())
        names = {each for name in held for each in self._behind(name)} if filled else ()
        found = (self._silence(name, day) for name in sorted(names) if name in filled)
        return list(dict.fromkeys(filter(None, found)))

    def gaps(self, day: date, held: Collection[str]) -> dict[str, Silence]:
        """The series whose move from the business day before is not one day's."""
        row = bisect_right(self._days, day) - 1
        before, filled = self._days[max(0, row - 1)], self._filled.get(day, frozenset())
        suspects = filled | self._filled.get(before, frozenset())
        has_hole = not self._settings.calendar and np.busday_count(before, day) > 1
        if not suspects and not has_hole:
            return {}
        names = {each for name in held for each in self._behind(name)}
        silences = {
            name: self._silence(name, day if name in filled else day - _DAY)
            for name in (names if has_hole else names & suspects)
        }
        came = {
            supplier.label
            for name in (names if any(silences.values()) else ())
            if not silences.get(name)
            for supplier in self._suppliers_of(name, day, day)
        }
        return {
            name: silence
            for name in sorted(held)
            for silence in map(silences.get, self._behind(name))
            if silence and self._is_gap(silence, silence.supplier.label in came)
        }

    def awaited(self, day: date, held: Collection[str]) -> list[Silence]:
        """What a scheduled run for ``day`` waits for. With nothing held, any series counts."""
        live = set(self.latest_series)
        names = {each for name in held for each in self._behind(name)} if held else live
        found = (self._silence(name, day, is_awaited=True) for name in sorted(names & live))
        return list(dict.fromkeys(filter(None, found)))

    def _behind(self, name: str) -> list[str]:
        """The factors, in dollars, that make a series."""
        if series_key(name).risk_class != "fx":
            return [name]
        currencies = series_key(name).asset, self._settings.base_currency
        parts = (part for each in currencies for part in self._settings.baskets.get(each, [each]))
        return [fx_name(part) for part in parts if part != "USD"]

    def _silence(self, name: str, until: date, is_awaited: bool = False) -> Silence | None:
        given, most = self._settings.series.get(name), self._settings.datasets.max_stale_days
        row = start = bisect_right(self._days, until) - 1
        proxy = given.proxy if given else None
        while row >= 0 and name in self._filled.get(self._days[row], ()):
            row -= 1
            if proxy and (row < 0 or start - row > most):
                return self._silence(proxy, until, is_awaited)
        if row < 0 or (since := self._days[row]) == until:
            return None
        if not (suppliers := self._suppliers_of(name, since, until)):
            return self._silence(proxy, until, is_awaited) if proxy else None
        # A source that has ended owes nothing, unless none has taken its place.
        suppliers = [each for each in suppliers if (each.to or until) >= until] or suppliers
        for supplier in suppliers:
            if missed := tuple(self._owed(supplier, since, until, is_awaited)):
                return Silence(name, supplier, since, missed)
        return None

    def _suppliers_of(self, name: str, since: date, until: date) -> list[Supplier]:
        """Those that were still quoting. A vertex or a constant maturity comes from its like."""
        begun = [
            [each for each in suppliers if each.first <= until]
            for suppliers in (self._suppliers[name], self._relatives[family(name)])
        ]
        live = ([each for each in suppliers if each.last >= since] for suppliers in begun)
        last = sorted(begun[0] or begun[1], key=lambda each: each.last)[-1:]
        return list(dict.fromkeys(next(filter(None, live), last)))

    def _owed(
        self, supplier: Supplier, since: date, until: date, is_awaited: bool
    ) -> Iterator[date]:
        due, own_calendar = supplier.timetable, self._settings.calendar
        calendar, now = due.calendar, until if is_awaited else self._days[-1]
        is_guess = not due.is_known and not own_calendar
        if is_awaited and not due.is_known and not self._has_come(supplier, until):
            calendar, is_guess = "WEEKENDS", False
        is_long = _weekdays(since, until) >= GAP_DAYS
        for day in (since + _DAY * (count + 1) for count in range((until - since).days)):
            if not _is_open(day, calendar) or (own_calendar and not _is_open(day, own_calendar)):
                continue
            # With no calendar to go by, a day or two with no quotes at all is a holiday.
            if is_guess and not is_long and day not in self._is_business_day:
                continue
            if supplier.last > until or _has_lag_passed(day, calendar, due.lag_days, now):
                yield day

    def _has_come(self, supplier: Supplier, day: date) -> bool:
        others = (each for suppliers in self._suppliers.values() for each in suppliers)
        return any(each.label == supplier.label and each.last >= day for each in others)

    def _is_gap(self, silence: Silence, has_source_come: bool) -> bool:
        is_known = silence.supplier.timetable.is_known or self._settings.calendar
        if is_known and not has_source_come:
            return True
        return _weekdays(silence.since, silence.missed[-1]) >= GAP_DAYS or (
            not any(day in self._is_business_day for day in silence.missed) and not is_known
        )


def in_words(silences: Collection[Silence]) -> list[tuple[str, str]]:
    """For each source and run of days, one of its series and a sentence."""
    alike = defaultdict(list)
    for each in silences:
        alike[each.supplier.label, each.supplier.to, each.missed[0], each.missed[-1]].append(each)
    said = []
    for (label, to, first, last), group in alike.items():
        names = sorted({each.series for each in group})
        days = f"{first}" if first == last else f"{first} to {last}"
        ended = f", as it ended on {to}" if to and to < last else ""
        said.append(
            (names[0], f"{label} has no quote of {first_few(names, _NAMED)} for {days}{ended}.")
        )
    return said


def _weekdays(since: date, until: date) -> int:
    return int(np.busday_count(since + _DAY, until + _DAY))


def _has_lag_passed(day: date, calendar: str, lag_days: int, now: date) -> bool:
    while lag_days and day < now:
        day += _DAY
        lag_days -= _is_open(day, calendar)
    return not lag_days


def _is_open(day: date, calendar: str) -> bool:
    return day in _open_days(calendar, day.year)


@cache
def _open_days(calendar: str, year: int) -> frozenset[date]:
    days = np.arange(f"{year:04}", f"{year + 1:04}", dtype="datetime64[D]")
    return frozenset(days[is_business_day(days, calendar)].tolist())
