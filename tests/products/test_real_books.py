"""The LQD fund's bonds, at spreads implied from its prices, against the file's own figures."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from varflow.market.factors import build_history
from varflow.market.market import Market
from varflow.pricing.trades import Trades
from varflow.settings.project import Settings
from varflow.settings.sources import PositionsSource, RatesSource
from varflow.sources.positions.read import read_positions
from varflow.sources.rates.read import read_rates

# The file has no date. Its accrued interest fits this one, and is a day out on either neighbour.
DAY = date(2025, 12, 18)
SOURCE = PositionsSource(
    path="lqd.csv",
    columns={"CUSIP": "id", "Asset Class": "type", "Par Value": "notional"}
    | {"Coupon (%)": "rate", "Accrual Date": "start"},
    constants={"book": "lqd", "day_count": "30/360"},
    translate={"type": {"Fixed Income": "bond"}},
    leave_out={"Asset Class": ["Cash", "Money Market"]},
)


@pytest.fixture(scope="module")
def fund(shared_data):
    """The trades, and the file's numbers for each."""
    path = shared_data / "portfolio/ishares_LQD_holdings.csv"
    positions = read_positions(path.read_bytes(), path.name, SOURCE).positions
    rows = pl.read_csv(path, infer_schema=False, encoding="utf8-lossy")[positions["line"] - 2]
    assert rows["CUSIP"].to_list() == positions["id"].to_list()
    numbers = rows.select(pl.all().str.replace_all(",", "").cast(float, strict=False))
    return Trades(positions), {column.name: column.to_numpy() for column in numbers}


@pytest.fixture(scope="module")
def treasury_curve(shared_data):
    source = RatesSource(path="fred.csv")
    files = sorted(shared_data.glob("fred/DGS*.csv"))
    quotes = pl.concat(read_rates(path.read_bytes(), path.name, source).quotes for path in files)
    history = build_history(quotes.filter(pl.col("date") == DAY), Settings(), DAY, DAY)
    return Market(DAY, "USD", history.series, history.levels[-1])


def gaps(name, ours, theirs):
    found = np.percentile(np.abs(ours - theirs), [50, 95, 100])
    print(f"\n{name}, {len(ours):,} bonds: median, 95th percentile, largest gap {found.round(4)}")
    return found


def duration_gaps(fund, market, column):
    """For a parallel shift in a semi-annual rate, where the yield to worst is that to maturity."""
    trades, printed = fund
    portfolio = trades.resolve(market, "id")
    up = np.array([-1e-6 * market.key(name).years for name in market.series])
    fall, rise = portfolio.revalue(np.array([up, -up])).T
    durations = (rise - fall) / 2e-6 / portfolio.values / (1 + printed["YTM (%)"] / 200)
    runs_to_maturity = printed["Yield to Worst (%)"] == printed["YTM (%)"]
    return gaps(column, durations[runs_to_maturity], printed[column][runs_to_maturity])


def test_values_match_to_the_rounding_of_the_prices(fund, treasury_curve):
    trades, printed = fund
    portfolio = trades.resolve(treasury_curve, "id")
    assert not portfolio.failures
    per_100 = 100 / printed["Par Value"]
    _, most, _ = gaps(
        "Value per 100", portfolio.values * per_100, printed["Market Value"] * per_100
    )
    assert most < 0.01


def test_durations_on_the_treasury_curve_match_the_effective_durations(fund, treasury_curve):
    median, most, _ = duration_gaps(fund, treasury_curve, "Duration")
    assert median < 0.03
    assert most < 0.15


def test_durations_on_a_flat_curve_match_the_modified_durations(fund):
    median, most, _ = duration_gaps(
        fund, Market(DAY, "USD", ("USD.Z10",), np.zeros(1)), "Mod. Duration"
    )
    assert median < 0.02
    assert most < 0.05
