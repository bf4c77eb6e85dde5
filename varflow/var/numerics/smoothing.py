"""Exponentially weighted averages of many long rows at once."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from varflow.core.arrays import FloatMatrix, Floats

_BLOCK = 32


@dataclass(frozen=True)
class EwmaBlend:
    """A blend of exponentially weighted averages. In each, weights fall by e in so many days."""

    days: tuple[float, ...]
    shares: tuple[float, ...] = (1.0,)

    def weights(self, count: int) -> Floats:
        """The weight of each of the last ``count`` values, oldest first."""
        decays = np.exp(-1 / np.array(self.days))
        return decays ** np.arange(count)[::-1, np.newaxis] @ ((1 - decays) * self.shares)

    def forecasts(self, values: FloatMatrix, start: Floats | float) -> FloatMatrix:
        """Column t is the average of each row before day t, so there is one more than of values.

        Every day before the first counts as ``start``. The recursion runs as matrix products over
        blocks of days, which is far quicker than a loop over days.
        """
        rows, days = values.shape
        blocks = days // _BLOCK + 1
        lead = blocks * _BLOCK - days
        start_column = np.broadcast_to(start, rows)[:, np.newaxis]
        padded = np.empty((rows, blocks * _BLOCK))
        padded[:, :lead], padded[:, lead:] = start_column, values
        padded = padded.reshape(rows * blocks, _BLOCK)

        within, to_end, across, from_start, onward = _kernels(self, blocks)
        ends = (to_end @ padded.T).reshape(len(self.days), rows, blocks)
        openings = ends @ across + start_column * from_start
        averages = padded @ within
        averages += openings.reshape(len(self.days), rows * blocks).T @ onward
        return averages.reshape(rows, blocks * _BLOCK)[:, lead - 1 :]


@lru_cache(maxsize=32)
def _kernels(blend: EwmaBlend, blocks: int) -> tuple[FloatMatrix, ...]:
    """Weights from day to day in a block, and for each average: from a day to its block's end,
    from that end to later blocks' openings, from the start to those, and from an opening to a day.
    """
    decays = np.exp(-1 / np.array(blend.days))[:, np.newaxis, np.newaxis]
    shares = np.array(blend.shares)
    within = (1 - decays) * _powers(decays, _BLOCK, lag=0)
    return (
        np.tensordot(shares, within, 1),
        within[:, :, -1].copy(),
        _powers(decays**_BLOCK, blocks, lag=1),
        decays ** (_BLOCK * np.arange(blocks)),
        shares[:, np.newaxis] * decays[:, 0] ** np.arange(1, _BLOCK + 1),
    )


def _powers(decays: FloatMatrix, size: int, lag: int) -> FloatMatrix:
    """Each decay to the power column − row − lag, and zero where that power is negative."""
    ages = np.arange(size) - np.arange(size)[:, np.newaxis] - lag
    return np.where(ages >= 0, decays ** np.maximum(ages, 0), 0.0)
