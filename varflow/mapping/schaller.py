"""Schaller's map, which keeps the interpolated volatility and never jumps."""

import numpy as np

from varflow.mapping.bracket import ROUNDING, Bracket, Shares


def split(flow: Bracket) -> Shares:
    """The elementary shares, scaled up until their variance is σ² (Henrard, section 5.2.4).

    Shares with no variance cannot be scaled, and stay as they are.
    """
    shorter, longer = 1 - flow.progress, flow.progress
    diversified = 2 * shorter * longer * flow.short_sigma * flow.long_sigma * (1 - flow.correlation)
    target = flow.sigma**2
    variance = target - diversified
    scalable = variance > ROUNDING * target
    scale = np.sqrt(np.divide(target, variance, out=np.ones_like(target), where=scalable))
    return shorter * scale, longer * scale
