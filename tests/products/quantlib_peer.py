"""QuantLib's version of a test market, and seeded random terms."""

from datetime import date, timedelta

import numpy as np
import QuantLib as ql
from products.setups import market_of, resolved

from varflow.conventions import day_counts

MARKET = market_of()
YEAR = ql.Actual365Fixed()
CALENDARS = {None: ql.NullCalendar(), "TARGET": ql.TARGET(), "WEEKENDS": ql.WeekendsOnly()}
DAY_COUNTERS = {
    "ACT/ACT ISDA": ql.ActualActual(ql.ActualActual.ISDA),
    "ACT/360": ql.Actual360(),
    "ACT/365": YEAR,
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30/360 US": ql.Thirty360(ql.Thirty360.USA),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA),
}
# QuantLib's Canadian coupons are not equal, so that one has tests of its own.
DAY_COUNTS = tuple(name for name in day_counts.DAY_COUNTS if name != "ACT/365 CAN")
assert set(DAY_COUNTERS) == set(DAY_COUNTS)


def day(value):
    return ql.Date(value.day, value.month, value.year)


def curve(market, currency="USD", name="swap", spread=0.0):
    """Vertices fall between days, so the zero curve is given a node on every day."""
    ql.Settings.instance().evaluationDate = today = day(market.date)
    own, days = market.curve(currency, name), np.arange(45 * 365)
    zeros = np.interp(days / 365, own.years, own.rates) + spread / 1e4
    nodes = [today + int(offset) for offset in days]
    return ql.YieldTermStructureHandle(ql.ZeroCurve(nodes, zeros.tolist(), YEAR))


def schedule(row, frequency="frequency", is_bond=False):
    roll = ql.Unadjusted if is_bond else ql.ModifiedFollowing
    months = ql.Period(12 // row.get(frequency, 2), ql.Months)
    ends, is_month_end = (day(row["start"]), day(row["maturity"])), ql.Date.isEndOfMonth
    rule = ql.DateGeneration.Backward, is_month_end(ends[1])
    plain = ql.Schedule(*ends, months, ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, *rule)
    if is_bond or row.get("calendar") is None:
        return plain
    calendar = CALENDARS[row["calendar"]]
    return ql.Schedule(sorted({calendar.adjust(each, roll) for each in plain}))


def ibor_index(row, handle, floating):
    """An index that fixes for each period as it starts, and knows the running one's rate."""
    made = ql.IborIndex(
        "test", ql.Period("6M"), 0, ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, False,
        DAY_COUNTERS[row.get("day_count2", "ACT/360")], handle,
    )  # fmt: skip
    made.clearFixings()
    for start in floating:
        if start <= handle.referenceDate():
            made.addFixing(start, row["fixing"] / 100)
    return made


def present_value(leg, handle):
    return ql.CashFlows.npv(leg, handle, False, handle.referenceDate())


class Terms:
    """Random terms that favour month ends and the days just before them."""

    def __init__(self, seed, today):
        self.random, self.today = np.random.default_rng(seed), today

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def between(self, low, high):
        return float(self.random.uniform(low, high))

    def date(self, first, last):
        chosen = self.today + timedelta(int(self.random.integers(first, last)))
        next_month = date(chosen.year + chosen.month // 12, chosen.month % 12 + 1, 1)
        return self.pick(chosen, chosen, next_month - timedelta(self.pick(1, 1, 2, 3)))

    def scheduled(self, starts=(-900, 300), maturities=(400, 4000)):
        return {
            "notional": self.pick(1, -1) * self.between(1e5, 1e7),
            "start": self.date(*starts),
            "maturity": self.date(*maturities),
            "frequency": self.pick(1, 2, 3, 4, 6, 12),
            "calendar": self.pick(*CALENDARS),
        }


def assert_values(rows, expected, market=MARKET):
    np.testing.assert_allclose(resolved(rows, market).values, expected, rtol=1e-10, atol=1e-6)


def notionals(row, periods):
    return [row["notional"] * max(1 - row.get("amortisation", 0) / 100 * k, 0) for k in periods]


def fixed_bond(row):
    calendar, counter = (
        CALENDARS[row.get("calendar")],
        DAY_COUNTERS[row.get("day_count", "ACT/ACT")],
    )
    return ql.FixedRateBond(
        0, 100, schedule(row, is_bond=True), [row["rate"] / 100], counter, ql.Following,
        100, ql.Date(), calendar,
    )  # fmt: skip


def random_bond(terms, **ranges):
    row = {"type": "bond", **terms.scheduled(**ranges), "rate": terms.between(0, 9)}
    row["day_count"] = terms.pick("ACT/ACT", *DAY_COUNTS)
    # QuantLib counts a stub's full period back from its end, which February may have cut short.
    is_cut_short = row["maturity"].day > 28 and (row["maturity"] + timedelta(1)).day > 1
    return random_bond(terms, **ranges) if row["day_count"] == "ACT/ACT" and is_cut_short else row


def fixed_leg(row):
    dates = schedule(row)
    counter = DAY_COUNTERS[row.get("day_count", "30/360")]
    return ql.FixedRateLeg(
        dates, counter, notionals(row, range(len(dates) - 1)), [row["rate"] / 100]
    )


def floating_leg(row, handle, dates, amounts):
    index = ibor_index(row, handle, dates)
    return ql.IborLeg(
        amounts,
        dates,
        index,
        index.dayCounter(),
        ql.Unadjusted,
        spreads=[row.get("margin", 0) / 1e4],
    )
