"""Credit default swaps, callable bonds and American options, against QuantLib and Markit."""

import csv
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
import QuantLib as ql
from products import quantlib_peer as peer
from products.formula_peers import (
    american_put_or_call,
    callable_bond,
    isda_curve,
    protection_seller,
)
from products.quantlib_peer import MARKET
from products.setups import LEVELS, TODAY, first_order, market_of, positions_of, resolved

from varflow.core.series import CurveId, vertices
from varflow.market.market import Curve
from varflow.pricing.trades import Trades

KNOWN = Path(__file__).resolve().parents[3] / "shared" / "data" / "known-answers"


def shifted(points):
    """Every dollar rate, in percent."""
    return market_of(
        {n: x + points * n.startswith(("USD.Z", "USD.S0", "USD.R")) for n, x in LEVELS.items()}
    )


def test_default_swaps_are_within_a_tenth_of_a_basis_point_of_the_isda_engine(terms):
    rows = [
        {
            "type": "cds",
            "notional": terms.pick(1e7, -1e7),
            "maturity": date(terms.pick(*range(2025, 2035)), terms.pick(3, 6, 9, 12), 20),
            "rate": terms.pick(0.25, 1.0, 5.0),
            "spread": float(np.exp(terms.between(2, 8))),
            "recovery": terms.between(10, 70),
        }
        for _ in range(60)
    ]
    curve = isda_curve(MARKET)
    expected = [protection_seller(row, curve)() for row in rows]
    np.testing.assert_allclose(resolved(rows).values, expected, rtol=0, atol=100)


def markit_curve():
    today, weekdays = ql.Date(21, 5, 2009), ql.WeekendsOnly()
    ql.Settings.instance().evaluationDate = today
    roll = ql.ModifiedFollowing
    index = ql.IborIndex(
        "3M", ql.Period("3M"), 2, ql.USDCurrency(), weekdays, roll, False, ql.Actual360()
    )
    helpers = []
    for row in csv.DictReader((KNOWN / "isda_cds_curve.csv").read_text().splitlines()):
        rate, tenor = float(row["rate"]), ql.Period(row["tenor"])
        if row["kind"] == "deposit":
            helpers.append(
                ql.DepositRateHelper(rate, tenor, 2, weekdays, roll, False, ql.Actual360())
            )
        else:
            thirty = ql.Thirty360(ql.Thirty360.BondBasis)
            helpers.append(
                ql.SwapRateHelper(rate, tenor, weekdays, ql.Semiannual, roll, thirty, index)
            )
    return ql.PiecewiseLogLinearDiscount(today, helpers, peer.YEAR)


@pytest.mark.skipif(not KNOWN.is_dir(), reason="needs Markit's upfronts")
@pytest.mark.parametrize(("where", "most"), [("their own curve", 0.5), ("our vertices", 2.1)])
def test_markits_clean_upfronts(where, most):
    curve = markit_curve()

    def zero(years):
        return -np.log(curve.discount(float(years))) / years

    levels = {name: 100 * zero(years) for name, years in vertices("USD", "swap") if years <= 30}
    market = market_of(levels, date(2009, 5, 21))
    if where == "their own curve":
        years = np.arange(1, 11 * 52) / 52
        own = Curve("USD", "swap", np.zeros(len(years), int), years, np.array([*map(zero, years)]))
        vars(market)["curves"] = {CurveId("USD", "swap"): own}
    cases = list(csv.DictReader((KNOWN / "isda_cds_grid.csv").read_text().splitlines()))
    rows = [
        {"type": "cds", "notional": -float(case["notional"]), "maturity": case["maturity"]}
        | {"rate": 100 * float(case["coupon"]), "recovery": 100 * float(case["recovery"])}
        | {"spread": 1e4 * float(case["quoted_spread"])}
        for case in cases
    ]
    values = Trades(positions_of(*rows)).row_values(market)
    upfronts = values.dirty / curve.discount(ql.Date(26, 5, 2009)) - values.accrued
    gaps = np.abs(upfronts - [float(case["upfront_paid_by_buyer"]) for case in cases]) / 1e3
    print(f"On {where}, the largest of {len(gaps)} gaps is {gaps.max():.3f} bp of notional.")
    assert len(gaps) == 20 and gaps.max() < most


