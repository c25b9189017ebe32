"""Array types shared by every layer."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Integers = NDArray[np.int64]

Values = Mapping[str, ArrayLike]
"""Numbers or arrays by name. Arrays broadcast against each other, one element a parameter set."""
