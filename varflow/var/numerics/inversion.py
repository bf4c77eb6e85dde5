"""The exact upper tail of a quadratic form in normal variables.

The loss is X = Σ (bᵢZᵢ + ½λᵢZᵢ²) with independent standard normal Zᵢ. Its cumulant function is
K(s) = Σ (½bᵢ²s² / (1 − λᵢs) − ½ log(1 − λᵢs)), and

    P(X > x) = (1 / 2πi) ∫ exp(K(s) − sx) ds / s

along any path from below to above the real axis that crosses it between 0 and 1 / max λ. On a
straight path the integrand oscillates, and for one dominant gamma it dies away only as s^(−3/2).
So the path here is the one of steepest descent from the saddle point, on which it is smooth and
falls exponentially. Every function works on many forms at once, one a row.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from varflow.core.arrays import FloatMatrix, Floats

Complex = NDArray[np.complex128]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_DEPTH = 42.0  # the path ends where the integrand has fallen by e to this power
_MAX_SEGMENTS = 400
_MAX_PATHS = 200
_NEWTON_STEPS = 8


@dataclass(frozen=True)
class UpperTail:
    """The quantile, the mean beyond it, and each row's path with weights for ``conditional``."""

    quantile: Floats
    shortfall: Floats
    nodes: Complex
    density_weights: Complex


def upper_tail(linear: FloatMatrix, quadratic: FloatMatrix, probability: float) -> UpperTail:
    """The loss exceeded with this probability, for forms with b and λ scaled to variance 1."""
    form = _Form(linear**2, quadratic)
    saddle = form.saddle_for_probability(probability)
    x = form.level_at(saddle)
    low, high = form.bounds(probability)
    for _ in range(_MAX_PATHS):
        nodes, steps = form.path(saddle, x)
        cumulant, start = form.cumulant(nodes), x
        # A path suits nearby levels too: those for which its far end still counts for nothing.
        reach = 6 / np.abs(nodes).max(axis=1)
        for _ in range(_NEWTON_STEPS):
            terms = np.exp(cumulant - nodes * x[:, np.newaxis]) * steps / np.pi
            tail = np.maximum((terms / nodes).imag.sum(axis=1), 1e-300)
            density = np.maximum(terms.imag.sum(axis=1), 1e-300)
            move = np.log(tail / probability) * tail / density
            settled = (np.abs(move) < 1e-12) & (np.abs(tail / probability - 1) < 1e-3)
            settled |= high - low < 1e-13
            if settled.all():
                shortfall = x + (terms / nodes**2).imag.sum(axis=1) / probability
                return UpperTail(x, shortfall, nodes, terms / density[:, np.newaxis])
            low, high = np.where(move > 0, x, low), np.where(move < 0, x, high)
            is_inside = (low < x + move) & (x + move < high)
            x = np.where(settled, x, np.where(is_inside, x + move, (low + high) / 2))
            if (np.abs(x - start) > reach).any():
                break
        saddle = form.saddle_for_level(x)
    raise ArithmeticError("the quantile of a quadratic form did not converge")


def conditional(
    linear: Floats, quadratic: Floats, nodes: Complex, density_weights: Complex
) -> tuple[Floats, FloatMatrix]:
    """E[Z] and E[ZZ′] given that one form's loss is at its quantile.

    Tilted by exp(sX), Zᵢ is normal with mean bᵢs / (1 − λᵢs) and variance 1 / (1 − λᵢs).
    """
    variances = 1 / (1 - np.outer(quadratic, nodes))
    means = np.outer(linear, nodes) * variances
    second = (means * density_weights) @ means.T + np.diag(variances @ density_weights)
    return (means @ density_weights).imag, second.imag


