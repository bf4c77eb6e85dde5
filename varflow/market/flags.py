"""What the data-quality checks look at, and what they report."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from varflow.core.arrays import Bools, FloatMatrix, Ints
from varflow.core.series import SeriesKey
from varflow.market.grid import QuoteGrid, last_rows
from varflow.settings.market import MarketSettings


@dataclass(frozen=True)
class Flag:
    """Of a curve's flags on one day, the one of greatest ``size`` is reported."""

    row: int | np.integer
    series: str
    kind: str
    detail: str
    size: float = 0


@dataclass(frozen=True)
class CheckedQuotes:
    """Usable prices, and yields as quoted; NaN where there is none. ``start`` is the first row
    whose flags are wanted."""

    grid: QuoteGrid
    keys: tuple[SeriesKey, ...]
    values: FloatMatrix
    start: int
    settings: MarketSettings

    @cached_property
    def column(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.series)}

    @cached_property
    def series(self) -> tuple[str, ...]:
        return tuple(key.name for key in self.keys)

    @cached_property
    def is_yield(self) -> Bools:
        return np.array([key.years is not None for key in self.keys], bool)

    @cached_property
    def days_missed(self) -> Ints:
        """Business days since the latest quote: 0 on a quoted day, and before the first."""
        latest = last_rows(self.values)
        return np.where(latest < 0, 0, np.arange(len(latest))[:, np.newaxis] - latest)

    def cells(self, flagged: Bools) -> Iterator[tuple[int, int]]:
        """The row and column of each wanted cell that is flagged."""
        for row, column in np.argwhere(flagged[self.start :]).tolist():
            yield self.start + row, column

    def one_a_curve(self, flags: Iterable[Flag]) -> Iterator[Flag]:
        """One flag for all of a currency's yields that have the same kind of fault on a day."""
        groups = defaultdict(list)
        for flag in flags:
            key = self.keys[self.column[flag.series]]
            groups[flag.row, flag.kind, key.asset if key.curves else key.name].append(flag)
        for group in groups.values():
            worst = max(group, key=lambda flag: flag.size)
            others = ", ".join(flag.series for flag in group if flag is not worst)
            yield replace(worst, detail=f"{worst.detail} Also {others}.") if others else worst
