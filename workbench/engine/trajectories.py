"""Every compartment through time, for values that a user gives by name."""

import dataclasses
import math
import warnings
from collections.abc import Collection, Mapping
from functools import lru_cache

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from workbench.arrays import Floats, Values
from workbench.engine.solution import Status
from workbench.engine.solve import solve
from workbench.engine.system import System, system_for
from workbench.errors import InputError, quoted
from workbench.model.structure import CompartmentModel
from workbench.model.symbols import symbol
from workbench.model.values import named, numbers, parameter_values

_LEAST_RTOL, _MOST_RTOL = 1e-13, 0.1
_BLOCK = 4_096
_STATUS_NAMES = np.array([status.name.lower() for status in Status])
_CAUSES = {
    Status.INVALID: "a parameter, an initial value or a rate at the start is not a finite number",
    Status.DIVERGED: "the solution grows without bound",
    Status.UNFINISHED: "no method reached the last time, often because a rate becomes undefined",
}


def simulate(
    model: CompartmentModel,
    times: ArrayLike,
    *,
    parameters: Values | None = None,
    initial: Values | None = None,
    rtol: float = 1e-6,
    atol: float | None = None,
) -> xr.Dataset:
    """A variable for each compartment, with dimensions (draw, time). The initial values hold at time 0.

    Each parameter or initial value is a number, or an array with an element for each draw. A draw that cannot
    be solved is NaN, with a warning, and the coordinate `status` says why.
    """
    grid = _times(times)
    _check_tolerances(rtol, atol)
    starts = named(initial, model.initial, "initial")
    system = _system(model, tuple(name for name in model.initial if name in starts))
    columns = parameter_values(model, parameters) | {
        _initial_name(name): value for name, value in starts.items()
    }
    sets = np.empty((_draws(columns), len(columns)))
    whole = [np.broadcast_to(columns[name], len(sets)) for name in system.parameters]
    # A block at a time, so that each row is still in the processor's cache when its next column is written.
    for rows in (slice(first, first + _BLOCK) for first in range(0, len(sets), _BLOCK)):
        for k, column in enumerate(whole):
            sets[rows, k] = column[rows]
    solution = solve(system, sets, grid, rtol=rtol, atol=atol)
    if failed := np.count_nonzero(solution.failed):
        causes = "; ".join(cause for status, cause in _CAUSES.items() if status in solution.status)
        message = f"{failed:,} of {len(sets):,} draws could not be solved and are NaN: {causes}."
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    draw, time, status = (_unused(name, model.initial) for name in ("draw", "time", "status"))
    methods = _STATUS_NAMES[solution.status if solution.status.any() else 0]
    return xr.Dataset(
        {name: ((draw, time), solution.values[:, :, k]) for k, name in enumerate(model.initial)},
        {time: (time, grid, {"units": model.time_unit}), status: (draw, np.broadcast_to(methods, len(sets)))},
    )


@lru_cache(maxsize=64)
def _system(model: CompartmentModel, started: tuple[str, ...]) -> System:
    """The model's System, with a parameter added for each initial value that the user gives."""
    system = system_for(model, values=[symbol(name) for name in model.initial])
    return dataclasses.replace(
        system,
        parameters=(*system.parameters, *map(_initial_name, started)),
        initial=tuple(symbol(_initial_name(n)) if n in started else e for n, e in model.initial.items()),
    )


def _initial_name(compartment: str) -> str:
    return f"{compartment}(0)"


def _unused(name: str, taken: Collection[str]) -> str:
    return _unused(f"{name}_", taken) if name in taken else name


def _times(times: ArrayLike) -> Floats:
    grid = np.array(numbers(times, "times"), ndmin=1)
    if not (grid.ndim == 1 and np.isfinite(grid).all() and grid[0] >= 0 and (np.diff(grid) >= 0).all()):
        raise InputError(
            "times: expected finite numbers in ascending order, none below 0, which is when the initial "
            f"values hold. Found {quoted(grid)}"
        )
    return grid


def _check_tolerances(rtol: float, atol: float | None) -> None:
    number = int | float | np.number
    if not (isinstance(rtol, number) and _LEAST_RTOL <= rtol <= _MOST_RTOL):
        raise InputError(
            f"rtol: expected a number from {_LEAST_RTOL:g} to {_MOST_RTOL:g}, found {quoted(rtol)}"
        )
    if not (atol is None or (isinstance(atol, number) and 0 <= atol < math.inf)):
        raise InputError(f"atol: expected None, or a finite number of at least 0, found {quoted(atol)}")


def _draws(columns: Mapping[str, Floats | float]) -> int:
    shapes = {
        name: c.shape for name, c in columns.items() if not isinstance(c, float) and c.shape not in ((), (1,))
    }
    if len(set(shapes.values())) > 1 or any(len(shape) > 1 for shape in shapes.values()):
        found = ", ".join(f"{name} has {' by '.join(map(str, shape))}" for name, shape in shapes.items())
        raise InputError(f"expected one value, or a flat list with one for each draw, but {found}")
    return int(max(shapes.values(), default=(1,))[0])