@dataclass(frozen=True)
class _Form:
    """``squares`` holds b². The exponent of the integrand is φ(s) = K(s) − sx − log s."""

    squares: FloatMatrix
    quadratic: FloatMatrix

    def cumulant(self, nodes: Complex) -> Complex:
        total = np.zeros_like(nodes)
        for squares, quadratic in zip(self.squares.T, self.quadratic.T, strict=True):
            rest = 1 - quadratic[:, np.newaxis] * nodes
            total += squares[:, np.newaxis] * nodes**2 / rest - _log(rest)
        return total / 2

    def level_at(self, s: NDArray) -> NDArray:
        """K′(s) − 1/s: the level x whose saddle point is s. φ′(s) is this less x."""
        column = s[:, np.newaxis]
        rest = 1 - self.quadratic * column
        terms = (self.quadratic + self.squares * column * (1 + 1 / rest)) / rest
        return terms.sum(axis=1) / 2 - 1 / s

    def curvature(self, s: NDArray) -> NDArray:
        """φ″(s)."""
        rest = 1 - self.quadratic * s[:, np.newaxis]
        return ((self.quadratic**2 / 2 + self.squares / rest) / rest**2).sum(axis=1) + 1 / s**2

    def bounds(self, probability: float) -> tuple[Floats, Floats]:
        """Levels on either side of the quantile: Cantelli's, or the most that can be lost."""
        mean = self.quadratic.sum(axis=1) / 2
        most = np.where((self.quadratic > 0) | (self.squares > 0), np.inf, 0.0)
        np.divide(self.squares, -2 * self.quadratic, out=most, where=self.quadratic < -1e-100)
        return mean - 1, np.minimum(mean + np.sqrt(1 / probability), most.sum(axis=1))

    def saddle_for_level(self, x: Floats) -> Floats:
        return self._bisect(lambda s: self.level_at(s) > x)

    def saddle_for_probability(self, probability: float) -> Floats:
        """A first guess, from the saddle-point approximation P ≈ exp(φ) / √(2πφ″)."""

        def is_too_rare(s: Floats) -> NDArray:
            column = s[:, np.newaxis]
            rest = 1 - self.quadratic * column
            cumulant = (self.squares * column**2 / rest - np.log(rest)).sum(axis=1) / 2
            exponent = cumulant - s * self.level_at(s) - np.log(s)
            return exponent - np.log(2 * np.pi * self.curvature(s)) / 2 < np.log(probability)

        return self._bisect(is_too_rare)

    def path(self, saddle: Floats, x: Floats) -> tuple[Complex, Complex]:
        """Gauss-Legendre nodes, and their ds, on straight segments down the upper half-path."""
        step = 0.7j / np.sqrt(self.curvature(saddle))
        corners, fallen = [saddle + 0j], np.zeros(len(saddle))
        while step.any() and len(corners) < _MAX_SEGMENTS:
            here = corners[-1] + step
            corners.append(here)
            slope = self.level_at(here) - x
            # Every singularity is on the real axis, so a step stays well short of it.
            length = np.minimum(
                np.minimum(3 / np.abs(slope), 0.7 * here.imag),
                1.5 / np.sqrt(np.abs(self.curvature(here))),
            )
            fallen -= (slope * step).real
            step = np.where(fallen < _DEPTH, -length * slope.conj() / np.abs(slope), 0)
        ends = np.stack(corners, axis=1)[:, :, np.newaxis]
        middles, halves = (ends[:, 1:] + ends[:, :-1]) / 2, (ends[:, 1:] - ends[:, :-1]) / 2
        nodes, steps = middles + halves * _NODES, halves * _WEIGHTS
        return nodes.reshape(len(saddle), -1), steps.reshape(len(saddle), -1)

    def _bisect(self, is_too_high: Callable[[Floats], NDArray]) -> Floats:
        low = np.full(len(self.quadratic), 1e-3)
        high = 1 / np.maximum(self.quadratic.max(axis=1), 1e-14)
        for _ in range(32):
            middle = np.sqrt(low * high)
            too_high = is_too_high(middle)
            low, high = np.where(too_high, low, middle), np.where(too_high, middle, high)
        return low


def _log(values: Complex) -> Complex:
    """Several times quicker than NumPy's complex logarithm."""
    return np.log(values.real**2 + values.imag**2) / 2 + 1j * np.arctan2(values.imag, values.real)
