"""A square root of a correlation matrix that may not be positive semi-definite."""

import numpy as np

from varflow.core.arrays import FloatMatrix
from varflow.core.threads import one_thread

_SIX_DECIMALS = 5e-7
# Raising a negative eigenvalue only to zero would show the book along its eigenvector as riskless.
_SHARE_REFLECTED = 0.1


def correlation_root(correlation: FloatMatrix) -> tuple[FloatMatrix, str | None]:
    """R with unit columns and ``R.T @ R`` near the matrix, and the size of any repair in words.

    Each negative eigenvalue becomes a tenth of its size, and the diagonal is scaled back to one.
    Writing a singular matrix to six decimals makes it slightly indefinite: that is not reported.
    """
    with one_thread():
        values, vectors = np.linalg.eigh(correlation)
        root = (vectors * np.sqrt(np.maximum(values, -_SHARE_REFLECTED * values))) @ vectors.T
    root /= np.linalg.norm(root, axis=0)
    if values[0] >= -_SIX_DECIMALS * len(values):
        return root, None
    change = np.abs(root.T @ root - correlation).max()
    return root, (
        f"the correlation matrix is not positive semi-definite (its smallest eigenvalue is "
        f"{values[0]:.2g}). It was repaired, which moved correlations by up to {change:.2g}."
    )
