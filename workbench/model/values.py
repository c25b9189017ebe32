"""Numbers that a caller gives by name, checked against a model."""

from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike

from workbench.arrays import Floats, Values
from workbench.errors import InputError, quoted, suggest
from workbench.model.structure import CompartmentModel


def numbers(value: ArrayLike, where: str) -> Floats:
    try:
        array = np.asarray(value)
        # Dates and text would convert to floats that mean something else.
        if array.dtype.kind in "iufO" and array.size and value is not None:
            return array.astype(float, copy=False)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{where}: expected a number or an array of numbers, found {quoted(value)}")


def named(values: Values | None, known: Collection[str], where: str) -> dict[str, Floats]:
    if values is None:
        return {}
    if not hasattr(values, "items"):
        raise InputError(f'{where}: expected values by name, as in {{"name": 0.5}}, found {quoted(values)}')
    for name, _ in values.items():
        if name not in known:
            raise InputError(f"{where}: the model has no {quoted(name)}. {suggest(str(name), known)}")
    return {name: numbers(value, f"{where}, {name}") for name, value in values.items()}


def parameter_values(model: CompartmentModel, given: Values | None) -> dict[str, Floats | float]:
    """Every parameter: those given, which must be within their bounds and broadcast, and the model's own."""
    arrays = named(given, model.parameters, "parameters")
    for name, array in arrays.items():
        low, high = model.parameters[name].bounds
        if (outside := array[(array < low) | (array > high)]).size:
            raise InputError(f"parameters, {name}: {outside[0]:g} is outside its bounds [{low:g}, {high:g}]")
    try:
        np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise InputError(f"parameters: the arrays differ in length: {shapes}") from None
    return {**model.defaults, **arrays}
