"""Seeded random trades of every registered product, made from what it declares.

A product that uses the shared columns needs nothing here. A column of its own needs a few likely
values in CHOICES, unless it lists its choices.
"""

import zlib
from functools import cache

import numpy as np
from products.setups import LEVELS, market_of, positions_of, with_history

from varflow.pricing.trades import Trades
from varflow.products.registry import PRODUCTS
from varflow.products.validation import problems

_STRIKES = (1.1, 4.2, 80.0, 99.0, 5400.0)
CHOICES = {
    "currency": ("USD", "USD", "EUR"),
    "currency2": ("USD", "JPY"),
    "notional": (1e6, -3e6),
    "notional2": (-1.1e6, 2.5e6),
    "quantity": (2000.0, -500.0),
    "start": ("2023-11-15", "2024-06-19", "2024-09-18", "1Y"),
    "expiry": ("2W", "2024-09-18", "1Y"),
    "maturity": ("5D", "2024-12-18", "2031-03-15", "45Y"),
    "rate": (2.5, 5.0),
    "rate2": (3.0,),
    "fixing": (5.1,),
    "fixing2": (4.0,),
    "margin": (35.0,),
    "margin2": (-20.0,),
    "amortisation": (2.0,),
    "frequency": (1.0, 4.0),
    "frequency2": (2.0, 4.0),
    "calendar": ("TARGET",),
    "curve": ("gov", "swap"),
    "projection_curve": ("gov", "swap"),
    "spread": (150.0, "USD.BBB", "USD.HY"),
    "price": _STRIKES,
    "strike": _STRIKES,
    "underlying": ("USD.SE", "ACME.EQ", "WTI.C00", "GAS.C00", "GLD.C00"),
    "beta": (1.3,),
    "dividend_yield": (1.5,),
    "conversion_factor": (0.89,),
    "leverage": (5.0,),
    "index_years": (2.0,),
    "volatility": (18.0, "SPX.VOL"),
    "first_coupon": ("2025-03-15",),
    "ex_coupon_days": (7.0,),
    "call_date": ("2023-01-01", "2026-03-15"),
    "call_price": (102.0,),
    "mean_reversion": (8.0,),
    "index_ratio": (1.25,),
    "recovery": (25.0,),
    "duration": (0.2, 6.3, -2.0),
    "convexity": (-120.0, 50.0),
    "spread_duration": (4.4,),
    "pv01": (-350.0,),
    "delta": (6e5,),
    "gamma": (-2e4,),
    "vega": (1500.0,),
}
MARKET = with_history(market_of(LEVELS))
_TRIES = 3000


@cache
def random_trades(name, count=6):
    """Rows that are valid, live, valued and exposed to something."""
    product, random = PRODUCTS[name], np.random.default_rng(zlib.crc32(name.encode()))

    def pick(choices):
        return choices[random.integers(len(choices))]

    def draw():
        optional = [each for each in (*product.takes, *product.declares) if random.random() < 0.35]
        columns = [pick(entry.split(" or ")) for entry in ("currency", *product.needs, *optional)]
        return {"type": name} | {
            each: pick(product.columns[each].choices or CHOICES[each]) for each in columns
        }

    found = []
    for _ in range(_TRIES // 100):
        rows = [draw() for _ in range(100)]
        wrong = set(problems(positions_of(*rows))["line"])
        rows = [row for line, row in enumerate(rows, 2) if line not in wrong]
        if rows:
            portfolio = Trades(positions_of(*rows)).resolve(MARKET, "id")
            moves = np.full((1, len(MARKET.series)), 0.01)
            is_risky = (np.abs(portfolio.revalue(moves)[:, 0]) > 1) | (name == "cash")
            is_sane = np.abs(portfolio.spreads) < 2000
            kept = np.flatnonzero(portfolio.is_valued & is_risky & is_sane)
            found += [rows[each] for each in kept]
        if len(found) >= count:
            return found[:count]
    raise AssertionError(f"No valid {name} could be drawn. Add values for its columns to CHOICES.")


def scaled(row, factor):
    sizes = {"notional", "notional2", "quantity", "pv01", "delta", "gamma", "vega"} & row.keys()
    return row | {name: row[name] * factor for name in sizes}
