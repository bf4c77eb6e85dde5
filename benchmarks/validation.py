"""The figures in docs/validation.md, from publishers' files.

python -m benchmarks.validation [assumptions] [swaps] [--data DIR]
"""

import argparse
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import QuantLib as ql

from benchmarks.market_studies import FUTURES, quotes_in, whole_history, winning
from varflow.core.text_table import table
from varflow.market.factors import build_history
from varflow.market.history import History
from varflow.market.market import Market
from varflow.pricing.trades import Trades
from varflow.products.schema import POSITIONS
from varflow.settings.project import Settings
from varflow.sources.rates.read import read_rates

CONFIDENCE = 0.99
FIXED_LEGS = {
    "USD": ("semiannual", 2, "30/360", ql.Thirty360(ql.Thirty360.BondBasis)),
    "EUR": ("annual", 1, "30E/360", ql.Thirty360(ql.Thirty360.European)),
}
_DEPOSIT = {"type": "deposit", "day_count": "ACT/360"}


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


def swaps(data: Path) -> None:
    """Every swap that is quoted at a vertex, on every day: its value, and the zeros of QuantLib."""
    rows = []
    for currency, (compounding, frequency, day_count, counter) in FIXED_LEGS.items():
        path = data / "swaps" / f"swap_{currency}_2004_2015.csv"
        terms = pl.read_csv(path, n_rows=0).columns[1:]
        deposits = terms[: terms.index("1Y") + 1]
        source = {"path": path.name, "curve": "IBOR"}
        par = {"quote": "par", "compounding": compounding, "day_count": day_count}
        settings = Settings.model_validate(
            {
                "curves": {"IBOR": {"currency": currency, "role": "swap"}},
                "rates": [
                    source
                    | {
                        "quote": "simple",
                        "columns": dict.fromkeys(terms[len(deposits) :], "ignore"),
                    },
                    source | par | {"columns": dict.fromkeys(deposits, "ignore")},
                ],
            }
        )
        content = path.read_bytes()
        quotes = pl.concat(read_rates(content, path.name, each).quotes for each in settings.rates)
        history, by_day = (
            build_history(quotes, settings, date.min, date.max),
            quotes.rows_by_key("date"),
        )
        values, gaps = [], []
        for row, day in enumerate(history.dates.tolist()):
            is_known = ~np.isnan(history.levels[row])
            series = tuple(np.array(history.series)[is_known].tolist())
            market = Market(day, currency, series, history.levels[row, is_known], history.declared)
            rates = {
                round(12 * key.term): rate
                for name, rate, *_ in by_day[day]
                if (key := history.key(name)).is_vertex
            }
            common = {"book": "a", "type": "swap", "currency": currency, "notional": 1e4}
            trades = [
                common
                | {"id": str(months), "start": day, "maturity_tenor": f"{months}M", "rate": rate}
                | ({"frequency": frequency, "day_count": day_count} if months > 12 else _DEPOSIT)
                for months, rate in rates.items()
            ]
            portfolio = Trades(pl.DataFrame(trades, POSITIONS)).resolve(market, "id")
            assert not portfolio.failures, portfolio.failures
            # A deposit that starts today has been paid for.
            values.append(portfolio.values - 1e4 * (np.array([*rates]) <= 12))
            if len(rates) == 14:
                ours = market.curves[currency, "IBOR"].rates
                gaps.append(
                    1e4 * np.abs(ours - _quantlib_zeros(day, rates, frequency, counter))[4:]
                )
        worst = np.abs(np.concatenate(values))
        apart = (f"{each:.3f}" for each in (np.mean(gaps), np.quantile(gaps, 0.999), np.max(gaps)))
        rows.append((currency, len(values), len(worst), f"{worst.max():.0e}", len(gaps), *apart))
    columns = ["days", "quotes", "worst, bp", "whole curves", "from QuantLib, bp", "99.9%", "most"]
    print(table(["currency", *columns], rows))


def _quantlib_zeros(
    day: date, rates: dict[int, float], frequency: int, counter: ql.DayCounter
) -> np.ndarray:
    ql.Settings.instance().evaluationDate = today = ql.Date(day.day, day.month, day.year)
    calendar, roll, actual = ql.NullCalendar(), ql.Unadjusted, ql.Actual360()
    index = ql.IborIndex("own", ql.Period("3M"), 0, ql.USDCurrency(), calendar, roll, False, actual)
    helpers = [
        ql.SwapRateHelper(rate / 100, term, calendar, frequency, roll, counter, index)
        if months > 12
        else ql.DepositRateHelper(rate / 100, term, 0, calendar, roll, False, actual)
        for months, rate in sorted(rates.items())
        for term in [ql.Period(months, ql.Months)]
    ]
    curve = ql.PiecewiseLinearZero(today, helpers, ql.Actual365Fixed())
    return np.array(
        [curve.zeroRate(each / 12, ql.Continuous, ql.Annual, True).rate() for each in sorted(rates)]
    )


if __name__ == "__main__":
    studies = {study.__name__: study for study in (assumptions, swaps)}
    parser = argparse.ArgumentParser()
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=", ".join(studies))
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[2] / "shared" / "data")
    arguments = parser.parse_args()
    for name in arguments.studies or studies:
        print(f"\n{studies[name].__doc__}")
        studies[name](arguments.data)
