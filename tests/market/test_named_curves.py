"""Named curves, and par quotes on real dates, against swaps and QuantLib."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
import QuantLib as ql
from market.quoting import history_from, quotes_of
from products import quantlib_peer as peer
from products.setups import positions_of

from varflow.core.series import VERTEX_YEARS, series_key, yield_name
from varflow.market.factors import build_history
from varflow.market.market import Market
from varflow.pricing.trades import Trades
from varflow.settings.market import MarketSettings
from varflow.settings.project import Settings
from varflow.sources.rates.read import read_rates

CURVES = {"SOFR": {"currency": "USD", "role": "swap"}}
MONTHS = (1, 3, 6, 12, 24, 36, 48, 60, 72, 84, 96, 120, 144, 180, 240, 300, 360, 480, 600)
FREQUENCIES = {"annual": 1, "semiannual": 2, "quarterly": 4}


def market_on(history, row):
    known = ~np.isnan(history.levels[row])
    series = tuple(np.array(history.series)[known].tolist())
    day = history.dates[row].item()
    return Market(day, "USD", series, history.levels[row, known], history.declared)


def par_quotes(days, curve="SOFR", seed=1):
    random = np.random.default_rng(seed)
    level, slope = 2 + np.cumsum(random.normal(0, 0.1, (2, days)), axis=1)
    return {
        yield_name("USD", months / 12, curve): level + slope * np.exp(-months / 40) - 2 * (seed % 2)
        for months in MONTHS
    }


def swaps(day, rates, frequency, day_count, **more):
    """From the day to each vertex that is quoted, on a notional of 10,000."""
    return positions_of(
        *(
            {"type": "swap", "notional": 1e4, "start": str(day), "maturity": f"{months}M"}
            | {"rate": rate, "frequency": frequency, "day_count": day_count, **more}
            for months, rate in rates.items()
            if months / 12 in VERTEX_YEARS
        )
    )


@pytest.mark.parametrize(
    ("curve", "compounding", "day_count", "floating"),
    [
        ("SOFR", "annual", "ACT/360", "overnight"),
        ("SOFR", "semiannual", None, "term"),
        ("SOFR", "quarterly", "ACT/365", "term"),
        ("SOFR", "annual", "30E/360", "term"),
        ("SOFR", "semiannual", "ACT/ACT", "term"),
        ("swap", "annual", "ACT/360", "term"),
    ],
)
@pytest.mark.parametrize("start", ["2023-02-24", "2024-02-26", "2024-04-26", "2024-08-27"])
def test_each_quoted_swap_is_worth_nothing(curve, compounding, day_count, floating, start):
    """Month ends and leap days are among the dates."""
    quotes = par_quotes(5, curve)
    convention = "par", f"{compounding} {day_count or ''}".strip()
    history = history_from(
        quotes_of(quotes, convention, start), curves=CURVES if curve == "SOFR" else {}
    )
    for row, day in enumerate(history.dates.tolist()):
        rates = {months: each[row] for months, each in zip(MONTHS, quotes.values(), strict=True)}
        trades = swaps(day, rates, FREQUENCIES[compounding], day_count, floating=floating)
        portfolio = Trades(trades).resolve(market_on(history, row), "id")
        assert portfolio.failures == {} and len(portfolio.values) == 15
        np.testing.assert_allclose(portfolio.values, 0, atol=1e-6)


def quantlib_zeros(day, deposits, swap_rates, frequency, counter):
    """Its nodes are the instruments' last days, and so up to a fortnight from the vertices."""
    ql.Settings.instance().evaluationDate = peer.day(day)
    days = ql.NullCalendar(), ql.Unadjusted
    index = ql.IborIndex("own", ql.Period("3M"), 0, ql.USDCurrency(), *days, False, ql.Actual360())
    helpers = [
        ql.DepositRateHelper(
            rate / 100, ql.Period(months, ql.Months), 0, *days, False, ql.Actual360()
        )
        for months, rate in deposits.items()
    ]
    helpers += [
        ql.SwapRateHelper(
            rate / 100, ql.Period(months, ql.Months), days[0], frequency, days[1], counter, index
        )
        for months, rate in swap_rates.items()
    ]
    curve = ql.PiecewiseLinearZero(peer.day(day), helpers, peer.YEAR)
    curve.enableExtrapolation()
    years = [months / 12 for months in (*deposits, *swap_rates)]
    return np.array([100 * curve.zeroRate(each, ql.Continuous).rate() for each in years])


def test_the_zeros_are_quantlibs():
    months = [each for each in MONTHS if each / 12 in VERTEX_YEARS] + [108]
    rates = {each: 3.5 + 1.5 * np.exp(-each / 30) for each in sorted(months)}
    deposits = {each: rate for each, rate in rates.items() if each <= 12}
    longer = {each: rate for each, rate in rates.items() if each > 12}

    def named(own):
        return {yield_name("USD", each / 12, "SOFR"): [rate] for each, rate in own.items()}

    history = history_from(
        quotes_of(named(deposits), ("simple", "ACT/360"), "2024-06-14"),
        quotes_of(named(longer), ("par", "annual ACT/360"), "2024-06-14"),
        curves=CURVES,
    )
    expected = quantlib_zeros(date(2024, 6, 14), deposits, longer, ql.Annual, ql.Actual360())
    ours = 100 * market_on(history, 0).curve("USD", "swap").rates
    np.testing.assert_allclose(ours[1:], expected[1:], atol=2e-3)


