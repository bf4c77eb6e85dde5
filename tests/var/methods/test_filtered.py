from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from var.worlds import components, figure, noise, replayed_day, stock_day

from varflow.var.engine import compute_var
from varflow.var.forecast import PnlForecast
from varflow.var.signals import Signals

FILTERED = {"methods": "filtered", "confidence": 0.99}
TOKYO = [{"type": "exposure", "underlying": "JPY.SE", "notional": 1e6}]
LEVELS = {"CHF.SE": 1, "USD.SE": 1, "JPY.SE": 1, "GLD.C00": 1}


def test_it_is_exceeded_as_often_as_it_says_under_clustering_and_fat_tails():
    """On GARCH with Student's t, where the true chance of exceeding any forecast is known."""
    generator, paths, days = np.random.default_rng(7), 400, 1000
    variance, pnl = np.ones(paths), np.empty((paths, days))
    for day in range(days):
        pnl[:, day] = np.sqrt(variance * 3 / 5) * generator.standard_t(5, paths)
        variance = 0.02 + 0.07 * pnl[:, day] ** 2 + 0.91 * variance
    signals = Signals.of(pnl, np.isnan(pnl), np.zeros(paths, bool), np.arange(paths) < 5)
    forecast = PnlForecast.fit(pnl, signals.by_series, signals, steady=False)
    var = forecast.volatility * (forecast.tail(0.99)[0] - forecast.expected)
    true_scale = np.sqrt(variance * 3 / 5)
    assert stats.t.sf(var / true_scale, 5).mean() == pytest.approx(0.01, abs=0.001)
    assert np.corrcoef(var, true_scale)[0, 1] > 0.9


@pytest.mark.parametrize(("change", "low", "high"), [(3, 2.2, 3.5), (1 / 3, 0.3, 0.65)])
def test_it_follows_a_change_in_volatility(change, low, high):
    pnl = 1e3 * noise(1000)
    pnl[-60:] *= change
    assert low < figure(stock_day(pnl, **FILTERED))["var"] / 2326 < high


def test_a_longer_horizon_moves_part_of_the_way_back_to_the_usual_volatility():
    pnl = 100 * noise(1000)
    pnl[-60:] *= 3
    day = stock_day(pnl, **FILTERED, horizon_days=[1, 25])
    assert 4 < figure(day, horizon_days=25)["var"] / figure(day, horizon_days=1)["var"] < 4.7


def tokyo_day(last_in_new_york, passed_on, **options):
    new_york, own = 0.01 * noise(2, 1000)
    new_york[-1] = last_in_new_york
    returns = {"USD.SE": new_york, "JPY.SE": own + passed_on * np.append(0, new_york[:-1])}
    return replayed_day(TOKYO, returns, LEVELS, var={**FILTERED, "filtered": options})


@pytest.mark.parametrize(
    ("passed_on", "options", "swing"),
    [(0.4, {}, 12_000), (0, {}, 0), (0.4, {"leading_series": []}, 0)],
)
def test_a_fall_in_new_york_that_tokyo_has_yet_to_show_is_in_the_var(passed_on, options, swing):
    fall, rise = (figure(tokyo_day(move, passed_on, **options))["var"] for move in (-0.015, 0.015))
    assert fall - rise == pytest.approx(swing, rel=0.25, abs=1)


def test_over_many_days_the_moves_that_are_yet_to_be_foretold_are_risk():
    def var(**options):
        day = tokyo_day(0, 0.6, **options)
        long = day.settings.var.model_copy(update={"horizon_days": (25,)})
        return figure(replace(day, settings=day.settings.model_copy(update={"var": long})))["var"]

    assert var() == pytest.approx(var(leading_series=[]), rel=0.07)


def test_an_expected_gain_never_cancels_the_small_losses_of_bought_options():
    new_york, own = noise(2, 1000)
    new_york[-1] = 3
    pnl = np.exp(own + np.append(0, new_york[:-1])) - 0.3
    leader = new_york[np.newaxis]
    signals = Signals.of(leader, np.isnan(leader), np.array([False]), np.array([True]))
    forecast = PnlForecast.fit(pnl[np.newaxis], signals.by_series, signals, steady=False)
    assert 0 < forecast.expected[0] < forecast.tail(0.95)[0, 0]


def test_the_expected_move_is_stated():
    assert "expected loss of" in figure(tokyo_day(-0.015, 0.4))["note"]
    assert figure(tokyo_day(-0.015, 0))["note"] is None


def test_a_leading_series_that_is_not_there_is_refused():
    figures = compute_var(tokyo_day(0, 0, leading_series=["USD.SX"]))
    assert 'Did you mean "USD.SE"' in figures.refused["filtered"]


def test_a_young_series_is_judged_on_the_days_that_it_has():
    old, young = 0.01 * noise(2, 1000)
    young[:700] = np.nan
    gold = [{"type": "exposure", "underlying": "GLD.C00", "notional": 1e6}]
    with_gap = replayed_day(gold, {"CHF.SE": old, "GLD.C00": young}, LEVELS, var=FILTERED)
    alone = replayed_day(gold, {"GLD.C00": young[700:]}, LEVELS, var=FILTERED)
    assert figure(with_gap)["var"] == pytest.approx(figure(alone)["var"], rel=0.03)
    assert "fewer than 500 days" in figure(with_gap)["note"]


def test_too_short_a_history_is_refused():
    figures = compute_var(stock_day(noise(80), methods="filtered"))
    assert set(figures.results["confidence"]) == {0.95}
    assert "at least 100 scenarios" in figures.refused["filtered"]


@pytest.mark.parametrize("moving_days", [0, 1, 30])
def test_a_peg_that_breaks_gives_finite_figures_of_the_size_of_its_moves(moving_days):
    pnl = np.zeros(1000)
    pnl[1000 - moving_days :] = -1e4 * np.abs(noise(moving_days))
    row = figure(stock_day(pnl, **FILTERED))
    assert np.isfinite([row["var"], row["es"]]).all()
    assert row["var"] <= 5 * -pnl.min()
    assert row["var"] >= 0.1 * -pnl.min()


def test_a_jump_from_a_calm_is_not_magnified_in_the_shortfall():
    pnl = np.concatenate([100 * noise(500), [-1e5], 2000 * noise(499, seed=2)])
    # One of the ten worst days is the jump, at its own size; the rest are about 2.7 deviations.
    assert figure(stock_day(pnl, **FILTERED))["es"] == pytest.approx(1e4 + 0.9 * 5400, rel=0.25)


def test_components_follow_each_series_share_of_the_variance():
    rows = [
        {"type": "exposure", "underlying": name, "notional": amount}
        for name, amount in [("USD.SE", 2e6), ("GLD.C00", -1e6)]
    ]
    returns = dict(zip(["USD.SE", "GLD.C00"], 0.01 * noise(2, 1000), strict=True))
    split = components(replayed_day(rows, returns, LEVELS, var=FILTERED))
    assert split["USD.SE"] / sum(split.values()) == pytest.approx(0.8, abs=0.08)


def test_a_steady_var_takes_a_quarter_of_the_swing_that_new_york_gives_tokyo():
    def swing(**options):
        down, up = (figure(tokyo_day(move, 0.4, **options))["var"] for move in (-0.01, 0.01))
        return down - up

    assert 0 < swing(steady=True) < 0.3 * swing()
