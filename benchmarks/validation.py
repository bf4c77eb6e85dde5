"""The figures in docs/validation.md, from publishers' files.

python -m benchmarks.validation [assumptions] [swaps] [--data DIR]
"""

import argparse
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.market_studies import FUTURES, quotes_in, whole_history, winning
from varflow.core.text_table import table
from varflow.market.history import History

CONFIDENCE = 0.99


def history_of(data: Path, files: dict[str, dict]) -> History:
    return whole_history(winning(quotes_in(data, files)))


def _level(history: History, name: str, since: date = date(2000, 1, 1)) -> np.ndarray:
    """On the days that it is quoted."""
    column = history.column[name]
    levels = np.where(history.filled[:, column], np.nan, history.levels[:, column])
    return levels[history.dates >= np.datetime64(since)]


def _rare(changes: np.ndarray) -> float:
    """The larger of the two one-sided 99% moves."""
    return float(np.abs(np.nanquantile(changes, [1 - CONFIDENCE, CONFIDENCE])).max())


def assumptions(data: Path) -> None:
    """One-day moves since 2000, from which the estimates in `risks_not_in_var` take their sizes."""
    history = history_of(
        data,
        {
            "credit/*": {"series": "BBB", "kind": "spread"},
            "cboe/*": {"series": "VIX"},
            "fed/FRB_H15_1962*": {},
            "mof/jgbcme_all.csv": {},
            "swaps/swap_USD*": {"currency": "USD", "curve": "swap", "quote": "par"},
            "yahoo/*SPX*": {},
            "stocks/dow*": {"kind": "equity"},
            FUTURES: {},
        },
    )

    def changes(name: str) -> np.ndarray:
        return np.diff(_level(history, name))

    def growth(name: str) -> np.ndarray:
        return changes(name) / _level(history, name)[:-1]

    stocks = pl.read_csv(next(data.glob("stocks/dow*")), n_rows=0).columns[1:]
    index, own = growth("USD.SE"), []
    for stock in map(growth, stocks):
        both = ~np.isnan(stock + index)
        beta = stock[both] @ index[both] / (index[both] @ index[both])
        own.append(np.std(stock[both] - beta * index[both]))
    beyond = (40 * changes("JPY.Z40") - 30 * changes("JPY.Z30")) / 10 - changes("JPY.Z30")
    oil = growth("WTI.C01")
    rows = [
        ("BBB spread, 99% move", f"{_rare(changes('BBB')):.1f} bp, {_rare(growth('BBB')):.1%}"),
        ("VIX, 99% move", f"{_rare(growth('VIX')):.1%}"),
        ("Dow stocks less beta times the index, median deviation", f"{np.median(own):.2%}"),
        (
            "US five-year swap less government, 99% move",
            f"{100 * _rare(changes('USD.S05') - changes('USD.Z05')):.1f} bp",
        ),
        (
            "US less Japanese five-year yield, 99% move",
            f"{100 * _rare(changes('USD.Z05') - changes('JPY.Z05')):.1f} bp",
        ),
        (
            "Japanese 30 to 40 year forward less the 30-year yield, over that yield's deviation",
            f"{np.nanstd(beyond) / np.nanstd(changes('JPY.Z30')[~np.isnan(beyond)]):.2f}",
        ),
        (
            "Three-month oil less one-month, over the latter's deviation",
            f"{np.nanstd(growth('WTI.C03') - oil) / np.nanstd(oil):.2f}",
        ),
    ]
    print(table(["what", "size"], rows))


if __name__ == "__main__":
    studies = {study.__name__: study for study in (assumptions,)}
    parser = argparse.ArgumentParser()
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=", ".join(studies))
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[2] / "shared" / "data")
    arguments = parser.parse_args()
    for name in arguments.studies or studies:
        print(f"\n{studies[name].__doc__}")
        studies[name](arguments.data)
