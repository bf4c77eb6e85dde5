"""Overnight legs on published rates, and futures that are settled daily."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from market.quoting import history_from, quotes_of, weekdays
from products import quantlib_peer as peer
from products.setups import LEVELS, market_of, positions_of, resolved

from varflow.market.market import Market
from varflow.pricing.trades import Trades
from varflow.products.validation import problems

DAYS = weekdays(120)
TODAY = DAYS[-1].item()
SOFR_DAYS = ql.UnitedStates(ql.UnitedStates.SOFR)
_WALK = 5.3 + np.random.default_rng(3).normal(0, 0.05, len(DAYS)).cumsum()
# Today's is published tomorrow.
SOFR = [
    rate if SOFR_DAYS.isBusinessDay(peer.day(day)) and day < TODAY else None
    for day, rate in zip(DAYS.tolist(), _WALK, strict=True)
]
NOTE = {"type": "frn", "notional": 1e8, "floating": "overnight", "frequency": 2}
NOTE |= {"start": "2024-01-12", "maturity": "2024-07-12"}
FUTURE = {"type": "rate_future", "notional": 1e6, "start": "2024-03-20", "maturity": "2024-06-19"}


def market_with(overnight, **settings):
    history = history_from(
        quotes_of(
            {"USD.R030": [4.0] * len(DAYS), "OIS.R030": [4.0] * len(DAYS)}, ("zero", "continuous")
        ),
        quotes_of(overnight, ("simple", "ACT/360")),
        **settings,
    )
    series = ("OIS.R030", "USD.R030")
    return Market(TODAY, "USD", series, np.full(2, 4.0), history.declared, history=history)


def compounded(start, end):
    """QuantLib's rate for the period, on the same fixings and a flat curve of 4%."""
    ql.Settings.instance().evaluationDate = peer.day(TODAY)
    index = ql.Sofr(ql.YieldTermStructureHandle(ql.FlatForward(peer.day(TODAY), 0.04, peer.YEAR)))
    index.clearFixings()
    for day, rate in zip(DAYS.tolist(), SOFR, strict=True):
        if rate is not None:
            index.addFixing(peer.day(day), rate / 100)
    return ql.OvernightIndexedCoupon(peer.day(end), 1, peer.day(start), peer.day(end), index)


@pytest.mark.parametrize(
    ("series", "curves"),
    [
        ("USD.R001", {}),
        ("USD.R001", {"OIS": {"currency": "USD", "role": "swap"}}),
        ("OIS.R001", {"OIS": {"currency": "USD", "role": "swap"}}),
        ("USD.R001", {"OIS": {"currency": "USD", "role": "swap", "fixings": "USD.R001"}}),
    ],
)
def test_an_overnight_note_compounds_the_published_rate(series, curves):
    decoy = {"OIS.R001": [9.0] * len(DAYS)} if "fixings" in curves.get("OIS", {}) else {}
    portfolio = resolved([NOTE], market_with({series: SOFR} | decoy, curves=curves))
    end = date(2024, 7, 12)
    paid = 1e8 * (1 + compounded(date(2024, 1, 12), end).amount())
    assert portfolio.values[0] == pytest.approx(
        paid * np.exp(-0.04 * (end - TODAY).days / 365), abs=0.01
    )
    assert portfolio.warnings == []


def test_without_the_overnight_rate_the_curve_stands_in_and_that_is_said():
    late = [None] * 30 + SOFR[30:]
    for overnight in ({}, {"USD.R001": late}):
        (warning,) = resolved([NOTE], market_with(overnight)).warnings
        assert "shortest rate stands in" in warning.message
    assert resolved([NOTE | {"fixing": 5.3}], market_with({})).warnings == []


def test_an_overnight_future_lives_to_the_end_of_its_period():
    market = market_with({"USD.R001": SOFR})
    future = FUTURE | {"price": 94.7, "floating": "overnight", "maturity": "2024-06-20"}
    rate = 100 * compounded(date(2024, 3, 20), date(2024, 6, 20)).rate()
    portfolio = resolved([future], market)
    assert portfolio.values[0] == pytest.approx(2500 * (100 - rate - 94.7))
    assert portfolio.warnings == []
    assert resolved([future], replace(market, date=date(2024, 6, 20))).values[0] == 0


@pytest.mark.parametrize(
    ("terms", "is_live", "is_said"),
    [
        ({}, True, True),
        ({"floating": "overnight"}, True, False),
        ({"expiry": "2024-06-18"}, True, False),
        ({"expiry": "2024-06-19"}, True, False),
        ({"floating": "term"}, False, False),
        ({"expiry": "2024-03-18"}, False, False),
        ({"maturity": None}, False, False),
    ],
)
def test_which_futures_are_on_an_overnight_rate(terms, is_live, is_said):
    portfolio = resolved([FUTURE | {"price": 90} | terms], market_with({"USD.R001": SOFR}))
    assert (portfolio.values[0] != 0) == is_live
    assert ("overnight_future" in [each.kind for each in portfolio.warnings]) == is_said


def test_an_overnight_future_needs_the_start_of_its_period():
    row = {"type": "rate_future", "notional": 1e6, "expiry": "2024-09-17", "floating": "overnight"}
    assert "needs `start`" in problems(positions_of(row))["problem"].item()


@pytest.mark.parametrize("years", [1, 4, 9])
def test_a_rate_future_moves_25_dollars_a_basis_point_however_far_out(years):
    row = {"type": "rate_future", "notional": 1e9, "expiry": f"{years}Y"}
    portfolio = resolved([row | {"price": 96.0}, row | {"price": 96.01}])
    assert -np.diff(portfolio.values)[0] == pytest.approx(25_000)
    rise = np.array([[-1e-4 * (key.years or 0) for key in portfolio.market.keys]])
    assert portfolio.revalue(rise)[0, 0] == pytest.approx(-25_000, rel=0.005)


def test_a_commodity_future_needs_no_curve():
    row = {"type": "commodity_future", "underlying": "WTI", "quantity": 1000, "maturity": "2Y"}
    market = market_of({name: level for name, level in LEVELS.items() if "WTI" in name})
    portfolio = Trades(positions_of(row | {"price": 70})).resolve(market)
    assert (portfolio.failures, portfolio.values[0]) == ({}, pytest.approx(5000))


def test_an_index_future_falls_to_its_index_as_time_passes():
    trades = Trades(
        positions_of({"type": "index_future", "quantity": 10, "maturity": "2025-06-20"})
    )
    frozen = trades.frozen(market_of())
    tomorrow = frozen.resolve(market_of(day=date(2024, 6, 29))).values[0]
    assert frozen.resolve(market_of()).theta[0] == pytest.approx(tomorrow) and tomorrow < 0
