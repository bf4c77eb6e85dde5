"""Cash flows, the map, VaR and P&L in plain loops, on QuantLib's schedules and day counts."""

import math
from collections import Counter, defaultdict
from fractions import Fraction
from functools import cache
from itertools import pairwise
from statistics import NormalDist

import QuantLib as ql
from independent import plain_market as market
from independent.plain_market import DAYS, LEVELS, RETURNS, interpolate, term
from independent.sample import SNAPSHOTS

DAY_COUNTS = {
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA),
    "ACT/360": ql.Actual360(),
    "ACT/365": ql.Actual365Fixed(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
}


def vertices(levels, currency, curve):
    """{years: series}, from the currency's other curve where it lacks this one."""
    names = [name for name in levels if name[:3] == currency and term(name)]
    letter = "S" if curve == "swap" and f"{currency}.S02" in names else "Z"
    return {term(name): name for name in names if name[4] in ("R", letter)}


def discount(levels, points, years, spread=0.0):
    zero = interpolate({t: levels[name] for t, name in points.items()}, years)
    return math.exp(-(zero / 100 + spread / 1e4) * years)


def periods(start, end, frequency, day_count):
    """(start, end, accrual), backward from maturity with a short first period."""
    step, month_end = ql.Period(12 // int(frequency), ql.Months), ql.Date.isEndOfMonth(end)
    rules = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, month_end
    regular = list(ql.Schedule(start - 400, end, step, *rules))
    return [
        (max(a, start), b, DAY_COUNTS[day_count].yearFraction(max(a, start), b, a, b))
        for a, b in pairwise(regular)
        if b > start
    ]


def floating_note(trade, today, curve, schedule):
    """A note that pays its own curve's rate is worth par at its next reset."""
    start, end, accrual = next(period for period in schedule if period[1] > today)
    if start > today:
        return [(start, 1)]
    if "fixing" in trade:
        return [(end, 1 + float(trade["fixing"]) / 100 * accrual)]
    levels = LEVELS[max(day for day in DAYS if day <= start.to_date())]
    points = vertices(levels, trade["currency"], curve)
    return [(end, 1 / discount(levels, points, (end - start) / 365))]


def cash_flows(trade, day):
    """(currency, curve, years, amount) of each flow that is still to come."""
    today, kind = ql.Date.from_date(day), trade["type"]

    def when(text):
        return ql.DateParser.parseISO(text) if "-" in text else today + ql.Period(text)

    end = when(trade["maturity"])
    start = when(trade["start"]) if "start" in trade else today - 400
    rate, frequency = float(trade.get("rate", 0)) / 100, trade.get("frequency", 2)
    curve = trade.get("curve", "gov" if kind in ("bond", "cashflow") else "swap")
    count = trade.get("day_count", {"bond": "ACT/ACT", "swap": "30/360"}.get(kind, "ACT/360"))
    unit = [(end, 1)]
    if kind in ("deposit", "fra"):
        unit = [(start, -1), (end, 1 + rate * DAY_COUNTS[count].yearFraction(start, end))]
    if kind in ("bond", "swap"):
        unit += [
            (paid, rate * accrual) for _, paid, accrual in periods(start, end, frequency, count)
        ]
    if kind == "frn":
        unit = floating_note(trade, today, curve, periods(start, end, frequency, count))
    if kind == "swap":
        schedule = periods(start, end, trade.get("frequency2", frequency), "ACT/360")
        unit += [(paid, -amount) for paid, amount in floating_note(trade, today, curve, schedule)]
    return [
        (trade[f"currency{leg}"], curve, (paid - today) / 365, float(size) * amount)
        for leg in ("", "2")
        if (size := trade.get(f"notional{leg}"))
        for paid, amount in unit
        if paid > today
    ]


def split(day, points, years):
    """The RiskMetrics map of a present value of 1."""
    first, last = min(points), max(points)
    if years <= first:
        return {points[first]: years / first}
    if years >= last:
        return {points[last]: years / last}
    low, high = max(t for t in points if t <= years), min(t for t in points if t > years)
    s1, s2 = market.sigma(day, points[low]), market.sigma(day, points[high])
    covariance = s1 * s2 * market.correlation(day, points[low], points[high])
    plain = (high - years) / (high - low)
    a, b = s1**2 + s2**2 - 2 * covariance, 2 * (covariance - s2**2)
    c = s2**2 - (plain * s1 + (1 - plain) * s2) ** 2
    roots = [(-b + sign * math.sqrt(b * b - 4 * a * c)) / (2 * a) for sign in (1, -1)]
    inside = [root for root in roots if -1e-9 <= root <= 1 + 1e-9]
    weight = min(inside, key=lambda root: abs(root - plain), default=plain)
    return {points[low]: weight, points[high]: 1 - weight}


def fx(levels, currency, base):
    usd = {"USD.XS": 1} | levels
    return usd[f"{currency}.XS"] / usd[f"{base}.XS"]


def moved(levels, returns):
    def move(name, r):
        return levels[name] - 100 * r / term(name) if term(name) else levels[name] * math.exp(r)

    return {name: move(name, returns.get(name, 0)) for name in levels}


def net_of_base(returns, base):
    own = returns.get(f"{base}.XS", 0)
    return {n: r - own * n.endswith(".XS") for n, r in ({"USD.XS": 0} | returns).items()}


def price(trade, day, base):
    """The trade's value, its exposures, and its gain as a function of USD returns."""
    levels, currency, kind = LEVELS[day], trade["currency"], trade["type"]
    series = trade.get("underlying", f"{currency}.SE")
    size = float(trade.get("notional") or float(trade["quantity"]) * levels[series])
    beta, spread = float(trade.get("beta", 1)), float(trade.get("spread", 0))
    if kind == "exposure":
        size *= fx(levels, currency, base)
        return size, {series: size}, lambda r: size * math.expm1(net_of_base(r, base)[series])
    flows = cash_flows(trade, day) if "maturity" in trade else []
    curves = {(money, curve): vertices(levels, money, curve) for money, curve, *_ in flows}

    def parts(at):
        if "maturity" not in trade:
            growth = 1 if kind == "cash" else 1 + beta * (at[series] / levels[series] - 1)
            return [size * growth * fx(at, currency, base)]
        return [
            amount * discount(at, curves[money, curve], years, spread) * fx(at, money, base)
            for money, curve, years, amount in flows
        ]

    values, exposures = parts(levels), Counter()
    if "maturity" in trade:
        for (money, curve, years, _), value in zip(flows, values, strict=True):
            weights = split(day, curves[money, curve], years) | {f"{money}.XS": 1}
            exposures.update({name: value * weight for name, weight in weights.items()})
    else:
        exposures[f"{currency}.XS"] = values[0]
        if kind != "cash":
            exposures[series] = beta * values[0]
    del exposures[f"{base}.XS"]
    return sum(values), exposures, lambda r: sum(parts(moved(levels, r))) - sum(values)


class Book:
    def __init__(self):
        self.value, self.exposures, self.gains = 0, Counter(), Counter()


@cache
def books(day, base):
    """Every level of the tree. `gains` is by full revaluation under each date's returns."""
    tree = defaultdict(Book)
    scenarios = market.days_back(day, 100) + DAYS[DAYS.index(day) + 1 :][:1]
    if base != "EUR":
        scenarios = []  # only the project's own base is revalued
    for trade in SNAPSHOTS[max(as_of for as_of in SNAPSHOTS if as_of <= day)]:
        value, exposures, gain = price(trade, day, base)
        gains = {scenario: gain(RETURNS[scenario]) for scenario in scenarios}
        for name in ("firm", trade["book"].split("/")[0], trade["book"]):
            tree[name].value += value
            tree[name].exposures.update(exposures)
            tree[name].gains.update(gains)
    return tree


def parametric(book, day, base, confidence, horizon):
    """VaR, expected shortfall, and each series' component of the VaR."""
    columns = market.weighted_returns(day, "daily")
    zeros = [0] * len(columns["EUR.XS"])
    own = columns.get(f"{base}.XS", zeros)
    net = {
        name: [
            r - b * name.endswith(".XS") for r, b in zip(columns.get(name, zeros), own, strict=True)
        ]
        for name in book.exposures
    }
    pnl = [sum(x * net[name][k] for name, x in book.exposures.items()) for k in range(len(zeros))]
    deviation, z = math.hypot(*pnl), NormalDist().inv_cdf(confidence)
    var = z * deviation * math.sqrt(horizon)
    parts = {
        n: var * x * market.inner(net[n], pnl) / deviation**2
        for n, x in book.exposures.items()
        if var
    }
    return var, var / z * NormalDist().pdf(z) / (1 - confidence), parts


def historical(book, day, confidence):
    losses = sorted((-book.gains[past] for past in market.days_back(day, 100)), reverse=True)
    tail = 100 * (1 - Fraction(str(confidence)))
    k = math.ceil(tail)
    return losses[k - 1], (sum(losses[: k - 1]) + (tail - k + 1) * losses[k - 1]) / tail
