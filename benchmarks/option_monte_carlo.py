"""Monte Carlo VaR by full revaluation: 10,000 options under 10,000 scenarios."""

from pathlib import Path

import numpy as np
import polars as pl
import QuantLib as ql
from scipy.special import ndtr

from benchmarks.books import DAY, options, simulated_history
from benchmarks.harness import Result, agree, report, timed
from varflow.core.arrays import FloatMatrix
from varflow.market.market import Market
from varflow.pricing.trades import Trades
from varflow.settings.project import Settings
from varflow.var.engine import compute_var
from varflow.var.risk_day import RiskDay

OPTIONS, BOOKS, SCENARIOS = 10_000, 100, 10_000
PEER_OPTIONS = 200
_OIL = {"WTI.C00": 0, "WTI.C03": 0.25, "WTI.C06": 0.5, "WTI.C12": 1}


def measure(scale: float, folder: Path) -> list[Result]:
    count, history = round(OPTIONS * scale), simulated_history()
    positions = options(count, BOOKS)
    chosen = {"methods": ["monte_carlo"], "confidence": [0.99]}
    settings = Settings.model_validate({"var": chosen | {"monte_carlo": {"scenarios": SCENARIOS}}})

    def monte_carlo_var() -> pl.DataFrame:
        day = RiskDay.from_history(Trades(positions), history, settings)
        return compute_var(day, contributions=False).results

    ours = timed(monte_carlo_var, repeats=2)

    sample = positions.head(PEER_OPTIONS)
    day = RiskDay.from_history(Trades(sample), history, settings)
    draws = np.random.default_rng(4).normal(size=(SCENARIOS, len(day.dataset.root)))
    returns = np.vstack([np.zeros(len(day.market.series)), draws @ day.dataset.root])
    # The peers are handed every forward and discount factor: only their formula is timed.
    forwards, discounts = np.swapaxes(
        [_forward_and_discount(row, day.market, returns) for row in sample.iter_rows(named=True)],
        0,
        1,
    )
    years = (sample["expiry"] - DAY).dt.total_days() / 365
    terms = sample.select(
        sign=pl.when(pl.col("option") == "call").then(1).otherwise(-1),
        strike="strike",
        deviation=pl.col("volatility") / 100 * years.sqrt(),
    )

    def quantlib_loop() -> list[list[float]]:
        rows = zip(terms.iter_rows(), forwards.tolist(), discounts.tolist(), strict=True)
        return [
            [
                ql.blackFormula(sign, strike, f, deviation, d)
                for f, d in zip(own, scales, strict=True)
            ]
            for (sign, strike, deviation), own, scales in rows
        ]

    def numpy_expression() -> FloatMatrix:
        sign, strike, deviation = terms.to_numpy().T[:, :, np.newaxis]
        d1 = np.log(forwards / strike) / deviation + deviation / 2
        return (
            sign * discounts * (forwards * ndtr(sign * d1) - strike * ndtr(sign * (d1 - deviation)))
        )

    pnl = day.trades.resolve(day.market, "id").revalue(returns)
    is_fx = (sample["type"] == "fx_option").to_numpy()
    units = sample["notional"].to_numpy() / np.where(is_fx, 1, _spots(sample, day.market, forwards))
    results = []
    for name, work, target in [
        ("QuantLib's Black formula in a loop", quantlib_loop, 20),
        ("one NumPy expression", numpy_expression, None),
    ]:
        peer = timed(work, repeats=2)
        values = np.array(peer.value) * units[:, np.newaxis]
        agree(pnl, values - values[:, :1], 1e-9)
        results.append(
            Result(
                f"Monte Carlo VaR, {count:,} options, {SCENARIOS:,} scenarios",
                ours.seconds,
                ours.peak_mb,
                name,
                peer.seconds * count / len(sample),
                target,
                f"The peer ran on {len(sample):,} options, given their forwards, and is scaled up.",
            )
        )
    return results


def _forward_and_discount(row: dict, market: Market, returns: FloatMatrix) -> FloatMatrix:
    """By scenario: an option's forward, and the value in dollars of 1 paid at its expiry."""
    years = (row["expiry"] - DAY).days / 365

    def price(name: str) -> FloatMatrix:
        column = market.column.get(name)
        return 1.0 if column is None else market.levels[column] * np.exp(returns[:, column])

    def weights(vertex_years: list[float]) -> list[float]:
        return [np.interp(years, vertex_years, unit) for unit in np.eye(len(vertex_years))]

    def discount(currency: str) -> FloatMatrix:
        curve = market.curve(currency, "swap")
        rates = curve.rates - returns[:, curve.columns] / curve.years
        return np.exp(-years * rates @ weights(curve.years))

    own, fx = discount(row["currency"]), price(f"{row['currency']}.XS")
    if row["type"] == "fx_option":
        return np.array([fx * own / discount("USD"), discount("USD")])
    if row["type"] == "equity_option":
        return np.array([price(row["underlying"]) / own, fx * own])
    return np.array([np.dot(weights(list(_OIL.values())), list(map(price, _OIL))), own])


def _spots(sample: pl.DataFrame, market: Market, forwards: FloatMatrix) -> FloatMatrix:
    """The price at which a notional is a market value: an index's level, or oil's forward."""
    levels = dict(zip(market.series, market.levels, strict=True))
    indices = sample["underlying"].replace_strict(levels, default=1.0).to_numpy()
    return np.where(sample["type"] == "equity_option", indices, forwards[:, 0])


if __name__ == "__main__":
    report(measure)
