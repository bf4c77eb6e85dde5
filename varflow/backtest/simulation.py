"""P-values by simulating a true model, for statistics whose distribution has no closed form."""

from collections.abc import Callable

import numpy as np

from varflow.backtest.coverage import TIE
from varflow.core.arrays import Floats

TRIALS = 1999
_CELLS_AT_ONCE = 1_000_000


def on_grid(size: int, exact_up_to: int, step: float = 1.15) -> int:
    """The size to simulate. Large samples within half a step of one size share its simulation."""
    if size <= exact_up_to:
        return int(size)
    return round(exact_up_to * step ** round(np.log(size / exact_up_to) / np.log(step)))


def simulate(
    statistic: Callable[[np.random.Generator, int], Floats], size: int, trials: int = TRIALS
) -> Floats:
    """The sorted values of ``statistic(random, trials)``, where a trial takes ``size`` numbers.

    The seed is fixed, so a p-value is the same on every run, whatever else is tested with it.
    """
    random = np.random.default_rng(size)
    block = max(1, _CELLS_AT_ONCE // size)
    values = [statistic(random, min(block, trials - done)) for done in range(0, trials, block)]
    return np.sort(np.concatenate(values))


def simulated_p(observed: Floats, simulated: Floats) -> Floats:
    """The share of trials at least as large, the sample itself counted as one of them."""
    larger = len(simulated) - np.searchsorted(simulated, observed - TIE)
    return np.where(np.isnan(observed), np.nan, (larger + 1) / (len(simulated) + 1))
