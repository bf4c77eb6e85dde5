"""How well each method forecasts the 99% VaR of random option books, from 2007 to 2023.

Options are on the S&P 500, with the VIX as their implied volatility. Each is struck afresh every
day at its own moneyness and term, so that a book stays the same kind of book. Each day's VaR comes
from varflow's engine, and is tested against the next day's hypothetical P&L.

    python -m benchmarks.option_forecast_quality [--seed 301] [--books 120] [--to 2014-12-31]
"""

import argparse
from datetime import date

import numpy as np
import polars as pl

from benchmarks import forecast_quality as linear
from varflow.market.history import History
from varflow.pricing.trades import Trades
from varflow.products.schema import POSITIONS
from varflow.settings.project import Settings
from varflow.var.risk_day import RiskDay

INDEX, VIX = "USD.SE", "VIX"
TERMS = {"1W": 7, "2W": 14, "1M": 30, "3M": 91, "6M": 182, "1Y": 365}
SETTINGS = Settings.model_validate(
    {
        "series": {VIX: {"kind": "volatility"}},
        "var": {
            "confidence": 1 - linear.TAIL,
            "methods": [linear.CLASSIC, "historical", "filtered", "steady"],
            "variants": {"steady": linear.COMPARED["variants"]["steady"]},
        },
    }
)


def random_books(seed: int, count: int) -> pl.DataFrame:
    """One to four options a book, bought or sold, on about a million dollars each.

    Strikes lie within two standard deviations, at a volatility of 20%. A third of the books also
    hold the index, long or short.
    """
    generator = np.random.default_rng(seed)
    rows = []
    for book in map("{:04d}".format, range(count)):
        for _ in range(generator.integers(1, 5)):
            term = str(generator.choice(list(TERMS)))
            rows.append(
                {
                    "book": book,
                    "type": "equity_option",
                    "notional": 1e6 * generator.normal(),
                    "option": str(generator.choice(["call", "put"])),
                    "expiry_tenor": term,
                    "strike": np.exp(generator.uniform(-2, 2) * 0.2 * np.sqrt(TERMS[term] / 365)),
                    "volatility_series": VIX,
                }
            )
        if generator.random() < 1 / 3:
            rows.append({"book": book, "type": "equity", "notional": 5e5 * generator.normal()})
    return pl.DataFrame(rows, POSITIONS).with_columns(currency=pl.lit("USD"), id=pl.row_index())


def run_varflow(books: pl.DataFrame, history: History, last: date) -> linear.Record:
    tested = np.arange(history.row(linear.FIRST), history.row(last) + 1)
    pnl, forecasts = [], []
    for row in tested:
        known = history.up_to(history.dates[row - 1].item(), linear.WINDOW)
        struck = books.with_columns(pl.col("strike") * known.levels[-1, known.column[INDEX]])
        day = RiskDay.from_history(Trades(struck), known, SETTINGS)
        forecasts.append(linear.var_by_book(day))
        moves = history.up_to(history.dates[row].item(), 1).returns_of(day.series)
        pnl.append(day.revalue(moves)[1:, 0])
    by_method = dict(zip(SETTINGS.var.methods, np.array(forecasts).T, strict=True))
    return linear.Record(history.dates[tested], np.empty(0), np.array(pnl).T, by_method)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=301)
    parser.add_argument("--books", type=int, default=120)
    parser.add_argument("--to", type=date.fromisoformat, default=linear.LAST)
    arguments = parser.parse_args()
    if not linear.DATA.is_dir():
        print("Skipped: this needs the publishers' files in ../shared/data.")
        return
    history = linear.read_history(linear.FILES | {"cboe/vix_daily_iso.csv": VIX}, SETTINGS)
    record = run_varflow(random_books(arguments.seed, arguments.books), history, arguments.to)
    print(linear.score_table(record, record.forecasts))


if __name__ == "__main__":
    main()
