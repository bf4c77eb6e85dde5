"""One source's feeds over time: what each holds on a day, and whether that is in order."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby
from typing import NamedTuple

from varflow.settings.sources import PositionsSource
from varflow.sources.positions.feeds import Feed, feed_of
from varflow.warehouse.actions import Withdrawal
from varflow.warehouse.deliveries.due import Timetable
from varflow.warehouse.deliveries.leftovers import Leftover, Leftovers
from varflow.warehouse.deliveries.snapshot import Snapshot


class Held(NamedTuple):
    """A feed's latest snapshots. ``before`` counts the trades of the ones before those."""

    feed: Feed
    as_of: date
    parts: tuple[Leftover, ...]
    delivered: int
    before: int

    @property
    def is_flat(self) -> bool:
        return not self.delivered


class Timeline:
    """``replaced`` pairs each snapshot with the later one, of its feed and date, in its place."""

    def __init__(
        self,
        source: PositionsSource,
        in_use: Sequence[Snapshot],
        withdrawals: Sequence[Withdrawal],
        business_days: Sequence[date],
        leftovers: Leftovers,
    ) -> None:
        self.source, self._withdrawals, self._leftovers = source, withdrawals, leftovers
        self.replaced: list[tuple[Snapshot, Snapshot]] = []
        self.came: dict[str, set[date]] = defaultdict(set)
        kept = [each for each in in_use if not self._is_withdrawn(each, each.as_of)]
        self._in_use = in_use
        self._undated = [each for each in kept if each.as_of is None]
        self._dates: list[date] = []
        self._states: list[dict[str, Held]] = []
        dated = sorted(
            (each for each in kept if each.as_of), key=lambda each: each.as_of or date.min
        )
        for day, snapshots in groupby(dated, key=lambda each: each.as_of or date.min):
            self._states.append(self._after(day, list(snapshots)))
            self._dates.append(day)
        self._timetable = Timetable(source, business_days, self._dates)
        self._due: dict[tuple[str, date], date | None] = {}

    def feed(self, file: str) -> Feed:
        return feed_of(file, self.source.date_order)

    def dates_of(self, file: str) -> set[date | None]:
        return {each.as_of for each in self._in_use if each.file == file}

    def on(self, day: date) -> list[Snapshot]:
        dated = [part.snapshot for held in self.held(day) for part in held.parts]
        return [*self.undated(day), *sorted(dated, key=lambda each: each.file)]

    def undated(self, day: date) -> list[Snapshot]:
        if self._has_ended(day):
            return []
        return [each for each in self._undated if not self._is_withdrawn(each, day)]

    def held(self, day: date) -> Iterator[Held]:
        """The dated feeds that have not ended by ``day``."""
        count = 0 if self._has_ended(day) else bisect_right(self._dates, day)
        for held in self._states[count - 1].values() if count else ():
            if held.as_of == day:
                yield held
            elif self.source.every != "once":
                parts = tuple(part for part in held.parts if self._is_carried(held, part, day))
                yield from [held._replace(parts=parts)] if parts else ()

    def due_from(self, held: Held) -> date | None:
        """From when a feed's snapshots stand in for later ones. A flat feed is never due."""
        key = held.feed.key, held.as_of
        if key not in self._due and not held.is_flat:
            self._due[key] = self._timetable.due_from(held.as_of, self.came[held.feed.key])
        return self._due.get(key)

    def _after(self, day: date, snapshots: list[Snapshot]) -> dict[str, Held]:
        """The feeds as they stand when a date's files are in."""
        before = self._states[-1] if self._states else {}
        own = self._once_each(snapshots)
        delivered = [snapshot for snapshot, _ in own]
        state = {}
        for key, held in before.items():
            if not any(self.feed(each.file).key == key for each in delivered):
                parts = tuple(self._leftovers.less(part, delivered) for part in held.parts)
                if held.is_flat or any(part.is_live(day) for part in parts):
                    state[key] = held._replace(parts=parts)
        for snapshot, part in own:
            feed = self.feed(snapshot.file)
            count = before[feed.key].delivered if feed.key in before else 0
            held = state.get(feed.key, Held(feed, day, (), 0, count))
            if part.trades or not snapshot.positions:
                parts, count = (*held.parts, part), held.delivered + snapshot.positions
                state[feed.key] = held._replace(parts=parts, delivered=count)
            self.came[feed.key].add(day)
        return state

    def _once_each(self, snapshots: list[Snapshot]) -> list[tuple[Snapshot, Leftover]]:
        """A date's files, each less the trades that an undated or a later one holds."""
        standing: list[Snapshot] = []
        for each in sorted(snapshots, key=lambda each: self.feed(each.file).order, reverse=True):
            later = (other for other in standing if self._replaces(other, each))
            if replacement := next(later, None):
                self.replaced.append((each, replacement))
            else:
                standing.append(each)
        standing.sort(key=lambda each: (each.seen_at, each.file), reverse=True)
        others = [[*self._undated, *standing[:place]] for place in range(len(standing))]
        return [
            (each, self._leftovers.less(Leftover(each, each.positions), rest))
            for each, rest in zip(standing, others, strict=True)
        ]

    def _replaces(self, later: Snapshot, earlier: Snapshot) -> bool:
        """A later file with no rows says that the feed is flat after all."""
        return self.feed(later.file).key == self.feed(earlier.file).key and (
            not later.positions or self._leftovers.share_trades(earlier, later)
        )

    def _is_carried(self, held: Held, part: Leftover, day: date) -> bool:
        """Ending a feed that is flat changes nothing."""
        if held.is_flat:
            return True
        return part.is_live(day) and not any(
            each.is_feed
            and each.target == held.feed.key
            and each.covers(day)
            and (not each.covers(held.as_of) or part.snapshot.seen_at < each.withdrawn_at)
            for each in self._withdrawals
        )

    def _is_withdrawn(self, snapshot: Snapshot, day: date | None) -> bool:
        return any(
            each.target == (self.feed(snapshot.file).key if each.is_feed else snapshot.file)
            and snapshot.seen_at < each.withdrawn_at
            and (each.covers(day) if day else not (each.first_date or each.last_date))
            for each in self._withdrawals
        )

    def _has_ended(self, day: date) -> bool:
        return self.source.to is not None and day > self.source.to
