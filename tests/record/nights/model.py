"""What each day should hold, given the files that the runs have seen. It uses nothing of varflow.

Trades are cash, as ``{(book, id): (currency, notional)}``.
"""

import math
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import combinations, pairwise
from statistics import NormalDist

WINDOW = 70
MAX_STALE_DAYS = 10


@dataclass(frozen=True)
class Positions:
    """One version of a positions file. ``days`` has the one key None if it carries no date."""

    source: str
    feed: str
    days: dict


@dataclass(frozen=True)
class Rates:
    quotes: dict


@dataclass(frozen=True)
class Bad:
    """A file that cannot be read. It may have been meant for the days from first to last."""

    first: date = date.max
    last: date = date.max
    feeds: tuple = ()


@dataclass(frozen=True)
class Snapshot:
    file: str
    feed: str
    day: date
    trades: dict
    # Dated by a run, and first seen before its day began.
    early: bool = False
    # The day that it came too late for, and the day when it was first seen.
    waited: tuple = ()


@dataclass
class Day:
    """``amiss`` makes a day provisional. With ``open`` alone, the rules allow either state."""

    trades: dict = field(default_factory=dict)
    amiss: list = field(default_factory=list)
    open: list = field(default_factory=list)
    standing_in: set = field(default_factory=set)


class Market:
    def __init__(self):
        self.quotes, self._versions = {}, {}

    def deliver(self, name, file):
        before = self._versions.get(name, {})
        for series, quotes in file.quotes.items():
            stored, held = self.quotes.setdefault(series, {}), sorted(before.get(series, ()))
            for left, day, right in zip(held, held[1:], held[2:], strict=False):
                if day not in quotes and left in quotes and right in quotes:
                    stored.pop(day, None)
            stored.update(quotes)
        self._versions[name] = file.quotes

    def days(self, today):
        return sorted({day for each in self.quotes.values() for day in each if day <= today})

    def levels(self, currency, days):
        """A missing quote keeps the level before it."""
        quotes, levels = self.quotes[f"{currency}.XS"], []
        for day in days:
            levels.append(quotes[day] if day in quotes else levels[-1])
        return levels


class Source:
    """The feeds of one [[positions]] table whose files have dates."""

    def __init__(self, daily):
        self.daily, self.snapshots = daily, []

    def deliver(self, snapshot):
        place = snapshot.file, snapshot.day
        self.snapshots = [each for each in self.snapshots if (each.file, each.day) != place]
        self.snapshots.append(snapshot)

    def last_date(self, feed, day=date.max):
        dates = (each.day for each in self.snapshots if each.feed == feed and each.day <= day)
        return max(dates, default=date.min)

    def own(self, day):
        """Each feed's trades. Its files add up, unless they share one: then the later wins."""
        feeds = {}
        for new in sorted((s for s in self.snapshots if s.day == day), key=lambda s: s.file):
            kept = [old for old in feeds.get(new.feed, ()) if not old.keys() & new.trades.keys()]
            feeds[new.feed] = [*kept, new.trades]
        own = {feed: _together(parts) for feed, parts in feeds.items()}
        # A file that comes again under a new name is the same feed.
        for old, new in combinations([s for s in self.snapshots if s.day == day], 2):
            if old.feed != new.feed and old.trades and old.trades == new.trades:
                own.pop(old.feed, None)
        return own

    def add_to(self, found, days, ended):
        """The source's part of the last of ``days``."""
        day = days[-1]
        dates = sorted({each.day for each in self.snapshots if each.day <= day})
        own = {each: self.own(each) for each in dates}
        for feed in dict.fromkeys(feed for each in dates for feed in own[each]):
            came = [each for each in dates if feed in own[each]]
            last, trades = came[-1], own[came[-1]][feed]
            since = [each for each in dates if each > last]
            taken = _together(other for each in since for other in own[each].values())
            left = {key: trade for key, trade in trades.items() if key not in taken}
            if any(last < start <= day for name, start in ended if name == feed):
                continue
            found.trades |= left
            if len(came) > 1:
                _doubt_drop(found, feed, own[came[-2]][feed], trades, came[-2:] == days[-2:])
            if last < day and left and self._is_due(came, since, days):
                found.amiss.append(f"{feed} stands in")
                found.standing_in.add(feed)
        if any(each.early for each in self.snapshots if each.day == day):
            found.amiss.append("what came before the day began stands in")

    def _is_due(self, came, others_since, days):
        """For a feed that has been silent since the last of ``came``."""
        run_up = [day for day in days if day <= came[-1]][-3:]
        return self.daily or bool(others_since) or all(day in came for day in run_up)


def _doubt_drop(found, feed, before, now, is_next_day):
    if len(before) >= 20 and len(now) < len(before) / 2:
        # A header alone means flat, and could also be a file that was cut short.
        (found.amiss if now and is_next_day else found.open).append(f"{feed} has shrunk")


def _together(parts):
    return {key: trade for part in parts for key, trade in part.items()}


