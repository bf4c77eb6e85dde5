"""Defaults, dates, fixings, betas and baskets, against sums that are worked out by hand."""

import gc
import weakref
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from products.every_type import EVERY_TYPE
from products.setups import (
    LEVELS,
    TODAY,
    amounts_by_day,
    curve_levels,
    first_order,
    market_of,
    positions_of,
    resolved,
    with_history,
)

from varflow.pricing.trades import Trades
from varflow.products.schema import POSITIONS

MARKET = market_of()
BOND = {"type": "bond", "notional": 100, "rate": 6, "maturity": "2026-02-10"}
NOTE = {"type": "frn", "notional": 100, "start": "2023-05-11", "maturity": "2027-05-11"}


def days_to(text):
    return (date.fromisoformat(text) - TODAY).days


def exposed(portfolio, group=0):
    pairs = zip(portfolio.market.series, first_order(portfolio)[group], strict=True)
    return {name: amount for name, amount in pairs if abs(amount) > 1e-9}


def without(*prefixes):
    return {name: level for name, level in LEVELS.items() if not name.startswith(prefixes)}


@pytest.mark.parametrize("row", EVERY_TYPE, ids=lambda row: row["id"])
def test_only_holdings_default_to_the_government_curve(row):
    if "curve" not in row:
        letters = {name[4:6] for name in exposed(resolved([row]))} & {"Z0", "S0"}
        assert letters <= {
            "Z0" if row["type"] in ("bond", "cashflow", "exposure", "sensitivity") else "S0"
        }


def test_a_default_curve_falls_back_on_the_other():
    row = {"type": "deposit", "notional": 1, "rate": 0, "maturity": "1825D"}
    portfolio = resolved([row], market_of(without("USD.S")))
    assert exposed(portfolio) == pytest.approx({"USD.Z05": np.exp(-LEVELS["USD.Z05"] / 20)})


def test_a_flow_due_today_is_gone_and_one_due_tomorrow_is_not():
    rows = [BOND | {"maturity": "2025-06-28"}, BOND | {"maturity": "2025-06-29"}]
    assert list(amounts_by_day(resolved(rows), 0)) == [183, 365]
    assert list(amounts_by_day(resolved(rows), 1)) == [1, 184, 366]


def test_tenors_count_afresh_from_each_date_and_stop_at_a_short_months_end():
    trades = Trades(positions_of({"type": "cashflow", "notional": 1, "maturity": "1M"}))
    for day, days in [(date(2024, 1, 31), 29), (date(2024, 2, 29), 29), (date(2024, 7, 1), 31)]:
        assert list(amounts_by_day(trades.resolve(market_of(day=day)))) == [days]


def test_results_do_not_depend_on_the_dates_resolved_before():
    positions = Trades(positions_of(*EVERY_TYPE)).dated(TODAY).positions
    kept = Trades(positions)
    for offset in (0, 1, 77, 78, 79, 400, 3, 3000, -200):
        market = market_of(day=TODAY + timedelta(offset))
        again, fresh = kept.resolve(market, "id"), Trades(positions).resolve(market, "id")
        np.testing.assert_array_equal(again.values, fresh.values)
        assert (again.warnings, again.failures) == (fresh.warnings, fresh.failures)


def test_trades_free_what_they_keep_without_the_garbage_collector():
    """A backfill may go through a large snapshot a day."""
    positions = positions_of(*EVERY_TYPE)
    frame, trades = weakref.ref(positions), Trades(positions)
    gc.disable()
    try:
        first_order(trades.resolve(MARKET))
        del trades, positions
        assert frame() is None
    finally:
        gc.enable()


def test_a_trades_value_does_not_depend_on_its_company(terms):
    """Many trades on the same roll days share their periods in pieces; one alone does not."""
    rows = []
    for _ in range(300):
        year, month = terms.pick(*range(2027, 2050)), terms.pick(3, 9)
        row = {"type": terms.pick("bond", "swap"), "notional": 1e6, "rate": 4, "fixing": 5}
        row |= {"start": terms.date(-300, 700), "maturity": date(year, month, 15)}
        rows.append(row | {"floating": terms.pick(None, "overnight")})
    alone = [resolved([row]).values[0] for row in rows[:25]]
    np.testing.assert_allclose(resolved(rows).values[:25], alone, rtol=1e-12, atol=1e-8)


