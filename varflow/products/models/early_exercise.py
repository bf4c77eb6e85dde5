"""What the right to exercise early adds to a put that is struck at 1.

The premium is the integral of Kim, "The Analytic Valuation of American Options" (1990). The
boundary is found by the fixed-point iteration of Andersen, Lake and Offengelden, "High-Performance
American Option Pricing" (2016). Arrays are flat, with any nodes along an axis before them.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from varflow.core.arrays import Bools, FloatMatrix, Floats, Ints
from varflow.core.quadratic_grid import normal_cdf

LEAST_RATE = 1e-7
_NODES, _INNER_POINTS, _ITERATIONS = 4, 5, 8


class Put(NamedTuple):
    """The rate, the yield and the standard deviation are each over the option's whole life."""

    rate: FloatMatrix
    income: FloatMatrix
    deviation: FloatMatrix

    def take(self, chosen: Bools | Ints) -> "Put":
        return Put(*(each[chosen] for each in self))

    def european(self, logs: FloatMatrix) -> FloatMatrix:
        d1 = (logs + self.rate - self.income) / self.deviation + self.deviation / 2
        received = np.exp(-self.rate) * normal_cdf(self.deviation - d1)
        return received - np.exp(logs - self.income) * normal_cdf(-d1)

    @property
    def may_exercise(self) -> Bools:
        return (self.rate > LEAST_RATE) | (self.income < self.rate - LEAST_RATE)

    def above_zero(self) -> "Put":
        """Below a rate of zero there may be two boundaries. The premium is then small, and near to
        that of a put with no rate and the same drift."""
        lift = np.maximum(LEAST_RATE - self.rate, 0)
        return Put(self.rate + lift, self.income + lift, self.deviation)


def premiums(put: Put, logs: FloatMatrix, boundary: FloatMatrix) -> FloatMatrix:
    """At these log prices. ``boundary`` has the log price of exercise at some points in time."""
    (shares, weights), total = _quadrature(len(boundary)), np.zeros_like(logs)
    drift = (put.rate - put.income) / put.deviation + put.deviation / 2
    interest = _discounts(put.rate, shares, put.rate)
    income = _discounts(put.income, shares, put.income * np.exp(logs)) if put.income.any() else None
    for point, (root, edge) in enumerate(zip(np.sqrt(shares), boundary, strict=True)):
        deviation = put.deviation * root
        below = (edge - logs) / deviation - drift * root
        earned = interest[point] * normal_cdf(below + deviation)
        if income:
            earned -= income[point] * normal_cdf(below)
        total += weights[point] * earned
    return total


def _discounts(rate: FloatMatrix, shares: Floats, amount: FloatMatrix) -> list[FloatMatrix]:
    """The amount, discounted to each share of the life. Shares pair up to make 1, which spares half
    of the exponentials: they are most of the cost."""
    early = [np.exp(-share * rate) for share in shares[: (len(shares) + 1) // 2]]
    whole = amount * (early[-1] ** 2 if len(shares) % 2 else np.exp(-rate))
    late = [whole / each for each in early[: len(shares) // 2]]
    return [*(amount * each for each in early), *late[::-1]]


def boundaries(put: Put, points: int) -> FloatMatrix:
    """Points in time by puts, whose rates must be above zero."""
    rate, income, deviation = put
    at_expiry = -np.log(np.maximum(income / rate, 1))
    shares, weights = _quadrature(_INNER_POINTS)
    left = _nodes()[:, np.newaxis]
    # By node, inner point and put. The last point is the node's whole life.
    gone = (left * np.append(shares, 1))[..., np.newaxis]
    deviations = deviation * np.sqrt(gone)
    drifts = (rate - income) * gone / deviations + deviations / 2
    earned, forgone = (each * np.exp(-each * gone) for each in (rate, income))
    for flows, each in (earned, rate), (forgone, income):
        flows[:, :-1] *= (left * weights)[..., np.newaxis]
        flows[:, -1] = np.exp(-each * left)
    later = _interpolation((left * (1 - shares)).ravel())
    depths = deviation * np.sqrt(left)
    for _ in range(_ITERATIONS):
        ahead = np.sqrt(np.maximum(later @ depths**2, 0)).reshape(_NODES, _INNER_POINTS, -1)
        gaps = np.concatenate([ahead, np.broadcast_to(at_expiry, ahead[:, :1].shape)], axis=1)
        d1 = (gaps - depths[:, np.newaxis]) / deviations + drifts
        above = (earned * normal_cdf(d1 - deviations)).sum(axis=1)
        beneath = (forgone * normal_cdf(d1)).sum(axis=1)
        ratios = np.maximum(above, 1e-30) / np.maximum(beneath, 1e-30)
        depths = np.maximum(at_expiry - np.log(ratios), 0)
    at_points = _interpolation(1 - _quadrature(points)[0]) @ depths**2
    return at_expiry - np.sqrt(np.maximum(at_points, 0))


@cache
def _quadrature(count: int) -> tuple[Floats, Floats]:
    """On 0 to 1, by Gauss in the angle of sin², as the integrands go as a root at either end."""
    points, weights = np.polynomial.legendre.leggauss(count)
    angles = (points + 1) * np.pi / 4
    weights = weights * np.sin(2 * angles)
    return np.sin(angles) ** 2, weights / weights.sum()


def _nodes() -> Floats:
    """The shares of its life that are left: Chebyshev's points in their root, but for none."""
    return ((1 - np.cos(np.pi * np.arange(1, _NODES + 1) / _NODES)) / 2) ** 2


def _interpolation(left: Floats) -> FloatMatrix:
    """From the nodes to these times, for a polynomial in the root that is 0 at expiry."""
    powers = np.arange(1, _NODES + 1) / 2
    return left[:, np.newaxis] ** powers @ np.linalg.inv(_nodes()[:, np.newaxis] ** powers)
