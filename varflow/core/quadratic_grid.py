"""Smooth functions of a normal variable, as quadratics on a fine grid.

Full revaluation spends most of its time in the normal distribution function. Looking it up takes
about half as long as working it out, and is right to 1e-13.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from varflow.core.arrays import FloatMatrix, Floats

STEPS = 4096
_REACH = 8.5
# The place on the grid of x is x × STEPS + MIDDLE.
MIDDLE = _REACH * STEPS


@dataclass(frozen=True)
class QuadraticGrid:
    """The coefficients, in the place on the grid, of each step's quadratic."""

    constant: Floats
    linear: Floats
    square: Floats

    @classmethod
    def of(cls, function: Callable[[Floats], Floats], above: float) -> "QuadraticGrid":
        """For a function that is 0 far below zero, and ``above`` far above it."""
        chebyshev_nodes = 0.5 + np.array([[-1], [0], [1]]) * np.sqrt(3) / 4
        u0, u1, u2 = places = np.arange(2 * MIDDLE) + chebyshev_nodes
        y0, y1, y2 = function((places - MIDDLE) / STEPS)
        slope = (y1 - y0) / (u1 - u0)
        square = ((y2 - y1) / (u2 - u1) - slope) / (u2 - u0)
        columns = np.array([y0 - u0 * (slope - square * u1), slope - square * (u0 + u1), square])
        columns[:, 0] = 0
        columns[:, -1] = above, 0, 0
        return cls(*columns)

    def at(self, places: FloatMatrix) -> FloatMatrix:
        """``places`` must fit in 64-bit integers."""
        steps = places.astype(np.int64)
        values = self.square.take(steps, mode="clip")
        values *= places
        values += self.linear.take(steps, mode="clip")
        values *= places
        values += self.constant.take(steps, mode="clip")
        return values


@cache
def distribution_grid() -> QuadraticGrid:
    """Of the normal distribution function."""
    # A book without options should not wait for this import.
    from scipy.special import ndtr

    return QuadraticGrid.of(ndtr, above=1.0)


def normal_cdf(x: FloatMatrix) -> FloatMatrix:
    return distribution_grid().at(np.clip(x, -2 * _REACH, 2 * _REACH) * STEPS + MIDDLE)
