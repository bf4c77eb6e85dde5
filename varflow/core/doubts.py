"""Why a day that has a firm VaR is provisional."""

from typing import Literal, NamedTuple

# Users' queries depend on these names, which docs/warehouse.md lists.
DoubtKind = Literal["stand_in", "left_out", "doubted", "refused"]


class Doubt(NamedTuple):
    """``reason`` says what is amiss and what to do, in sentences that stand alone."""

    kind: DoubtKind
    reason: str
