"""What a map may know about a flow: its term, and the two vertices on either side of it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from varflow.core.arrays import Bools, Floats

# Volatilities or correlations closer than this, relatively, differ by rounding alone.
ROUNDING = 1e-12
# A vertex with less than this share of its neighbour's volatility is taken never to move.
STILL = 1e-6

Shares = tuple[Floats, Floats]


@dataclass(frozen=True)
class Bracket:
    """One element a flow. Terms are in years; a sigma is a vertex's price volatility."""

    years: Floats
    short_years: Floats
    long_years: Floats
    short_sigma: Floats
    long_sigma: Floats
    correlation: Floats

    @cached_property
    def progress(self) -> Floats:
        """How far along the flow lies: 0 at the shorter vertex, 1 at the longer."""
        return (self.years - self.short_years) / (self.long_years - self.short_years)

    @cached_property
    def sigma(self) -> Floats:
        """The flow's own price volatility, interpolated linearly."""
        return self.short_sigma + self.progress * (self.long_sigma - self.short_sigma)

    @cached_property
    def both_move(self) -> Bools:
        low = np.minimum(self.short_sigma, self.long_sigma)
        return low > STILL * np.maximum(self.short_sigma, self.long_sigma)


# The amounts at the shorter and at the longer vertex that stand for a present value of 1.
Split = Callable[[Bracket], Shares]
