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
from workbench.errors import InputError, quoted, suggest
from workbench.model.structure import CompartmentModel
from workbench.model.symbols import symbol

_LEAST_RTOL, _MOST_RTOL = 1e-13, 0.1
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
    given = _named(parameters, "parameters", model.parameters, model)
    starts = _named(initial, "initial", model.initial, model)
    _check_bounds(given, model)
    system = _system(model, tuple(name for name in model.initial if name in starts))
    columns = model.defaults | given | {_initial_name(name): value for name, value in starts.items()}
    sets = np.empty((_draws(given | starts), len(columns)))
    for k, name in enumerate(system.parameters):
        sets[:, k] = columns[name]
    solution = solve(system, sets, grid, rtol=rtol, atol=atol)
    if failed := np.count_nonzero(solution.failed):
        causes = "; ".join(cause for status, cause in _CAUSES.items() if status in solution.status)
        message = f"{failed:,} of {len(sets):,} draws could not be solved and are NaN: {causes}."
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    draw, time, status = (_unused(name, model.initial) for name in ("draw", "time", "status"))
    return xr.Dataset(
        {name: ((draw, time), solution.values[:, :, k]) for k, name in enumerate(model.initial)},
        {time: (time, grid, {"units": model.time_unit}), status: (draw, _STATUS_NAMES[solution.status])},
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


def _numbers(value: ArrayLike, where: str) -> Floats:
    try:
        array = np.asarray(value)
        # Dates and text would convert to floats that mean something else.
        if array.dtype.kind in "iufO" and array.ndim <= 1 and array.size and value is not None:
            return array.astype(float, copy=False)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{where}: expected a number or a flat list of numbers, found {quoted(value)}")


def _times(times: ArrayLike) -> Floats:
    grid = np.array(_numbers(times, "times"), ndmin=1)
    if not (np.isfinite(grid).all() and grid[0] >= 0 and (np.diff(grid) >= 0).all()):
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


def _named(
    values: Values | None, where: str, known: Collection[str], model: CompartmentModel
) -> dict[str, Floats]:
    if values is not None and not hasattr(values, "items"):
        raise InputError(f'{where}: expected values by name, as in {{"name": 0.5}}, found {quoted(values)}')
    found = {}
    for name, value in () if values is None else values.items():
        if name not in known:
            other = "initial" if name in model.initial else "parameters" if name in model.parameters else ""
            advice = f"Give it under {other}." if other else suggest(str(name), known)
            raise InputError(f"{where}: {quoted(name)} is not one of those of {model.file}\n{advice}")
        found[name] = _numbers(value, f"{where}.{name}")
    return found


def _check_bounds(given: Mapping[str, Floats], model: CompartmentModel) -> None:
    for name, values in given.items():
        low, high = model.parameters[name].bounds
        if len(outside := values[(values < low) | (values > high)]):
            raise InputError(
                f"parameters.{name}: {outside[0]:g} is outside its bounds [{low:g}, {high:g}].\n"
                f"If it is meant, widen them in {model.file}."
            )


def _draws(given: Mapping[str, Floats]) -> int:
    lengths = {name: values.size for name, values in given.items() if values.size > 1}
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {length:,}" for name, length in lengths.items())
        raise InputError(f"expected one value, or one for each draw, but the lengths differ: {found}")
    return max(lengths.values(), default=1)
