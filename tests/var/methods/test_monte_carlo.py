from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from mapping.markets import after, dataset_of, day_of, world
from scipy import optimize, stats
from var.worlds import LINEAR, STRADDLE, contributions_of, figure

from varflow.var import scenarios
from varflow.var.engine import compute_var

FACTORISATIONS = ["eigenvalue", "singular_value", "cholesky", "returns"]
STOCK = [{"type": "exposure", "underlying": "USD.SE", "notional": 1e5}]
ONE_INDEX = dataset_of({"USD.SE": (1, 1e-5)})


def simulated(rows, dataset, confidence=0.99, horizon_days=1, **options):
    var = {"methods": "monte_carlo", "confidence": confidence, "horizon_days": horizon_days}
    return day_of(rows, dataset, var={**var, "monte_carlo": options})


def chapter_7(confidence, valuation):
    """A million marks due in a year and a put on them, priced with no interest."""
    dataset = dataset_of(
        {
            "DEM.XS": (0.65, 0.0042),
            "DEM.R360": (100 * np.log(1.1), 0.0008),
            "DEM.R090": (0, 0),
            "USD.R090": (0, 0),
        },
        np.array([[1, -0.17, 0, 0], [-0.17, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]),
    )
    marks = {"currency": "DEM", "notional": 1e6}
    # 30 days at this volatility have the variance of a twelfth of a year at 14%.
    put = {"option": "put", "strike": 0.65, "volatility": 14 * (365 / 360) ** 0.5}
    rows = [
        {"type": "cashflow", **marks, "maturity": after(365)},
        {"type": "fx_option", **marks, **put, "currency2": "USD", "expiry": after(30)},
    ]
    return simulated(rows, dataset, confidence, 5, valuation=valuation, scenarios=65_536)


@pytest.mark.parametrize(
    ("valuation", "quantiles"),
    [
        ("full", (5553, 4395)),
        ("delta", (5954, 4218)),
        ("delta_gamma", (4745, 3557)),
        ("delta_gamma_theta", (5607, 4418)),
    ],
)
def test_the_technical_documents_chapter_7(valuation, quantiles):
    day = chapter_7([0.99, 0.95], valuation)
    assert day.values[0] == pytest.approx(1e6 / 1.1 * 0.65 + 10_479.28, abs=0.01)
    results = compute_var(day).results.filter(book="firm")
    assert results["var"].to_list() == pytest.approx(quantiles, rel=0.01)


@pytest.mark.parametrize("sampling", ["sobol", "random"])
@pytest.mark.parametrize("name", FACTORISATIONS)
def test_every_factorisation_and_sampling_gives_the_normal_figure(name, sampling):
    day = simulated(LINEAR, world(), factorisation=name, sampling=sampling, valuation="delta")
    expected = stats.norm.ppf(0.99) * np.linalg.norm(day.exposures @ day.dataset.root.T, axis=1)
    np.testing.assert_allclose(compute_var(day).results["var"], expected, rtol=0.05)


@pytest.mark.parametrize("name", FACTORISATIONS)
def test_a_hedge_in_a_pegged_currency_has_no_risk(name):
    pegged = dataset_of({"EUR.XS": (1, 0.005), "DKK.XS": (1, 0.005)}, np.ones((2, 2)))
    rows = [
        {"type": "cash", "currency": c, "notional": n} for c, n in [("EUR", 1e6), ("DKK", -1e6)]
    ]
    assert abs(figure(simulated(rows, pegged, factorisation=name))["var"]) < 1e-6


def test_student_t_draws_keep_the_variance():
    day = simulated(
        STOCK,
        ONE_INDEX,
        distribution="student_t",
        degrees_of_freedom=4,
        valuation="delta",
        scenarios=32_768,
    )
    assert figure(day)["var"] == pytest.approx(stats.t.ppf(0.99, 4) / 2**0.5, rel=0.015)


def test_mixture_draws_keep_the_variance():
    calm = (0.9 + 0.1 * 16) ** -0.5
    expected = optimize.brentq(
        lambda x: 0.9 * stats.norm.sf(x / calm) + 0.1 * stats.norm.sf(x / calm / 4) - 0.01, 0, 9
    )
    mixture = {"distribution": "mixture", "mixture_probability": 0.1, "mixture_scale": 4}
    day = simulated(STOCK, ONE_INDEX, **mixture, valuation="delta", scenarios=32_768)
    assert figure(day)["var"] == pytest.approx(expected, rel=0.015)


def test_the_interval_holds_the_true_figure_about_95_times_in_100():
    options = {"sampling": "random", "scenarios": 2_000, "valuation": "delta"}
    rows = [figure(simulated(STOCK, ONE_INDEX, 0.95, seed=seed, **options)) for seed in range(200)]
    held = sum(row["var_low"] <= stats.norm.ppf(0.95) <= row["var_high"] for row in rows)
    assert 182 <= held <= 198


def test_too_few_scenarios_are_refused_or_flagged():
    assert (
        "at least 100 scenarios"
        in compute_var(simulated(STOCK, ONE_INDEX, scenarios=50)).refused["monte_carlo"]
    )
    row = figure(simulated(STOCK, ONE_INDEX, scenarios=200))
    assert row["var_high"] is None
    assert "too few scenarios" in row["note"]


def test_the_date_and_the_seed_decide_the_draws():
    def var(dataset, seed=0):
        return figure(simulated(LINEAR, dataset, seed=seed))["var"]

    assert var(world()) == var(world())
    assert var(world()) != var(world(), seed=1)
    assert figure(simulated(STOCK, ONE_INDEX)) != figure(
        simulated(STOCK, replace(ONE_INDEX, date=date(2024, 7, 1)))
    )


def test_scenarios_too_many_to_keep_are_drawn_again_alike(monkeypatch):
    kept = compute_var(simulated(LINEAR + STRADDLE, world()))
    monkeypatch.setattr(scenarios, "MOST_CELLS_KEPT", 0)
    drawn_again = compute_var(simulated(LINEAR + STRADDLE, world()))
    assert drawn_again.results.equals(kept.results)
    assert contributions_of(drawn_again).equals(contributions_of(kept))


def test_rejecting_negative_forward_rates_truncates_the_distribution():
    """The forward rate from one to two years is 0.2%, and so is its standard deviation."""
    curve = dataset_of({"USD.R360": (1.0, 0), "USD.Z02": (0.6, 0.002)})
    short = [{"type": "exposure", "underlying": "USD.Z02", "notional": -500.0}]
    row = figure(simulated(short, curve, 0.95, min_forward_rate=0, valuation="delta"))
    assert row["var"] == pytest.approx(stats.truncnorm.ppf(0.95, -np.inf, 1), rel=0.005)
    rejected = int(row["note"].split()[0].replace(",", ""))
    assert rejected == pytest.approx(10_000 * stats.norm.sf(1), abs=10)

    narrow = simulated(short, curve, min_forward_rate=0.1999999, max_forward_rate=0.2000001)
    assert "Over half" in compute_var(narrow).refused["monte_carlo"]
    assert figure(simulated(short, curve, min_forward_rate=0.5))["note"] is None
