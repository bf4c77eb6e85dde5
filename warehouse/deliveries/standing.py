"""What is amiss with a day's positions: what stands in, is doubted, or cannot be used."""

import shlex
from bisect import bisect_right
from collections.abc import Iterator
from datetime import date

import polars as pl

from varflow.core.doubts import Doubt
from varflow.core.errors import first_few
from varflow.warehouse.deliveries.snapshot import Snapshot, load_positions
from varflow.warehouse.deliveries.snapshots import RefusedFile, Snapshots
from varflow.warehouse.deliveries.timeline import Held, Timeline
from varflow.warehouse.store import Store

_FEWEST_TRADES_WATCHED = 20
_NAMED = 3


def doubts(snapshots: Snapshots, day: date, max_drop: float, timezone: str) -> list[Doubt]:
    refusals = [
        (line, refused)
        for line, refused in _refused(snapshots)
        if not refused.is_copy and _is_needed(line, refused, day, refused.since)
    ]
    refused_feeds = {(line, line.feed(each.file).key) for line, each in refusals}
    found: list[Doubt] = []
    for line in snapshots.timelines.values():
        for held in line.held(day):
            found += [*_misdated(snapshots, line, held), *_wrongly_replaced(line, held)]
            if _is_overdue(line, held, day):
                is_refused = (line, held.feed.key) in refused_feeds
                found.append(Doubt("stand_in", _stands_in(line, held, day, is_refused)))
            elif held.as_of == day and _came_early(held, timezone):
                found.append(Doubt("stand_in", _came_early_reason(held)))
            elif held.as_of == day:
                found += _partly_replaced(held)
            if _has_shrunk(held, max_drop):
                found.append(Doubt("doubted", _has_shrunk_reason(held)))
    return found + [
        Doubt("refused", f"{_fate(refused)}, so what it holds is not in the figures.")
        for _, refused in refusals
    ]


def overdue(snapshots: Snapshots, day: date) -> frozenset[tuple[str, str]]:
    """The sources and feeds that were due on a day, and have not come."""
    return frozenset(
        (key, held.feed.key)
        for key, line in snapshots.timelines.items()
        for held in line.held(day)
        if _is_overdue(line, held, day)
    )


def awaited(snapshots: Snapshots, day: date, timezone: str) -> list[str]:
    """What a scheduled run waits for: a feed on the first night that it is missing, and any that
    would fail the day.
    """
    days = snapshots.business_days
    before = [each for each in days[: bisect_right(days, day)][-2:] if each < day][-1:]
    found = []
    for line in snapshots.timelines.values():
        for held in line.held(day):
            is_new = not before or not _is_overdue(line, held, before[0])
            if (is_new and _is_overdue(line, held, day)) or (
                held.as_of == day and _came_early(held, timezone)
            ):
                found.append(f"{held.feed.name} has not come for {day}.")
        if line.source.every == "day" and not line.came and not line.undated(day):
            found.append(f"{line.source.label} has not come for {day}.")
    found += [
        f"{refused.file} cannot be read."
        for line, refused in _refused(snapshots)
        if not refused.is_copy and _is_needed(line, refused, day, refused.since)
    ]
    return [*found, *too_old(snapshots, day).values(), *unknown(snapshots, day)]


def too_old(snapshots: Snapshots, day: date) -> dict[Snapshot, str]:
    """The snapshots past their source's `max_age_days`, whose books fail."""
    days = snapshots.business_days
    found: dict[Snapshot, str] = {}
    for line in () if day in snapshots.signed else snapshots.timelines.values():
        if (most := line.source.max_age_days) is None:
            continue
        for held in line.held(day):
            # The day counts even before its rates have come.
            count = bisect_right(days, day)
            age = count - bisect_right(days, held.as_of)
            age += day not in days[count - 1 : count] and held.as_of < day
            reason = (
                f"The positions of {held.feed.name} are of {held.as_of}: on {day} that is {age} "
                f"business day{'s' * (age > 1)} old, and max_age_days of {line.source.label} is "
                f"{most}. Supply newer ones, or {_how_to_end(held)}"
            )
            if age > most and not held.is_flat:
                found |= {part.snapshot: reason for part in held.parts}
    return found


def books_too_old(
    store: Store, snapshots: Snapshots, day: date, positions: pl.DataFrame
) -> dict[str, str]:
    """The books of ``too_old``, as the day's ``positions`` spell them."""
    reasons = {
        book.casefold(): reason
        for snapshot, reason in too_old(snapshots, day).items()
        for book in load_positions(store, [snapshot])["book"].unique()
    }
    books = positions["book"].unique(maintain_order=True) if reasons else ()
    return {book: reasons[book.casefold()] for book in books if book.casefold() in reasons}


def unknown(snapshots: Snapshots, day: date) -> list[str]:
    """Why the day lacks positions for which nothing can stand in, so that it can have no total."""
    found = []
    for line in snapshots.timelines.values():
        source, has_come = line.source, any(min(dates) <= day for dates in line.came.values())
        if source.max_age_days is not None and not has_come and day <= (source.to or day):
            allowed = f"max_age_days is {source.max_age_days}"
            found.append(f"{source.label} has no dated positions for {day}, and {allowed}.")
    return found + [
        f"{_fate(refused)}, and nothing can stand in for it on {day}."
        for line, refused in _refused(snapshots)
        if not refused.is_copy
        and _is_needed(line, refused, day, None)
        and not _has_stand_in(line, refused, day)
    ]


def _is_overdue(line: Timeline, held: Held, day: date) -> bool:
    return held.as_of < day and (line.due_from(held) or date.max) <= day