def test_inactive_positions_contribute_nothing_need_no_market_and_are_counted():
    swiss = {"currency": "CHF", "notional": 1e6, "rate": 1, "strike": 1, "volatility": 9}
    rows = [
        BOND,
        swiss | {"type": "bond", "maturity": TODAY, "price": 100},
        swiss | {"type": "fra", "start": TODAY, "maturity": "2024-12-28"},
        swiss | {"type": "swaption", "expiry": TODAY, "maturity": "2030-01-01", "option": "put"},
        swiss | {"type": "cash", "trade_date": TODAY + timedelta(1)},
    ]
    portfolio = resolved(rows, by="book")
    assert portfolio.values == resolved([BOND]).values
    assert [warning.message for warning in portfolio.warnings] == [
        "Positions that contribute nothing: 3 matured or expired, 1 not yet traded."
    ]


def test_every_type_ends_without_a_trace():
    rows = [row for row in EVERY_TYPE if {"maturity", "expiry"} & row.keys()]
    trades = Trades(Trades(positions_of(*rows)).dated(TODAY).positions)
    portfolio = trades.resolve(market_of(day=date(2070, 1, 1)))
    assert [warning.message for warning in portfolio.warnings] == [
        f"Positions that contribute nothing: {len(rows)} matured or expired."
    ]
    returns = np.full((40, len(LEVELS)), 0.01)
    for measure in (portfolio.values, first_order(portfolio), portfolio.revalue(returns, 1)):
        assert not measure.any()


def test_no_positions_have_no_groups():
    portfolio = Trades(pl.DataFrame(schema=POSITIONS)).resolve(MARKET)
    assert (portfolio.groups, portfolio.flows, portfolio.principal_flows) == ((), (), ())
    assert portfolio.direct.shape == (0, len(LEVELS))
    assert portfolio.revalue(np.zeros((2, len(LEVELS)))).shape == (0, 2)
    assert not portfolio.gamma(np.zeros(0)).any()


def test_a_running_period_pays_the_curves_simple_rate_on_its_reset_date():
    """The reset, 11 May 2024, is a Saturday: Friday's curve serves, less a vertex that it lacks."""
    market = with_history(MARKET)
    history = market.history
    row = history.row(date(2024, 5, 10))
    history.levels[row, market.column["USD.R360"]] = np.nan
    near, far = (history.levels[row, market.column[name]] for name in ("USD.R180", "USD.S02"))
    zero = np.interp(184 / 365, [0.5, 2], [near, far]) / 100
    needed = Trades(positions_of(NOTE)).days_needed
    portfolio = resolved([NOTE], replace(market, history=history.up_to(TODAY, needed)))
    assert amounts_by_day(portfolio) == pytest.approx(
        {days_to("2024-11-11"): 100 * np.exp(zero * 184 / 365)}
    )
    assert portfolio.warnings == []


def test_days_needed_reaches_the_start_of_the_longest_period():
    note = NOTE | {"frequency": 1, "start": "2023-06-29", "maturity": "2027-06-29"}
    market, needed = with_history(MARKET), Trades(positions_of(note)).days_needed
    assert (
        resolved([note], replace(market, history=market.history.up_to(TODAY, needed))).warnings
        == []
    )
    assert Trades(positions_of(BOND)).days_needed == 0


@pytest.mark.parametrize("market", [MARKET, with_history(MARKET, days=20)], ids=["file", "short"])
def test_with_no_curve_on_the_reset_date_todays_rate_stands_in_with_a_warning(market):
    portfolio = resolved(
        [NOTE, NOTE | {"fixing": 5}, NOTE | {"start": None, "maturity": "3Y"}], market
    )
    growth = 100 / market.curve("USD", "swap").discount(np.array(184 / 365))
    assert amounts_by_day(portfolio) == pytest.approx({days_to("2024-11-11"): growth})
    assert portfolio.values[2] == pytest.approx(100)
    (warning,) = portfolio.warnings
    assert warning.message.startswith("Today's rate stands in")
    assert warning.message.endswith(": T2 (p.csv, line 2).")


