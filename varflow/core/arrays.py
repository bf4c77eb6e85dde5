"""Names for the NumPy arrays that the library passes around, and a safe quotient."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
FloatMatrix = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Dates = NDArray[np.datetime64]


def ratio(above: FloatMatrix, below: FloatMatrix) -> FloatMatrix:
    """A quotient that is zero where the divisor is, as for a book without risk."""
    result = np.zeros(np.broadcast_shapes(np.shape(above), np.shape(below)))
    return np.divide(above, below, out=result, where=below != 0)
