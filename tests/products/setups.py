"""Small markets and books for the product tests."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from varflow.core.series import NamedCurve, curve_keys, earned_name, series_key, vertices
from varflow.market.history import History
from varflow.market.market import Market
from varflow.pricing.trades import Trades
from varflow.products.schema import COLUMNS, POSITIONS
from varflow.products.validation import problems
from varflow.settings.surfaces import SurfacePoint

TODAY = date(2024, 6, 28)
CURVES = {"TIPS": {"currency": "USD", "kind": "real"}, "IG": {"currency": "USD", "kind": "spread"}}
SMILE = [
    {"series": "SPX.V1", "expiry": "1M", "moneyness": 0.9},
    {"series": "SPX.V2", "expiry": "1M", "moneyness": 1.1},
    {"series": "SPX.V3", "expiry": "1Y", "moneyness": 0.9},
    {"series": "SPX.V4", "expiry": "1Y", "moneyness": 1.1},
]
DECLARED = {
    **curve_keys(NamedCurve(name, **terms) for name, terms in CURVES.items()),
    **{f"SPX.V{n}": series_key(f"SPX.V{n}").declared_as("volatility", "USD") for n in range(1, 5)},
    "ACME.EQ": series_key("ACME.EQ").declared_as("equity", "USD"),
    "SPX.VOL": series_key("SPX.VOL").declared_as("volatility", "USD"),
    "USD.NVOL": series_key("USD.NVOL").declared_as("volatility", "USD", returns="absolute"),
    "USD.BBB": series_key("USD.BBB").declared_as("spread", "USD", returns="absolute"),
    "USD.HY": series_key("USD.HY").declared_as("spread", "USD", "log"),
    "GAS.C00": series_key("GAS.C00").declared_as("commodity", "USD", returns="absolute"),
    "GAS.C06": series_key("GAS.C06").declared_as("commodity", "USD", returns="absolute"),
}


def curve_levels(currency, short, long, swap_over_gov=0.3):
    levels = {}
    for name, extra in [("gov", 0.0), ("swap", swap_over_gov)]:
        for series, years in vertices(currency, name):
            levels[series] = long + (short - long) * np.exp(-years / 4) + extra * (years > 1)
    return levels


LEVELS = {
    **curve_levels("USD", 5.3, 4.1),
    **curve_levels("EUR", 3.6, 2.4),
    **curve_levels("JPY", -0.4, 0.9),
    "EUR.XS": 1.07,
    "JPY.XS": 0.0062,
    "GBP.XS": 1.26,
    "USD.SE": 5460.0,
    "EUR.SE": 4890.0,
    "WTI.C00": 82.0,
    "WTI.C03": 80.5,
    "WTI.C06": 78.0,
    "WTI.C12": 75.0,
    "GLD.C00": 2330.0,
    "ACME.EQ": 120.0,
    "SPX.VOL": 14.0,
    "USD.NVOL": 0.95,
    "USD.BBB": 130.0,
    "USD.HY": 350.0,
    "GAS.C00": 2.5,
    "GAS.C06": 3.4,
    "TIPS.Z02": 2.3,
    "TIPS.Z05": 2.0,
    "TIPS.Z10": 2.05,
    "TIPS.Z30": 2.25,
    "IG.Z02": 40.0,
    "IG.Z05": 60.0,
    "IG.Z10": 95.0,
    "SPX.V1": 22.0,
    "SPX.V2": 11.0,
    "SPX.V3": 19.0,
    "SPX.V4": 14.0,
}


def market_of(levels=LEVELS, day=TODAY, base="USD", **more):
    names = tuple(sorted(levels))
    values = np.array([levels[name] for name in names], float)
    more.setdefault("surfaces", {"SPX": [SurfacePoint(**point) for point in SMILE]})
    return Market(day, base, names, values, more.pop("declared", DECLARED), **more)


def with_history(market, days=400, seed=1):
    """The market with a random walk of business days that ends on its levels."""
    dates = np.busday_offset(market.date, np.arange(1 - days, 1), roll="backward")
    steps = np.random.default_rng(seed).normal(0, 0.01, (days, len(market.series)))
    path = np.cumsum(steps, axis=0)
    levels = market.levels * np.exp(path - path[-1])
    filled = np.zeros(levels.shape, bool)
    return replace(
        market, history=History(dates, market.series, levels, steps, filled, market.declared)
    )


def with_overnight_rate(market, percent=5.3):
    past = market.history
    added = {"levels": percent, "returns": np.nan, "filled": False}
    arrays = {
        name: np.column_stack([getattr(past, name), np.full(len(past.dates), value)])
        for name, value in added.items()
    }
    series = (*past.series, earned_name("USD.R001"))
    return replace(market, history=replace(past, series=series, **arrays))


def positions_of(*rows):
    """A frame from dicts in which a date may be ISO text or a tenor, and a number a series."""
    stored = []
    for line, row in enumerate(rows, 2):
        own = {"id": f"T{line}", "book": "desk", "currency": "USD", "file": "p.csv", "line": line}
        for name, value in row.items():
            kind = COLUMNS[name].kind
            if isinstance(value, str) and COLUMNS[name].is_date:
                is_tenor = value[-1].isalpha()
                name, value = (
                    (f"{name}_tenor", value) if is_tenor else (name, date.fromisoformat(value))
                )
            elif isinstance(value, str) and kind == "number_or_series":
                name = f"{name}_series"
            own[name] = value
        stored.append(own)
    return pl.DataFrame(stored, POSITIONS)


def resolved(rows, market=None, by="id"):
    """The portfolio of rows that must all be valid and have their market data."""
    positions = positions_of(*rows)
    assert (found := problems(positions).rows()) == [], found
    portfolio = Trades(positions).resolve(market or market_of(), by)
    assert portfolio.failures == {}, portfolio.failures
    return portfolio


def first_order(portfolio):
    """Exposures that keep each flow's rate sensitivity, from a plain interpolation."""
    exposures = portfolio.direct.copy()
    for flows in portfolio.flows:
        weights = _rate_weights(flows.curve, flows.years)
        exposures[:, flows.curve.columns] += flows.present_values @ weights
    return exposures


def mapped_at_once(portfolio):
    return portfolio.direct + portfolio.mapped_flows(_rate_weights)


def _rate_weights(curve, years):
    units = np.eye(len(curve.years))
    shares = np.column_stack([np.interp(years, curve.years, unit) for unit in units])
    return shares * years[:, np.newaxis] / curve.years


def amounts_by_day(portfolio, group=0):
    """One group's undiscounted flows in the base currency, by days from the valuation date."""
    amounts = {}
    for flows in portfolio.flows:
        values = (flows.present_values @ np.eye(len(flows.years)))[group]
        for years, amount in zip(
            flows.years, values / flows.curve.discount(flows.years), strict=True
        ):
            day = round(years * 365)
            amounts[day] = amounts.get(day, 0.0) + amount
    return {day: amount for day, amount in sorted(amounts.items()) if abs(amount) > 1e-7}
