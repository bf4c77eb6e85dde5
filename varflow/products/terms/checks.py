"""What a row's terms must satisfy, whatever the market."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from varflow.core.arrays import Bools
from varflow.products.terms.rows import Rows


@dataclass(frozen=True)
class Check:
    """``problem`` follows the column's name and value: 'frequency 5' + ' is not ...'."""

    column: str
    is_wrong: Callable[[Rows], Bools]
    problem: str


@dataclass(frozen=True)
class DateOrder:
    """Two dates that must come in this order, where a row has both. ``problem`` is ``later``'s."""

    earlier: str
    later: str
    may_be_equal: bool = False

    @property
    def problem(self) -> str:
        relation = "is before" if self.may_be_equal else "is not after"
        return f"{relation} `{self.earlier}`."

    def is_broken(self, rows: Rows, today: int) -> Bools:
        if not (rows.may_have(self.earlier) and rows.may_have(self.later)):
            return np.zeros(len(rows), bool)
        gap = rows.days(today, self.later) - rows.days(today, self.earlier)
        return rows.given(self.earlier) & rows.given(self.later) & (gap + self.may_be_equal <= 0)