class Model:
    def __init__(self, daily):
        self.market = Market()
        self.desks, self.live = Source(daily), Source(daily)
        self.undated, self.bad = {}, {}
        self.ended = []
        self.days, self.valued, self.signed = [], (), ()
        self._seen, self._waiting, self._first_seen = [], None, (None, None)

    def read(self, files, today, daily=True, asked=None, scheduled=False):
        """A run looks at the folders. A file that has only been moved is no delivery."""
        self.bad = {name: file for name, file in files.items() if isinstance(file, Bad)}
        self.undated = {}
        new = {
            name: file
            for name, file in sorted(files.items())
            if name not in self.bad and not self.has_seen(file)
        }
        for name, file in new.items():
            if isinstance(file, Rates):
                self.market.deliver(name, file)
                self._seen.append(file)
        self.days = self.market.days(today)
        if daily:
            self._date_waiting(asked)
        for name, file in new.items():
            if isinstance(file, Rates):
                continue
            if file.source == "undated":
                self.undated |= file.days[None]
            elif file.source == "desks":
                for day, trades in file.days.items():
                    self.desks.deliver(Snapshot(name, file.feed, day, trades))
                self._seen.append(file)
            else:
                if self._first_seen[0] is not file:
                    self._first_seen = file, today
                day = asked or (today if scheduled else self.days[-1])
                if daily and (day >= self._latest_dated_by_run() or self._is_owed(asked, file)):
                    self._date_by_run(name, file, today, asked, day)
                    self._seen.append(file)

    def has_seen(self, file):
        return any(file is seen for seen in self._seen)

    def _latest_dated_by_run(self):
        """A run of an earlier day leaves new content alone."""
        if self._waiting:
            return self._waiting[2]
        return max((each.day for each in self.live.snapshots), default=date.min)

    def _is_owed(self, asked, file):
        return asked and asked not in self.signed and file.feed in self.day(asked).standing_in

    def _date_by_run(self, name, file, today, asked, day):
        _, seen = self._first_seen
        earlier = [each for each in self.live.snapshots if each.day <= day]
        has_own = any(each.day == day and not each.early for each in earlier)
        is_late = day in self.valued and earlier and (has_own or day != today)
        if day not in self.signed and (asked or not is_late):
            self._keep_waiting_for_its_weekday(day)
            early = seen < day and not asked
            self.live.deliver(Snapshot(name, file.feed, day, file.days[None], early))
            self._waiting = None
        else:
            self._waiting = name, file, day, seen

    def _keep_waiting_for_its_weekday(self, day):
        """Content that waited is not replaced by a later day's, though its own rates are late."""
        if self._waiting:
            name, file, after, seen = self._waiting
            own = after + timedelta(3 if after.weekday() == 4 else 1)
            if own < day:
                trades = file.days[None]
                self.live.deliver(Snapshot(name, file.feed, own, trades, seen < own, (after, seen)))

    def _date_waiting(self, asked):
        """Late rates may put a business day before the one that content has waited for."""
        taken = {each.day for each in self.live.snapshots}
        for place, each in enumerate(self.live.snapshots):
            if each.waited:
                after, seen = each.waited
                day = next((day for day in self.days if day > after), each.day)
                if day not in taken:
                    self.live.snapshots[place] = replace(each, day=day, early=seen < day)
        if self._waiting:
            name, file, after, seen = self._waiting
            asked = asked if asked == after and asked not in self.signed else None
            if day := asked or next((day for day in self.days if day > after), None):
                early, waited = (False, ()) if asked else (seen < day, (after, seen))
                self.live.deliver(Snapshot(name, file.feed, day, file.days[None], early, waited))
                self._waiting = None

    def withdraw_file(self, name):
        self.desks.snapshots = [each for each in self.desks.snapshots if each.file != name]

    def end_feed(self, feed, start):
        self.ended.append((feed, start))

    def up_to(self, day):
        return [each for each in self.days if each <= day]

    def day(self, day):
        days, found = self.up_to(day), Day(dict(self.undated))
        for source in (self.desks, self.live):
            source.add_to(found, days, self.ended)
        for currency in sorted({currency for currency, _ in found.trades.values()}):
            if day not in self.market.quotes[f"{currency}.XS"]:
                found.amiss.append(f"{currency} is filled")
                found.standing_in.add(currency)
        if sum(_is_weekday(each) for each in range(*(d.toordinal() for d in days[-2:]))) > 3:
            found.open.append("it follows a gap")
        for name, file in self.bad.items():
            carried = any(day > self.desks.last_date(feed, day) for feed in file.feeds)
            if file.first <= day and (day <= file.last or carried):
                found.open.append(f"{name} is bad")
        return found

    def is_in_a_gap(self, day):
        """Whether some series' move on the day spans three weekdays without a quote, or more."""
        before = self.up_to(day)[-2]
        for quotes in self.market.quotes.values():
            last = max(each for each in quotes if each <= before).toordinal()
            if sum(map(_is_weekday, range(last + 1, day.toordinal() + (day not in quotes)))) >= 3:
                return True
        return False

    def figures(self, day, trades):
        """The value and the 99% VaR of each book, by the definition."""
        days, found = self.up_to(day)[-WINDOW - 1 :], {}
        for book, amounts in _by_book(trades).items():
            value, pnl = 0.0, [0.0] * (len(days) - 1)
            for currency, amount in amounts.items():
                levels = self.market.levels(currency, self.up_to(day))[-len(days) :]
                value += amount * levels[-1]
                for place, (old, new) in enumerate(pairwise(levels)):
                    pnl[place] += amount * levels[-1] * math.log(new / old)
            weights = [0.94**age for age in reversed(range(len(pnl)))]
            variance = sum(w * each**2 for w, each in zip(weights, pnl, strict=True)) / sum(weights)
            found["value", book] = value
            found["var", book] = NormalDist().inv_cdf(0.99) * math.sqrt(variance)
        return found

    def pnl(self, day, trades_before):
        found = {}
        for book, amounts in _by_book(trades_before).items():
            found["pnl", book] = 0.0
            for currency, amount in amounts.items():
                *_, old, new = self.market.levels(currency, self.up_to(day))
                found["pnl", book] += amount * (new - old)
        return found


def _is_weekday(ordinal):
    return date.fromordinal(ordinal).weekday() < 5


def _by_book(trades):
    books = {}
    for (book, _), (currency, notional) in trades.items():
        for level in ("firm", book):
            amounts = books.setdefault(level, {})
            amounts[currency] = amounts.get(currency, 0) + notional
    return books
