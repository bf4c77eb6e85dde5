"""Each kind of risk that VaR leaves out, and the books that leave out nothing."""

import math
from statistics import NormalDist

import numpy as np
import pytest
from mapping.markets import curve_of, dataset_of, day_of, exposures_of, world
from market.quoting import history_from, quotes_of, walk
from pytest import approx
from var.worlds import figure, noise, positions_of, replayed_day

from varflow.analysis.not_in_var.listing import risks_not_in_var
from varflow.pricing.trades import Trades
from varflow.settings.project import Settings
from varflow.var.risk_day import RiskDay

Z = NormalDist().inv_cdf(0.99)
EXACT = {"mapping": "rates", "confidence": 0.99}
ZERO = {"type": "bond", "notional": 1e6, "rate": 0.0, "maturity_tenor": "3650D"}
FORWARD = {"type": "fx_forward", "currency": "EUR", "currency2": "USD", "notional": 1e6}
FORWARD |= {"strike": 1.1, "maturity_tenor": "3Y"}
SWAP = {"type": "swap", "notional": 1e6, "rate": 4.0, "maturity_tenor": "5Y"}


def listed(day, book="firm"):
    return {row["kind"]: row for row in risks_not_in_var(day).filter(book=book).to_dicts()}


def in_world(*rows, **var):
    return day_of(rows, world(), var=EXACT | var)


def test_plain_bonds_fx_and_indices_list_nothing():
    thirty_years = {"type": "bond", "notional": 1e6, "rate": 4.0, "maturity_tenor": "30Y"}
    deposit = {"type": "deposit", "notional": 1e6, "rate": 4.0, "maturity_tenor": "1Y"}
    others = (
        {"type": "equity", "notional": 1e6},
        {"type": "cash", "currency": "GBP", "notional": 1.0},
    )
    assert risks_not_in_var(in_world(thirty_years, FORWARD, deposit, *others)).is_empty()


def test_a_spread_that_is_a_number_is_listed_with_the_loss_of_its_move():
    day = in_world(ZERO | {"spread": 400.0, "book": "a/x"}, ZERO | {"spread": 50.0, "book": "a/y"})
    wide, narrow = (1e6 * math.exp(-10 * (0.043 + spread)) for spread in (0.04, 0.005))
    assert listed(day, "a/x")["spread"]["estimate"] == approx(10 * wide * 0.035 * 0.04)
    assert listed(day, "a/y")["spread"]["estimate"] == approx(10 * narrow * 9e-4)
    whole = listed(day, "a")["spread"]
    assert (whole["trades"], whole["exposure"]) == (2, 2e6)
    assert whole["estimate"] == approx(10 * (wide * 0.035 * 0.04 + narrow * 9e-4))


@pytest.mark.parametrize(
    ("spread", "is_listed"), [(-24, False), (24, False), (26, True), (-26, True)]
)
def test_a_small_spread_that_a_price_implies_on_the_government_curve_is_noise(spread, is_listed):
    price = 100 * math.exp(-10 * (0.043 + spread / 1e4))
    assert ("spread" in listed(in_world(ZERO | {"price": price}))) == is_listed
    assert "spread" in listed(in_world(ZERO | {"spread": float(spread)}))


def test_a_volatility_that_is_a_number_is_listed():
    option = {"type": "equity_option", "quantity": -100.0, "option": "call", "strike": 5000.0}
    option |= {"expiry_tenor": "120D", "volatility": 20.0}
    row = listed(in_world(option))["volatility"]
    up, down = (in_world(option | {"volatility": 20 + 0.01 * side}).values[0] for side in (1, -1))
    assert row["estimate"] == approx((down - up) / 0.02 * 20 * 0.24 * math.sqrt(30 / 120), rel=1e-6)
    assert (row["trades"], row["exposure"], row["largest"]) == (1, 500_000, "T2")


def test_two_stocks_by_beta_alone_cancel_in_the_var_and_are_listed():
    stocks = [{"type": "equity", "notional": size, "beta": 1.0} for size in (1e7, -1e7)]
    day = in_world(*stocks)
    assert figure(day)["var"] == 0
    assert listed(day)["specific"]["estimate"] == approx(Z * 0.015 * 1e7 * math.sqrt(2))


def test_a_stock_with_a_series_has_its_own_residual_and_offsets_itself():
    index, own = 0.01 * noise(2, 400)
    returns, levels = {"USD.SE": index, "ACME": 1.2 * index + 3 * own}, {"USD.SE": 100, "ACME": 10}
    stock = {"type": "equity", "beta_series": "ACME"}
    day = replayed_day([stock | {"notional": 3e6}, stock | {"notional": -1e6}], returns, levels)
    assert listed(day)["specific"]["estimate"] == approx(Z * 2e6 * 3 * own[-250:].std(), rel=0.01)
    direct = [{"type": "equity", "notional": 1e6, "underlying": "ACME"}]
    assert listed(replayed_day(direct, returns, levels)) == {}


def test_a_swap_on_the_government_curve_has_basis_risk_unless_it_asks_for_that():
    day = in_world(SWAP)
    pv01 = sum(amount * day.market.key(name).years for name, amount in exposures_of(day).items())
    assert listed(day)["basis"]["estimate"] == approx(8e-4 * pv01)
    assert listed(in_world(SWAP | {"curve": "gov"})) == {}


