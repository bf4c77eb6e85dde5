"""Factor levels and returns over a run of business days."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from varflow.core.arrays import Bools, Dates, FloatMatrix
from varflow.core.errors import InputError
from varflow.core.series import Declared, SeriesKey, fx_name, series_key


@dataclass(frozen=True)
class History:
    """Days down, oldest first; series across, sorted by name.

    A level is NaN before a series starts and once it is stale. A return is the log price return
    from the previous business day (the change in level, for a series with absolute returns), and
    NaN where either level is, unless the series is backfilled from another. FX levels are in
    ``base`` per unit. ``nonpositive`` has the dates and series of the prices that were left out for
    being at or below zero.
    """

    dates: Dates
    series: tuple[str, ...]
    levels: FloatMatrix
    returns: FloatMatrix
    filled: Bools
    declared: Declared
    base: str = "USD"
    nonpositive: tuple[tuple[date, str], ...] = ()

    @cached_property
    def column(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.series)}

    @cached_property
    def labels(self) -> NDArray[np.str_]:
        """For digests: each name, with what its source says of the series."""
        return np.array(
            [
                f"{key.name}({key.risk_class},{key.currency})" if key.is_described else key.name
                for key in map(self.key, self.series)
            ]
        )

    @cached_property
    def without_price(self) -> Bools:
        """Days by series: where the latest quote was at or below zero. Zero is no price but a blank
        in an exchange rate, which therefore has none of these."""
        found = np.zeros(self.filled.shape, bool)
        for day, name in self.nonpositive:
            if (
                name in self.column
                and self.key(name).risk_class != "fx"
                and np.datetime64(day) in self.dates
            ):
                cells = slice(self.row(day), None), self.column[name]
                found[cells] |= np.logical_and.accumulate(self.filled[cells])
        return found

    def key(self, name: str) -> SeriesKey:
        return series_key(name, self.declared)

    def row(self, day: date) -> int:
        row = int(np.searchsorted(self.dates, np.datetime64(day)))
        if row == len(self.dates) or self.dates[row] != np.datetime64(day):
            raise InputError(f"{day} is not a business day: no series has a quote on it.")
        return row

    def up_to(self, day: date, days: int | None = None) -> "History":
        """The last ``days`` business days that end on ``day``, as views of the same arrays."""
        stop = self.row(day) + 1
        rows = slice(0 if days is None else max(0, stop - days), stop)
        return replace(
            self,
            dates=self.dates[rows],
            levels=self.levels[rows],
            returns=self.returns[rows],
            filled=self.filled[rows],
        )

    def returns_of(self, series: tuple[str, ...]) -> FloatMatrix:
        """The returns of these series, in this order, with a missing return as zero."""
        return np.nan_to_num(self.returns[:, [self.column[name] for name in series]])

    def in_base(self, base: str) -> "History":
        """The same history with FX in ``base`` per unit: USD.XS takes the place of its own XS."""
        if base == self.base:
            return self
        series, order, is_fx = rebased_layout(self.series, self.base, base)
        own = self.column[fx_name(base)]
        levels, returns, filled = self.levels.copy(), self.returns.copy(), self.filled.copy()
        levels[:, own], returns[:, own] = 1.0, 0.0
        levels[:, is_fx] /= self.levels[:, [own]]
        returns[:, is_fx] -= self.returns[:, [own]]
        filled[:, is_fx] |= self.filled[:, [own]]
        return History(
            self.dates,
            series,
            levels[:, order],
            returns[:, order],
            filled[:, order],
            self.declared,
            base,
            self.nonpositive,
        )


def rebased_layout(
    series: tuple[str, ...], old: str, new: str
) -> tuple[tuple[str, ...], list[int], Bools]:
    """The sorted names once ``old`` takes ``new``'s column, that sort, and which columns are FX."""
    if fx_name(new) not in series:
        raise InputError(
            f"The base currency is {new}, but there is no {fx_name(new)} series. "
            f"Add a rates source that quotes it, or choose another base currency."
        )
    names = [fx_name(old) if name == fx_name(new) else name for name in series]
    order = sorted(range(len(names)), key=names.__getitem__)
    is_fx = np.array([series_key(name).risk_class == "fx" for name in names])
    return tuple(names[index] for index in order), order, is_fx
