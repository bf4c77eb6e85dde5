"""The elementary map, which keeps present value and duration."""

from varflow.mapping.bracket import Bracket, Shares


def split(flow: Bracket) -> Shares:
    """X₁ = (t₂ − t)/(t₂ − t₁) and X₂ = 1 − X₁ (Henrard, section 5.2.1)."""
    return 1 - flow.progress, flow.progress