def test_an_overnight_note_has_no_rate_risk_and_earns_its_fixing_so_far():
    portfolio = resolved([NOTE | {"floating": "overnight", "fixing": 5.3}])
    value = 100 * (1 + 0.053 * 48 / 360)
    assert portfolio.values[0] == pytest.approx(value)
    assert exposed(portfolio) == {}
    assert portfolio.theta[0] == pytest.approx(value * np.expm1(LEVELS["USD.R030"] / 36500))


def test_a_sinking_bond_repays_each_period_and_is_priced_on_what_is_left():
    row = BOND | {"start": "2023-02-10", "amortisation": 10}
    days = map(days_to, ["2024-08-10", "2025-02-10", "2025-08-10", "2026-02-10"])
    expected = [80 * 0.03 + 10, 70 * 0.03 + 10, 60 * 0.03 + 10, 50 * 1.03]
    assert amounts_by_day(resolved([row])) == pytest.approx(dict(zip(days, expected, strict=True)))
    assert resolved([row | {"price": 99}]).values[0] == pytest.approx(0.8 * (99 + 3 * 139 / 182))


def test_equities_and_commodities_carry_the_fx_of_the_currency_that_they_are_priced_in():
    stock = {"type": "equity", "currency": "EUR", "notional": 100, "beta": 1.5}
    gold = {"type": "commodity", "currency": "EUR", "notional": 100, "underlying": "GLD"}
    mapped = {"type": "exposure", "currency": "EUR", "notional": 100, "underlying": "EUR.Z05"}
    portfolio = resolved([stock, gold, mapped, mapped | {"underlying": "USD.XS"}])
    assert portfolio.values == pytest.approx([107] * 4)
    assert exposed(portfolio, 0) == pytest.approx({"EUR.SE": 160.5, "EUR.XS": 107})
    assert exposed(portfolio, 1) == pytest.approx({"GLD.C00": 107})
    assert exposed(portfolio, 2) == pytest.approx({"EUR.Z05": 107})
    assert exposed(portfolio, 3) == {}


def test_a_market_value_needs_no_level():
    market = market_of(LEVELS | {"USD.SE": np.nan})
    assert exposed(resolved([{"type": "equity", "notional": 100}], market)) == {"USD.SE": 100}


def test_a_beta_is_estimated_from_the_last_250_days_that_both_series_have():
    market = with_history(MARKET)
    stock, index = (
        market.history.returns[:, market.column[name]] for name in ("ACME.EQ", "USD.SE")
    )
    stock += 1.4 * index
    stock[-20] = np.nan
    known = ~np.isnan(stock[-250:])
    (beta,), *_ = np.linalg.lstsq(index[-250:][known, np.newaxis], stock[-250:][known])
    row = {"type": "equity", "quantity": 10, "beta": "ACME.EQ"}
    assert exposed(resolved([row], market)) == pytest.approx({"USD.SE": 1200 * beta})
    assert Trades(positions_of(row)).days_needed == 250


def test_each_issuer_may_have_a_spread_series_of_its_own():
    levels = {f"ISSUER{number}.SPREAD": 10.0 * number for number in range(1, 100)}
    portfolio = resolved([BOND | {"spread": name} for name in levels], market_of(LEVELS | levels))
    fixed = resolved([BOND | {"spread": level} for level in levels.values()])
    assert portfolio.values == pytest.approx(fixed.values, rel=1e-13)


BASKET = {"XDR": {"USD": 0.6, "EUR": 0.4, "JPY": 13.0}}


@pytest.mark.parametrize("row", [BOND, NOTE | {"fixing": 4}, {"type": "cash", "notional": 100}])
def test_a_position_in_a_basket_is_one_in_each_of_its_currencies(row):
    parts = [row | {"currency": name, "notional": 100 * x} for name, x in BASKET["XDR"].items()]
    whole = resolved([row | {"currency": "XDR"}], market_of(baskets=BASKET))
    assert whole.values == pytest.approx(resolved(parts, by="book").values)
    assert exposed(whole) == pytest.approx(exposed(resolved(parts, by="book")))


