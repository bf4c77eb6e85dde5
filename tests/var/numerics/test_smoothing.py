import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from var.worlds import noise

from varflow.var.numerics.smoothing import EwmaBlend


@given(st.integers(1, 200), st.integers(0, 3))
def test_blocked_averages_equal_the_plain_recursion(days, rows):
    values, start = noise(rows, days, seed=days), np.arange(rows, dtype=float)
    expected = np.zeros((rows, days + 1))
    for blend, share in [(3, 0.25), (40, 0.75)]:
        average, decay = start, np.exp(-1 / blend)
        for day in range(days + 1):
            expected[:, day] += share * average
            average = decay * average + (1 - decay) * values[:, day % days]
    forecasts = EwmaBlend((3, 40), (0.25, 0.75)).forecasts(values, start)
    np.testing.assert_allclose(forecasts, expected, atol=1e-13)
