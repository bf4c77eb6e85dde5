"""American options, callable bonds and credit default swaps, revalued under 500 scenarios."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import QuantLib as ql

from benchmarks.books import DAY, simulated_history
from benchmarks.harness import Result, agree, report, timed
from tests.products import formula_peers as peers
from varflow.core.arrays import FloatMatrix, Floats
from varflow.market.market import Market
from varflow.market.returns import ReturnScale
from varflow.pricing.trades import Trades
from varflow.products.schema import POSITIONS

TRADES, SCENARIOS, MANY_SCENARIOS = 2_000, 500, 10_000
PEER_TRADES, PEER_SCENARIOS = 20, 25
# Coarse trees, which are quick. Their own error in P&L is up to 2%.
BINOMIAL_STEPS, HULL_WHITE_STEPS = 201, 200

Peer = Callable[[list[dict], Market], Callable[[], list[float]]]


def measure(scale: float, folder: Path) -> list[Result]:
    history, random, count = simulated_history(), np.random.default_rng(6), round(TRADES * scale)
    market = Market(DAY, "USD", history.series, history.levels[-1])
    returns = np.vstack([np.zeros(len(market.series)), history.returns[-SCENARIOS:]])
    ql.Settings.instance().evaluationDate = peers.day(DAY)
    options = [_american(random) for _ in range(count)]
    books: list[tuple[str, list[dict], str, Peer]] = [
        ("American options", options, "binomial tree", _binomial),
        (
            "callable bonds",
            [_callable(random) for _ in range(count // 4)],
            "Hull-White tree",
            _tree,
        ),
        ("CDS", [_default_swap(random) for _ in range(count)], "ISDA engine", _isda),
    ]
    results = [_beside_quantlib(*book, market, returns) for book in books]

    many = history.returns[random.integers(len(history.returns), size=MANY_SCENARIOS)]
    american, european = (
        timed(lambda rows=rows: _pnl(rows, market, many, "book"), repeats=2)
        for rows in (options, [row | {"exercise": None} for row in options])
    )
    work = f"{count:,} American options, {MANY_SCENARIOS:,} scenarios"
    peer = "the same options, European"
    return [*results, Result(work, american.seconds, american.peak_mb, peer, european.seconds, 0.1)]


def _beside_quantlib(
    what: str, rows: list[dict], engine: str, peer: Peer, market: Market, returns: FloatMatrix
) -> Result:
    ours = timed(lambda: _pnl(rows, market, returns, "book"), repeats=2)
    sample, few = rows[:PEER_TRADES], returns[: PEER_SCENARIOS + 1]
    levels = ReturnScale.of(market.keys).moved(market.levels, few)
    prepared = [peer(sample, replace(market, levels=each)) for each in levels]
    theirs = timed(lambda: np.array([values() for values in prepared]).T)
    agree(_pnl(sample, market, few, "id"), theirs.value - theirs.value[:, :1], 0.03)
    return Result(
        f"{len(rows):,} {what}, {SCENARIOS} scenarios",
        ours.seconds,
        ours.peak_mb,
        f"QuantLib's {engine}",
        theirs.seconds * len(rows) * len(returns) / theirs.value.size,
        20,
        f"The peer ran on {len(sample)} trades and {len(few)} scenarios, and is scaled up.",
    )


def _pnl(rows: list[dict], market: Market, returns: FloatMatrix, by: str) -> FloatMatrix:
    common = {"book": "desk", "currency": "USD"}
    frame = pl.DataFrame([common | {"id": str(n)} | row for n, row in enumerate(rows)], POSITIONS)
    return Trades(frame).resolve(market, by).revalue(returns)


def _american(random: np.random.Generator) -> dict:
    return {
        "type": "equity_option",
        "exercise": "american",
        "quantity": 100.0,
        "expiry": DAY + timedelta(int(random.integers(7, 730))),
        "option": str(random.choice(["call", "put"])),
        "strike": 5460 * random.uniform(0.8, 1.2),
        "volatility": random.uniform(12, 45),
        "dividend_yield": random.uniform(0.5, 4),
    }


def _callable(random: np.random.Generator) -> dict:
    maturity = date(2024 + int(random.integers(3, 21)), int(random.integers(1, 13)), 15)
    return {
        "type": "bond",
        "notional": 100.0,
        "start": maturity.replace(year=2022),
        "maturity": maturity,
        "frequency": 2.0,
        "rate": random.uniform(3, 7),
        "call_date": maturity.replace(year=int(random.integers(2025, maturity.year))),
        "call_price": 100.0,
        "volatility": random.uniform(0.6, 1.2),
        "mean_reversion": 3.0,
    }


def _default_swap(random: np.random.Generator) -> dict:
    return {
        "type": "cds",
        "notional": 1e7,
        "maturity": date(int(random.integers(2025, 2035)), int(random.choice([6, 12])), 20),
        "rate": float(random.choice([1, 5])),
        "spread": float(np.exp(random.uniform(3, 7))),
        "recovery": 40.0,
    }


def _binomial(rows: list[dict], market: Market) -> Callable[[], list[float]]:
    """Each peer's instruments and curves are made before it is timed."""
    years = np.array([(row["expiry"] - DAY).days / 365 for row in rows])
    rates: Floats = 100 * market.curve("USD", "swap").rate(years)
    spot = market.levels[market.column["USD.SE"]]
    options = [
        peers.american_put_or_call(row, rate, spot, BINOMIAL_STEPS)
        for row, rate in zip(rows, rates, strict=True)
    ]
    return lambda: [100 * option.NPV() for option in options]


def _tree(rows: list[dict], market: Market) -> Callable[[], list[float]]:
    days = np.arange(0, 22 * 365, 30)
    zeros = market.curve("USD", "gov").rate(days / 365).tolist()
    nodes = [peers.day(DAY) + int(each) for each in days]
    curve = ql.YieldTermStructureHandle(ql.ZeroCurve(nodes, zeros, peers.YEAR))
    bonds = [peers.callable_bond(row, curve, HULL_WHITE_STEPS) for row in rows]
    return lambda: [bond.NPV() for bond in bonds]


def _isda(rows: list[dict], market: Market) -> Callable[[], list[float]]:
    curve = peers.isda_curve(market, days_apart=91)
    swaps = [peers.protection_seller(row, curve) for row in rows]
    return lambda: [value() for value in swaps]


if __name__ == "__main__":
    report(measure)
