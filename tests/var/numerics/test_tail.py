import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from var.worlds import noise

from varflow.var.numerics.tail import Tail, smoothed_figures


@given(st.integers(1, 30_000), st.integers(1, 12_000), st.integers(500, 5_000))
def test_the_worst_of_many_blocks_are_the_worst_of_all(count, size, block):
    pnl = np.random.default_rng(count).normal(size=(2, count))
    tail, seen = Tail.of_blocks(np.split(pnl, range(block, count, block), axis=1), size)
    assert seen == count
    np.testing.assert_array_equal(tail.scenarios, np.argsort(pnl)[:, :size])
    np.testing.assert_array_equal(tail.losses, -np.sort(pnl)[:, :size])


@pytest.mark.parametrize("confidence", [0.95, 0.99])
def test_the_smoothed_quantile_is_harrell_and_davis(confidence):
    pnl = noise(3, 1000)
    var, es = smoothed_figures(np.sort(pnl), confidence)
    np.testing.assert_allclose(
        var, stats.mstats.hdquantiles(-pnl, confidence, axis=1)[:, 0], rtol=1e-3
    )
    worst = -np.sort(pnl)[:, : round(1000 * (1 - confidence))]
    np.testing.assert_allclose(es, worst.mean(axis=1), rtol=0.015)