def _stands_in(line: Timeline, held: Held, day: date, is_refused: bool) -> str:
    left = sum(part.trades for part in held.parts)
    what = "positions" if left == held.delivered else f"{left:,} trade(s) that no other file holds"
    if is_refused:
        return (
            f"{held.feed.name} has no sound file for {day}, so its {what} of {held.as_of} stand in."
        )
    if line.source.as_of == "run":
        late = (
            f"If the file now holds that day's, and no other has moved on to the next, use "
            f"`varflow run --date {day}`. "
        )
    else:
        late = ""
    return (
        f"{held.feed.name} has not come for {day}, so its {what} of {held.as_of} stand in. {late}"
        f'If it is weekly or a one-off, give it a [[positions]] with every = "week" or "once"; '
        f"if it has ended, {_how_to_end(held)}"
    )


def _how_to_end(held: Held) -> str:
    return f"end it with: varflow withdraw {shlex.quote(held.feed.name)} --reason TEXT --yes"


def _came_early(held: Held, timezone: str) -> bool:
    return any(part.snapshot.came_early(timezone) for part in held.parts)


def _came_early_reason(held: Held) -> str:
    return f"{held.feed.name} has not changed since before {held.as_of} began, so it stands in."


def _misdated(snapshots: Snapshots, line: Timeline, held: Held) -> Iterator[Doubt]:
    for snapshot in (part.snapshot for part in held.parts):
        if snapshot.snapshot in snapshots.misdated and line.source.as_of != "run":
            day, file = held.as_of, snapshot.file
            yield Doubt(
                "doubted",
                f"The positions of {day} are from a version of {file} that has since been sent "
                f"again with the date in its name. If that version had the wrong date, use: "
                f"varflow withdraw {shlex.quote(file)} --from {day} --to {day} --reason TEXT --yes",
            )


def _wrongly_replaced(line: Timeline, held: Held) -> Iterator[Doubt]:
    """Where the order of two files' names may not be the order that the desk meant."""
    day, used = held.as_of, {part.snapshot.snapshot for part in held.parts}
    for loser, winner in line.replaced:
        if winner.snapshot not in used or loser.digest == winner.digest:
            continue
        lost, won = (line.feed(each.file) for each in (loser, winner))
        if lost.order[0] == day != won.order[0] not in line.dates_of(winner.file):
            odd = f"{winner.file} is named for {won.order[0]}, but its `as_of` is {day}"
        elif lost.order[0] == won.order[0] and not lost.is_timed and loser.seen_at > winner.seen_at:
            odd = f"{loser.file} came last, but its name counts as earlier"
        else:
            continue
        yield Doubt(
            "doubted",
            f"{odd}, so {winner.file} has replaced {loser.file}. Take out the one that is wrong: "
            f"varflow withdraw FILE --from {day} --to {day} --reason TEXT --yes",
        )


def _partly_replaced(held: Held) -> Iterator[Doubt]:
    for part in held.parts:
        if part.snapshot.without:
            yield Doubt(
                "stand_in",
                f"Other files now hold some trades of {part.snapshot.file} for {held.as_of}, and "
                f"its other {part.trades:,} stand in. If they are gone, use: varflow withdraw "
                f"{shlex.quote(part.snapshot.file)} --from {held.as_of} --reason TEXT --yes",
            )


def _has_shrunk(held: Held, max_drop: float) -> bool:
    lost = held.before - held.delivered
    return (
        not held.is_flat and held.before >= _FEWEST_TRADES_WATCHED and lost > max_drop * held.before
    )


def _has_shrunk_reason(held: Held) -> str:
    files = first_few([part.snapshot.file for part in held.parts], _NAMED)
    return (
        f"{files} has {held.delivered:,} trades for {held.as_of}, where its feed had "
        f"{held.before:,} before, so it may be cut short. If it is whole, sign the day with a note."
    )


def _refused(snapshots: Snapshots) -> Iterator[tuple[Timeline, RefusedFile]]:
    for refused in snapshots.refused:
        if refused.kind == "positions" and refused.source in snapshots.timelines:
            yield snapshots.timelines[refused.source], refused


def _is_needed(line: Timeline, refused: RefusedFile, day: date, since: date | None) -> bool:
    """A file with a date in its name would hold from then until its feed's next. Of any other we
    know only that it is there ``since`` some day.
    """
    if day > (line.source.to or day):
        return False
    if refused.is_unreached and _has_all_come(line, day):
        return False
    if refused.as_of is None:
        return day >= (since or day)
    if line.source.every == "once" or day < refused.as_of:
        return day == refused.as_of
    if refused.is_resent:
        return any(held.as_of == refused.as_of for held in line.held(day) if not held.is_flat)
    came = line.came.get(line.feed(refused.file).key, ())
    return not any(refused.as_of < each <= day for each in came)


def _fate(refused: RefusedFile) -> str:
    return f"{refused.file} {'could not be read' if refused.is_unreached else 'was refused'}"


def _has_all_come(line: Timeline, day: date) -> bool:
    dates = {held.as_of for held in line.held(day)}
    return dates == {day} and not line.undated(day)


def _has_stand_in(line: Timeline, refused: RefusedFile, day: date) -> bool:
    if refused.is_unreached:
        return bool(line.on(day)) or (line.source.every == "once" and bool(line.came))
    key = line.feed(refused.file).key
    came = line.came.get(key, ())
    if refused.is_resent or any(line.feed(each.file).key == key for each in line.undated(day)):
        return True
    return any(each <= day for each in came) if refused.as_of else bool(came)
