import math

import numpy as np
import QuantLib as ql
from scipy.special import ndtr

from varflow.core.quadratic_grid import MIDDLE, STEPS, QuadraticGrid

KINDS = {"call": ql.Option.Call, "put": ql.Option.Put}


def test_the_grid_of_the_normal_distribution_is_right_to_1e_13():
    x = np.append(np.random.default_rng(0).uniform(-10, 10, 20_000), [-1e12, -8.5, 0, 8.5, 1e12])
    expected = [math.erfc(-each / math.sqrt(2)) / 2 for each in x]
    looked_up = QuadraticGrid.of(ndtr, above=1.0).at(x * STEPS + MIDDLE)
    np.testing.assert_allclose(looked_up, expected, rtol=0, atol=1e-13)
