"""Solving a System for many parameter sets: the explicit method, then the implicit one, then LSODA."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from workbench.arrays import Floats
from workbench.engine.fallback import solve_one
from workbench.engine.implicit import TooDense
from workbench.engine.kernel import ARGUMENTS, OUTPUTS, write_solver
from workbench.engine.native import Native, address, compiled
from workbench.engine.solution import Solution, Status
from workbench.engine.system import System, fingerprint
from workbench.engine.threads import spread

# Work is counted in steps of one unknown. This much takes about half a millisecond, and is worth a thread.
_WORK_A_CHUNK = 400_000
_USUAL_STEPS = 50
_LEAST_CHUNK = 32


def solve(
    system: System,
    parameters: ArrayLike,
    times: ArrayLike,
    *,
    start: float = 0.0,
    rtol: float = 1e-6,
    atol: float | None = None,
    wrt: Sequence[str] = (),
) -> Solution:
    """Solve for each row of `parameters`, whose columns are `system.parameters`.

    Without `atol`, every compartment keeps its relative accuracy however small it becomes. `wrt` names the
    parameters to differentiate by. A set that cannot be solved gets a status, never an exception.
    """
    sets, grid = np.ascontiguousarray(parameters, float), np.ascontiguousarray(times, float)
    if sets.ndim != 2 or sets.shape[1] != len(system.parameters):
        raise ValueError(f"expected parameters of shape (sets, {len(system.parameters)}), found {sets.shape}")
    if grid.ndim != 1 or (len(grid) and not _ascending(start, grid)):
        raise ValueError("expected finite times in ascending order, none before the start")
    if not (0 < rtol < 1 and 0 <= (atol or 0) < math.inf):
        raise ValueError("expected rtol between 0 and 1, and an atol that is finite and not negative")
    names, settings = tuple(wrt), (start, rtol, atol or 0.0)
    solution = _run(_explicit(system, names), system, len(names), sets, grid, settings)
    if np.count_nonzero(solution.status):
        _finish(solution, system, names, sets, grid, settings)
    return solution


def _ascending(start: float, times: Floats) -> bool:
    in_order = np.count_nonzero(times[1:] >= times[:-1]) == len(times) - 1
    return bool(in_order and -math.inf < start <= times[0] and times[-1] < math.inf)


def _run(
    kernel: Native | None,
    system: System,
    directions: int,
    sets: Floats,
    times: Floats,
    settings: tuple[float, ...],
) -> Solution:
    count, length, values, totals = len(sets), len(times), len(system.values), len(system.totals)
    outputs = (
        np.empty((count, length, values)),
        np.empty((count, length, totals)),
        np.empty((count, length, values, directions)),
        np.empty((count, length, totals, directions)),
    )
    status = np.zeros(count)
    if kernel and count and length:
        pointers = [address(array) if array.size else 0 for array in (sets, times, *outputs, status)]
        work = (length + _USUAL_STEPS) * (len(system.states) + totals + 1) * (1 + directions)
        chunk = (_WORK_A_CHUNK // work // _LEAST_CHUNK + 1) * _LEAST_CHUNK
        if count < 2 * chunk:
            kernel(*pointers, 0, count, length, *settings)
        else:
            # Longer chunks keep threads from waiting on each other's fresh pages of memory.
            chunk *= min(max(count // (16 * chunk), 1), 32)
            spread(lambda first, last: kernel(*pointers, first, last, length, *settings), count, chunk)
    return Solution(*outputs, status.astype(np.int64))


def _finish(
    solution: Solution,
    system: System,
    wrt: tuple[str, ...],
    sets: Floats,
    times: Floats,
    settings: tuple[float, ...],
) -> None:
    """Hand the unfinished sets to the other methods, and blank those that fail."""
    status = solution.status
    left = np.flatnonzero(status == Status.UNFINISHED)
    if len(left) and (kernel := _implicit(system, wrt)):
        retried = _run(kernel, system, len(wrt), sets[left], times, settings)
        for name in OUTPUTS:
            getattr(solution, name)[left] = getattr(retried, name)
        status[left] = np.where(retried.status == 0, Status.IMPLICIT, retried.status)
    for row in np.flatnonzero(status == Status.UNFINISHED):
        if found := solve_one(system, _columns(system, wrt), sets[row], times, *settings):
            solution.values[row], solution.totals[row] = (part[:, 0] for part in found)
            solution.value_gradients[row], solution.total_gradients[row] = (part[:, 1:].mT for part in found)
            status[row] = Status.LSODA
    failed = np.flatnonzero(solution.failed)
    for name in OUTPUTS:
        getattr(solution, name)[failed] = np.nan


@lru_cache(maxsize=256)
def _explicit(system: System, wrt: tuple[str, ...]) -> Native | None:
    return _kernel(system, wrt, stiff=False) if system.values or system.totals else None


@lru_cache(maxsize=256)
def _implicit(system: System, wrt: tuple[str, ...]) -> Native | None:
    try:
        return _kernel(system, wrt, stiff=True)
    except TooDense:
        return None


def _kernel(system: System, wrt: tuple[str, ...], *, stiff: bool) -> Native:
    columns = _columns(system, wrt)
    key = f"solver {stiff} {columns} {fingerprint(system)}"
    return compiled(key, ARGUMENTS, lambda code: write_solver(code, system, columns, stiff))


def _columns(system: System, wrt: tuple[str, ...]) -> list[int]:
    if len(set(wrt) & set(system.parameters)) != len(wrt):
        raise ValueError(f"expected distinct parameters of the system to differentiate by, found {wrt}")
    return [system.parameters.index(name) for name in wrt]
