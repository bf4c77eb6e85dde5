"""The RiskMetrics map, which keeps present value, sign and interpolated volatility."""

import numpy as np

from varflow.mapping.bracket import ROUNDING, Bracket, Shares


def split(flow: Bracket) -> Shares:
    """X₁ + X₂ = 1, both in [0, 1], with the variance σ² (Technical Document, section 6.2.2).

    The share w of the more volatile vertex solves a w² + 2 b w = σ² − σ_low², where
    a = σ₁² + σ₂² − 2ρσ₁σ₂ and b = ρσ₁σ₂ − σ_low². As σ ≥ σ_low, its larger root lies in [0, 1].
    The smaller does too only if σ = σ_low, when it is 0: then the one nearer the elementary share
    is taken, and on a tie the one that favours the shorter vertex. Where a = 0 every share has
    the same variance, and the elementary one is taken.
    """
    low = np.minimum(flow.short_sigma, flow.long_sigma)
    high = np.maximum(flow.short_sigma, flow.long_sigma)
    gap = np.where(high - low > ROUNDING * high, high - low, 0.0)
    rising = (flow.long_sigma > flow.short_sigma) | (gap == 0)
    elementary = np.where(rising, flow.progress, 1 - flow.progress)

    # Written as products of differences, because neighbouring vertices are nearly alike.
    apart = low * (low + gap) * (1 - flow.correlation)
    a, b = gap**2 + 2 * apart, low * gap - apart
    excess = elementary * gap * (2 * low + elementary * gap)
    radical = np.sqrt(b**2 + a * excess)
    share = np.divide(
        np.where(b > 0, excess, radical - b),
        np.where(b > 0, radical + b, a),
        out=elementary.copy(),
        where=a > ROUNDING * high**2,
    )
    share[(excess == 0) & (2 * elementary <= share + ROUNDING)] = 0.0
    longer = np.clip(np.where(rising, share, 1 - share), 0, 1)
    return 1 - longer, longer
