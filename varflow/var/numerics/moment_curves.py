"""Distributions that match four moments: Johnson's curves and the Cornish-Fisher expansion.

Each is an increasing function of one standard normal variable, with mean 0 and variance 1.
Kurtosis is the plain fourth moment: 3 for a normal distribution.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import asinh, exp, log, sinh, sqrt
from statistics import NormalDist
from typing import Literal

import numpy as np

from varflow.core.arrays import Floats

Transform = Callable[[Floats], Floats]

# Beyond this many standard deviations, a turn in the expansion moves no figure that matters.
CORNISH_FISHER_REACH = 5.0

_GRID = np.arange(-10, 14, 0.02)
_GRID_WEIGHTS = np.exp(-(_GRID**2) / 2) / np.exp(-(_GRID**2) / 2).sum()
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


def upper_tail_of(curve: Transform, confidence: float) -> tuple[float, float]:
    """The curve's quantile, and its mean beyond that."""
    z, half_width = NormalDist().inv_cdf(confidence), 6.0
    beyond = z + half_width * (1 + _NODES)
    density = np.exp(-(beyond**2) / 2) / sqrt(2 * np.pi)
    shortfall = half_width * _WEIGHTS @ (curve(beyond) * density) / (1 - confidence)
    return float(curve(np.array([z]))[0]), float(shortfall)


def cornish_fisher(skewness: float, kurtosis: float) -> Transform | None:
    """The expansion, or None outside its domain, where a rarer loss would be a smaller one."""
    excess = kurtosis - 3
    cubic = excess / 24 - skewness**2 / 18
    linear = 1 - excess / 8 + 5 * skewness**2 / 36
    curve = np.polynomial.Polynomial([-skewness / 6, linear, skewness / 6, cubic])
    slopes = curve.deriv()(np.linspace(-CORNISH_FISHER_REACH, CORNISH_FISHER_REACH, 201))
    return curve if slopes.min() > 0 else None


@dataclass(frozen=True)
class JohnsonCurve:
    """x = location + scale f((z − a) / b), as in the Technical Document's [6.37] to [6.40].

    f is exp for S_L, sinh for S_U, the logistic function for S_B and the identity for a normal.
    A negative b mirrors an S_L curve, whose scale is then negative too.
    """

    family: Literal["normal", "S_L", "S_U", "S_B"]
    a: float
    b: float
    location: float
    scale: float

    def __call__(self, z: Floats) -> Floats:
        return self.location + self.scale * _SHAPES[self.family]((z - self.a) / self.b)


def johnson(skewness: float, kurtosis: float) -> JohnsonCurve:
    """The one Johnson curve with these moments. The lognormal line parts S_U from S_B."""
    # Spreads here are ω − 1, where ω = exp(1 / b²): a nearly normal curve keeps its digits so.
    lognormal = 4 * sinh(asinh(abs(skewness) / 2) / 3) ** 2
    above_the_line = kurtosis - 3 - _lognormal_excess(lognormal)
    if abs(above_the_line) < 1e-6:
        return _lognormal(lognormal, skewness)
    if above_the_line > 0:
        return _unbounded(skewness, kurtosis)
    return _bounded(skewness, kurtosis, lognormal)


def _lognormal_excess(spread: float) -> float:
    return spread * (16 + spread * (15 + spread * (6 + spread)))


def _lognormal(spread: float, skewness: float) -> JohnsonCurve:
    if abs(skewness) < 1e-7:
        return JohnsonCurve("normal", 0.0, 1.0, 0.0, 1.0)
    sign = np.sign(skewness).item()
    b, scale = 1 / sqrt(np.log1p(spread)), 1 / sqrt((1 + spread) * spread)
    return JohnsonCurve("S_L", 0.0, sign * b, -sign / sqrt(spread), sign * scale)


def _unbounded(skewness: float, kurtosis: float) -> JohnsonCurve:
    """For a given ω the kurtosis fixes the curve's tilt, through m; the skewness then sets ω."""

    def m_for(omega: float) -> float:
        return sqrt(4 + 2 * (omega**2 - (kurtosis + 3) / (omega**2 + 2 * omega + 3))) - 2

    def skewness_gap(omega: float) -> float:
        m = m_for(omega)
        return (omega - 1 - m) * (omega + 2 + m / 2) ** 2 - skewness**2

    symmetric = sqrt(sqrt(2 * kurtosis - 2) - 1)
    omega = symmetric
    if skewness_gap(symmetric) < 0:
        on_the_line = _root(lambda spread: _lognormal_excess(spread) + 3 - kurtosis, 0, kurtosis)
        omega = _root(skewness_gap, 1 + on_the_line, symmetric)
    m, b = m_for(omega), 1 / sqrt(log(omega))
    tilt = asinh(sqrt(max(0.0, (omega + 1) / (2 * omega) * ((omega - 1) / m - 1))))
    tilt *= -np.sign(skewness).item()
    scale = 1 / sqrt((omega - 1) * (omega * np.cosh(2 * tilt) + 1) / 2)
    return JohnsonCurve("S_U", tilt * b, b, scale * sqrt(omega) * sinh(tilt), scale)


def _bounded(skewness: float, kurtosis: float, lognormal: float) -> JohnsonCurve:
    """For a given b the skewness fixes a; b is then set by the kurtosis."""

    def a_for(b: float) -> float:
        far = 30 * b + 14
        if _bounded_moments(far, b)[2] <= abs(skewness):
            return far
        if _bounded_moments(0, b)[2] >= abs(skewness):
            return 0.0
        return _root(lambda a: _bounded_moments(a, b)[2] - abs(skewness), 0, far)

    def kurtosis_gap(log_b: float) -> float:
        return _bounded_moments(a_for(exp(log_b)), exp(log_b))[3] - kurtosis

    widest = 1 / sqrt(max(np.log1p(lognormal), 1e-8))
    b = exp(_root(kurtosis_gap, log(0.05), log(widest)))
    a = a_for(b) * np.sign(skewness).item()
    mean, deviation, _, _ = _bounded_moments(a, b)
    return JohnsonCurve("S_B", a, b, -mean / deviation, 1 / deviation)


def _bounded_moments(a: float, b: float) -> tuple[float, float, float, float]:
    values = _logistic((_GRID - a) / b)
    mean = _GRID_WEIGHTS @ values
    centred = values / mean - 1
    squares = centred * centred
    variance = _GRID_WEIGHTS @ squares
    skewness = _GRID_WEIGHTS @ (squares * centred) / variance**1.5
    return mean, mean * sqrt(variance), skewness, _GRID_WEIGHTS @ (squares * squares) / variance**2


def _logistic(values: Floats) -> Floats:
    return 1 / (1 + np.exp(np.minimum(-values, 700)))


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    from scipy.optimize import brentq

    return float(brentq(function, low, high, xtol=1e-14, rtol=1e-14))


_SHAPES: dict[str, Transform] = {
    "normal": np.asarray,
    "S_L": np.exp,
    "S_U": np.sinh,
    "S_B": _logistic,
}
