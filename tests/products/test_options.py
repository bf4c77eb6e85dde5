"""Every option pricer against QuantLib, on seeded random trades."""

import numpy as np
import pytest
import QuantLib as ql
from products import quantlib_peer as peer
from products.quantlib_peer import (
    MARKET,
    YEAR,
    assert_values,
    day,
    fixed_bond,
    floating_leg,
    random_bond,
)
from products.setups import LEVELS, TODAY, first_order, resolved

KINDS = {"call": ql.Option.Call, "put": ql.Option.Put}


def european(row, spot, income, discount):
    volatility = ql.BlackConstantVol(day(TODAY), ql.NullCalendar(), row["volatility"] / 100, YEAR)
    process = ql.BlackScholesMertonProcess(
        ql.makeQuoteHandle(spot), income, discount, ql.BlackVolTermStructureHandle(volatility)
    )
    payoff = ql.PlainVanillaPayoff(KINDS[row["option"]], row["strike"])
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(day(row["expiry"])))
    option.setPricingEngine(ql.AnalyticEuropeanEngine(process))
    return option


def black(row, forward, strike, discount):
    root_years = np.sqrt((row["expiry"] - TODAY).days / 365)
    if row.get("volatility_type") == "normal":
        formula, deviation = ql.bachelierBlackFormula, row["volatility"] * root_years
    else:
        formula, deviation = ql.blackFormula, row["volatility"] / 100 * root_years
    return formula(KINDS[row["option"]], strike, forward, deviation, discount)


def random_option(terms, name, spot):
    row = {"type": name, "option": terms.pick("call", "put"), "expiry": terms.date(2, 300)}
    return row | {"strike": spot * terms.between(0.7, 1.4), "volatility": terms.between(4, 60)}


def rate_volatility(terms, row):
    """A lognormal volatility in dollars, or a normal one in yen, whose short rates are negative."""
    if terms.pick(True, False):
        return row | {"strike": terms.between(2, 6), "volatility": terms.between(10, 50)}
    row = row | {"currency": "JPY", "volatility_type": "normal"}
    return row | {"strike": terms.between(-1, 1.5), "volatility": terms.between(0.2, 1.2)}


def test_fx_options_and_their_greeks(terms, curves):
    rows = [
        random_option(terms, "fx_option", 1.07)
        | {"currency": "EUR", "currency2": "USD", "notional": 1e6}
        for _ in range(60)
    ]
    options = [european(row, 1.07, curves["EUR", "swap"], curves["USD", "swap"]) for row in rows]
    value, delta, gamma, vega = (
        1e6 * np.array([[o.NPV(), o.delta(), o.gamma(), o.vega()] for o in options]).T
    )
    portfolio, fx = resolved(rows), MARKET.column["EUR.XS"]
    gammas = [portfolio.gamma(weights)[fx, fx] for weights in np.eye(len(rows))]
    for ours, theirs in [
        (portfolio.values, value),
        (portfolio.direct[:, fx], 1.07 * delta),
        (gammas, 1.07**2 * gamma + 1.07 * delta),
        (portfolio.vega, vega / 100),
    ]:
        np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-6)


def test_equity_options_today_and_under_scenarios(terms, curves):
    rows = [
        random_option(terms, "equity_option", 4890)
        | {"currency": "EUR", "quantity": -100, "dividend_yield": terms.between(0, 4)}
        for _ in range(60)
    ]

    def values(spot):
        flat = [ql.FlatForward(day(TODAY), row["dividend_yield"] / 100, YEAR) for row in rows]
        handles = map(ql.YieldTermStructureHandle, flat)
        options = [
            european(row, spot, q, curves["EUR", "swap"])
            for row, q in zip(rows, handles, strict=True)
        ]
        return np.array([-107 * option.NPV() for option in options])

    assert_values(rows, values(4890))
    moves, returns = np.linspace(-3, 1, 41), np.zeros((41, len(LEVELS)))
    returns[:, MARKET.column["EUR.SE"]] = moves
    expected = np.column_stack([values(4890 * np.exp(move)) - values(4890) for move in moves])
    np.testing.assert_allclose(resolved(rows).revalue(returns), expected, rtol=1e-10, atol=1e-7)


def test_commodity_options(terms, curves):
    rows, expected = [], []
    for _ in range(60):
        row = random_option(terms, "commodity_option", 78) | {"underlying": "WTI", "quantity": 1000}
        row |= {"maturity": terms.date(340, 350), "volatility_type": terms.pick("normal", None)}
        forward = np.interp((row["maturity"] - TODAY).days / 365, [0.5, 1], [78, 75])
        discount = curves["USD", "swap"].discount(day(row["expiry"]))
        rows.append(row)
        expected.append(1000 * black(row, forward, row["strike"], discount))
    assert_values(rows, expected)


