"""The deliveries of a source with as_of = "run", whose files say nothing of their date."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

import numpy as np

from varflow.settings.sources import PositionsSource
from varflow.tasks.ingest.arrivals import Arrival, Arrivals
from varflow.tasks.ingest.positions import PositionsIntake
from varflow.warehouse.deliveries.snapshot import Snapshot


@dataclass(frozen=True)
class RunDay:
    """For the sources that a daily run dates. ``valued`` are the files that the day already has.

    With ``replaces``, the day was asked for by its date and is not signed; ``owed`` are then the
    files that were due on it and have not come. ``owed_before`` are those of the day before.
    """

    day: date
    valued: frozenset[tuple[str, str]]
    replaces: bool
    is_signed: bool
    business_days: Sequence[date]
    last_valued: date
    owed: frozenset[tuple[str, str]]
    owed_before: frozenset[tuple[str, str]]

    def is_waited_out_by(self, snapshot: Snapshot) -> bool:
        """Whether it came too late for this day, and no later day has been valued with it."""
        return snapshot.waits_after == self.day and (snapshot.as_of or self.day) > self.last_valued

    def is_behind(self, snapshot: Snapshot) -> bool:
        return self.day < (snapshot.as_of or self.day) and not self.is_waited_out_by(snapshot)

    def after(self, day: date) -> date:
        """The next business day, or the next weekday until that is known."""
        later = self.business_days[bisect_right(self.business_days, day) :][:1]
        return (
            later[0]
            if later
            else date.fromisoformat(str(np.busday_offset(day, 1, roll="backward")))
        )


class RunDatedIntake(PositionsIntake):
    """With no ``run_day``, as in a backfill, new content is read and archived but gets no date."""

    def __init__(
        self,
        arrivals: Arrivals,
        key: str,
        source: PositionsSource,
        in_use: Iterable[Snapshot],
        last_read: dict[str, str],
        run_day: RunDay | None,
    ) -> None:
        super().__init__(arrivals, key, source, in_use, last_read)
        self._run_day = run_day

    def _let_go(self, present: dict[str, Arrival]) -> None:
        super()._let_go(present)
        self._date_what_waits()

    def _take(self, arrival: Arrival, present: dict[str, Arrival]) -> None:
        own = self._by_file.get(arrival.name, {})
        name, feed, run = arrival.name, self._feed(arrival.name), self._run_day
        dated = [own[day] for day in sorted(filter(None, own), reverse=True)]
        latest = max(dated, key=lambda each: each.seen_at, default=None)
        is_known = latest is not None and latest.sha256 == arrival.sha256
        is_owed = run is not None and not is_known and (self._key, feed) in run.owed
        if run is None or (dated and run.is_behind(dated[0]) and not is_owed):
            if not is_known:
                self._leave_undated(arrival)
            return
        is_too_late = self._is_too_late(feed, run)
        if latest and is_known:
            is_written_again = latest.seen_at < arrival.written_at and (
                latest.waits_after or run.day not in own
            )
            if run.is_waited_out_by(latest) and run.replaces:
                own.pop(latest.as_of)
                own[run.day] = replace(latest, as_of=run.day, waits_after=None)
                self._say_if_replaced(name, run)
            # A book that did not change overnight is written again, byte for byte.
            elif not is_too_late and is_written_again:
                own[run.day] = _come_at(arrival.written_at, latest, run.day)
            return
        if moved := self._moved_here(arrival, present):
            self._put(arrival, own, [replace(moved, file=name)], present)
            return
        [read] = self._read(arrival)
        early = _come_at(self._first_seen(arrival), read, run.day)
        if is_too_late:
            read = replace(early, as_of=run.after(run.day), waits_after=run.day)
            self._run.warnings.append(
                f"{name} has changed since {run.day} was run, so it waits for the next "
                f"business day. If it corrects {run.day}, use `varflow run --date {run.day}`."
            )
        elif early.came_early(self._run.project.settings.schedule.timezone) and not run.replaces:
            read = early
        else:
            read = replace(read, as_of=run.day)
            if (self._key, feed) in run.owed_before and run.day not in own:
                self._run.warnings.append(
                    f"{name} did not come for the day before, and is now taken as of {run.day}. If "
                    f"it is the late file, get that of {run.day}: `varflow run --date {run.day}`."
                )
        own = {day: each for day, each in own.items() if not run.is_waited_out_by(each)}
        self._put(arrival, own, [read], present)
        self._say_if_replaced(name, run)

    def _leave_undated(self, arrival: Arrival) -> None:
        if self._last_read.get(arrival.name) != arrival.sha256:
            self._read(arrival)
            self.files.append(arrival.row(len(arrival.read()), self._options))
        said = f'{arrival.name} has changed. It has as_of = "run", so the next daily run dates it.'
        if self._run_day and self._run_day.replaces:
            said += (
                f" It cannot correct {self._run_day.day}, as it has delivered for a later day. If "
                "it does not hold the latest positions, put those back before that run."
            )
        self._run.warnings.append(said)

    def _first_seen(self, arrival: Arrival) -> datetime:
        """A run that could not date it may have seen it before."""
        if self._last_read.get(arrival.name) != arrival.sha256:
            return arrival.seen_at
        with self._run.reading() as store:
            loaded = store.value(
                "select max(loaded_at) from input_files where file = $file and sha256 = $sha256",
                file=arrival.name,
                sha256=arrival.sha256,
            )
        return min(max(loaded, arrival.written_at), arrival.seen_at)

    def _say_if_replaced(self, name: str, run: RunDay) -> None:
        if run.replaces and (self._key, self._feed(name)) in run.valued:
            self._run.warnings.append(
                f"{name} has changed, and --date takes it as the positions of {run.day}, in place "
                "of those that the day had. If it is of a later day, put that day's file back and "
                "run this again. A backfill restates a day and dates no file."
            )

    def _is_too_late(self, feed: str, run: RunDay) -> bool:
        """What comes on the day itself is in time to replace a stand-in."""
        if run.is_signed:
            return True
        if run.replaces or (self._key, feed) not in run.valued:
            return False
        settings = self._run.project.settings
        return run.day != settings.today() or any(
            each.as_of == run.day
            and self._feed(each.file) == feed
            and not each.came_early(settings.schedule.timezone)
            for each in self.before
        )

    def _moved_here(self, arrival: Arrival, present: dict[str, Arrival]) -> Snapshot | None:
        """The latest snapshot of a file that has only been renamed, and not written since."""
        gone = (by_date for name, by_date in self._by_file.items() if name not in present)
        latest = (by_date[max(filter(None, by_date))] for by_date in gone if any(by_date))
        same = (each for each in latest if each.sha256 == arrival.sha256)
        return next((each for each in same if arrival.written_at <= each.seen_at), None)

    def _date_what_waits(self) -> None:
        """The day after one that content came too late for may turn out to be a holiday."""
        for by_date in self._by_file.values() if self._run_day else ():
            for each in [each for each in by_date.values() if each.waits_after]:
                assert self._run_day and each.waits_after
                if (day := self._run_day.after(each.waits_after)) not in by_date:
                    by_date[day] = replace(by_date.pop(each.as_of), as_of=day)


def _come_at(moment: datetime, snapshot: Snapshot, day: date) -> Snapshot:
    """As the positions of ``day``, which stand in if they came before it began."""
    return replace(snapshot, as_of=day, seen_at=moment, waits_after=day - timedelta(days=1))
