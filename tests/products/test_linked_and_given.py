"""Inflation products, total return swaps, NDFs, surfaces and `sensitivity` rows."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from products import quantlib_peer as peer
from products.every_type import EVERY_TYPE
from products.quantlib_peer import MARKET, assert_values, day
from products.setups import (
    LEVELS,
    TODAY,
    first_order,
    market_of,
    positions_of,
    resolved,
    with_history,
)
from pytest import approx

from varflow.analysis.position_checks.findings import PositionChecks
from varflow.pricing.trades import Trades
from varflow.products.validation import problems
from varflow.settings.checks import CheckSettings


def failure(row, market=MARKET):
    return Trades(positions_of(row)).resolve(market).failures["desk"]


def move(**changes):
    """One scenario, from returns by series with _ for the dot."""
    return np.array([[changes.get(name.replace(".", "_"), 0.0) for name in MARKET.series]])


def parallel(prefix, change):
    return np.array([[-change * (k.years or 0) * k.name.startswith(prefix) for k in MARKET.keys]])


def test_a_linker_is_a_bond_on_the_real_curve_times_its_index_ratio(terms):
    real = peer.curve(MARKET, "USD", "TIPS")
    rows = [
        peer.random_bond(terms) | {"type": "inflation_bond", "index_ratio": terms.between(0.9, 2)}
        for _ in range(40)
    ]
    expected = [
        row["notional"]
        * row["index_ratio"]
        * peer.present_value(peer.fixed_bond(row).cashflows(), real)
        / 100
        for row in rows
    ]
    assert_values(rows, expected)


def test_a_linkers_price_is_real_and_clean():
    row = {"type": "inflation_bond", "notional": 1e6, "maturity": "2033-01-15", "rate": 1.125}
    value = resolved([row | {"index_ratio": 1.05, "price": 93}]).values[0]
    assert value == approx(1.05e4 * (93 + 1.125 / 2 * 165 / 182))


def test_a_linker_hedged_with_a_nominal_bond_has_breakeven_risk():
    bond = {"notional": 1e6, "maturity": "10Y", "rate": 0}
    linker = bond | {"type": "inflation_bond", "index_ratio": 1}
    real, nominal = resolved([linker, bond | {"type": "bond"}]).values
    hedged = resolved(
        [linker, bond | {"type": "bond", "notional": -1e6 * real / nominal}], by="book"
    )
    both = parallel("USD", 1e-3) + parallel("TIPS", 1e-3)
    assert hedged.revalue(both)[0, 0] == approx(0, abs=1e-6)
    assert hedged.revalue(parallel("USD", 1e-3))[0, 0] == approx(
        -real * np.expm1(-1e-3 * 3652 / 365)
    )


def test_inflation_swaps_pay_the_index_against_a_compounded_rate(terms, curves):
    real, nominal = peer.curve(MARKET, "USD", "TIPS"), curves["USD", "swap"]
    rows, expected = [], []
    for _ in range(30):
        start, years = (
            date(terms.pick(2021, 2024, 2026), terms.pick(1, 5, 11), 15),
            terms.pick(5, 10, 30),
        )
        end, rate, ratio = (
            start.replace(year=start.year + years),
            terms.between(1, 4),
            terms.between(1, 1.2),
        )
        rows.append(
            {"type": "inflation_swap", "notional": 1e6, "start": start, "maturity": end}
            | {"rate": rate, "index_ratio": ratio}
        )
        if start > TODAY:
            ratio = nominal.discount(day(start)) / real.discount(day(start))
        fixed = ql.InterestRate(rate / 100, peer.YEAR, ql.Compounded, ql.Annual).compoundFactor(
            years
        )
        expected.append(
            1e6 * (fixed * nominal.discount(day(end)) - ratio * real.discount(day(end)))
        )
    assert_values(rows, expected)


def test_an_inflation_product_is_never_valued_on_a_nominal_curve_or_without_its_past():
    linker = {"type": "inflation_bond", "notional": 1e6, "maturity": "10Y", "rate": 1}
    assert "gov is not a real curve. Name TIPS" in failure(linker | {"curve": "gov"})
    assert 'kind = "real" and currency = "EUR"' in failure(linker | {"currency": "EUR"})
    assert "needs `index_ratio`" in failure(linker | {"type": "inflation_swap", "start": "-2Y"})


def test_a_total_return_swap_is_the_stock_less_a_floating_loan(terms, curves):
    rows, expected, curve = [], [], curves["USD", "swap"]
    for _ in range(30):
        row = terms.scheduled(starts=(-300, -1)) | {"type": "total_return_swap", "fixing": 5.1}
        rows.append(
            row := row | {"price": terms.between(4e3, 6e3), "margin": terms.between(-50, 90)}
        )
        dates = peer.schedule(row)
        interest = peer.present_value(peer.floating_leg(row, curve, dates, [1.0]), curve)
        loan = interest + curve.discount(list(dates)[-1])
        expected.append(row["notional"] * (5460 / row["price"] - loan))
    assert_values(rows, expected)


def test_a_new_total_return_swap_is_worth_nothing_and_moves_as_its_underlying():
    swap = resolved(
        [{"type": "total_return_swap", "notional": 1e6, "start": "0D", "maturity": "1Y"}]
    )
    assert swap.values[0] == approx(0, abs=1e-6)
    assert swap.revalue(move(USD_SE=np.log(0.9)))[0, 0] == approx(-1e5)


NDF = {"type": "ndf", "currency": "JPY", "notional": 1e8, "currency2": "USD", "strike": 0.0065}


def test_an_ndf_is_the_forward_to_its_fixing_paid_later(terms, curves):
    rows, expected, dollars = [], [], curves["USD", "swap"]
    for _ in range(20):
        fixed = terms.date(5, 900)
        rows.append(
            NDF | {"expiry": fixed, "maturity": (paid := fixed + timedelta(terms.pick(0, 2, 90)))}
        )
        forward = 0.0062 * curves["JPY", "swap"].discount(day(fixed)) / dollars.discount(day(fixed))
        expected.append(1e8 * (forward - 0.0065) * dollars.discount(day(paid)))
    assert_values(rows, expected)


def test_an_ndf_has_no_fx_risk_once_it_is_fixed():
    market, row = with_history(MARKET), NDF | {"maturity": "2024-07-02"}
    then = market.history.levels[market.history.row(date(2024, 6, 26)), market.column["JPY.XS"]]
    rows = [row | {"expiry": "2024-06-26"}, row | {"expiry": "2024-06-26", "fixing": 0.007}]
    rows += [row | {"expiry": "2024-06-28"}, row | {"expiry": "2024-07-01"}]
    portfolio, discount = resolved(rows, market), market.curve("USD", "swap").discount(4 / 365)
    assert portfolio.values[:3] == approx(
        1e8 * (np.array([then, 0.007, 0.0062]) - 0.0065) * discount
    )
    assert first_order(portfolio)[:, market.column["JPY.XS"]] == approx([0, 0, 0, 62e4], rel=1e-3)
    assert portfolio.warnings == []
    assert "stands in for a past fixing" in str(resolved(rows[:1]).warnings[0])


OPTION = {"type": "equity_option", "quantity": 100, "option": "call", "volatility": "SPX"}


def test_a_surface_is_straight_between_its_points_and_flat_outside(terms, curves):
    rows, expected = [], []
    for _ in range(40):
        days, strike = int(terms.between(5, 500)), terms.between(4500, 6500)
        rows.append(OPTION | {"expiry": f"{days}D", "strike": strike})
        discount = curves["USD", "swap"].discount(day(TODAY) + days)
        smiles = [np.interp(strike * discount / 5460, [0.9, 1.1], v) for v in ([22, 11], [19, 14])]
        deviation = np.interp(days, [30, 365], smiles) / 100 * np.sqrt(days / 365)
        expected.append(
            100 * ql.blackFormula(ql.Option.Call, strike, 5460 / discount, deviation, discount)
        )
    assert_values(rows, expected)


def test_a_risk_reversal_and_a_calendar_spread_have_vega_risk_though_no_net_vega():
    def balanced(bought, sold):
        vegas = resolved([OPTION | bought, OPTION | sold]).vega
        return resolved(
            [OPTION | bought, OPTION | sold | {"quantity": -100 * vegas[0] / vegas[1]}], by="book"
        )

    points = [MARKET.column[f"SPX.V{n}"] for n in range(1, 5)]
    reversal = balanced(
        {"expiry": "1Y", "strike": 6500}, {"expiry": "1Y", "strike": 5000, "option": "put"}
    )
    calendar = balanced({"expiry": "1Y", "strike": 5600}, {"expiry": "1M", "strike": 5480})
    for portfolio, signs in (reversal, [0, 0, -1, 1]), (calendar, [-1, -1, 1, 1]):
        assert portfolio.vega[0] == approx(0, abs=1e-6)
        assert list(np.sign(portfolio.direct[0, points].round(-3))) == signs


def test_an_option_on_a_corner_of_the_smile_has_the_gamma_of_one_beside_it():
    forward = 5460 / MARKET.curve("USD", "swap").discount(1.0)
    rows = [OPTION | {"expiry": "1Y", "strike": forward * each} for each in (1.09999, 1.097)]
    portfolio, index = resolved(rows), MARKET.column["USD.SE"]
    on, beside = (portfolio.gamma(weights)[index, index] for weights in np.eye(2))
    assert on == approx(beside, rel=0.03)


def test_a_surface_that_lacks_a_point_fails_its_options_by_name():
    market = market_of({name: x for name, x in LEVELS.items() if name != "SPX.V3"})
    assert "SPX.V3 is not in" in failure(OPTION | {"expiry": "1M", "strike": 5000}, market)


def test_a_sensitivity_row_gains_what_the_convention_says(terms):
    returns = terms.random.normal(0, 0.02, (5, len(MARKET.series)))
    returns[:, MARKET.column["USD.BBB"]] *= 1000
    of = dict(zip(MARKET.series, returns.T, strict=True))
    curve = MARKET.curve("EUR", "gov")

    def rate_move(years):
        changes = -returns[:, curve.columns] / curve.years
        return np.array([np.interp(years, curve.years, each) for each in changes])

    for duration in (0.25, 6.3, -3.1, 70):
        row = {"type": "sensitivity", "currency": "EUR", "notional": 2e6, "duration": duration}
        row |= {"convexity": -80, "spread_duration": 4, "spread": "USD.BBB"}
        row |= {"pv01": 90, "maturity": "730D", "underlying": "ACME.EQ", "delta": 3e5, "gamma": 2e4}
        row |= {"vega": -700, "volatility": "SPX.VOL"}
        dy, r = rate_move(abs(duration)), np.expm1(of["ACME.EQ"])
        gain = 2e6 * (-duration * dy - 40 * dy**2 - 4 * of["USD.BBB"] / 1e4) + 90e4 * rate_move(2)
        gain += 3e5 * r + 50 * 2e4 * r**2 - 700 * 14 * np.expm1(of["SPX.VOL"])
        portfolio = resolved([row])
        assert portfolio.values[0] == approx(2.14e6)
        expected = 1.07 * ((2e6 + gain) * np.exp(of["EUR.XS"]) - 2e6)
        np.testing.assert_allclose(portfolio.revalue(returns)[0], expected, rtol=1e-10)


@pytest.mark.parametrize(("base", "series", "size"), [("USD", "EUR_XS", 1), ("EUR", "USD_XS", -1)])
def test_a_delta_to_a_currency_is_against_the_rows_own_whatever_the_base(base, series, size):
    market = market_of({series.replace("_", "."): 1.07**size}, base=base)
    row = {"type": "sensitivity", "notional": 0, "underlying": "EUR.XS", "delta": 1e6}
    gain = resolved([row], market).revalue(np.array([[size * np.log(1.1)]]))[0, 0]
    assert gain == approx(1e5 if base == "USD" else 1e5 / 1.07 / 1.1)


def test_a_frozen_sensitivity_row_moves_with_a_later_market():
    row = {"type": "sensitivity", "notional": 1e6, "duration": 5, "delta": 1e5}
    trades, levels = Trades(positions_of(row)).frozen(MARKET), MARKET.levels.copy()
    levels[MARKET.column["USD.Z05"]] += 1
    levels[MARKET.column["USD.SE"]] *= 1.2
    later = replace(MARKET, date=TODAY + timedelta(90), levels=levels)
    assert trades.resolve(later).values[0] == approx(1e6 - 5e4 + 2e4)


def test_what_is_due_from_a_default_swap_and_a_callable_bond_is_paid():
    cds = {"type": "cds", "notional": 3.6e6, "maturity": "2029-06-20", "rate": 1, "spread": 300}
    bond = {"type": "bond", "notional": 1e6, "maturity": "2034-09-15", "rate": 5, "volatility": 1}
    trades = Trades(positions_of(cds, bond | {"call_date": "2029-09-15"})).frozen(MARKET)
    assert trades.resolve(MARKET, "id").paid(move(), 100)[:, 0] == approx([9200, 25_000])


def paid_in(row, first, last):
    """What a simulation pays between two days from now, in a market that has not moved."""
    later = replace(MARKET, date=TODAY + timedelta(first))
    return Trades(positions_of(row)).frozen(MARKET).resolve(later).paid(move(), last - first)[0, 0]


def test_a_simulation_pays_only_the_net_of_a_total_return_swap_or_an_ndf_and_on_its_day():
    swap = {"type": "total_return_swap", "notional": 1e6, "price": 5000, "fixing": 5}
    swap |= {"start": "2024-05-15", "maturity": "2024-08-15", "frequency": 4}
    assert paid_in(swap, 30, 60) == approx(92_000 - 5e4 * 92 / 360)
    ndf = NDF | {"expiry": "29D", "maturity": "33D"}
    assert paid_in(ndf, 0, 30) == 0
    assert paid_in(ndf, 30, 60) == approx(1e8 * (0.0062 - 0.0065), rel=0.02)


def test_in_a_simulation_the_index_grows_at_the_breakeven_rate():
    bond = {
        "type": "inflation_bond",
        "notional": 1e6,
        "maturity": "1830D",
        "rate": 0,
        "index_ratio": 1.2,
    }
    assert paid_in(bond, 1825, 1855) == approx(1.2e6 * np.exp(5 * (LEVELS["USD.Z05"] - 2) / 100))
    swap = bond | {"type": "inflation_swap", "start": "0D", "index_ratio": None}
    last_days = 5 / 365 * (LEVELS["USD.R030"] - LEVELS["TIPS.Z02"])
    growth = np.expm1((5 * (LEVELS["USD.S05"] - 2) + last_days) / 100)
    assert paid_in(swap, 1825, 1855) == approx(-1e6 * growth)
    assert paid_in(swap | {"start": "100D"}, 90, 120) == approx(0, abs=1e-6)


def test_no_scenario_gains_a_seller_of_protection_more_than_a_spread_of_zero_does():
    gains = resolved([CDS | {"spread": "USD.BBB"}]).revalue(
        np.vstack([move(USD_BBB=x) for x in (-130, -400)])
    )
    assert gains[0, 1] == approx(gains[0, 0]) and 0 < gains[0, 0] < 1e6 * 0.013 * 5


CDS = {"type": "cds", "notional": 1e6, "maturity": "2029-06-20", "rate": 1}
CALLABLE = {"type": "bond", "notional": 1e6, "maturity": "2034-06-20", "rate": 5, "call_date": "2Y"}
LINKER = {
    "type": "inflation_bond",
    "notional": 1e6,
    "maturity": "9Y",
    "rate": 1,
    "index_ratio": 1.1,
}
GIVEN = {"type": "sensitivity", "notional": 1e6, "duration": 6}


@pytest.mark.parametrize(
    ("row", "said"),
    [
        (NDF | {"expiry": "-1D", "maturity": "1D", "fixing": 158}, "far from the contract's rate"),
        (
            NDF
            | {
                "currency": "EUR",
                "strike": 1.05,
                "expiry": "2024-06-27",
                "maturity": "2024-07-01",
                "fixing": 0.935,
            },
            "upside down",
        ),
        (OPTION | {"expiry": "1Y", "strike": 5000, "volatility": "USD.NVOL"}, "is at 0.95"),
        (CDS | {"price": 106}, "No spread gives this price"),
        (CDS | {"spread": "SPX.VOL"}, "of the kind volatility"),
        (CDS | {"spread": "ACME.EQ"}, "of the kind equity"),
        (OPTION | {"expiry": "1Y", "strike": 5000, "volatility": "USD.BBB"}, "of the kind spread"),
        (CALLABLE | {"volatility": "SPX.VOL"}, "Name a short rate's"),
        (CALLABLE | {"volatility": 1, "call_date": "2043-06-20"}, "after its `maturity`"),
        (LINKER | {"type": "inflation_swap", "start": "0D", "curve": "TIPS"}, "`curve` is nominal"),
        (LINKER | {"index_ratio": 0.025}, "the index over its base"),
        (LINKER | {"rate": 0.00625}, "looks like a fraction"),
        (
            {"type": "total_return_swap", "notional": 1, "start": "-3M", "maturity": "3M"},
            "`price` is blank",
        ),
        (GIVEN | {"spread": "USD.BBB"}, "no `spread_duration`"),
        (GIVEN | {"delta": 0.55}, "looks like a ratio"),
        (GIVEN | {"duration": 1970}, "days or months"),
        (GIVEN | {"convexity": -1.3}, "per 100"),
    ],
)
def test_a_slip_that_would_give_a_wrong_number_is_named(row, said):
    positions = positions_of(row)
    portfolio = Trades(positions).resolve(MARKET)
    issues = PositionChecks(positions, CheckSettings()).on(MARKET).issues
    found = (
        problems(positions)["problem"],
        issues["detail"],
        portfolio.failures.values(),
        portfolio.warnings,
    )
    assert any(said in str(each) for messages in found for each in messages)


def test_clean_rows_of_every_type_raise_no_doubt():
    assert PositionChecks(positions_of(*EVERY_TYPE), CheckSettings()).on(MARKET).issues.rows() == []


def test_an_american_option_on_a_price_below_zero_fails_as_a_european_one_does():
    row = {"type": "commodity_option", "quantity": 1, "underlying": "GAS", "expiry": "1W"}
    row |= {"option": "put", "strike": 2, "volatility": 40, "exercise": "american"}
    assert "forward is at or below zero" in failure(row, market_of(LEVELS | {"GAS.C00": -1.0}))


def test_a_derivative_known_by_its_figures_is_as_large_as_they_are():
    rows = GIVEN, GIVEN | {"delta": -5e7}, GIVEN | {"pv01": -1000, "maturity": "730D"}
    assert Trades(positions_of(*rows)).gross_notionals(MARKET) == approx([1e6, 5e7, 5e6])
