"""Each sensitivity against differences of full revaluation, and that against a new market."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from products.every_type import BY_FIGURES, BY_FORMULA, EVERY_TYPE, ROWS
from products.setups import (
    LEVELS,
    TODAY,
    first_order,
    mapped_at_once,
    market_of,
    positions_of,
    resolved,
)

from varflow.core.series import series_key
from varflow.pricing.trades import Trades
from varflow.products.registry import PRODUCTS

NAMES = list(ROWS)


@pytest.fixture(scope="module", params=["USD", "EUR"])
def portfolio(request):
    levels = dict(LEVELS)
    if request.param == "EUR":
        levels |= {"USD.XS": 1.0}
        levels = {name: x / (1.07 if name.endswith(".XS") else 1) for name, x in levels.items()}
        del levels["EUR.XS"]
    return resolved(EVERY_TYPE, market_of(levels, base=request.param))


def scenarios(market, count, size=0.01, seed=3):
    returns = np.random.default_rng(seed).normal(0, size, (count, len(market.series)))
    returns[:, market.column["USD.BBB"]] *= 1000
    return returns * [min(series_key(name).years or 5, 5) / 5 for name in market.series]


def moved(market, returns):
    levels = market.levels.copy()
    for column, name in enumerate(market.series):
        info = market.key(name)
        if info.years:
            levels[column] -= 100 * returns[column] / info.years
        elif info.returns == "absolute":
            levels[column] += returns[column]
        else:
            levels[column] *= np.exp(returns[column])
    return replace(market, levels=levels)


def test_the_rows_cover_every_type():
    assert {row["type"] for row in EVERY_TYPE} == set(PRODUCTS)


def test_deltas_are_the_slopes_of_full_revaluation(portfolio):
    def central(step):
        bumps = step * np.eye(len(portfolio.market.series))
        return (portfolio.revalue(bumps) - portfolio.revalue(-bumps)) / (2 * step)

    slopes = (4 * central(1e-5) - central(2e-5)) / 3
    assert (np.abs(slopes).max(axis=1) > 100).all()
    np.testing.assert_allclose(first_order(portfolio), slopes, rtol=1e-7, atol=1e-3)
    np.testing.assert_allclose(mapped_at_once(portfolio), slopes, rtol=1e-7, atol=1e-3)


def test_gammas_are_the_curvature_of_full_revaluation(portfolio):
    bumps = scenarios(portfolio.market, 12, size=1e-4)
    curvature = portfolio.revalue(bumps) + portfolio.revalue(-bumps)
    for group, weights in enumerate(np.eye(len(NAMES))):
        gamma = portfolio.gamma(weights)
        np.testing.assert_allclose(gamma, gamma.T, atol=1e-6)
        expected = np.einsum("si,ij,sj->s", bumps, gamma, bumps)
        scale = np.abs(curvature[group]).max()
        share = 2e-3 if NAMES[group] in BY_FORMULA else 1e-4
        assert expected == pytest.approx(curvature[group], abs=share * scale + 1e-9), NAMES[group]


# These are sized, struck or given a spread afresh in each market.
REFITTED = ("price", "equity", "index future", "commodity", "commodity option", "exposure")
REFITTED += (*BY_FIGURES,)


def assert_close(found, expected, names, rtol, of_a_formula):
    is_formula = np.isin(names, BY_FORMULA)
    np.testing.assert_allclose(found[~is_formula], expected[~is_formula], rtol=rtol, atol=1e-6)
    np.testing.assert_allclose(found[is_formula], expected[is_formula], rtol=of_a_formula)


def test_full_revaluation_is_the_value_in_the_moved_market(portfolio):
    fixed = [
        group
        for group, name in enumerate(NAMES)
        if name not in REFITTED and not name.endswith(("price", "exposure", "on a spread series"))
    ]
    returns = scenarios(portfolio.market, 3)
    for row, pnl in zip(returns, portfolio.revalue(returns).T, strict=True):
        change = resolved(EVERY_TYPE, moved(portfolio.market, row)).values - portfolio.values
        assert_close(pnl[fixed], change[fixed], np.array(NAMES)[fixed], 1e-9, of_a_formula=2e-4)


def test_theta_is_the_change_in_value_by_tomorrow():
    names = [
        name
        for name in NAMES
        if not name.endswith(("price", "on a spread series"))
        and name not in ("index future", "overnight swap", "american call", "option on a surface")
        and not name.startswith("commodity ")
    ]
    trades = Trades(positions_of(*({"id": name, **ROWS[name]} for name in names))).dated(TODAY)
    today = trades.resolve(market_of(), "id")
    tomorrow = trades.resolve(market_of(day=TODAY + timedelta(1)), "id")
    # Tomorrow, a CDS's accrued premium is settled a day sooner.
    assert_close(today.theta, tomorrow.values - today.values, names, 1e-7, of_a_formula=3e-3)
    np.testing.assert_allclose(today.option_theta[~today.has_options], 0)


def test_time_in_a_scenario_shortens_an_options_variance_and_nothing_else():
    row = ROWS["fx option"] | {"expiry": "100D", "volatility": 20}
    less_variance = row | {"volatility": 20 * np.sqrt(99 / 100)}
    portfolio = resolved([row, less_variance])
    assert portfolio.option_theta[0] == pytest.approx(np.diff(portfolio.values)[0], rel=1e-8)


def test_vega_is_the_gain_for_a_point_of_volatility():
    def values(bump):
        levels = {**LEVELS, **{name: LEVELS[name] + bump for name in LEVELS if "V" in name}}
        rows = [
            row | {"volatility": row["volatility"] + bump}
            if isinstance(row.get("volatility"), int | float)
            else row
            for row in EVERY_TYPE
        ]
        return resolved(rows, market_of(levels)).values

    portfolio = resolved(EVERY_TYPE)
    assert list(portfolio.vega != 0) == ["volatility" in row for row in EVERY_TYPE]
    given = np.array([row.get("vega", 0) * 1.07 for row in EVERY_TYPE])
    expected = (values(1e-4) - values(-1e-4)) / 2e-4 + given
    is_formula, is_refitted = np.isin(NAMES, BY_FORMULA), np.char.endswith(NAMES, "price")
    np.testing.assert_allclose(portfolio.vega[~is_formula], expected[~is_formula], 1e-6, 1e-4)
    np.testing.assert_allclose(portfolio.vega[~is_refitted], expected[~is_refitted], 1e-5, 1e-4)


def test_a_scenarios_pnl_does_not_depend_on_its_company(portfolio):
    returns = scenarios(portfolio.market, 300)
    together = portfolio.revalue(returns, 5)
    alone = np.hstack([portfolio.revalue(returns[[row]], 5) for row in (0, 150, 299)])
    np.testing.assert_allclose(together[:, [0, 150, 299]], alone, rtol=1e-11, atol=1e-7)


def test_weighted_pnl_is_the_weighted_sum_of_scenarios(portfolio):
    returns, weights = scenarios(portfolio.market, 600), np.linspace(-1, 2, 600)
    expected = portfolio.revalue(returns) @ weights
    np.testing.assert_allclose(portfolio.weighted_pnl(returns, weights), expected, 1e-10, 1e-6)


def test_merged_groups_add_up(portfolio):
    members = np.arange(1, len(NAMES), 2)
    merged, returns = portfolio.merged(members), scenarios(portfolio.market, 40)
    for measure in (
        lambda each: each.values,
        lambda each: each.vega,
        first_order,
        lambda each: each.revalue(returns, 3),
    ):
        np.testing.assert_allclose(
            measure(merged)[0], measure(portfolio)[members].sum(0), 1e-9, 1e-6
        )
