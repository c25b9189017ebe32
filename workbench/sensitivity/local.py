"""Local normalised indices, (dY/dp)(p/Y): the percent change in an output for a 1% change in a parameter.

Chitnis, Hyman and Cushing 2008, Bulletin of Mathematical Biology 70:1272-1296.
"""

from collections.abc import Callable, Mapping

import numpy as np

from workbench.arrays import Floats, Values
from workbench.model.algebra import slope
from workbench.model.next_generation import next_generation
from workbench.model.numeric import vectorised
from workbench.model.structure import CompartmentModel
from workbench.model.symbols import symbol

_OFFSETS = np.array([-2.0, -1.0, 0.0, 1.0, 2.0])
# Weights on the offsets for a first derivative: central, then one-sided for the edge of a domain.
_STENCILS = ((1, -8, 0, 8, -1), (0, 0, -18, 24, -6), (6, -24, 18, 0, 0))


def local_indices(model: CompartmentModel) -> dict[str, float]:
    """R0's index for every parameter, at the model's values. NaN where R0 is 0."""
    at = model.defaults
    generation = next_generation(model)
    if generation.formula is None:
        return indices_by_differences(generation.r0, at, 1e-4)
    slopes = vectorised(slope(generation.formula, symbol(name)) for name in at)(at)
    r0 = float(generation.r0(at))
    return {
        name: (float(rate) * value / r0 + 0.0 if value else 0.0) if r0 > 0 else np.nan
        for (name, value), rate in zip(at.items(), slopes, strict=True)
    }


def indices_by_differences(
    function: Callable[[Values], Floats], at: Mapping[str, float], step: float
) -> dict[str, float]:
    """The indices of any function of the parameters, by fourth-order differences with a relative `step`."""
    if not at:
        return {}
    factors = 1 + step * np.eye(len(at))[:, :, None] * _OFFSETS
    sets = {name: value * factors[k].ravel() for k, (name, value) in enumerate(at.items())}
    rows = function(sets).reshape(len(at), len(_OFFSETS))
    return {name: _index(row, step) for name, row in zip(at, rows, strict=True)}


def _index(row: Floats, step: float) -> float:
    centre = row[2]
    for weights in map(np.array, _STENCILS):
        used = weights != 0
        if centre != 0 and np.isfinite(row[used]).all():
            return float(weights[used] @ (row[used] - centre) / (12 * step * centre)) + 0.0
    return np.nan
