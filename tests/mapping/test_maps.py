"""What each map promises about one flow."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import brentq

from varflow.core.errors import InputError
from varflow.mapping.registry import MAPS, map_named
from varflow.mapping.study import COMPARED
from varflow.mapping.weights import vertex_weights

positions = st.floats(0.001, 0.999)
sigmas = st.floats(1e-5, 0.05)
correlations = st.floats(-0.95, 0.9999)


def covariance(sigma, correlation):
    matrix = np.full((len(sigma), len(sigma)), float(correlation))
    np.fill_diagonal(matrix, 1)
    return matrix * np.outer(sigma, sigma)


def shares(name, years, terms=(5, 7), sigma=(0.005, 0.007), correlation=0.95):
    return vertex_weights(
        np.array([years], float),
        np.array(terms, float),
        covariance(sigma, correlation),
        MAPS[name].split,
    )[0]


@pytest.mark.parametrize(
    ("years", "terms", "sigma", "correlation", "share"),
    [
        (0.8, (0.5, 1), (0.001, 0.002), 0.7, 0.3203376),
        (0.3, (0.25, 0.5), (0.0006, 0.001), 0.9, 0.7602589),
        (6, (5, 7), (0.5770, 0.8095), 0.9975, 0.498189),
        (6.08, (5, 7), (0.533, 0.696), 0.963, 0.426968),
    ],
    ids=["Hull, principal", "Hull, coupon", "Technical Document, table 6.1", "example 6.1"],
)
def test_riskmetrics_share_is_the_papers(years, terms, sigma, correlation, share):
    assert shares("riskmetrics", years, terms, sigma, correlation)[0] == approx(share, abs=5e-7)


def test_three_year_flow_is_split_as_in_henrards_table():
    assert 1000 * shares("elementary", 3, (2, 4)) == approx([500, 500], abs=1e-10)
    assert 1000 * shares("rates", 3, (2, 4)) == approx([750, 375], abs=1e-10)


def test_one_market_explains_henrards_whole_row_for_twenty_years():
    # Table 5.7 does not print its market. Two numbers fitted to it must give all eight.
    printed = {
        "riskmetrics": [630, 370],
        "schaller": [679, 340],
        "polar": [814, 254],
        "three_dimensional": [803, 249],
    }
    for name, amounts in printed.items():
        mapped = 1000 * shares(name, 20, (15, 30), (1, 1.615), 0.926)
        assert mapped == approx(amounts, abs=1), name


def test_riskmetrics_map_jumps_where_volatilities_cross():
    assert shares("riskmetrics", 6, sigma=(0.01, 0.01001), correlation=0.9)[0] == approx(
        0.005, abs=5e-5
    )
    assert shares("riskmetrics", 6, sigma=(0.01001, 0.01), correlation=0.9)[0] == approx(
        0.995, abs=5e-5
    )


@pytest.mark.parametrize("rounding", [0, 1e-15, -1e-15])
@pytest.mark.parametrize(("years", "expected"), [(5.5, [1, 0]), (6, [1, 0]), (6.5, [0, 1])])
def test_equal_volatilities_send_a_flow_to_the_nearer_vertex(years, expected, rounding):
    sigma = (0.01, 0.01 * (1 + rounding))
    assert shares("riskmetrics", years, sigma=sigma, correlation=0.9) == approx(expected)


@pytest.mark.parametrize("sigma", [(0.01, 0.01), (0.01, 0.02), (0, 0), (0, 0.01), (0.01, 0)])
def test_riskmetrics_map_is_elementary_at_perfect_correlation(sigma):
    assert shares("riskmetrics", 5.5, sigma=sigma, correlation=1) == approx([0.75, 0.25])


@given(positions, sigmas, sigmas, correlations)
def test_riskmetrics_share_is_the_root_that_bisection_finds(position, short, long, correlation):
    if math.isclose(short, long, rel_tol=1e-6):
        long *= 1.001
    matrix = covariance((short, long), correlation)
    target = short + position * (long - short)
    root = brentq(lambda a: [a, 1 - a] @ matrix @ [a, 1 - a] - target**2, 0, 1, xtol=1e-14)
    mapped = shares("riskmetrics", 5 + 2 * position, sigma=(short, long), correlation=correlation)
    assert mapped == approx([root, 1 - root], abs=1e-7)


@given(positions, sigmas, sigmas, correlations)
def test_shares_follow_henrards_formulas_as_printed(position, short, long, rho):
    market = {"years": 5 + 2 * position, "sigma": (short, long), "correlation": rho}
    sigma, tau = short + position * (long - short), position / (1 - position)
    assert shares("schaller", **market) == approx(
        [
            sigma / math.sqrt(short**2 + long**2 * tau**2 + 2 * short * long * rho * tau),
            sigma / math.sqrt(short**2 / tau**2 + long**2 + 2 * short * long * rho / tau),
        ]
    )
    alpha = math.acos(rho)
    sines = np.array([math.sin(alpha * (1 - position)) / short, math.sin(alpha * position) / long])
    assert shares("polar", **market) == approx(sigma * sines / math.sqrt(1 - rho**2))
    with_vertices = 1 + np.array([position, 1 - position]) * (rho - 1)
    projection = np.linalg.solve([[1, rho], [rho, 1]], sigma * with_vertices) / [short, long]
    assert shares("three_dimensional", **market) == approx(projection)


@given(positions, sigmas, sigmas, correlations)
def test_each_map_keeps_what_it_promises(position, short, long, correlation):
    years = 5 + 2 * position
    mapped = {
        name: shares(name, years, sigma=(short, long), correlation=correlation) for name in COMPARED
    }
    for name in COMPARED:
        assert (mapped[name] >= 0).all(), f"{name} keeps the sign"
    for name in ("riskmetrics", "elementary"):
        assert mapped[name].sum() == approx(1), f"{name} keeps the value"
    for name in ("riskmetrics", "schaller", "polar"):
        variance = mapped[name] @ covariance((short, long), correlation) @ mapped[name]
        assert math.sqrt(variance) == approx(short + position * (long - short)), name
    for name in ("elementary", "rates"):
        assert mapped[name] @ [5, 7] == approx(years), f"{name} keeps the duration"


@given(positions)
def test_rates_map_keeps_the_sensitivity_to_each_vertex(position):
    years, terms, step = 5 + 2 * position, np.array([5, 7]), 1e-7
    sensitivities = [
        math.expm1(-years * np.interp(years, terms, bump)) / step for bump in step * np.eye(2)
    ]
    assert -terms * shares("rates", years) == approx(sensitivities, rel=1e-5)


@pytest.mark.parametrize("name", ["elementary", "rates"])
@given(position=positions)
def test_map_of_a_map_is_a_map(name, position):
    years = 5 + 2 * position
    at_five, at_seven = shares(name, years)
    twice = at_five * shares(name, 5, (3, 10)) + at_seven * shares(name, 7, (3, 10))
    assert twice == approx(shares(name, years, (3, 10)))


@pytest.mark.parametrize("name", COMPARED)
@pytest.mark.parametrize("correlation", [-1, 0, 0.9, 1])
def test_every_map_is_finite_in_degenerate_markets(name, correlation):
    for sigma in [(0, 0), (0, 0.01), (0.01, 0), (0.01, 0.01), (1e-18, 0.01), (0.01, 0.02)]:
        for years in (5 + 1e-12, 5.5, 6, 7 - 1e-12):
            mapped = shares(name, years, sigma=sigma, correlation=correlation)
            assert np.isfinite(mapped).all() and (mapped >= 0).all() and mapped.sum() > 0.99
            variance = mapped @ covariance(sigma, correlation) @ mapped
            if name != "rates":
                assert variance <= np.interp(years, (5, 7), sigma) ** 2 * (1 + 1e-9) + 1e-18


@pytest.mark.parametrize("name", COMPARED)
@given(sigma=st.tuples(sigmas, sigmas, sigmas), correlation=st.floats(0, 1))
def test_flow_on_a_vertex_stays_there(name, sigma, correlation):
    for years, expected in zip((3, 5, 7), np.eye(3), strict=True):
        assert shares(name, years, (3, 5, 7), sigma, correlation) == approx(expected, abs=1e-9)


@pytest.mark.parametrize("name", COMPARED)
def test_flows_outside_the_curve(name):
    assert shares(name, 3 / 365, (1 / 12, 1)) == approx([36 / 365, 0])
    assert shares(name, 3 / 365, (1, 2)) == approx([3 / 365, 0])
    assert shares(name, 40, (20, 30)) == approx([0, 40 / 30])
    assert shares(name, 0, (1 / 12, 1)) == approx([0, 0])
    for years in (2, 10, 12):
        assert shares(name, years, (10,), (0.01,)) == approx([years / 10])


def test_mistyped_map_gets_a_suggestion():
    with pytest.raises(InputError, match='Did you mean "schaller"'):
        map_named("shaller")
