"""Names for the NumPy arrays that the library passes around."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
FloatMatrix = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Dates = NDArray[np.datetime64]
