"""Which stored positions hold on which date."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from varflow.settings.project import Settings
from varflow.warehouse.actions import Withdrawal, signed_days, withdrawals
from varflow.warehouse.deliveries.leftovers import Leftovers
from varflow.warehouse.deliveries.snapshot import Snapshot, snapshots_in_use, snapshots_used
from varflow.warehouse.deliveries.timeline import Timeline
from varflow.warehouse.sources import keyed
from varflow.warehouse.store import Store


class RefusedFile(NamedTuple):
    """A row of ``refused_files``."""

    kind: str
    source: str
    file: str
    as_of: date | None
    since: date | None
    is_copy: bool
    is_unreached: bool = False
    is_resent: bool = False


class Snapshots:
    """The positions of the sources in the settings. A signed day keeps those that it had."""

    def __init__(self, store: Store, settings: Settings, business_days: Sequence[date]) -> None:
        in_use, withdrawn, leftovers = snapshots_in_use(store), withdrawals(store), Leftovers(store)
        self.business_days = business_days
        self.withdrawals = [_from_its_first_date(each, in_use) for each in withdrawn]
        self.timelines = {
            key: Timeline(
                source,
                [each for each in in_use if each.source == key],
                [each for each in withdrawn if (each.kind, each.source) == ("positions", key)],
                business_days,
                leftovers,
            )
            for key, source in keyed(store, "positions", settings.positions).items()
        }
        self.misdated = _misdated(store, in_use, self.timelines)
        self.new_leftovers = leftovers.new
        self.refused = list(map(RefusedFile._make, store.rows("from refused_files order by file")))
        self.signed = signed_days(store)
        self._on = snapshots_used(store, sorted(self.signed))

    def on(self, day: date) -> tuple[Snapshot, ...]:
        if day not in self._on:
            self._on[day] = tuple(each for line in self.timelines.values() for each in line.on(day))
        return self._on[day]

    def unsigned(self) -> "Snapshots":
        """As they would be if no day were signed."""
        delivered = copy.copy(self)
        delivered.signed, delivered._on = set(), {}
        return delivered


def _from_its_first_date(withdrawal: Withdrawal, in_use: Sequence[Snapshot]) -> Withdrawal:
    """Withdrawing a dated file says nothing of the days before it."""
    target = withdrawal.source, withdrawal.target
    dates = [each.as_of or date.min for each in in_use if (each.source, each.file) == target]
    return replace(withdrawal, first_date=withdrawal.first_date or min(dates, default=None))


def _misdated(store: Store, in_use: Sequence[Snapshot], lines: Mapping[str, Timeline]) -> set[str]:
    """Those of a version that lacked the date in its file's name, which a later version has."""
    named = {
        each: lines[each.source].feed(each.file).order[0] for each in in_use if each.source in lines
    }
    right = {each.file: each.sha256 for each, day in named.items() if each.as_of == day}
    return {
        each.snapshot
        for each, day in named.items()
        if right.get(each.file, each.sha256) != each.sha256
        and not store.rows(
            "select 1 from stored_snapshots where sha256 = $sha256 and as_of = $day",
            sha256=each.sha256,
            day=day,
        )
    }
