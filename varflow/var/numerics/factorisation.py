"""Matrices F with F′F = R′R, so that independent normal draws times F have R's covariance.

A row of F belongs to one draw. No F depends on a choice that LAPACK is free to make, such as the
sign of an eigenvector, so a seed gives the same scenarios on any machine. Singular covariances are
ordinary. The decompositions are of the correlations, so that no series is lost for being quiet.
"""

from collections.abc import Callable

import numpy as np

from varflow.core.arrays import FloatMatrix, Floats, ratio
from varflow.core.threads import one_thread

# A direction with less than this share of one series' variance is rounding error.
NEGLIGIBLE = 1e-11


def factorise(root: FloatMatrix, name: str) -> FloatMatrix:
    if name == "returns":
        # Latest first: the draws that Sobol points spread best go to the weightiest days.
        return root[::-1].copy()
    sigma = np.linalg.norm(root, axis=0)
    # The smallest factors magnify rounding, which varies with the number of threads.
    with one_thread():
        return _DECOMPOSITIONS[name](ratio(root, sigma)) * sigma


def _eigenvalue(scaled: FloatMatrix) -> FloatMatrix:
    variances, directions = np.linalg.eigh(scaled.T @ scaled)
    return _principal_factors(variances[::-1], directions.T[::-1])


def _singular_value(scaled: FloatMatrix) -> FloatMatrix:
    _, deviations, directions = np.linalg.svd(scaled, full_matrices=False)
    return _principal_factors(deviations**2, directions)


def _principal_factors(variances: Floats, directions: FloatMatrix) -> FloatMatrix:
    """Largest first, each turned towards a fixed reference.

    Directions whose variances are equal, or nearly, are defined only up to a rotation among them.
    The polar decomposition picks the rotation nearest the reference, which for one is its sign.
    """
    count = max(1, int((variances > NEGLIGIBLE).sum()))
    factors = np.sqrt(np.maximum(variances[:count, np.newaxis], 0)) * directions[:count]
    reference = np.random.default_rng(0).standard_normal(factors.shape)
    is_apart = -np.diff(variances[:count]) > 1e-4 * variances[0]
    for alike in np.split(np.arange(count), np.flatnonzero(is_apart) + 1):
        left, _, right = np.linalg.svd(reference[alike] @ directions[alike].T)
        factors[alike] = left @ right @ factors[alike]
    return factors


def _cholesky(scaled: FloatMatrix) -> FloatMatrix:
    """By Gram-Schmidt on the returns. A series that earlier ones explain adds no row."""
    basis, rank = np.zeros((min(scaled.shape), len(scaled))), 0
    for column in scaled.T:
        rest = column
        for _ in range(2):  # a second pass removes the rounding error of the first
            rest = rest - (basis[:rank] @ rest) @ basis[:rank]
        if rest @ rest > NEGLIGIBLE:
            basis[rank] = rest / np.linalg.norm(rest)
            rank += 1
    return basis[: max(1, rank)] @ scaled


_DECOMPOSITIONS: dict[str, Callable[[FloatMatrix], FloatMatrix]] = {
    "eigenvalue": _eigenvalue,
    "singular_value": _singular_value,
    "cholesky": _cholesky,
}
