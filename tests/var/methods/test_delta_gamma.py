import numpy as np
import pytest
from mapping.markets import day_of, world
from scipy import stats
from var.worlds import LINEAR, STRADDLE, figure

from varflow.var.engine import compute_var


def test_a_books_figure_is_the_quantile_of_its_simulated_greeks():
    var = {"methods": "delta_gamma", "confidence": 0.95, "delta_gamma": {"theta": False}}
    day = day_of(LINEAR + STRADDLE, world(), var={**var, "horizon_days": 5})
    root = day.dataset.root * 5**0.5
    returns = np.random.default_rng(1).standard_normal((200_000, len(root))) @ root
    gamma = day.portfolio.gamma(np.ones(len(day.portfolio.groups)))
    pnl = returns @ day.exposures[0] + np.sum(returns @ gamma * returns, axis=1) / 2
    worst, row = -np.sort(pnl)[:10_000], figure(day)
    assert (row["var"], row["es"]) == pytest.approx((worst[-1], worst.mean()), rel=0.01)


def test_theta_is_the_decay_of_options_alone():
    still = {"method": "delta_gamma", "theta": False}
    var = {"methods": ["delta_gamma", "still"], "confidence": 0.99, "variants": {"still": still}}
    day = day_of(LINEAR + STRADDLE, world(), var={**var, "horizon_days": 10})

    def gain(book):
        return (
            figure(day, book, method="still")["var"]
            - figure(day, book, method="delta_gamma")["var"]
        )

    # At the money, a straddle decays by S σ φ(0) / √T a year. Ten business days span twelve days.
    decay = 2000 * 5000 * 0.16 * stats.norm.pdf(0) / (61 / 365) ** 0.5 * 12 / 365
    assert gain("options") == pytest.approx(decay, rel=0.03)
    assert gain("rates") == 0


def test_cornish_fisher_is_refused_only_for_the_books_outside_its_domain():
    var = {
        "methods": "delta_gamma",
        "confidence": 0.99,
        "delta_gamma": {"quantile": "cornish_fisher"},
    }
    hedge = {"book": "options", "type": "equity", "notional": 1e6}
    figures = compute_var(day_of([*LINEAR, *STRADDLE, hedge], world(), var=var))
    assert "options" not in figures.results["book"]
    assert "rates" in figures.results["book"]
    assert "outside its domain" in figures.refused["delta_gamma"]
