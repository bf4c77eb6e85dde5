"""The three-dimensional map, which interpolates a flow's correlation with each vertex."""

import numpy as np

from varflow.mapping.bracket import Bracket, Shares


def split(flow: Bracket) -> Shares:
    """The regression of the flow's return on the vertices' (Henrard, section 5.2.6).

    The flow has the interpolated volatility σ, and its correlation ρᵢ with a vertex runs linearly
    from 1 there to ρ at the other. Then X₁ = (σ/σ₁)(ρ₁ − ρρ₂)/(1 − ρ²), in which ρ cancels and
    leaves the elementary share times σ/σ₁. Beside a vertex that never moves, the elementary
    shares already carry σ, and stay as they are.
    """
    shorter, longer = (
        np.divide(flow.sigma, sigma, out=np.ones_like(sigma), where=flow.both_move)
        for sigma in (flow.short_sigma, flow.long_sigma)
    )
    return shorter * (1 - flow.progress), longer * flow.progress
