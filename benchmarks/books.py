"""Seeded markets and books for the benchmarks."""

from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from varflow.core.series import vertices
from varflow.market.history import History
from varflow.products.schema import POSITIONS

DAY = date(2024, 6, 28)
CURRENCIES = ("USD", "EUR", "GBP", "JPY")
PRICES = {"EUR.XS": 1.07, "GBP.XS": 1.26, "JPY.XS": 0.0062, "USD.SE": 5460.0, "EUR.SE": 4890.0}
PRICES |= {"WTI.C00": 82.0, "WTI.C03": 80.5, "WTI.C06": 78.0, "WTI.C12": 75.0}


def simulated_history(days: int = 600, seed: int = 1) -> History:
    """Both curves of each currency, and PRICES, on the business days that end on DAY."""
    random = np.random.default_rng(seed)
    levels, returns = {}, {}
    for currency, short, long in zip(CURRENCIES, (5.3, 3.6, 5, 0.4), (4.2, 2.6, 4, 2), strict=True):
        shift, twist = random.normal(0, 0.05, (2, days))
        for curve, extra in [("gov", 0.0), ("swap", 0.3)]:
            for name, years in vertices(currency, curve):
                nearness = np.exp(-years / 4)
                changes = shift + twist * nearness + random.normal(0, 0.01, days)
                today = long + (short - long) * nearness + extra * (years > 1)
                levels[name] = today + np.cumsum(changes) - changes.sum()
                returns[name] = -years * changes / 100
    for name, today in PRICES.items():
        returns[name] = random.normal(0, 0.005 if name.endswith("XS") else 0.012, days)
        levels[name] = today * np.exp(np.cumsum(returns[name]) - returns[name].sum())
    series = tuple(sorted(levels))
    return History(
        np.busday_offset(DAY, np.arange(1 - days, 1)),
        series,
        np.column_stack([levels[name] for name in series]),
        np.column_stack([returns[name] for name in series]),
        np.zeros((days, len(series)), bool),
        {},
    )


def bonds_and_swaps(
    count: int,
    books: int,
    day: date = DAY,
    currencies: tuple[str, ...] = CURRENCIES,
    tenors: bool = False,
    seed: int = 2,
) -> pl.DataFrame:
    """Half bonds and half swaps, of which some mature on every day of the next 30 years.

    They started up to ten years before ``day``. With ``tenors``, they run for a whole number of
    months from each valuation date instead.
    """
    random = np.random.default_rng(seed)
    is_swap = pl.col("type") == "swap"
    frame = _common(random, count, books).with_columns(
        type=_choice(random, ("bond", "swap"), count),
        currency=_choice(random, currencies, count),
        notional=random.integers(1, 200, count) * random.choice([5e4, 5e4, -5e4], count),
        rate=random.integers(4, 56, count) / 8,
        frequency=random.choice([1.0, 2.0, 2.0], count),
    )
    frame = frame.with_columns(frequency2=pl.when(is_swap).then(4.0))
    if tenors:
        months = pl.Series(random.integers(1, 361, count))
        return _as_positions(frame.with_columns(maturity_tenor=pl.format("{}M", months)))
    today = np.datetime64(day)
    frame = frame.with_columns(
        start=today - random.integers(1, 3650, count),
        maturity=today + random.integers(5, 30 * 365, count),
        fixing=pl.when(is_swap).then(pl.Series(random.integers(100, 550, count) / 100)),
    )
    return _as_positions(frame)


def options(count: int, books: int, seed: int = 3) -> pl.DataFrame:
    """FX, equity and commodity options, each with a strike, expiry and volatility of its own."""
    random = np.random.default_rng(seed)
    kinds = pl.DataFrame(
        [
            ("fx_option", "EUR", "USD", None, PRICES["EUR.XS"]),
            ("fx_option", "GBP", "USD", None, PRICES["GBP.XS"]),
            ("equity_option", "USD", None, "USD.SE", PRICES["USD.SE"]),
            ("equity_option", "EUR", None, "EUR.SE", PRICES["EUR.SE"]),
            ("commodity_option", "USD", None, "WTI.C00", PRICES["WTI.C00"]),
        ],
        ["type", "currency", "currency2", "underlying", "spot"],
        orient="row",
    )
    frame = _common(random, count, books).hstack(kinds[random.integers(len(kinds), size=count)])
    frame = frame.with_columns(
        notional=random.integers(1, 100, count) * random.choice([1e5, -1e5], count),
        option=_choice(random, ("call", "put"), count),
        strike=pl.col("spot") * pl.Series(random.uniform(0.8, 1.25, count)),
        expiry=np.datetime64(DAY) + random.integers(7, 730, count),
        volatility=random.uniform(6, 45, count),
    )
    return _as_positions(frame)


def write_csv(positions: pl.DataFrame, path: Path) -> None:
    """The positions as a user's file: the filled columns only, with tenors among the dates."""
    columns = {}
    for name in positions.drop("file", "line").columns:
        if positions[name].null_count() < len(positions):
            own = name.removesuffix("_tenor").removesuffix("_series")
            columns.setdefault(own, []).append(pl.col(name).cast(pl.String))
    positions.select(pl.coalesce(parts).alias(name) for name, parts in columns.items()).write_csv(
        path
    )


def _common(random: np.random.Generator, count: int, books: int) -> pl.DataFrame:
    names = tuple(f"desk{book // 20:02d}/book{book:03d}" for book in range(books))
    return pl.DataFrame({"line": np.arange(2, count + 2)}).with_columns(
        id=pl.format("T{}", "line"), book=_choice(random, names, count), file=pl.lit("book.csv")
    )


def _choice(random: np.random.Generator, values: tuple[str, ...], count: int) -> pl.Series:
    return pl.Series(values).gather(random.integers(len(values), size=count))


def _as_positions(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.select(
        pl.col(name).cast(dtype) if name in frame.columns else pl.lit(None, dtype).alias(name)
        for name, dtype in POSITIONS.items()
    )