def test_a_basket_bonds_price_implies_one_spread_for_all_its_currencies():
    row = BOND | {"currency": "XDR", "price": 98, "maturity": "2027-06-28"}
    portfolio = resolved([row], market_of(baskets=BASKET))
    assert portfolio.values[0] == pytest.approx(98 * (0.6 + 0.4 * 1.07 + 13 * 0.0062))
    given = row | {"price": None, "spread": portfolio.spreads[0]}
    assert exposed(portfolio) == pytest.approx(exposed(resolved([given], portfolio.market)))


def test_a_basket_with_series_of_its_own_uses_them():
    market = market_of(LEVELS | curve_levels("XDR", 4, 3) | {"XDR.XS": 1.1}, baskets=BASKET)
    assert {name[:3] for name in exposed(resolved([BOND | {"currency": "XDR"}], market))} == {"XDR"}


def test_cash_in_a_basket_that_is_the_base_has_no_risk():
    market = market_of(LEVELS | {"USD.XS": 0.9}, base="XDR", baskets=BASKET)
    portfolio = resolved([{"type": "cash", "currency": "XDR", "notional": 5}], market)
    assert (portfolio.values[0], exposed(portfolio)) == (5, {})


def test_principal_and_duration_flows_put_each_side_of_a_trade_on_one_date():
    swap = {"type": "swap", "notional": 100, "rate": 6, "maturity": "2026-02-10", "fixing": 5}
    portfolio = resolved([BOND | {"curve": "swap"}, swap])
    years = (
        np.array(list(map(days_to, ["2024-08-10", "2025-02-10", "2025-08-10", "2026-02-10"]))) / 365
    )
    values = np.array([3, 3, 3, 103]) * MARKET.curve("USD", "swap").discount(years)
    floating = -(100 + 5 * 182 / 360) * values[0] / 3 + values[0]

    def lumps(all_flows, group):
        (flows,) = all_flows
        amounts = (flows.present_values @ np.eye(len(flows.years)))[group]
        return np.array([flows.years, amounts]).T[amounts != 0]

    assert lumps(portfolio.principal_flows, 0) == pytest.approx(
        np.array([[years[-1], values.sum()]])
    )
    duration = values @ years / values.sum()
    assert lumps(portfolio.duration_flows, 0) == pytest.approx(np.array([[duration, values.sum()]]))
    expected = [[years[0], floating], [years[-1], values[1:].sum()]]
    assert lumps(portfolio.principal_flows, 1) == pytest.approx(np.array(expected))


def test_groups_are_books_ids_or_counterparties():
    cash = {"type": "cash", "notional": 1}
    rows = [
        cash | {"id": "z", "book": "b", "counterparty": "Bank"},
        cash | {"id": "y", "book": "a"},
        cash | {"id": "x", "book": "b"},
    ]
    for by, groups, values in [
        ("book", ("a", "b"), [1, 2]),
        ("id", ("z", "y", "x"), [1, 1, 1]),
        ("counterparty", ("", "Bank"), [2, 1]),
    ]:
        portfolio = resolved(rows, by=by)
        assert (portfolio.groups, list(portfolio.values)) == (groups, values)


def test_a_curve_that_has_stopped_is_warned_of_where_the_other_stands_in():
    past = with_history(market_of()).history
    is_swap = np.array([name.startswith("USD.S") and name != "USD.SE" for name in past.series])
    past.levels[-20:, is_swap] = np.nan
    levels = {name: LEVELS[name] for name in np.array(past.series)[~is_swap].tolist()}
    swap = {"type": "swap", "notional": 1e6, "start": "0D", "maturity": "5Y", "rate": 4}
    assert resolved([swap], market_of(levels)).warnings == []
    [warning] = resolved([swap], market_of(levels, history=past)).warnings
    assert warning.kind == "curve_stopped" and "USD swap curve has stopped" in str(warning)
