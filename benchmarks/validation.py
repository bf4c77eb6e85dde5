"""The figures in docs/validation.md, from publishers' files.

python -m benchmarks.validation [assumptions] [swaps] [weaknesses] [--data DIR]
"""

import argparse
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import QuantLib as ql

from benchmarks.market_studies import FUTURES, quotes_in, whole_history, winning
from varflow.analysis.credit import credit_exposure
from varflow.analysis.not_in_var.listing import risks_not_in_var
from varflow.core.text_table import table
from varflow.datasets.reshape import subset
from varflow.market.factors import build_history
from varflow.market.history import History
from varflow.market.market import Market
from varflow.pricing.trades import Trades
from varflow.products.schema import POSITIONS
from varflow.settings.project import Settings
from varflow.sources.rates.read import read_rates
from varflow.var.engine import compute_var
from varflow.var.risk_day import RiskDay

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


def weaknesses(data: Path) -> None:
    """The size of each known weakness, on a book that is made to show it."""
    files = ["ecb/eurofxref-hist.zip", "fed/FRB_H15_1962*", "mof/jgbcme_all.csv", "yahoo/*SPX*"]
    history = history_of(data, {name: {} for name in files} | {"stocks/dow*": {"kind": "equity"}})

    def day_of(on: date, *rows: dict, **settings: object) -> RiskDay:
        common = {"book": "a", "currency": "USD", "counterparty": "Bank"}
        positions = pl.DataFrame(
            [common | {"id": str(n)} | row for n, row in enumerate(rows)], POSITIONS
        )
        return RiskDay.from_history(
            Trades(positions), history.up_to(on), Settings.model_validate(settings)
        )

    def var(on: date, method: str, *rows: dict, mapping: str = "rates") -> float:
        chosen = {"methods": method, "confidence": CONFIDENCE, "mapping": mapping}
        return compute_var(day_of(on, *rows, var=chosen), contributions=False).results["var"][0]

    franc, unpegged = {"type": "cash", "currency": "CHF", "notional": -1e6}, date(2015, 1, 15)
    loss = np.diff(history.up_to(unpegged, 2).levels[:, history.column["CHF.XS"]])[0] * 1e6
    times = loss / var(date(2015, 1, 14), "filtered", franc)
    rows = [("Short francs on 2015-01-15: loss over filtered VaR", f"{times:.0f}")]

    bills = [
        {"type": "cashflow", "notional": size, "maturity_tenor": term}
        for size, term in ((1.5e9, "2M"), (-1e9, "3M"))
    ]
    days = [each for each in history.dates.tolist() if each.year == 2023]
    shares = [
        var(on, "parametric", *bills, mapping="riskmetrics") / var(on, "parametric", *bills)
        for on in days
    ]
    rows.append(
        (
            "Two months against three in 2023: riskmetrics map over exact",
            f"{min(shares):.2f} to {max(shares):.2f}",
        )
    )

    on, sides = date(2015, 12, 31), (("AAPL", 1e7), ("XOM", -1e7))
    own, by_beta = (
        [{"type": "equity", "notional": size, column: name} for name, size in sides]
        for column in ("underlying", "beta_series")
    )
    listed = risks_not_in_var(day_of(on, *by_beta))["estimate"][0]
    figures = var(on, "parametric", *by_beta), listed, var(on, "parametric", *own)
    rows.append(
        (
            "Apple against Exxon: VaR by beta, its estimate, VaR on their own series",
            "{:,.0f}; {:,.0f}; {:,.0f}".format(*figures),
        )
    )

    on, bond = (
        date(2023, 12, 29),
        {"type": "cashflow", "currency": "JPY", "notional": 1e8, "maturity_tenor": "40Y"},
    )
    whole = day_of(on, bond)
    short = RiskDay(
        whole.trades, subset(whole.dataset, [name for name in whole.series if name != "JPY.Z40"])
    )
    rows.append(
        (
            "A 40-year yen flow on a curve that ends at 30: value over the true one",
            f"{short.values[0] / whole.values[0]:.2f}",
        )
    )

    on, strike = (
        date(2020, 3, 6),
        0.9 * history.levels[history.row(date(2020, 3, 6)), history.column["USD.SE"]],
    )
    put = {"type": "equity_option", "notional": -1e8, "option": "put", "strike": strike}
    put |= {"expiry_tenor": "7D", "volatility": 40.0}
    fall = np.log1p(-var(on, "filtered", {"type": "equity", "notional": 1.0}))
    sold = day_of(on, put)
    at_fall = -sold.revalue(fall * (np.array([sold.series]) == "USD.SE"))[0, 0]
    figures = var(on, "parametric", put), var(on, "filtered", put), at_fall
    rows.append(
        (
            "A sold put on 2020-03-06: parametric, filtered, at the index's VaR",
            "{:,.0f}; {:,.0f}; {:,.0f}".format(*figures),
        )
    )

    future = {"type": "index_future", "notional": 1e8, "maturity_tenor": "2Y"}
    for name, window in (("daily", 550), ("long_run", 2600)):
        peaks = [
            credit_exposure(
                day_of(on, future, credit={"dataset": name}, datasets={"window": window})
            ).summary["peak"][0]
            for on in (date(2020, 1, 17), date(2020, 3, 23))
        ]
        rows.append(
            (
                f"Peak exposure of an index future, January and March 2020, {name}",
                "{:,.0f}; {:,.0f}".format(*peaks),
            )
        )
    print(table(["what", "size"], rows))


if __name__ == "__main__":
    studies = {study.__name__: study for study in (assumptions, swaps, weaknesses)}
    parser = argparse.ArgumentParser()
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=", ".join(studies))
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[2] / "shared" / "data")
    arguments = parser.parse_args()
    for name in arguments.studies or studies:
        print(f"\n{studies[name].__doc__}")
        studies[name](arguments.data)
