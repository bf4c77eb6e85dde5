import numpy as np
import pytest
from analysis.trading_day import PARAMETRIC, Z99, by_name, day_of, day_with, plain_var, positions
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from varflow.analysis.contributions import contributions
from varflow.analysis.curve_parts import curve_moves, rates_and_spread
from varflow.core.series import vertices

MARKET = day_of().market
TERMS = {"R030": 1 / 12, "R090": 0.25, "R360": 1, "Z02": 2, "Z03": 3, "Z04": 4, "Z05": 5}


def on_seven_vertices(sensitivities):
    """A book whose exposure times term is as given, on the curve of Henrard's portfolio 5."""
    amounts = {
        f"DEM.{name}": 1e6 * size / years
        for (name, years), size in zip(TERMS.items(), sensitivities, strict=True)
    }
    sigma = {f"DEM.{name}": 0.0004 * years for name, years in TERMS.items()}
    day = day_with(sigma, 0.2 * np.eye(7) + 0.8, {"p": amounts})
    return by_name(contributions(day, PARAMETRIC, "curve"), "share")


@pytest.mark.parametrize(
    ("sensitivities", "move"),
    [
        ([1, 1, 1, 1, 1, 1, 1], "shift"),
        ([-3, -2, -1, 0, 1, 2, 3], "twist"),
        ([5, 0, -3, -4, -3, 0, 5], "butterfly"),
        ([2, -3, 0, 0, 0, 3, -2], "rest"),  # Henrard's portfolio 5, in table 10.6
    ],
)
def test_a_pure_position_has_all_its_risk_in_one_move(sensitivities, move):
    expected = {f"DEM gov {name}": 0 for name in ("shift", "twist", "butterfly", "rest")}
    assert on_seven_vertices(sensitivities) == approx(expected | {f"DEM gov {move}": 1}, abs=1e-12)


@given(st.integers(0, 10_000), st.sampled_from([curve_moves, rates_and_spread]))
def test_the_parts_are_the_whole_book(seed, split):
    random = np.random.default_rng(seed)
    size = len(MARKET.series)
    exposures = random.normal(size=size) * (random.random(size) < random.random())
    assert sum(split(MARKET, exposures).values(), np.zeros(size)) == approx(exposures, abs=1e-11)


def test_the_shift_part_has_all_the_sensitivity_to_a_parallel_move():
    day = day_of(positions("b,a,bond,EUR,1000000,2036-01-15,3,,,,,,,,,\n"))
    parallel = np.array([dict(vertices("EUR", "gov")).get(name, 0) for name in MARKET.series])
    parts = curve_moves(day.market, day.exposures[0])
    assert parts.pop("EUR gov shift") @ parallel == approx(day.exposures[0] @ parallel)
    assert [part @ parallel for part in parts.values()] == approx([0] * 4, abs=1e-6)


def test_a_government_bond_hedged_with_a_swap_is_all_spread_risk():
    books = {"a": {"USD.S05": -1e6, "USD.Z05": 1e6}, "b": {"USD.Z05": 1e6}}
    day = day_with({"USD.S05": 0.003, "USD.Z05": 0.002}, [[1, 0.9], [0.9, 1]], books)
    spread = plain_var(np.array([-1e6, 1e6]), np.array([[9, 5.4], [5.4, 4]]) * 1e-6)
    for book, rates in (("a", 0), ("b", Z99 * 3_000)):
        rows = contributions(day, PARAMETRIC, "spread", book)
        assert by_name(rows, "standalone") == approx({"rates": rates, "spread": spread})


def test_a_spread_series_is_spread_risk_and_a_lone_curve_is_not():
    day = day_of(positions("b,a,bond,EUR,1000000,2030-01-15,3,,BBB.SP,,,,,,,\n"))
    by_spread = by_name(contributions(day, PARAMETRIC, "spread"), "standalone")
    by_class = by_name(contributions(day, PARAMETRIC, "risk_class"), "standalone")
    assert by_spread == approx(
        {"rates": by_class["rates"], "spread": by_class["spread"], "other": by_class["fx"]}
    )
