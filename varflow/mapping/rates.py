"""The rates map, which keeps the sensitivity to each vertex's zero rate."""

from varflow.mapping.bracket import Bracket, Shares


def split(flow: Bracket) -> Shares:
    """The elementary shares times t/t₁ and t/t₂ (Henrard, section 5.2.2).

    It is the exact first derivative of a flow discounted at linearly interpolated zero rates.
    """
    return (
        (1 - flow.progress) * flow.years / flow.short_years,
        flow.progress * flow.years / flow.long_years,
    )
