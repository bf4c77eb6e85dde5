import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from market.quoting import history_of

from varflow.datasets.ewma import build_dataset, days_needed
from varflow.settings.market import MarketSettings

DEFAULTS = MarketSettings()


def noise(days, seed):
    return np.random.default_rng(seed).normal(0.002, 0.01, days)


def plain_covariance(one, other, decay, window):
    days = [(decay**back, one[-1 - back], other[-1 - back]) for back in range(window)]
    own = [sum(day[0] for day in days if not math.isnan(day[side])) for side in (1, 2)]
    total = sum(weight * x * y for weight, x, y in days if not math.isnan(x * y))
    return total / math.sqrt(own[0] * own[1])


@pytest.mark.parametrize(
    ("name", "decay", "window", "horizon"),
    [("daily", 0.94, 550, 1), ("monthly", 0.97, 550, 25), ("regulatory", 1, 250, 1)],
)
def test_covariances_match_a_plain_loop_with_a_young_series(name, decay, window, horizon):
    columns = {"A.A": noise(700, 1), "B.B": noise(700, 2), "C.C": noise(700, 3)}
    columns["C.C"][:-70] = np.nan
    dataset = build_dataset(history_of(columns), name, DEFAULTS)
    expected = [
        [horizon * plain_covariance(one, other, decay, window) for other in columns.values()]
        for one in columns.values()
    ]
    np.testing.assert_allclose(dataset.covariance, expected, rtol=1e-12)


def test_decay_and_window_are_settings_and_agree_with_pandas():
    one, other = noise(400, 1), noise(400, 2)
    settings = MarketSettings(datasets={"daily_decay": 0.9, "window": 100})
    dataset = build_dataset(history_of({"A.A": one, "B.B": other}), "daily", settings)
    expected = pd.Series(one * other)[-100:].ewm(alpha=0.1).mean().iloc[-1]
    assert dataset.covariance[0, 1] == pytest.approx(expected, rel=1e-12)
    assert days_needed(settings) == 250


def test_a_dataset_includes_its_own_days_return():
    history = history_of({"A.A": [0.01] * 600 + [-0.026]})
    before = build_dataset(history.up_to(history.dates[-2].item()), "daily", DEFAULTS)
    assert 2.326348 * before.sigma[0] == pytest.approx(0.023263, abs=5e-7)
    after = build_dataset(history, "daily", DEFAULTS)
    assert 2.326348 * after.sigma[0] == pytest.approx(0.026986, abs=5e-7)


@pytest.mark.parametrize("name", ["daily", "monthly", "regulatory"])
def test_a_series_joins_with_sixty_returns_and_leaves_with_its_level(name):
    columns = {key: noise(100, 1) for key in ("OLD.A", "YOUNG.59", "YOUNG.60", "STALE.A")}
    columns["YOUNG.59"][:-59] = columns["YOUNG.60"][:-60] = np.nan
    history = history_of(columns)
    history.levels[-1, history.column["STALE.A"]] = np.nan
    assert build_dataset(history, name, DEFAULTS).series == ("OLD.A", "YOUNG.60")


@given(seed=st.integers(0, 999), name=st.sampled_from(["daily", "monthly", "regulatory"]))
def test_dead_columns_older_days_and_memory_layout_change_no_bit(seed, name):
    columns = {f"S{n}.A": noise(640, seed + n) for n in range(1 + seed % 5)}
    columns["S0.A"][: 100 + seed % 400] = np.nan
    history = history_of(columns)
    needed = history.up_to(history.dates[-1].item(), days_needed(DEFAULTS))
    wider = history_of(columns | {"DEAD.A": np.full(640, np.nan)})
    wider = replace(wider, returns=np.asfortranarray(wider.returns))
    one, other = build_dataset(needed, name, DEFAULTS), build_dataset(wider, name, DEFAULTS)
    assert one.series == other.series
    assert one.root.tobytes() == other.root.tobytes()
    assert one.sigma.tobytes() == other.sigma.tobytes()
