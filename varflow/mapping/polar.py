"""The polar map, which interpolates volatility and the angle between the vertices' returns."""

import numpy as np

from varflow.mapping import three_dimensional
from varflow.mapping.bracket import ROUNDING, Bracket, Shares


def split(flow: Bracket) -> Shares:
    """X₁ = (σ/σ₁) sin(α − β)/sin α and X₂ = (σ/σ₂) sin β/sin α (Henrard, section 5.2.5).

    α = arccos ρ, and β runs linearly from 0 to α. As α shrinks, these become the three-dimensional
    shares, so they are computed as those times a ratio of sin(x)/x, which is finite at ρ = 1.
    At ρ = −1, or beside a vertex that never moves, there is no plane to turn in and no ratio.
    """
    shorter, longer = three_dimensional.split(flow)
    has_plane = (flow.correlation > ROUNDING - 1) & flow.both_move
    half_turns = np.where(has_plane, np.arccos(flow.correlation) / np.pi, 0.0)
    whole = np.sinc(half_turns)
    return (
        shorter * np.sinc((1 - flow.progress) * half_turns) / whole,
        longer * np.sinc(flow.progress * half_turns) / whole,
    )
