import numpy as np
from pytest import approx

from varflow.var.signals import implied_rises


def test_an_implied_volatility_speaks_for_the_series_that_moves_with_it():
    index, unrelated, noise = np.random.default_rng(3).normal(0, 0.01, (3, 300))
    implied = 5 * (noise / 2 - index)
    level = average = 0.0
    for move in implied:
        level += move
        average += (1 - np.exp(-1 / 16)) * (level - average)
    rises = implied_rises(np.array([index, unrelated]), np.array([noise[::-1], implied]))
    assert rises[0, -1] == approx(level - average)
    assert not rises[1].any()
