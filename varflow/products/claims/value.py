"""What a contract is worth, as a sum of claims that is written down now and priced later."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from varflow.core.arrays import Floats, Ints

# A "flow" is one unit of currency on a day. A "linked" claim also depends on a price or a floating
# rate. A "bundle" is a weighted sum of either, which many trades may hold.
UnitKind = Literal["flow", "linked", "bundle"]


@dataclass(frozen=True)
class Component:
    """Row ``owners[i]`` (or row ``i``, if None) holds ``amounts[i]`` of ``units[i]``."""

    kind: UnitKind
    units: Ints
    amounts: Floats | float = 1.0
    owners: Ints | None = None

    def by_entry(self, by_row: np.ndarray) -> np.ndarray:
        return by_row if self.owners is None else by_row[self.owners]


@dataclass(frozen=True)
class Value:
    """One value for each row. Values add up, and scale by a number or by an array of the rows."""

    components: tuple[Component, ...] = ()

    # Makes NumPy leave ``array * value`` to __rmul__.
    __array_ufunc__ = None

    def __add__(self, other: "Value") -> "Value":
        return Value(self.components + other.components)

    def __sub__(self, other: "Value") -> "Value":
        return self + other * -1.0

    def __mul__(self, scale: Floats | float) -> "Value":
        def scaled(component: Component) -> Component:
            factor = scale if isinstance(scale, float | int) else component.by_entry(scale)
            return Component(
                component.kind, component.units, component.amounts * factor, component.owners
            )

        return Value(tuple(map(scaled, self.components)))

    __rmul__ = __mul__

    def added_to(self, rows: Ints) -> "Value":
        """The values of other rows, where row ``i`` of this one is a part of ``rows[i]``."""
        components = (
            Component(each.kind, each.units, each.amounts, each.by_entry(rows))
            for each in self.components
        )
        return Value(tuple(components))
