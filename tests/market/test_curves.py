import math

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st
from market.quoting import PAR, filled, history_from, levels, quotes_of, returns

from varflow.core.series import series_key, vertices

TREASURY = ["R030", "R060", "R090", "R180", "R360", "Z02", "Z03", "Z05", "Z07", "Z10", "Z20", "Z30"]
JAPAN = ["R360", *(f"Z{years:02d}" for years in (*range(2, 11), 15, 20, 25, 30, 40))]
FREQUENCY = {"annual": 1, "semiannual": 2, "quarterly": 4}


def price(history, curve, years, coupon, frequency):
    """A bond's price on the last day's vertices, by a plain loop."""
    known = [(term, name) for name, term in vertices("USD", curve) if name in history.column]
    terms, rates = [t for t, _ in known], [levels(history, name)[-1] / 100 for _, name in known]
    total, time = math.exp(-np.interp(years, terms, rates) * years), years
    while time > 1e-9:
        accrued = min(time, 1 / frequency)
        total += coupon / 100 * accrued * math.exp(-np.interp(time, terms, rates) * time)
        time -= 1 / frequency
    return total


@given(
    level=st.floats(-1, 12),
    slope=st.floats(-1, 1),
    tenors=st.sampled_from([TREASURY, JAPAN]),
    basis=st.sampled_from(list(FREQUENCY)),
    seed=st.integers(0, 99),
)
def test_each_bond_quoted_at_a_vertex_reprices_to_par(level, slope, tenors, basis, seed):
    noise = np.random.default_rng(seed)
    yields = {
        f"USD.{tenor}": level
        + slope * min(series_key(f"USD.{tenor}").years, 10) / 10
        + noise.normal(0, 0.02)
        for tenor in tenors
    }
    history = history_from(quotes_of({k: [v] for k, v in yields.items()}, ("par", basis)))
    repriced = [
        price(history, "gov", series_key(name).years, coupon, FREQUENCY[basis])
        for name, coupon in yields.items()
        if name in history.column
    ]
    assert len(repriced) >= 10
    assert repriced == pytest.approx([1] * len(repriced), abs=1e-12)


def test_par_curve_agrees_with_quantlib():
    yields = {0.5: 5.33, 1: 5.09, 2: 4.71, 3: 4.52, 5: 4.33, 7: 4.33, 10: 4.36, 20: 4.61, 30: 4.51}
    today, basis = ql.Date(15, 1, 2024), ql.Thirty360(ql.Thirty360.BondBasis)
    ql.Settings.instance().evaluationDate = today
    helpers = []
    for years, coupon in yields.items():
        maturity = today + ql.Period(round(years * 12), ql.Months)
        schedule = ql.MakeSchedule(today, maturity, ql.Period("6M"))
        at_par = ql.QuoteHandle(ql.SimpleQuote(100))
        helpers.append(ql.FixedRateBondHelper(at_par, 0, 100, schedule, [coupon / 100], basis))
    theirs = ql.PiecewiseLinearZero(today, helpers, basis)
    names = [name for name, years in vertices("USD", "gov") if years in yields]
    history = history_from(quotes_of({n: [yields[series_key(n).years]] for n in names}, PAR))
    assert len(history.series) == 12
    for name in history.series:
        expected = theirs.zeroRate(series_key(name).years, ql.Continuous).rate() * 100
        assert levels(history, name)[0] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("convention", "growth"),
    [
        (("zero", "continuous"), math.exp(0.04 / 4)),
        (("zero", "annual"), 1.04**0.25),
        (("zero", "semiannual"), 1.02**0.5),
        (("simple", "ACT/365"), 1.01),
        (("simple", "ACT/360"), 1 + 0.04 * 91.25 / 360),
        (PAR, 1.01),
    ],
)
def test_each_convention_gives_its_growth_over_three_months(convention, growth):
    history = history_from(quotes_of({"USD.R090": [4]}, convention))
    assert math.exp(levels(history, "USD.R090")[0] / 100 / 4) == pytest.approx(growth, rel=1e-14)


def test_negative_rates_are_ordinary():
    history = history_from(quotes_of({"EUR.Z02": [0.1, -0.5]}))
    assert math.exp(-2 * levels(history, "EUR.Z02")[1] / 100) == pytest.approx(1.010050, abs=5e-7)
    assert returns(history, "EUR.Z02")[1] == pytest.approx(0.012)


def test_a_currency_has_the_vertices_that_its_quotes_span():
    history = history_from(quotes_of({"JPY.R270": [1.0], "JPY.Z03": [3.25], "JPY.Z06": [6.25]}))
    assert history.series == ("JPY.R360", "JPY.Z02", "JPY.Z03", "JPY.Z04", "JPY.Z05")
    assert history.levels[0] == pytest.approx([1.25, 2.25, 3.25, 4.25, 5.25])


def test_an_overnight_rate_alone_spans_no_vertex():
    assert history_from(quotes_of({"GBP.R001": [4.0]}, ("simple", "ACT/365"))).series == ()


@pytest.mark.parametrize("with_government", [False, True])
def test_swaps_reprice_on_the_shared_money_market_vertices(with_government):
    swaps = {"USD.S02": 4.9, "USD.S05": 4.4, "USD.S10": 4.2, "USD.S30": 3.9}
    history = history_from(
        quotes_of({"USD.R030": [5.3], "USD.R090": [5.4]}, ("simple", "ACT/360")),
        quotes_of({name: [rate] for name, rate in swaps.items()}, PAR),
        quotes_of({"USD.Z02": [4.0]} if with_government else {}, PAR),
    )
    assert {"USD.R360", "USD.S04", "USD.S20"} <= set(history.series)
    assert ("USD.Z02" in history.series) == with_government
    for name, rate in swaps.items():
        assert price(history, "swap", series_key(name).years, rate, 2) == pytest.approx(
            1, abs=1e-12
        )
    if with_government:
        assert price(history, "gov", 2, 4.0, 2) == pytest.approx(1, abs=1e-12)


def test_a_vertex_without_its_quote_keeps_its_level_while_the_others_move():
    history = history_from(
        quotes_of({"USD.Z02": [3, 4, 5], "USD.Z05": [4, None, 5], "USD.Z10": [5, 6, 5]}, PAR)
    )
    assert levels(history, "USD.Z05")[1] == levels(history, "USD.Z05")[0]
    assert filled(history, "USD.Z05") == [False, True, False]
    assert filled(history, "USD.Z04") == [False, False, False]


def test_a_curve_that_loses_its_longest_quote_goes_on_with_the_rest():
    history = history_from(
        quotes_of({"USD.Z05": [4, 4.1, 4.2, 4.3], "USD.Z10": [5, None, None, None]}),
        datasets={"max_stale_days": 2},
    )
    assert np.isnan(history.levels).tolist() == [[False] * 4] * 3 + [[False, True, True, True]]


def test_a_quote_that_no_zero_rate_reproduces_leaves_the_previous_level():
    history = history_from(quotes_of({"USD.Z02": [4, 4.1], "USD.Z03": [4, 400]}, PAR))
    assert returns(history, "USD.Z03")[1] == 0
    assert filled(history, "USD.Z03") == [False, True]
    assert filled(history, "USD.Z02") == [False, False]


def test_a_series_may_change_its_convention():
    history = history_from(
        quotes_of({"USD.Z02": [4, None]}, ("zero", "annual")), quotes_of({"USD.Z02": [None, 4]})
    )
    assert levels(history, "USD.Z02") == pytest.approx([100 * math.log(1.04), 4])