def test_a_currency_with_no_curve_fails_or_by_choice_borrows_the_base_curve_and_is_listed():
    flow = {"type": "cashflow", "currency": "GBP", "notional": 1e6, "maturity_tenor": "730D"}
    assert 'missing_curve = "base"' in in_world(flow).failures["desk"]
    day, value = in_world(flow, missing_curve="base"), 1.3e6 * math.exp(-2 * 0.0406)
    assert exposures_of(day) == approx({"GBP.XS": value, "USD.Z02": value})
    assert listed(day)["basis"]["estimate"] == approx(2 * value * 17e-4)


def test_a_curve_that_has_stopped_is_not_replaced_by_the_base_curve():
    rates = {"USD.Z02": walk(150, 1, 4), "GBP.XS": walk(150, 2, 1.3), "GBP.Z02": walk(120, 3, 4)}
    flow = {"type": "cashflow", "currency": "GBP", "notional": 1e6, "maturity_tenor": "2Y"}
    settings = Settings(var={"missing_curve": "base"})
    day = RiskDay.from_history(
        Trades(positions_of([flow])), history_from(quotes_of(rates)), settings
    )
    assert "quotes have stopped" in day.failures["desk"]
    assert list(listed(day)) == ["unvalued"]


def test_a_flow_beyond_the_last_vertex_is_listed():
    day = in_world(ZERO | {"maturity_tenor": f"{50 * 365}D"}, ZERO)
    row = listed(day)["extrapolation"]
    assert row["trades"] == 1
    assert row["estimate"] == approx(Z * 1e6 * math.exp(-50 * 0.049) * 20 * 6e-4 * 1.4)


def test_oil_futures_beyond_the_last_contract_cancel_in_the_var_and_are_listed():
    oil = dataset_of({"WTI.C01": (80, 0.025), "WTI.C03": (78, 0.02)})
    future = {"type": "commodity_future", "underlying": "WTI"}
    rows = [
        future | {"quantity": size, "maturity_tenor": f"{days}D"}
        for size, days in ((1e5, 365), (-1e5, 1460))
    ]
    day = day_of(rows, oil, var=EXACT)
    assert figure(day)["var"] == 0
    apart = math.exp(-0.8 * math.sqrt(0.75)) - math.exp(-0.8 * math.sqrt(3.75))
    assert listed(day)["extrapolation"]["estimate"] == approx(Z * 7.8e6 * 0.02 * apart)
    assert listed(day_of([future | {"quantity": 1.0, "maturity_tenor": "3M"}], oil)) == {}


@pytest.mark.parametrize(("own_days", "is_listed"), [(0, True), (100, True), (300, False)])
def test_a_proxy_is_listed_while_it_is_in_use(own_days, is_listed):
    own = [None] * (300 - own_days) + [*walk(own_days, 2)]
    series = {"ACME": {"proxy": "USD.SE"}}
    history = history_from(quotes_of({"USD.SE": walk(300, 1), "ACME": own}), series=series)
    rows = [{"type": "equity", "notional": 1e6, "underlying": name} for name in ("ACME", "USD.SE")]
    day = RiskDay.from_history(Trades(positions_of(rows)), history, Settings(series=series))
    assert list(listed(day)) == ["proxy"] * is_listed
    if is_listed:
        sigma = day.dataset.sigma[day.dataset.column["ACME"]]
        assert listed(day)["proxy"]["trades"] == 1
        assert listed(day)["proxy"]["estimate"] == approx(Z * 1e6 * sigma * math.sqrt(0.4))


def test_a_map_that_is_far_from_exact_sensitivities_is_listed():
    curve = dict(list(curve_of("USD", 5.0, 3.0).items())[:2])
    dataset = dataset_of(curve, [[1, 0.3], [0.3, 1]])
    rows = [
        {"type": "cashflow", "notional": size, "maturity_tenor": tenor}
        for size, tenor in ((1.5e9, "2M"), (-1e9, "3M"))
    ]
    mapped, exact = (
        day_of(rows, dataset, var=EXACT | {"mapping": m}) for m in ("riskmetrics", "rates")
    )
    row = listed(mapped)["map"]
    assert row["estimate"] == approx(abs(figure(exact)["var"] - figure(mapped)["var"]))
    assert (row["trades"], row["exposure"], listed(exact)) == (2, 2.5e9, {})


def test_what_cannot_be_valued_is_listed_with_no_estimate():
    unknown = {"type": "equity", "notional": 500.0, "underlying": "NONE", "book": "b"}
    day = day_of([unknown, ZERO | {"spread": 99.0}], world(), checks={"max_unvalued": 0.01})
    row = listed(day)["unvalued"]
    assert (row["trades"], row["exposure"], row["estimate"]) == (1, 500, None)
    assert (list(listed(day, "b")), list(listed(day, "desk"))) == (["unvalued"], ["spread"])


def test_trades_that_are_over_or_not_yet_made_are_not_listed():
    gone = ZERO | {"spread": 300.0, "maturity_tenor": "-1D"}
    coming = {
        "type": "equity",
        "notional": 1e6,
        "beta": 1.2,
        "trade_date": np.datetime64("2030-01-01").item(),
    }
    assert listed(in_world(gone, coming, SWAP | {"maturity_tenor": "-1Y"})) == {}
