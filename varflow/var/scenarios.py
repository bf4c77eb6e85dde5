"""Monte Carlo scenarios of returns, in blocks that can be gone through more than once."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from varflow.core.arrays import FloatMatrix
from varflow.datasets.dataset import Dataset
from varflow.market.market import Market
from varflow.settings.var import MonteCarloOptions
from varflow.var.forward_rates import plausible
from varflow.var.horizon import scale_to
from varflow.var.numerics.draws import draws
from varflow.var.numerics.factorisation import factorise

# Up to this many returns are kept between passes. More are drawn again from the same seed.
MOST_CELLS_KEPT = 8_000_000


@dataclass(frozen=True)
class Scenarios:
    """Every series of the dataset is drawn, so no book's scenarios depend on the other books."""

    options: MonteCarloOptions
    dataset: Dataset
    market: Market

    def blocks(self, horizon_days: int) -> Iterator[FloatMatrix]:
        """Log returns over the horizon, less the scenarios with implausible forward rates."""
        low, high = self.options.min_forward_rate, self.options.max_forward_rate
        is_small = self.options.scenarios * len(self.dataset.series) <= MOST_CELLS_KEPT
        for block in self._kept if is_small else self._drawn():
            returns = block * scale_to(horizon_days, self.dataset)
            if low is not None or high is not None:
                returns = returns[plausible(self.market, returns, low, high)]
            if len(returns):
                yield returns

    @cached_property
    def _factors(self) -> FloatMatrix:
        return factorise(self.dataset.root, self.options.factorisation)

    @cached_property
    def _kept(self) -> list[FloatMatrix]:
        return list(self._drawn())

    def _drawn(self) -> Iterator[FloatMatrix]:
        for block in draws(self.options, self.dataset.date, len(self._factors)):
            yield block @ self._factors
