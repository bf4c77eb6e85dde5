"""The firm outside varflow: its desks, its rates vendor, and the files that they write."""

import os
import random
import time
from dataclasses import dataclass, field
from datetime import date, timedelta

from record.nights.model import WINDOW, Bad, Positions, Rates
from support.projects import weekdays

FIRST_NIGHT = date(2024, 7, 22)
STYLES = ("named", "overwritten", "folder", "cumulative")
HELD = ("EUR", "GBP")
# No book holds the last.
LEVELS = {"EUR.XS": 1.1, "GBP.XS": 1.3, "CHF.XS": 1.15}
TREASURY = {("treasury", "t1"): ("EUR", 250_000)}
SETTINGS = f"""\
[[rates]]
path = "rates/*.csv"

[datasets]
window = {WINDOW}
publish = ["daily"]

[var]
confidence = [0.99]

[retention]
datasets = 3
contributions = 3

[schedule]
wait_minutes = 0
"""


@dataclass
class Desk:
    """``sent`` has what it has said of each day, under the name that its feed has now."""

    feed: str
    style: str
    trades: dict
    sent: dict = field(default_factory=dict)
    files: dict = field(default_factory=dict)

    @property
    def is_dated_by_name(self):
        return self.style in ("named", "folder")

    def path(self, day, hour=""):
        return {
            "named": f"positions/{self.feed}_{day}{hour}.csv",
            "folder": f"positions/{day}/{self.feed}.csv",
            "run": f"live/{self.feed}.csv",
        }.get(self.style, f"positions/{self.feed}.csv")


