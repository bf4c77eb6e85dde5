"""The positions of one type as NumPy columns, which are kept from one date to the next."""

import weakref
from collections.abc import Callable, Hashable
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np
import polars as pl

from varflow.conventions.dates import LONG_AGO, Roll, add_months, roll_by_calendar, tenor_length
from varflow.conventions.day_counts import DAY_COUNTS
from varflow.core.arrays import Bools, Floats, Ints
from varflow.core.coded import Coded
from varflow.core.grouping import distinct, repeated

T = TypeVar("T")

# A date that is given as a tenor, or a number as a series, is held beside its column, in one whose
# name has this ending.
TENOR, SERIES = "_tenor", "_series"


class Rows:
    """Some rows of a frame of positions. ``trades`` says which position each row belongs to.

    Columns outside ``visible`` read as blank. The arrays that it returns are shared: never write to
    them.
    """

    def __init__(
        self, frame: pl.DataFrame, trades: Ints | None = None, visible: frozenset[str] | None = None
    ) -> None:
        self._frame = frame
        self._names = frozenset(frame.columns)
        self._visible = visible
        self._whole: Rows | None = None
        self._is_whole = False
        self._kept: dict[Hashable, tuple[Hashable, Any]] = {}
        self.trades = np.arange(len(frame)) if trades is None else trades
        self.places = np.zeros(0, np.int64)

    def __len__(self) -> int:
        return len(self.trades)

    def keep(self, key: Hashable, compute: Callable[[], T], version: Hashable = None) -> T:
        """The result of ``compute``, which is called again only when ``version`` changes."""
        if self._is_whole and self._whole is not None:
            return self._whole.keep(key, compute, version)
        kept = self._kept.get(key)
        if kept is None or kept[0] != version:
            kept = self._kept[key] = version, compute()
        return kept[1]

    def part(
        self,
        key: Hashable,
        chosen: Callable[[], Bools],
        visible: frozenset[str] | None = None,
        version: Hashable = None,
    ) -> "Rows":
        """The rows that a test picks, which is tried again only when ``version`` changes.

        ``places`` are their rows here.
        """

        def select() -> Rows:
            places = np.flatnonzero(chosen())
            trades = self.trades if len(places) == len(self) else self.trades[places]
            part = Rows(self._frame, trades, visible or self._visible)
            # The whole keeps its parts. A strong reference back would delay freeing them all.
            part._whole, part.places = weakref.proxy(self), places
            part._is_whole = len(part) == len(self) and visible is None
            return part

        return self.keep(("part", key), select, version)

    def rewritten(self, rewrite: Callable[[pl.DataFrame], pl.DataFrame]) -> "Rows":
        """Other rows that stand for these, such as their legs. Keep the ``_trade`` column."""
        frame = rewrite(self._frame[self._in_frame()].with_columns(_trade=self.trades))
        return Rows(frame, frame["_trade"].to_numpy(), self._visible)

    def may_have(self, name: str) -> bool:
        """False if the column is blank throughout: a quick way past work that nobody needs."""
        return self.keep(("may have", name), lambda: bool(self.given(name).any()))

    def given(self, name: str) -> Bools:
        """Which rows fill a column, in either of its forms."""

        def read() -> Bools:
            forms = [form for form in (name + TENOR, name + SERIES) if form in self._names]
            return self.filled(name) | self.filled(forms[0]) if forms else self.filled(name)

        return self.keep(("given", name), read)

    def filled(self, stored: str) -> Bools:
        def read() -> Bools:
            if self._is_blank(stored) or not self._frame[stored].has_nulls():
                return np.full(len(self), not self._is_blank(stored))
            return self._array(stored, _is_filled)

        return self.keep(("filled", stored), read)

    def number(self, *names: str, default: float = np.nan) -> Floats:
        """The first of these columns that each row fills."""

        def read() -> Floats:
            numbers = repeated(float(default), len(self))
            for name in reversed(names):
                numbers = self._over(
                    numbers, name, lambda own: self._array(own, pl.Series.to_numpy)
                )
            return numbers

        return self.keep(("number", names, str(default)), read)

    def fraction(self, *names: str, default: float = np.nan) -> Floats:
        """A column in percent, as a fraction."""

        def read() -> Floats:
            percent = self.number(*names, default=default * 100)
            return percent / 100 if percent.strides != (0,) else repeated(float(default), len(self))

        return self.keep(("fraction", names, str(default)), read)

    def text(self, name: str) -> Coded:
        def read() -> Coded:
            if self._is_blank(name):
                return Coded.constant(None, len(self))
            if self._whole is None:
                return Coded.of(self._frame[name])
            whole = self._whole.text(name)
            return whole if len(self) == len(self._whole) else whole.take(self.places)

        return self.keep(("text", name), read)

    def texts(self, *names: str) -> Coded:
        """Several text columns together, with tuples as values."""

        def read() -> Coded:
            columns = [self.text(name) for name in names]
            varying = [column for column in columns if len(column.values) > 1] or columns[:1]
            if len(varying) == 1:
                values = (
                    each.values if each is varying[0] else each.values * len(varying[0].values)
                    for each in columns
                )
                return Coded(varying[0].codes, list(zip(*values, strict=True)))
            examples, places = distinct(*(column.codes for column in varying))
            values = (
                [column.values[code] for code in column.codes[examples]] for column in columns
            )
            return Coded(places, list(zip(*values, strict=True)))

        return self.keep(("texts", names), read)

    def holds(self, name: str, value: str) -> Bools:
        return self.keep(("holds", name, value), lambda: self.text(name).each(lambda x: x == value))

    def day_counts(self, name: str, default: str) -> Ints:
        """Places in DAY_COUNTS."""
        return self.keep(
            ("day counts", name, default),
            lambda: self.text(name).each(lambda given: DAY_COUNTS.index(given or default)),
        )

    @cached_property
    def tenor_columns(self) -> dict[str, str]:
        """Each date that may be given as a tenor, and the column that then holds it."""
        return {name: name + TENOR for name in self._frame.columns if name + TENOR in self._names}

    @cached_property
    def has_tenors(self) -> bool:
        return any(self.filled(tenor).any() for tenor in self.tenor_columns.values())

    def days(self, today: int, *names: str) -> Ints:
        """The first of these dates that each row fills, with tenors counted from ``today``.

        A row that fills none has LONG_AGO.
        """

        def read() -> Ints:
            days = repeated(LONG_AGO, len(self))
            for name in reversed(names):
                days = self._over(days, name, lambda own: self._array(own, _as_days).astype(int))
                if name + TENOR in self._names:
                    days = self._over(days, name + TENOR, partial(self._after, today))
            return days

        return self.keep(("days", names), read, today if self.has_tenors else None)

    def business_days(self, days: Ints, roll: Roll = "modified following") -> Ints:
        """One day for each row, rolled by the row's calendar if it has one."""
        return roll_by_calendar(days, self.text("calendar"), roll)

    def _after(self, today: int, name: str) -> Ints:
        """The days that a column of tenors leads to, worked out once for all of a frame's rows."""

        def read() -> Ints:
            if self._whole is not None:
                return self._whole._after(today, name)[self.places]
            tenors = self.text(name)
            months, days = self.keep(
                ("tenors", name),
                lambda: np.array([tenor_length(tenor or "0D") for tenor in tenors.values]).T,
            )
            return (add_months(np.array([today]), months) + days)[tenors.codes]

        return self.keep(("after", name), read, today)

    def _in_frame(self) -> Ints:
        if self._whole is None:
            return np.arange(len(self))
        return self._whole._in_frame()[self.places]

    def _is_blank(self, name: str) -> bool:
        if self._visible is not None and name not in self._visible:
            return True
        return len(self) == 0 or name in self._blank_columns

    @cached_property
    def _blank_columns(self) -> frozenset[str]:
        if self._whole is not None:
            return self._whole._blank_columns
        blanks = self._frame.null_count().row(0, named=True)
        return frozenset(name for name, count in blanks.items() if count == len(self._frame))

    def _over(self, beneath: Any, name: str, read: Callable[[str], Any]) -> Any:
        """A column where it is filled, and ``beneath`` where it is not."""
        count = self.keep(("count", name), lambda: np.count_nonzero(self.filled(name)))
        if count == 0:
            return beneath
        return (
            read(name) if count == len(self) else np.where(self.filled(name), read(name), beneath)
        )

    def _array(self, name: str, convert: Callable[[pl.Series], Any]) -> Any:
        if self._whole is None:
            return convert(self._frame[name])
        whole = self._whole._array(name, convert)
        return whole if len(self) == len(whole) else whole[self.places]


def _as_days(column: pl.Series) -> Ints:
    return column.to_physical().fill_null(0).to_numpy()


def _is_filled(column: pl.Series) -> Bools:
    return column.is_not_null().to_numpy()
