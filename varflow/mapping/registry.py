"""Every cash-flow map, by the name that settings and commands use."""

from dataclasses import dataclass
from typing import Literal

from varflow.core.errors import InputError, nearest
from varflow.mapping import elementary, polar, rates, riskmetrics, schaller, three_dimensional
from varflow.mapping.bracket import Split


@dataclass(frozen=True)
class CashFlowMap:
    """Which of a portfolio's flows stand for its positions, and how each is split in two."""

    split: Split
    flows: Literal["flows", "principal_flows", "duration_flows"] = "flows"


MAPS: dict[str, CashFlowMap] = {
    "riskmetrics": CashFlowMap(riskmetrics.split),
    "elementary": CashFlowMap(elementary.split),
    "rates": CashFlowMap(rates.split),
    "schaller": CashFlowMap(schaller.split),
    "polar": CashFlowMap(polar.split),
    "three_dimensional": CashFlowMap(three_dimensional.split),
    "principal": CashFlowMap(elementary.split, "principal_flows"),
    "duration": CashFlowMap(elementary.split, "duration_flows"),
}


def map_named(name: str) -> CashFlowMap:
    if name not in MAPS:
        raise InputError(f'"{name}" is not a cash-flow map. {nearest(name, list(MAPS))}')
    return MAPS[name]
