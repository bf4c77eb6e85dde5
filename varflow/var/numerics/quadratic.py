"""A delta-gamma loss as a sum of independent terms, Σ (bᵢZᵢ + ½λᵢZᵢ²)."""

from dataclasses import dataclass

import numpy as np

from varflow.core.arrays import FloatMatrix, Floats, Ints, ratio


@dataclass(frozen=True)
class QuadraticLoss:
    """The loss −(δ′r + ½r′Γr), where r = R′ε for independent standard normal ε.

    The terms are Z = axes′ε. The last is the part of the delta that no gamma touches.
    """

    linear: Floats
    quadratic: Floats
    axes: FloatMatrix

    @classmethod
    def of(
        cls, delta: Floats, columns: Ints, gamma: FloatMatrix, root: FloatMatrix
    ) -> "QuadraticLoss":
        """``gamma`` is for the series in ``columns`` alone, which keeps the matrices small."""
        basis, loadings = np.linalg.qr(root[:, columns])
        quadratic, rotation = np.linalg.eigh(-loadings @ gamma @ loadings.T)
        axes, slope = basis @ rotation, -root @ delta
        linear = slope @ axes
        rest = slope - axes @ linear
        size = np.linalg.norm(rest, axis=0, keepdims=True)
        return cls(
            np.append(linear, size),
            np.append(quadratic, 0.0),
            np.column_stack([axes, ratio(rest, size)]),
        )

    def scaled(self, scale: float) -> "QuadraticLoss":
        """The loss when returns are ``scale`` times as large."""
        return QuadraticLoss(self.linear * scale, self.quadratic * scale**2, self.axes)

    @property
    def mean(self) -> float:
        return float(self.quadratic.sum() / 2)

    @property
    def deviation(self) -> float:
        return float(np.sqrt(self.linear @ self.linear + self.quadratic @ self.quadratic / 2))

    @property
    def shape(self) -> tuple[float, float]:
        """Skewness and kurtosis, from the third and fourth cumulants."""
        b, curved = self.linear / self.deviation, self.quadratic / self.deviation
        skewness = np.sum(3 * b**2 * curved + curved**3)
        return float(skewness), float(3 + np.sum(12 * b**2 * curved**2 + 3 * curved**4))

    def returns_given(
        self, root: FloatMatrix, mean: Floats, products: FloatMatrix
    ) -> tuple[Floats, FloatMatrix]:
        """E[r], and E[rr′] less the plain covariance, given these values of E[Z] and E[ZZ′]."""
        loadings = root.T @ self.axes
        return loadings @ mean, loadings @ (products - np.eye(len(mean))) @ loadings.T