@pytest.mark.parametrize(
    "today", [date(2024, 6, d) for d in (18, 19, 20, 21)] + [date(2025, 9, d) for d in (19, 22)]
)
def test_a_default_swap_at_its_coupon_is_worth_its_accrued_premium_around_a_roll(today):
    row = {"type": "cds", "notional": 3.6e6, "maturity": "2029-06-20", "rate": 1, "spread": 100}
    rolls = [date(2024, 3, 20), date(2024, 6, 20), date(2025, 6, 20), date(2025, 9, 22)]
    step_in = today + timedelta(1)
    days = (step_in - max(each for each in rolls if each <= step_in)).days
    values = Trades(positions_of(row)).row_values(market_of(day=today))
    assert values.accrued[0] == pytest.approx(100 * days)
    assert values.dirty[0] == pytest.approx(100 * days, rel=1e-3, abs=1e-6)


def test_a_default_swaps_price_implies_the_spread_that_gives_it():
    row = {"type": "cds", "notional": 1e7, "maturity": "2029-06-20", "rate": 5}
    values = Trades(positions_of(row | {"spread": 380})).row_values(MARKET)
    price = 100 + (values.dirty[0] - values.accrued[0]) / 1e5
    assert price > 104
    portfolio = resolved([row | {"spread": 380}, row | {"price": price}])
    np.testing.assert_allclose(*first_order(portfolio), rtol=1e-7, atol=1e-3)


def random_callable(terms):
    years = terms.pick(3, 5, 10, 20, 30)
    maturity = date(2024 + years, terms.pick(*range(1, 13)), terms.pick(1, 15))
    return {
        "type": "bond",
        "notional": 100,
        "start": maturity.replace(year=2022),
        "maturity": maturity,
        "frequency": terms.pick(1, 2, 2, 4),
        "rate": terms.between(3, 7),
        "call_date": maturity.replace(year=terms.pick(*range(2023, 2024 + years))),
        "call_price": terms.pick(100.0, 102.0),
        "volatility": terms.between(0.3, 1.6),
        "mean_reversion": terms.between(1, 10),
        "spread": terms.between(0, 200),
    }


def test_callable_bonds_agree_with_the_hull_white_tree(terms):
    rows = [random_callable(terms) for _ in range(12)]
    expected = [
        callable_bond(row, peer.curve(MARKET, "USD", "gov", row["spread"]), 1200).NPV()
        for row in rows
    ]
    gaps = np.abs(resolved(rows).values - expected)
    print(f"Per 100, the median gap is {np.median(gaps):.4f} and the largest {gaps.max():.4f}.")
    assert gaps.max() < 0.01 and np.median(gaps) < 0.003


def test_a_bond_with_one_call_date_is_the_bond_less_jamshidians_option():
    bond = {"type": "bond", "notional": 100, "maturity": "2030-03-15", "rate": 4.3, "frequency": 1}
    called = bond | {"call_date": "2029-03-15", "volatility": 1.2, "mean_reversion": 5}
    model = ql.HullWhite(peer.curve(MARKET, "USD", "gov"), 0.05, 0.012)
    years = [(date(year, 3, 15) - TODAY).days / 365 for year in (2029, 2030)]
    option = 104.3 * model.discountBondOption(ql.Option.Call, 100 / 104.3, *years)
    plain, less = resolved([bond, called]).values
    assert plain - less == pytest.approx(option, rel=2e-4)


CALLABLE = {"type": "bond", "notional": 1e6, "maturity": "2044-03-15", "rate": 5, "volatility": 0.9}
CALLABLE |= {"call_date": "2026-03-15"}


