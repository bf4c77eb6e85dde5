"""Historical VaR by full revaluation: 100,000 bonds and swaps under 500 scenarios."""

from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.books import bonds_and_swaps, simulated_history
from benchmarks.harness import Result, agree, report, timed
from benchmarks.quantlib_book import QuantLibBook
from varflow.pricing.trades import Trades
from varflow.settings.project import Settings
from varflow.var.engine import compute_var
from varflow.var.risk_day import RiskDay

TRADES, BOOKS, SCENARIOS = 100_000, 500, 500
PEER_TRADES = 200


def measure(scale: float, folder: Path) -> list[Result]:
    count, history = round(TRADES * scale), simulated_history()
    positions = bonds_and_swaps(count, BOOKS)
    options = {"methods": ["historical"], "confidence": [0.99], "history": SCENARIOS}
    settings = Settings.model_validate({"var": options})

    def historical_var() -> pl.DataFrame:
        day = RiskDay.from_history(Trades(positions), history, settings)
        return compute_var(day, contributions=False).results

    ours = timed(historical_var, repeats=3)

    books = positions["book"].unique().sort()[: max(1, PEER_TRADES * BOOKS // count)].to_list()
    sample = positions.filter(pl.col("book").is_in(books))
    market = RiskDay.from_history(Trades(sample), history, settings).market

    def peer_var() -> list[float]:
        book, book_of = QuantLibBook(sample, market), sample["book"].to_numpy()
        today = book.values(np.zeros(len(market.series)))
        losses = np.array([today - book.values(row) for row in history.returns[-SCENARIOS:]])
        return [
            np.sort(losses[:, book_of == name].sum(axis=1))[-SCENARIOS // 100] for name in books
        ]

    peer = timed(peer_var)
    var = dict(ours.value.select("book", "var").iter_rows())
    agree([var[book] for book in books], peer.value, 1e-6)
    return [
        Result(
            f"Historical VaR, {count:,} bonds and swaps, {SCENARIOS} scenarios",
            ours.seconds,
            ours.peak_mb,
            "QuantLib, relinking curves",
            peer.seconds * count / len(sample),
            target=500,
            note=f"The peer ran on {len(sample):,} trades and is scaled up.",
        )
    ]


if __name__ == "__main__":
    report(measure)
