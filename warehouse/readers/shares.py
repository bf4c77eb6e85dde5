"""What sources say of their series, and the jumps in shares' prices that nothing explains."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from varflow.core.series import Declared, Description, described_key
from varflow.market.jumps import JUMP_KINDS
from varflow.settings.project import Settings
from varflow.sql import query
from varflow.warehouse.store import Store


class Jump(NamedTuple):
    date: date
    series: str
    kind: str
    detail: str
    log_return: float

    def __str__(self) -> str:
        return f"{self.date} {self.series}: {self.detail}"

    @property
    def with_remedy(self) -> str:
        """A share's jump has its own."""
        if self.kind in JUMP_KINDS:
            return str(self)
        return (
            f"{self} Correct its file, or use [[overrides]]. If it is right, add this to "
            f'varflow.toml:\n[[splits]]\nseries = "{self.series}"\ndate = {self.date}\nratio = 1'
        )


def described(rows: Iterable[tuple[str, ...]]) -> Declared:
    """From rows of a series, its kind and its currency. A series' last row counts."""
    return {name: described_key(name, Description._make(rest)) for name, *rest in rows}


def described_on(store: Store, settings: Settings, days: list[date]) -> Settings:
    """The settings, knowing what sources said of the series of these days."""
    return settings.knowing(described(store.rows(query("market/described_on"), days=days)))


def stored_jumps(store: Store) -> list[Jump]:
    """Oldest first. Any series may jump by a change of unit."""
    return [Jump(*row) for row in store.rows(query("market/jumps"), kinds=[*JUMP_KINDS, "unit"])]


def unexplained(jumps: list[Jump]) -> list[Jump]:
    """Less each jump that a later one showed to be the start of a slip, and speaks for."""
    kept: dict[str, list[Jump]] = {}
    for jump in jumps:
        own = kept.setdefault(jump.series, [])
        starts = own[-1:] if jump.kind == "slip" else []
        if any(each.kind != "slip" and each.log_return * jump.log_return < 0 for each in starts):
            own.pop()
        own.append(jump)
    return sorted(jump for own in kept.values() for jump in own)
