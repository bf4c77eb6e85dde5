"""Trades that are carried into later markets, as a simulation of credit exposure does."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from products.every_type import EVERY_TYPE
from products.setups import LEVELS, TODAY, first_order, market_of, positions_of, with_history

from varflow.pricing.trades import Trades

FLAT = {name: 4.0 if name[4] in "RZS" and name[5].isdigit() else x for name, x in LEVELS.items()}
FLOATER = {"type": "frn", "notional": 1e6, "start": "2024-03-15", "maturity": "2026-03-15"}
STILL = np.zeros((1, len(LEVELS)))


def test_frozen_trades_have_the_same_value_and_risk_on_their_own_day():
    market = with_history(market_of())
    rows = [*EVERY_TYPE, FLOATER, {"type": "equity", "notional": 1e6, "beta": "ACME.EQ"}]
    trades = Trades(positions_of(*rows))
    before = trades.resolve(market, "id")
    after = trades.frozen(market).resolve(replace(market, history=None), "id")
    assert (after.failures, after.warnings) == ({}, [])
    np.testing.assert_allclose(after.values, before.values, atol=1e-6)
    # A simulation dates an NDF's rate risk by its payment, not by its fixing.
    others = [row["type"] != "ndf" for row in rows]
    np.testing.assert_allclose(first_order(after)[others], first_order(before)[others], atol=1e-6)


def test_frozen_trades_keep_their_size_strike_and_spread():
    trades = Trades(
        positions_of(
            {"type": "equity", "notional": 1e6},
            {"type": "commodity_future", "notional": 78e3, "underlying": "GLD", "maturity": "1Y"},
            {"type": "bond", "notional": 100, "rate": 0, "maturity": "365D", "price": 90},
        )
    ).frozen(market_of(FLAT))
    higher = {name: x + 1 if x == 4.0 else x * 1.1 for name, x in FLAT.items()}
    expected = [1.1e6, 7800, 90 * np.exp(-0.01)]
    assert trades.resolve(market_of(higher), "id").values == pytest.approx(expected)


def test_a_fixing_holds_only_for_its_own_period_and_later_ones_move_with_rates():
    trades = Trades(positions_of(FLOATER | {"fixing": 20})).dated(TODAY)
    early = trades.resolve(market_of(FLAT, date(2024, 9, 1)))
    assert early.values[0] == pytest.approx(1e6 * (1 + 0.2 * 184 / 360) * np.exp(-0.04 * 14 / 365))
    late = trades.resolve(market_of(FLAT, date(2024, 12, 1)))
    assert late.values[0] == pytest.approx(1e6 * np.exp(0.04 * 77 / 365))
    up = np.array([[-0.01 * (late.market.key(name).years or 0) for name in late.market.series]])
    assert (late.values + late.revalue(up))[0, 0] == pytest.approx(1e6 * np.exp(0.05 * 77 / 365))


def test_a_caplet_that_has_fixed_since_pays_on_the_later_curve():
    cap = FLOATER | {"type": "cap", "maturity": "2025-03-15", "strike": 1, "volatility": 20}
    late = Trades(positions_of(cap)).dated(TODAY).resolve(market_of(FLAT, date(2024, 12, 1)))
    payoff = np.expm1(0.04 * 181 / 365) - 0.01 * 181 / 360
    assert late.values[0] == pytest.approx(1e6 * payoff * np.exp(-0.04 * 104 / 365))


def test_paid_is_the_money_that_moves():
    rows = [
        FLOATER | {"fixing": 5},
        {"type": "cash", "notional": 5},
        {
            "type": "bond",
            "currency": "EUR",
            "notional": 100,
            "rate": 6,
            "maturity": "9M",
            "spread": 80,
        },
        {"type": "equity_option", "quantity": 2, "expiry": "1M", "strike": 5000}
        | {"option": "call", "volatility": 20},
    ]
    portfolio = Trades(positions_of(*rows)).dated(TODAY).resolve(market_of(FLAT), "id")
    coupons = 1e6 * (0.05 * 184 / 360 + np.expm1(0.04 * 181 / 365))
    assert portfolio.paid(STILL, 280)[:, 0] == pytest.approx([coupons, 0, 106 * 1.07, 920])
    up = np.array([[-0.01 * (portfolio.market.key(x).years or 0) for x in portfolio.market.series]])
    coupons = 1e6 * (0.05 * 184 / 360 + np.expm1(0.05 * 181 / 365))
    assert portfolio.paid(up, 280)[:, 0] == pytest.approx([coupons, 0, 106 * 1.07, 920])
    assert portfolio.paid(STILL, 10)[:, 0] == pytest.approx([0, 0, 0, 0])
