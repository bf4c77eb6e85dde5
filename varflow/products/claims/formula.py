"""How a product gives a value that is neither a sum of claims nor a European option on one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from varflow.core.arrays import Bools, FloatMatrix, Floats, Ints
from varflow.products.claims.levels import Level
from varflow.products.claims.value import Value
from varflow.products.claims.volatilities import OptionTerms

Terms = Mapping[str, np.ndarray]
"""Arrays whose first axis is the rows."""


class Time(NamedTuple):
    """The days that have passed. Without ``carry``, they shorten variance and do nothing else.

    ``is_near`` marks the steps that give greeks, for which a price with corners may ignore them.
    """

    elapsed: int = 0
    carry: bool = True
    is_near: bool = False

    @property
    def carried(self) -> int:
        return self.elapsed * self.carry


Price = Callable[[Terms, FloatMatrix, Time], FloatMatrix]
Prepare = Callable[[Terms, FloatMatrix], Terms]


class Model(NamedTuple):
    """``price`` takes the terms, the inputs and the time, and gives rows by scenarios.

    The inputs, by rows by scenarios, are the amounts and then the levels. Amounts and the price are
    in the row's own currency. ``prepare`` adds terms that follow from today's inputs. ``width`` is
    how many numbers a row takes at once in a scenario.
    """

    price: Price
    prepare: Prepare | None = None
    width: int = 1


class Target(NamedTuple):
    """Where ``prices`` has a number, the first level is the spread that gives it. It is held,
    unless it has a series or is within ``noise`` of zero."""

    prices: Floats
    noise: float = 0.0
    lowest: float = -1.0


@dataclass(frozen=True)
class Formula:
    """``sizes`` times the model's price, in the currency of which ``cash`` is one unit.

    Greeks are differences, so the price must be smooth. Each of ``amounts`` comes with the share of
    it to step by, which should be small beside its daily move. ``days`` are to the row's end.

    With an ``option``, its volatility is the one level, the terms have its ``strikes``, and its
    forward is the first amount, over any second. ``only`` marks the rows that count, if not all do.
    """

    trades: Ints
    sizes: Floats
    cash: Value
    days: Ints
    model: Model
    terms: Terms
    levels: Sequence[Level] = ()
    amounts: Sequence[tuple[Value, Floats]] = ()
    option: OptionTerms | None = None
    only: Bools | None = None
    target: Target | None = None
    # For cash flow at risk: what a size of 1 is due to pay, or whether its value is paid at last.
    scheduled: Value = field(default_factory=Value)
    pays_value: bool = False
