"""A small project whose every number can be worked out with a plain loop."""

import hashlib
import math
import sys
from datetime import date, timedelta
from itertools import pairwise
from statistics import NormalDist

import numpy as np

from varflow.project import Project
from varflow.warehouse.user_query import user_query

VARFLOW = [sys.executable, "-m", "varflow"]
WINDOW = 70
START = {"EUR.XS": 1.1, "GBP.XS": 1.3, "USD.SE": 4000.0, "USD.Z02": 4.0, "USD.Z05": 4.2}
POSITIONS = """\
id,book,type,currency,notional,maturity
1,fx/eur,cash,EUR,1000000,
2,fx/gbp,cash,GBP,-400000,
3,equity,equity,USD,500000,
4,rates,cashflow,USD,2000000,1095D
"""
SETTINGS = f"""\
[[rates]]
path = "rates/*.csv"

[[positions]]
path = "positions/*.csv"

[datasets]
window = {WINDOW}
publish = ["daily"]

[var]
confidence = [0.99]
"""


def weekdays(count, last=date(2024, 6, 28)):
    every = (last - timedelta(back) for back in range(2 * count + 7))
    return [day for day in every if day.weekday() < 5][:count][::-1]


class Small:
    def __init__(self, folder, days=None, settings=SETTINGS):
        self.folder, self.days = folder, days or weekdays(100)
        moves = np.random.default_rng(7).standard_t(5, (len(self.days), len(START))) * 0.005
        levels = (np.array([*START.values()]) * np.exp(moves.cumsum(axis=0))).round(6)
        self.quotes = {
            day: dict(zip(START, row.tolist(), strict=True))
            for day, row in zip(self.days, levels, strict=True)
        }
        self.write("varflow.toml", settings)
        self.write("positions/book.csv", POSITIONS)
        self.write_rates()

    @property
    def project(self):
        return Project.open(self.folder)

    def write(self, name, text):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(text)

    def edit(self, name, old, new):
        text = (self.folder / name).read_text()
        assert old in text
        self.write(name, text.replace(old, new))

    def rates_text(self, days=None, series=START):
        lines = [
            ",".join([str(day), *(str(self.quotes[day].get(name, "")) for name in series)])
            for day in days or self.quotes
        ]
        return "\n".join([",".join(["date", *series]), *lines, ""])

    def write_rates(self, days=None):
        self.write("rates/own.csv", self.rates_text(days))

    def backfill(self, first, last=-1, only="check_limits", **options):
        """By places in ``days``. The reports, which are slow, only if ``only`` is None."""
        from varflow.flows.backfill import backfill

        return backfill(str(self.folder), self.days[first], self.days[last], only, **options)

    def backtest(self, first, last=-1, **options):
        return self.backfill(first, last, "backtest", **options)

    def run(self, day=None, **options):
        from varflow.flows.daily import daily

        return daily(str(self.folder), None if day is None else self.days[day], **options)

    def sql(self, text, known_at=None):
        with user_query(self.project, text, known_at) as result:
            return result.fetchall()

    def runs(self, stage):
        """The dates that a stage has computed, once for each time."""
        rows = self.sql(f"select date from stage_runs where stage = '{stage}' order by date")
        return [day for (day,) in rows]

    def var(self, book="firm"):
        return dict(self.sql(f"select date, var from var_results where book = '{book}'"))

    def returns(self, series):
        levels = [self.quotes[day][series] for day in self.days]
        return [math.log(new / old) for old, new in pairwise(levels)]

    def fx_var(self, place, amounts=(1e6, -4e5)):
        """The 99% VaR of the book "fx", by the definition."""
        day, place = self.days[place], place % len(self.days)
        total = weights = 0.0
        for age in range(min(WINDOW, place)):
            pnl = sum(
                amount * self.quotes[day][series] * self.returns(series)[place - 1 - age]
                for series, amount in zip(("EUR.XS", "GBP.XS"), amounts, strict=True)
            )
            total, weights = total + 0.94**age * pnl**2, weights + 0.94**age
        return NormalDist().inv_cdf(0.99) * math.sqrt(total / weights)

    def published(self):
        files = sorted((self.folder / "datasets").glob("*/*"))
        return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in files}

    def results(self):
        """Every stored figure, by what it is a figure of."""
        tables = {
            "var_results": "var",
            "exposures": "amount",
            "valuations": "pv",
            "pnl": "pnl",
            "exceedances": "var",
            "volatilities": "sigma",
            "contributions": "component",
        }
        keys = "'^(date|book|series|method|confidence|kind|dataset)$'"
        found = {}
        for view, figure in tables.items():
            rows = self.sql(f"select columns({keys}), {figure} from {view}")
            found |= {(view, *row[:-1]): row[-1] for row in rows}
            assert len({row[:-1] for row in rows}) == len(rows), f"{view} has doubled rows"
        return found