class Firm:
    """``files`` is what the folder holds. ``owed`` are the deliveries that will come late."""

    def __init__(self, folder, styles, daily, rolling):
        self.folder, self._daily, self._rolling = folder, daily, rolling
        self._random, self._market = random.Random(1), random.Random(2)
        self.files, self.owed, self._ids = {}, [], 0
        self.desks = [
            Desk(name, style, self._new_trades(name, count))
            for name, count, style in zip(("eq", "fx", "em"), (3, 22, 2), styles, strict=False)
        ]
        self._has_live_source = "run" in styles
        self._levels, self.quotes = dict(LEVELS), {series: {} for series in LEVELS}
        self.today = FIRST_NIGHT
        for day in weekdays(62, FIRST_NIGHT):
            self._quote(day)
        self.set_limit(30_000)
        self.set_treasury(TREASURY)
        self.write("pnl/actual.csv", None, "date,book,pnl\n2024-07-19,treasury,1\n")
        self.send_rates(whole=True)
        self.to_come, self.rates_to_come = list(self.desks), False

    def next_day(self):
        self.today += timedelta(3 if self.today.weekday() == 4 else 1)
        self.to_come = [desk for desk in self.desks if desk.trades]
        self.rates_to_come = True
        for desk in self.to_come:
            desk.trades = self.changed(desk.trades)

    def changed(self, trades):
        return {
            key: (currency, amount + self._random.randrange(1, 90_000) * (-1) ** amount)
            for key, (currency, amount) in trades.items()
        }

    def replace_a_trade(self, desk):
        book = next(iter(desk.trades), (desk.feed,))[0]
        desk.trades = dict([*desk.trades.items()][1:]) | self._new_trades(book, 1)

    def send_the_rest(self):
        self.send_todays_rates()
        for desk in list(self.to_come):
            self.send(desk)

    def send(self, desk, day=None, trades=None, path=None):
        day, trades = day or self.today, desk.trades if trades is None else trades
        if day == self.today and desk in self.to_come:
            self.to_come.remove(desk)
        path = path or desk.files.get(day) or desk.path(day)
        desk.sent[day], desk.files[day] = trades, path
        days = {"cumulative": dict(sorted(desk.sent.items())), "run": {None: trades}}
        file = Positions(
            "live" if desk.style == "run" else "desks",
            desk.feed,
            days.get(desk.style, {day: trades}),
        )
        self.write(path, file, positions_text(file.days, desk.style in STYLES[1::2]))

    def hold_back(self, desk, for_good):
        self.to_come.remove(desk)
        day, trades = self.today, desk.trades
        if not for_good and desk.style != "run":
            self.owed.append(lambda: day in desk.sent or self.send(desk, day, trades))

    def pay_all(self):
        while self.owed:
            self.owed.pop(0)()

    def rename(self, desk, keep_history):
        """A file that is written again each night goes with its name."""
        self.pay_all()
        if not desk.is_dated_by_name:
            self.remove(desk.path(self.today))
        desk.feed, desk.files = f"{desk.feed}x", {}
        desk.sent = desk.sent if keep_history and desk.style == "cumulative" else {}

    def send_todays_rates(self, without=(), late=True):
        if self.rates_to_come:
            self.rates_to_come, day = False, self.today
            self._quote(day)
            held = {series: self.quotes[series].pop(day) for series in without}
            if held and late:
                self.owed.append(lambda: self.send_quotes(day, held))
            if len(held) < len(LEVELS):
                self.send_rates()

    def send_quotes(self, day, quotes):
        for series, quote in quotes.items():
            self.quotes[series][day] = quote
        self.send_rates(also=[day])

    def send_rates(self, whole=False, also=()):
        days = sorted({day for quotes in self.quotes.values() for day in quotes})
        days = {*(days if whole or not self._rolling else days[-self._rolling :]), *also}
        quotes = {
            series: {day: quote for day, quote in known.items() if day in days}
            for series, known in self.quotes.items()
        }
        self.write("rates/own.csv", Rates(quotes), rates_text(quotes))

    def set_limit(self, limit):
        self.limit, every = limit, 'every = "day"\n' * self._daily
        live = f'[[positions]]\npath = "live/*.csv"\nas_of = "run"\n{every}'
        tables = [
            SETTINGS,
            f'[[positions]]\npath = "positions/**/*.csv"\n{every}',
            live * self._has_live_source,
            '[[positions]]\npath = "treasury.csv"\n',
            '[[pnl]]\npath = "pnl/actual.csv"\n',
            f"[[limits]]\nlimit = {limit}\n",
        ]
        self.write("varflow.toml", None, "\n".join(tables))

    def set_treasury(self, trades):
        file = Positions("undated", "treasury", {None: trades})
        self.write("treasury.csv", file, positions_text(file.days, False))

    def spoil(self, path, bad):
        """The last cell of a file is mistyped, until it is sent again."""
        good, text = self.files.get(path), (self.folder / path).read_text()
        self.write(path, bad, f"{text.rpartition(',')[0]},12x4\n")
        self.owed.append(lambda: self.files.get(path) is bad and self.write(path, good, text))

    def write(self, path, file, text):
        """``file`` is what the model is to know of it, if anything."""
        (self.folder / path).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / path).write_text(text)
        # By the clock of the nights, and long enough ago to have stopped growing.
        os.utime(self.folder / path, (time.time() - 30,) * 2)
        self.files.pop(path, None)
        self.files |= {path: file} if file else {}

    def remove(self, path):
        if self.files.pop(path, None):
            (self.folder / path).unlink()

    def move(self, path, to):
        (self.folder / to).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / path).rename(self.folder / to)
        self.files[to] = self.files.pop(path)

    def is_bad(self, path):
        return isinstance(self.files.get(path), Bad)

    def _new_trades(self, book, count):
        self._ids += count
        return {
            (book, f"n{number}"): (HELD[number % 2], self._random.randrange(3, 30) * 10**6 // 20)
            for number in range(self._ids - count, self._ids)
        }

    def _quote(self, day):
        for series, level in self._levels.items():
            level *= 1 + self._market.uniform(-0.008, 0.008)
            self._levels[series] = self.quotes[series][day] = round(level, 6)


def positions_text(days, with_dates):
    lines = [
        f"{day}," * with_dates + f"{name},{book},cash,{currency},{amount}"
        for day, trades in days.items()
        for (book, name), (currency, amount) in trades.items()
    ]
    return "\n".join(["as_of," * with_dates + "id,book,type,currency,notional", *lines, ""])


def rates_text(quotes):
    days = sorted({day for each in quotes.values() for day in each})
    lines = [",".join([str(day), *(str(q.get(day, "")) for q in quotes.values())]) for day in days]
    return "\n".join([",".join(["date", *quotes]), *lines, ""])
