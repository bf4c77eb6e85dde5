"""Jumps in a share's price that a split, or a slip of unit or currency, would explain.

A price cannot tell these from a crash, so each message gives the entry for either.
"""

import math
from collections.abc import Iterator
from datetime import date

import numpy as np

from varflow.core.arrays import Floats
from varflow.core.series import SeriesKey
from varflow.market.flags import CheckedQuotes, Flag
from varflow.market.move_checks import previous_quotes

JUMP_KINDS = ("split", "slip", "jump")
_RATIOS = (1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9, 10, 12, 15, 20, 25, 30, 40, 50, 100, 1000)
_SMALLEST = math.log(1.42)
_WINDOW, _FEWEST_MOVES, _LONGEST_SLIP = 60, 20, 20
# In a crisis, a share may lose a third and regain it within weeks.
_LONGEST_SMALL_SLIP = 5
USUAL_MOVE = 0.02
_SIGMAS = 6
_OVERRIDES_SPELT = 2


def is_share(key: SeriesKey) -> bool:
    return key.risk_class == "equity" and not key.is_standard and key.returns != "absolute"


def jumps(checked: CheckedQuotes) -> Iterator[Flag]:
    shares = np.array([is_share(key) for key in checked.keys], bool)
    if not shares.any():
        return
    before = previous_quotes(checked)
    moves = np.full(before.shape, np.nan)
    moves[:, shares] = np.log(checked.values[:, shares] / before[:, shares])
    for row, column in checked.cells(np.abs(moves) > _SMALLEST):
        if flag := _Jump(checked, row, column, moves[: row + 1, column]).flag():
            yield flag


class _Jump:
    """The last of a share's ``moves``, which are log returns between its quotes."""

    def __init__(self, checked: CheckedQuotes, row: int, column: int, moves: Floats) -> None:
        self._row, self._moves, self._key = row, moves, checked.keys[column]
        self._dates: list[date] = checked.grid.dates[: row + 1].tolist()
        self._prices = checked.values[: row + 1, column]
        last = row - 1 - int(checked.days_missed[row - 1, column])
        self._days = row - last
        self._entries = [
            split
            for split in checked.settings.splits
            if split.series == self._key.name and self._dates[last] < split.date <= self._dates[row]
        ]
        self._moved = f"Moved from {self._prices[last]:.6g} to {self._prices[row]:.6g}"

    def flag(self) -> Flag | None:
        size, usual = abs(self._moves[-1]), self._usual_move()
        if size < _SIGMAS * usual or any(split.ratio == 1 for split in self._entries):
            return None
        ratio = min(_RATIOS, key=lambda ratio: abs(math.log(ratio) - size))
        if (start := self._start_of_slip()) is not None and not self._entries:
            kind, detail = "slip", self._slip(start)
        elif not self._fits(ratio, usual):
            return None
        elif self._entries:
            kind, detail = "split", self._wrong_entry()
        elif ratio >= 100:
            kind, detail = "jump", self._unit(ratio)
        else:
            kind, detail = "split", self._split(ratio)
        return Flag(self._row, self._key.name, kind, detail)

    def _usual_move(self) -> float:
        """A deviation from the median, so that one jump does not hide the next."""
        past = np.abs(self._moves[-1 - _WINDOW : -1])
        past = past[~np.isnan(past)]
        daily = 1.48 * float(np.median(past)) if len(past) >= _FEWEST_MOVES else USUAL_MOVE
        return daily * math.sqrt(min(self._days, 5))

    def _fits(self, ratio: float, usual: float) -> bool:
        """The larger a jump, the less it needs to match. Shares do often lose a third."""
        off, has_risen = abs(math.log(ratio) - abs(self._moves[-1])), self._moves[-1] > 0
        if ratio >= 3 or self._entries:
            return True
        # An undeclared series may be an index of volatility, which does double.
        if has_risen and (self._key.origin == "assumed" or ratio < 2):
            return False
        return off < (
            np.clip(3 * usual, 0.08, 0.15) if ratio >= 2 else np.clip(2 * usual, 0.02, 0.04)
        )

    def _start_of_slip(self) -> int | None:
        """The row of a recent jump that this one undoes, back to the share's usual prices."""
        move = self._moves[-1]
        longest = _LONGEST_SLIP if abs(move) > math.log(1.9) else _LONGEST_SMALL_SLIP
        recent = self._moves[-1 - longest : -1]
        undone = np.flatnonzero(np.abs(recent + move) < abs(move) / 5)
        if not len(undone):
            return None
        # Between two slips, the good quotes also lie between a jump and its undoing.
        start = self._row - len(recent) + int(undone[-1])
        earlier = self._prices[max(0, start - _WINDOW) : start]
        away = math.log(self._prices[-1] / np.nanmedian(earlier))
        return start if abs(away) < abs(away - move) else None

    def _entry(self, ratio: float) -> str:
        return (
            f'\n[[splits]]\nseries = "{self._key.name}"\ndate = {self._dates[-1]}\n'
            f"ratio = {ratio:.10g}"
        )

    def _split(self, ratio: float) -> str:
        new, old = (ratio, 1.0) if ratio % 1 == 0 else (2 * ratio, 2.0)
        if self._moves[-1] > 0:
            new, old = old, new
        return (
            f"{self._moved}, which looks like a {new:g}-for-{old:g} split. It may as well be a "
            "real move, or a quote in another currency. If the move is real, add the entry below "
            "with ratio = 1. If the quote is wrong, correct it with [[overrides]]. If it is a "
            f"split, check the ratio and add this to varflow.toml:{self._entry(new / old)}"
        )

    def _wrong_entry(self) -> str:
        split = self._entries[-1]
        return (
            f"{self._moved}, which the [[splits]] entry of {split.date} makes a move of "
            f"{math.expm1(self._moves[-1]):+.0%}. Its ratio, {split.ratio:g}, must be new shares "
            "for one old one, and its date the first day of the new price. Remove it if the prices "
            "are adjusted already."
        )

    def _unit(self, ratio: float) -> str:
        return (
            f"{self._moved}, as if its unit had changed {ratio:,.0f}-fold, as between pence and "
            "pounds. Correct the quote with [[overrides]], in pounds and not pence; or, if it "
            "lasts, in its file. If the move is real, add this to varflow.toml, and if it is a "
            f"split, add it with its ratio:{self._entry(1)}"
        )

    def _slip(self, start: int) -> str:
        days = [self._dates[row] for row in range(start, self._row) if self._prices[row] > 0]
        entries = "".join(
            f'\n[[overrides]]\nseries = "{self._key.name}"\ndate = {day}\nreason = "a slip"'
            for day in days[:_OVERRIDES_SPELT]
        )
        more = ", and the like for each later one" if len(days) > _OVERRIDES_SPELT else ""
        which = f"of {days[0]}" if len(days) == 1 else f"from {days[0]} to {days[-1]}"
        return (
            f"{self._moved}, which undoes the jump of {days[0]}. So it seems no split: the quotes "
            f"{which} look like a slip of unit or currency. If both moves are real, give each date "
            "a [[splits]] entry with ratio = 1. To leave the quotes out, add this to "
            f"varflow.toml{more}:{entries}"
        )
