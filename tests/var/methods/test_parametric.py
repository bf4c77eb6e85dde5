from dataclasses import replace

import numpy as np
import pytest
from mapping.markets import after, curve_of, dataset_of, day_of
from scipy.stats import norm
from var.worlds import figure, normal_returns, replayed_day

from varflow.pricing.trades import Trades
from varflow.var.engine import compute_var
from varflow.var.risk_day import Mapped

STOCK = [{"type": "equity", "notional": 100.0}]


@pytest.mark.parametrize(
    ("confidence", "es"), [(0.95, 2.062713), (0.975, 2.337803), (0.99, 2.665214)]
)
def test_expected_shortfall_of_a_standard_normal(confidence, es):
    row = figure(day_of(STOCK, dataset_of({"USD.SE": (1, 0.01)}), var={"confidence": confidence}))
    assert (row["var"], row["es"]) == pytest.approx((norm.ppf(confidence), es), abs=5e-7)


@pytest.mark.parametrize("method", ["parametric", "pca", "delta_gamma", "monte_carlo"])
@pytest.mark.parametrize("horizon", [1, 25, 100])
def test_a_monthly_file_is_scaled_from_its_own_horizon(method, horizon):
    monthly = dataset_of({"USD.SE": (1, 0.0005)}, name="monthly")
    var = {"methods": method, "confidence": 0.99, "horizon_days": horizon}
    expected = 2.326348 * 0.01 * horizon**0.5
    assert figure(day_of(STOCK, monthly, var=var))["var"] == pytest.approx(expected, rel=3e-3)


def test_each_dataset_gives_its_own_figure_side_by_side():
    returns, levels = normal_returns(600)
    variants = {
        name: {"method": "parametric", "dataset": name} for name in ("monthly", "regulatory")
    }
    var = {"methods": ["parametric", *variants], "confidence": 0.99, "variants": variants}
    day, squares = replayed_day(STOCK, returns, levels, var=var), returns["USD.SE"][::-1] ** 2
    for method, decay, days in [
        ("parametric", 0.94, 550),
        ("monthly", 0.97, 550),
        ("regulatory", 1, 250),
    ]:
        sigma = np.average(squares[:days], weights=decay ** np.arange(days)) ** 0.5
        assert figure(day, method=method)["var"] == pytest.approx(100 * norm.ppf(0.99) * sigma)


def test_files_alone_refuse_what_needs_a_history_and_compute_the_rest():
    var = {
        "methods": ["historical", "filtered", "parametric", "pca"],
        "pca": {"dataset": "monthly"},
    }
    figures = compute_var(day_of(STOCK, dataset_of({"USD.SE": (1, 0.01)}), var=var))
    assert set(figures.results["method"]) == {"parametric"}
    assert "RiskMetrics files do not hold" in figures.refused["historical"]
    assert "RiskMetrics files do not hold" in figures.refused["filtered"]
    assert "monthly dataset is needed" in figures.refused["pca"]


def test_roll_down_measures_the_flow_that_is_left_at_the_horizon():
    """261 business days are a year, after which a three-year flow is a two-year one."""
    flow = [{"type": "cashflow", "notional": 1e6, "maturity": after(3 * 365)}]
    var = {"confidence": 0.95, "horizon_days": 261, "roll_down": True}
    row = figure(day_of(flow, dataset_of(curve_of("USD", 4.0, 5.0)), var=var))
    assert row["var"] == pytest.approx(1e6 * np.exp(-0.08) * 0.001 * 261**0.5 * norm.ppf(0.95))


def hulls_day(components):
    """Three factors. The first two are Hull's, with his book's exposures of 0.05 and -3.88."""
    years = np.array([3, 4, 5, 7, 10])
    per_basis_point = np.array([10.0, 4, -8, -7, 2])
    size = np.linalg.norm(per_basis_point)
    scores = np.array([0.05, -3.88, np.sqrt(size**2 - 0.05**2 - 3.88**2)])
    # A reflection that takes the scores to the book gives orthonormal factors with those scores.
    mirror = np.pad(scores, (0, 2)) - per_basis_point
    factors = (np.eye(5) - 2 * np.outer(mirror, mirror) / (mirror @ mirror))[:3]
    root = np.array([[17.55], [4.77], [2.08]]) * factors * -years / 1e4
    series = tuple(f"USD.Z{term:02d}" for term in years)
    dataset = replace(
        dataset_of({"USD.SE": (1, 0)}), series=series, levels=np.full(5, 4.0), root=root
    )
    rows = [
        {"type": "exposure", "underlying": name, "notional": -1e4 * amount / term}
        for name, amount, term in zip(series, per_basis_point, years, strict=True)
    ]
    var = {"methods": ["pca", "parametric"], "confidence": 0.99, "pca": {"components": components}}
    return day_of(rows, dataset, var=var)


def test_hulls_principal_components():
    row = figure(hulls_day(2), method="pca")
    assert row["var"] / norm.ppf(0.99) == pytest.approx(18.52, abs=0.01)
    assert row["var"] == pytest.approx(43.08, abs=0.03)  # he multiplies 18.52 by 2.326
    explained = (17.55**2 + 4.77**2) / (17.55**2 + 4.77**2 + 2.08**2)
    assert f"{explained:.1%}" in row["note"]


def test_too_few_components_for_a_book_are_flagged():
    assert "leave out over 10% of the variance" in compute_var(hulls_day(1)).warnings[0].message


def test_all_the_components_give_the_parametric_figure():
    day = hulls_day(5)
    assert figure(day, method="pca")["var"] == pytest.approx(
        figure(day, method="parametric")["var"]
    )
    assert compute_var(day).warnings == []


def test_stored_exposures_need_no_pricing(monkeypatch):
    day = day_of(STOCK, dataset_of({"USD.SE": (1, 0.01)}), var={"methods": ["parametric", "pca"]})
    stored = replace(day)
    stored.restore(Mapped(**{name: getattr(day, name) for name in Mapped._fields}))
    expected = compute_var(day).results
    monkeypatch.delattr(Trades, "resolve")
    assert compute_var(stored).results.equals(expected)
