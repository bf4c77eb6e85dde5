import re

import numpy as np
import pytest
from analysis.trading_day import day_of, day_with
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from varflow.analysis.overrides import with_correlations, with_volatilities
from varflow.core.errors import InputError

DAY = day_of()
THREE = day_with(
    {"CHF.XS": 0.01, "EUR.XS": 0.02, "GBP.XS": 0.03},
    [[1, 0.9, 0.9], [0.9, 1, 0.8], [0.9, 0.8, 1]],
    {"a": {"EUR.XS": 1}},
).dataset
PAIR = ("EUR.XS", "GBP.XS")


def correlated(dataset, correlations, repair=False, used=None, warn=pytest.fail):
    used = np.ones(len(dataset.series), bool) if used is None else np.array(used)
    return with_correlations(dataset, correlations, used, repair, warn)


def test_volatilities_change_as_written_and_correlations_stay():
    given = {"usd.z*": "2x", "USD.Z05": 0.001, "EUR.XS": " 0.8% ", "BBB.SP": 5}
    changed = with_volatilities(DAY.dataset, DAY.market, given)
    before = dict(zip(DAY.dataset.series, DAY.dataset.sigma, strict=True))
    doubled = {name: 2 * sigma for name, sigma in before.items() if name.startswith("USD.Z")}
    expected = before | doubled | {"USD.Z05": 0.001, "EUR.XS": 0.008, "BBB.SP": 5}
    assert changed.sigma == approx(list(expected.values()))
    assert changed.correlation == approx(DAY.dataset.correlation)


def test_a_pegged_currency_can_be_given_a_volatility_and_a_correlation():
    day = day_with({"EUR.XS": 0.01, "HKD.XS": 0.0}, np.eye(2), {"a": {"HKD.XS": 1}})
    freed = with_volatilities(day.dataset, day.market, {"HKD.XS": "2%"})
    assert freed.covariance == approx(np.diag([1e-4, 4e-4]))
    assert correlated(freed, {("EUR.XS", "HKD.XS"): 0.5}).covariance[0, 1] == approx(1e-4)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"EUR.XS": "0.8"}, "ambiguous"),
        ({"EUR.XS": "-1%"}, "not a volatility"),
        ({"EUR.XS": "nan"}, "not a volatility"),
        ({"EUR.XS": ""}, "not a volatility"),
        ({"BBB.SP": "5%"}, "its own units"),
        ({"EUR.X": "2x"}, "Did you mean"),
    ],
)
def test_a_doubtful_volatility_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        with_volatilities(DAY.dataset, DAY.market, given)


def test_a_consistent_correlation_changes_nothing_else():
    changed = correlated(THREE, {PAIR: 0.7})
    assert changed.correlation == approx(np.array([[1, 0.9, 0.9], [0.9, 1, 0.7], [0.9, 0.7, 1]]))
    assert changed.sigma == approx(THREE.sigma)


def test_an_inconsistent_correlation_is_refused_with_the_range_that_would_do():
    # Each is 0.9 with the franc, so they have 0.81 in common and 0.19 left.
    with pytest.raises(InputError, match=re.escape("between 0.6200 and 1.0000")):
        correlated(THREE, {PAIR: 0.61})
    assert correlated(THREE, {PAIR: 0.62}).correlation[1, 2] == approx(0.62)


def test_a_series_that_no_book_uses_does_not_stand_in_the_way():
    assert correlated(THREE, {PAIR: -0.9}, used=[0, 1, 1]).correlation[1, 2] == approx(-0.9)


def test_overrides_that_contradict_each_other_are_never_repaired():
    wanted = {("CHF.XS", "EUR.XS"): 0.9, ("CHF.XS", "GBP.XS"): 0.9, PAIR: -0.9}
    with pytest.raises(InputError, match=r"No market can have .* eigenvalue, -0\.8"):
        correlated(THREE, wanted, repair=True)


@given(st.floats(-1, 1))
def test_a_repair_keeps_the_override_and_all_that_does_not_touch_its_series(value):
    dataset = DAY.dataset
    changed = correlated(dataset, {PAIR: value}, repair=True, warn=lambda warning: None)
    others = np.ix_(*[~np.isin(dataset.series, PAIR)] * 2)
    assert changed.correlation[tuple(dataset.column[name] for name in PAIR)] == approx(
        value, abs=1e-9
    )
    assert changed.correlation[others] == approx(dataset.correlation[others], abs=1e-9)
    assert changed.sigma == approx(dataset.sigma)


def test_a_repair_says_what_gave_way():
    warnings = []
    changed = correlated(THREE, {PAIR: -0.5}, repair=True, warn=warnings.append)
    assert f"from 0.9000 to {changed.correlation[0, 1]:.4f}" in warnings[0]
