"""Array types, and the few operations on arrays that several layers share."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Integers = NDArray[np.int64]

Values = Mapping[str, ArrayLike]
"""Numbers or arrays by name. Arrays broadcast against each other, one element a parameter set."""


def evenly_spaced(length: int, count: int) -> Integers:
    """`count` positions among `length`, from the first. Some repeat if there are too few."""
    return np.asarray(np.arange(count) * length // count)


def mid_ranks(values: Floats) -> Floats:
    """How many values lie under each, with half of those equal to it."""
    _, place, count = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(count) - count / 2)[place])