def test_a_tenor_that_misses_a_day_leaves_the_others_repricing_and_a_holiday_moves_nothing():
    quotes = par_quotes(4, seed=2)
    quotes["SOFR.Z07"][1] = np.nan
    for each in quotes.values():
        each[2] = np.nan
    history = history_from(
        quotes_of(quotes, ("par", "annual ACT/360")),
        quotes_of({"EUR.XS": [1.1] * 4}),
        curves=CURVES,
    )
    rates = {m: each[1] for m, each in zip(MONTHS, quotes.values(), strict=True) if m != 84}
    trades = Trades(swaps(history.dates[1].item(), rates, 1, "ACT/360"))
    np.testing.assert_allclose(trades.resolve(market_on(history, 1), "id").values, 0, atol=1e-6)
    assert history.filled[1].tolist() == [name == "SOFR.Z07" for name in history.series]
    assert not history.returns[2].any()


def test_a_days_zeros_are_the_same_to_the_last_bit_in_any_range():
    quotes = quotes_of(par_quotes(80), ("par", "semiannual ACT/365"))
    settings = MarketSettings(curves=CURVES)
    whole = build_history(quotes, settings, date.min, date.max)
    day = whole.dates[60].item()
    alone = build_history(quotes.filter(pl.col("date") <= day), settings, day, day)
    assert alone.levels[0].tobytes() == whole.levels[60].tobytes()


@pytest.mark.parametrize(("curve", "days"), [("gov", 365 / 4), ("SOFR", 91)])
def test_a_bills_discount_is_taken_off_its_face(curve, days):
    name = yield_name("USD", 0.25, curve)
    history = history_from(quotes_of({name: [5.2]}, ("discount", "ACT/360")), curves=CURVES)
    assert np.exp(-history.levels[0, 0] / 100 * days / 365) == pytest.approx(1 - 0.052 * days / 360)


def test_a_forty_year_bond_at_its_par_yield_is_worth_par():
    yields = {"JPY.R360": [0.9], "JPY.Z10": [2.0], "JPY.Z30": [3.4], "JPY.Z40": [3.7]}
    history = history_from(quotes_of(yields, ("par", "semiannual")))
    bond = {"type": "bond", "currency": "JPY", "notional": 100, "rate": 3.7, "maturity": "40Y"}
    market = replace(market_on(history, 0), base="JPY")
    assert Trades(positions_of(bond)).resolve(market).values[0] == pytest.approx(100, abs=0.1)


def test_a_spread_curve_is_in_basis_points_and_linear_between_its_quotes():
    quotes = {"BBB.Z02": [100, 110], "BBB.Z06": [180, 182]}
    curves = {"BBB": {"currency": "EUR", "kind": "spread"}}
    history = history_from(quotes_of(quotes, ("price", "")), curves=curves)
    assert history.series == ("BBB.Z02", "BBB.Z03", "BBB.Z04", "BBB.Z05")
    np.testing.assert_allclose(history.levels[0], [100, 120, 140, 160])
    np.testing.assert_allclose(history.returns[1], [10, 8, 6, 4])
    key = series_key("BBB.Z06", history.declared)
    assert (key.risk_class, key.currency, key.years, key.term) == ("spread", "EUR", None, 6)


@pytest.mark.parametrize(
    ("currency", "compounding", "day_count"),
    [("USD", "semiannual", "30/360"), ("EUR", "annual", "30E/360")],
)
def test_real_swaps_reprice(shared_data, currency, compounding, day_count):
    """`python -m benchmarks.validation swaps` tries every day."""
    path = shared_data / "swaps" / f"swap_{currency}_2004_2015.csv"
    source = {"path": path.name, "curve": "IBOR", "quote": "par"}
    source |= {"compounding": compounding, "day_count": day_count}
    settings = Settings(curves={"IBOR": {"currency": currency}}, rates=[source])
    quotes = read_rates(path.read_bytes(), path.name, settings.rates[0]).quotes
    history = build_history(quotes, settings, date.min, date.max)
    by_day = quotes.rows_by_key("date")
    for row in range(0, len(history.dates), 31):
        day = history.dates[row].item()
        rates = {round(12 * history.key(name).term): rate for name, rate, *_ in by_day[day]}
        trades = swaps(
            day, rates, FREQUENCIES[compounding], day_count, currency=currency, curve="IBOR"
        )
        portfolio = Trades(trades).resolve(replace(market_on(history, row), base=currency), "id")
        assert portfolio.failures == {}
        np.testing.assert_allclose(portfolio.values, 0, atol=1e-6, err_msg=str(day))
