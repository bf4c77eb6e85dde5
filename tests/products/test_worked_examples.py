"""The products in the papers, and the faults that users met in other tools."""

from datetime import date, timedelta

import numpy as np
import pytest
from products.setups import TODAY, amounts_by_day, first_order, market_of, resolved


def flat(rate, day=TODAY, currency="USD", **more):
    return market_of({f"{currency}.R090": rate, **more}, day, base=currency)


def simple_to_zero(rate, days, basis=360):
    return 100 * np.log1p(rate / 100 * days / basis) * 365 / days


def dated_amounts(row, market):
    amounts = amounts_by_day(resolved([row], market))
    return {(market.date + timedelta(days)).isoformat(): x for days, x in amounts.items()}


@pytest.mark.parametrize(
    ("name", "start", "maturity", "rate", "notional", "flows"),
    [
        ("deposit", "2000-12-01", "2001-12-03", 5, 5e6, {"2001-12-03": 5_254_861.11}),
        ("deposit", "2000-12-01", "2001-12-03", 4.9, -4.9e6, {"2001-12-03": -5_144_768.61}),
        (
            "deposit",
            "2001-04-03",
            "2001-07-03",
            4.1,
            -7e6,
            {"2001-04-03": 7e6, "2001-07-03": -7_072_547.22},
        ),
        (
            "fra",
            "2001-09-10",
            "2002-03-11",
            6.5,
            -3.3e6,
            {"2001-09-10": 3.3e6, "2002-03-11": -3_408_441.67},
        ),
        ("bond", "2001-03-20", "2002-03-20", 0, 3.5e6, {"2002-03-20": 3.5e6}),
        ("bond", "1991-08-15", "2001-08-15", 10, 2e6, {"2001-08-15": 2.2e6}),
    ],
)
def test_henrards_money_market_portfolio(name, start, maturity, rate, notional, flows):
    row = {"type": name, "start": start, "maturity": maturity, "rate": rate, "notional": notional}
    amounts = dated_amounts(row | {"frequency": 1}, flat(4.5, date(2001, 4, 2)))
    assert amounts == pytest.approx(flows, abs=0.005)


def test_henrards_floating_rate_note_is_one_flow_at_its_reset():
    row = {"type": "frn", "start": "1999-11-10", "maturity": "2004-11-10", "notional": 2e6}
    amounts = dated_amounts(row | {"fixing": 4.75}, flat(4.5, date(2001, 4, 2)))
    assert amounts == pytest.approx({"2001-05-10": 2e6 * (1 + 0.0475 * 181 / 360)})


def test_the_technical_documents_fra_is_worth_nothing_at_its_forward_rate():
    """Example 6.3. Its 1,036,317 is from the unrounded forward rate."""
    zeros = {"FRF.R090": 100 * np.log(1e6 / 969_121) * 365 / 181, "FRF.R360": 100 * np.log(1.0693)}
    market = market_of(zeros | {"FRF.R180": zeros["FRF.R090"]}, date(1995, 1, 6), "FRF")
    row = {"type": "fra", "currency": "FRF", "notional": 1e6, "start": "6M", "maturity": "12M"}
    row |= {"rate": 100 * (0.969121 * 1.0693 - 1) * 365 / 184, "day_count": "ACT/365"}
    assert resolved([row], market).values[0] == pytest.approx(0, abs=1e-6)


def test_the_technical_documents_structured_note():
    """Tables 6.11 and 6.12."""
    yields = {"DEM.R360": 5.48, "DEM.S02": 5.15, "DEM.S03": 5.22}
    zeros = {name: 100 * np.log1p(rate / 100) for name, rate in yields.items()}
    market = market_of(zeros, date(2021, 2, 9), "DEM")
    row = {"type": "structured_note", "currency": "DEM", "notional": 35e6, "maturity": "1Y"}
    row |= {"rate": 5.1, "strike": 5.1, "leverage": 20, "index_years": 2, "frequency": 1}
    flows = {365: -340_211_928, 730: 19_226_843, 1095: 396_223_771}
    assert amounts_by_day(resolved([row], market)) == pytest.approx(flows, abs=1)
    # The paper's yields are rounded, which moves its last flow's present value by 0.005%.
    present_values = [-322_536_906, 17_389_594, 340_147_312]
    assert first_order(resolved([row], market))[0] == pytest.approx(present_values, rel=1e-4)


def test_the_technical_documents_oil_future():
    """Example 6.8 discounts the contract, as is right for a forward: a swap of one period."""
    market = flat(simple_to_zero(5.813, 184, 368), date(1994, 7, 1), **{"WTI.C06": 18.3})
    row = {"type": "commodity_swap", "underlying": "WTI", "maturity": "6M", "frequency": 1}
    portfolio = resolved([row | {"quantity": 1e6}, row | {"notional": 18.3e6}], market)
    for exposures in first_order(portfolio):
        assert exposures * 0.0947 == pytest.approx([0, 1_684_063], abs=0.5)
    assert portfolio.values == pytest.approx([0, 0], abs=1e-6)
    future = {"type": "commodity_future", "underlying": "WTI", "maturity": "6M", "quantity": 1e6}
    assert first_order(resolved([future], market))[0] == pytest.approx([0, 18.3e6])