def test_a_callable_bonds_duration_shortens_as_rates_fall():
    def duration(points):
        market = shifted(points)
        portfolio = resolved([CALLABLE], market)
        return (
            first_order(portfolio)[0]
            @ [key.years or 0 for key in market.keys]
            / portfolio.values[0]
        )

    durations = [duration(points) for points in (2, 1, 0, -1, -2, -4)]
    assert durations == sorted(durations, reverse=True)
    assert durations[0] > 9 and durations[-1] == pytest.approx(1.65, abs=0.05)


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"amortisation": 2, "start": "2020-03-15"},
        {"spread": "IG"},
        {"ex_coupon_days": 30, "maturity": "2044-07-15"},
    ],
)
def test_a_call_that_is_never_used_leaves_the_plain_bond(more):
    plain = {
        name: x for name, x in (CALLABLE | more).items() if name not in ("call_date", "volatility")
    }
    portfolio = resolved([plain, CALLABLE | more | {"call_price": 300, "volatility": 0.5}])
    assert portfolio.values[1] == pytest.approx(portfolio.values[0], rel=1e-6)
    np.testing.assert_allclose(*first_order(portfolio), rtol=1e-5, atol=1e-2)


def test_a_price_implies_the_spread_net_of_the_call():
    values = Trades(positions_of(CALLABLE | {"spread": 135})).row_values(MARKET)
    priced = CALLABLE | {"price": (values.dirty[0] - values.accrued[0]) / 1e4}
    assert Trades(positions_of(priced)).frozen(MARKET).positions["spread"][0] == pytest.approx(135)


def random_american(terms):
    is_future = terms.pick(True, False, False)
    spot = LEVELS["GLD.C00" if is_future else "USD.SE"]
    days, volatility = int(np.exp(terms.between(2, 7.6))), float(np.exp(terms.between(2, 4.5)))
    moneyness = np.clip(terms.random.normal() * volatility / 100 * np.sqrt(days / 365), -0.6, 0.6)
    return {
        "exercise": "american",
        "quantity": 100 / spot,
        "expiry": TODAY + timedelta(days),
        "option": terms.pick("call", "put"),
        "strike": spot * np.exp(moneyness),
        "volatility": volatility,
    } | (
        {"type": "commodity_option", "underlying": "GLD.C00"}
        if is_future
        else {"type": "equity_option", "dividend_yield": terms.pick(0, terms.between(0, 10))}
    )


def flat(rate, spot=1.0):
    levels = dict.fromkeys((name for name, _ in vertices("USD", "swap")), rate)
    return market_of(levels | {name: LEVELS[name] * spot for name in ("USD.SE", "GLD.C00")})


@pytest.mark.parametrize("rate", [-0.7, 0, 2, 5, 11])
def test_american_options_are_near_a_fine_tree_today_and_in_a_crash(rate, terms):
    rows, market = [random_american(terms) for _ in range(30)], flat(rate)
    portfolio = resolved(rows, market)
    crash = np.array([[-0.03 * key.years if key.years else np.log(0.8) for key in market.keys]])
    crashed = portfolio.values + portfolio.revalue(crash)[:, 0]
    for values, own, spot in (portfolio.values, rate, 1), (crashed, rate + 3, 0.8):
        expected = [
            american_put_or_call(row, own, spot * 100 / row["quantity"], 1001).NPV() for row in rows
        ]
        gaps = np.abs(values - np.array(expected) * [row["quantity"] for row in rows]) / spot
        print(f"In percent of the underlying: median {np.median(gaps):.4f}, most {gaps.max():.4f}.")
        assert gaps.max() < 0.1 and np.median(gaps) < 0.01


def test_an_american_call_on_a_stock_with_no_dividend_is_the_european_one():
    row = {"type": "equity_option", "quantity": 10, "expiry": "2Y", "option": "call"}
    row |= {"strike": 5000, "volatility": "SPX"}
    portfolio = resolved([row, row | {"exercise": "american"}])
    assert portfolio.values[1] == pytest.approx(portfolio.values[0], rel=1e-10)
    np.testing.assert_allclose(*first_order(portfolio), rtol=1e-6, atol=1e-4)


def test_a_put_that_should_be_exercised_is_the_strike_less_the_stock():
    row = {"type": "equity_option", "quantity": 1, "expiry": "1Y", "option": "put", "strike": 9000}
    portfolio = resolved([row | {"volatility": 15, "exercise": "american"}])
    assert portfolio.values[0] == pytest.approx(9000 - 5460, rel=1e-5)
    assert first_order(portfolio)[0, MARKET.column["USD.SE"]] == pytest.approx(-5460, rel=1e-3)
