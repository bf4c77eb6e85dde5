"""Levels to returns and back, by the kind of each series."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from varflow.core.arrays import Bools, FloatMatrix, Floats
from varflow.core.series import SeriesKey


@dataclass(frozen=True)
class ReturnScale:
    """A return is the log of a ratio of levels, or else ``per_unit`` times their difference."""

    is_log: Bools
    per_unit: Floats

    @classmethod
    def of(cls, series: Sequence[SeriesKey]) -> "ReturnScale":
        """A vertex of T years returns -T times the change in its rate, which is in percent."""
        return cls(
            np.array([key.years is None and key.returns != "absolute" for key in series], bool),
            np.array([1 if key.years is None else -key.years / 100 for key in series], float),
        )

    def returns(self, levels: FloatMatrix) -> FloatMatrix:
        """From each row to the next; the first row has none."""
        returns = np.full_like(levels, np.nan)
        # Adding zero turns the -0.0 of an unchanged yield into 0.0.
        returns[1:] = np.diff(levels, axis=0) * self.per_unit + 0.0
        prices = levels[:, self.is_log]
        returns[1:, self.is_log] = np.log(prices[1:] / prices[:-1])
        return returns

    def moved(self, levels: FloatMatrix, returns: FloatMatrix) -> FloatMatrix:
        grown = levels * np.exp(np.where(self.is_log, returns, 0))
        return np.where(self.is_log, grown, levels + returns / self.per_unit)