def test_the_technical_documents_put():
    """Chapter 7. The volatility is scaled so that 30 days hold a twelfth of a year's variance."""
    market = flat(0, **{"DEM.R090": 0, "DEM.XS": 0.65})
    row = {"type": "fx_option", "currency": "DEM", "currency2": "USD", "notional": 1e6}
    row |= {"option": "put", "strike": 0.65, "expiry": "30D", "volatility": 14 * np.sqrt(365 / 360)}
    portfolio, fx = resolved([row], market), market.column["DEM.XS"]
    assert portfolio.values[0] == pytest.approx(10_479.28, abs=0.005)
    delta = portfolio.direct[0, fx]
    assert delta / 0.65e6 == pytest.approx(-0.4919, abs=5e-5)
    gamma = (portfolio.gamma(np.ones(1))[fx, fx] - delta) / 0.65**2 / 1e6
    assert gamma == pytest.approx(15.14, rel=5e-3)


def test_linsmeier_and_pearsons_sterling_forward():
    usd, gbp = simple_to_zero(5.469, 91), simple_to_zero(6.063, 91)
    market = flat(usd, date(1996, 5, 20), **{"GBP.R090": gbp, "GBP.XS": 1.5355})
    row = {"type": "fx_forward", "currency": "GBP", "currency2": "USD", "maturity": "1996-08-19"}
    portfolio = resolved([row | {"notional": 10e6, "notional2": -15e6}], market)
    assert portfolio.values[0] == pytest.approx(327_761, abs=1)
    legs = {
        flows.curve.currency: (flows.present_values @ np.ones(1))[0] for flows in portfolio.flows
    }
    assert legs == pytest.approx({"USD": -14_795_461, "GBP": 15_123_223}, abs=1)
    assert portfolio.direct[0, market.column["GBP.XS"]] == pytest.approx(15_123_223, abs=1)

    # Its first scenario is a day later, with 90 days left to run.
    rises = simple_to_zero(6.063 * 1.00962, 90) - gbp, simple_to_zero(5.469, 90) - usd
    scenario = np.array([[-rises[0] / 400, np.log(1.00243), -rises[1] / 400]])
    value = portfolio.values + portfolio.revalue(scenario, elapsed_days=1)
    assert value[0, 0] == pytest.approx(362_631, abs=1)


def test_the_monitors_forward():
    """Its formula's value, with the 4.022 years as 1,468 days."""
    market = flat(6.783, **{"DEM.R090": 6.783, "DEM.XS": 0.6379})
    row = {"type": "fx_forward", "currency": "DEM", "currency2": "USD", "notional": 1e6}
    portfolio = resolved([row | {"strike": 0.6937, "maturity": "1468D"}], market)
    assert portfolio.values[0] == pytest.approx(-42_477, abs=0.5)


def test_a_month_end_treasury_accrues_to_month_ends():
    row = {"type": "bond", "notional": 100, "rate": 4.25, "price": 100}
    row |= {"start": "2024-06-30", "maturity": "2031-06-30"}
    value = resolved([row], flat(4, date(2024, 8, 29))).values[0]
    assert value - 100 == pytest.approx(0.692935, abs=5e-7)


def test_the_month_end_rule_leaves_other_maturities_alone():
    row = {"type": "bond", "notional": 100, "rate": 4, "frequency": 4}
    row |= {"start": "2021-08-03", "maturity": "2022-08-03"}
    expected = {"2021-11-03": 1, "2022-02-03": 1, "2022-05-03": 1, "2022-08-03": 101}
    assert dated_amounts(row, flat(4, date(2021, 8, 3))) == pytest.approx(expected)


def test_a_negative_rate_discounts_upward():
    row = {"type": "cashflow", "notional": 1, "maturity": "730D"}
    assert resolved([row], flat(-0.5)).values[0] == pytest.approx(1.010050, abs=5e-7)


def test_oil_at_a_negative_price_moves_by_its_absolute_returns():
    market = flat(0, **{"GAS.C00": -36.98})
    spot = {"type": "commodity", "underlying": "GAS.C00", "quantity": 1000}
    future = spot | {"type": "commodity_future", "maturity": "1M", "price": 18.31}
    call = spot | {"type": "commodity_option", "expiry": "1D", "strike": -5, "option": "call"}
    call |= {"volatility": 10, "volatility_type": "normal"}
    portfolio = resolved([spot, future, call], market)
    assert portfolio.values == pytest.approx([-36_980, -55_290, 0], abs=1e-6)
    assert portfolio.revalue(np.array([[45.89, 0]]))[:, 0] == pytest.approx(
        [45_890, 45_890, 13_910]
    )