def test_bond_options(terms, curves):
    handle, rows, expected = curves["USD", "gov"], [], []
    for _ in range(60):
        row = random_bond(terms, starts=(-900, -40)) | random_option(terms, "bond_option", 100)
        row |= {"calendar": None, "curve": "gov", "volatility_type": terms.pick("normal", None)}
        bond, expiry = fixed_bond(row), day(row["expiry"])
        forward = ql.CashFlows.npv(bond.cashflows(), handle, False, expiry, expiry)
        strike = row["strike"] + bond.accruedAmount(expiry)
        rows.append(row)
        expected.append(
            row["notional"] / 100 * black(row, forward, strike, handle.discount(expiry))
        )
    assert_values(rows, expected)


def test_swaptions(terms, curves):
    rows, expected = [], []
    for _ in range(60):
        row = rate_volatility(terms, {"type": "swaption", "option": terms.pick("call", "put")})
        row |= terms.scheduled(starts=(30, 1500), maturities=(1900, 7000)) | {"calendar": None}
        row["expiry"] = terms.pick(row["start"], terms.date(1, 2))
        currency = row.get("currency", "USD")
        handle, dates = curves[currency, "swap"], peer.schedule(row)
        side = ql.Swap.Payer if row["option"] == "call" else ql.Swap.Receiver
        swap = ql.VanillaSwap(
            side, 1.0, dates, row["strike"] / 100, peer.DAY_COUNTERS["30/360"], dates,
            peer.ibor_index({}, handle, []), 0.0, ql.Actual360(),
        )  # fmt: skip
        option = ql.Swaption(swap, ql.EuropeanExercise(day(row["expiry"])))
        engine = ql.BlackSwaptionEngine if currency == "USD" else ql.BachelierSwaptionEngine
        option.setPricingEngine(engine(handle, ql.makeQuoteHandle(row["volatility"] / 100)))
        rows.append(row | {"start": None} if row["start"] == row["expiry"] else row)
        expected.append(row["notional"] * option.NPV() * LEVELS.get(f"{currency}.XS", 1))
    assert_values(rows, expected)


def test_caps_and_floors(terms, curves):
    rows, expected = [], []
    for _ in range(60):
        row = rate_volatility(terms, {"type": terms.pick("cap", "floor"), **terms.scheduled()})
        row["fixing"] = row["strike"] + terms.between(-1, 1)
        currency = row.get("currency", "USD")
        handle = curves[currency, "swap"]
        leg = floating_leg(row, handle, peer.schedule(row), [1.0])
        option = (ql.Cap if row["type"] == "cap" else ql.Floor)(leg, [row["strike"] / 100])
        engine = ql.BlackCapFloorEngine if currency == "USD" else ql.BachelierCapFloorEngine
        option.setPricingEngine(engine(handle, ql.makeQuoteHandle(row["volatility"] / 100)))
        rows.append(row)
        expected.append(row["notional"] * option.NPV() * LEVELS.get(f"{currency}.XS", 1))
    assert_values(rows, expected)


def test_a_call_less_a_put_is_a_forward_in_value_and_in_every_exposure():
    pair = {"currency": "EUR", "currency2": "JPY", "maturity": "2Y", "strike": 165, "notional": 1e6}
    option = {"type": "fx_option", **pair, "volatility": 11}
    rows = [option | {"option": "call"}, option | {"option": "put"}, pair | {"type": "fx_forward"}]
    portfolio = resolved(rows)
    for measure in (portfolio.values, first_order(portfolio)):
        assert measure[0] - measure[1] == pytest.approx(measure[2], abs=1e-6)


def test_an_option_that_expires_within_the_horizon_pays_its_intrinsic_value():
    row = {"type": "equity_option", "quantity": 1, "expiry": "3D", "strike": 5460, "volatility": 20}
    portfolio = resolved(
        [row | {"option": "call"}, row | {"option": "put", "volatility_type": "normal"}]
    )
    returns = np.zeros((3, len(LEVELS)))
    returns[:, MARKET.column["USD.SE"]] = np.log([0.9, 1, 1.1])
    final = portfolio.values[:, np.newaxis] + portfolio.revalue(returns, 10)
    np.testing.assert_allclose(final, [[0, 0, 546], [546, 0, 0]], atol=1e-9)
