"""Solving a System for many parameter sets."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from workbench.engine.solution import Solution, Status
from workbench.engine.system import System
from workbench.model.numeric import _NUMPY, source, vectorised
from workbench.model.symbols import TIME, symbol


@lru_cache
def _rates(system: System) -> Any:
    slots = {symbol(n): f"y[{k}]" for k, n in enumerate(system.states)} | {TIME: "t"}
    slots |= {symbol(n): f"p[{k}]" for k, n in enumerate(system.parameters)}
    body = ", ".join(source(e, slots) for e in (*system.derivatives, *system.totals, TIME))
    return eval(f"lambda y, t, p: [{body}]", dict(_NUMPY))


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
    from scipy.integrate import odeint

    if wrt:
        raise NotImplementedError("gradients")
    sets, grid = np.asarray(parameters, float), np.append(start, np.asarray(times, float))
    named = dict(zip(system.parameters, sets.T[:, :, None], strict=True))
    n = len(system.states)
    path = np.zeros((len(sets), len(grid), n + len(system.totals) + 1))
    path[:, :1, :n] = np.moveaxis(vectorised(system.initial)(named | {"t": np.zeros((len(sets), 1))}), 0, -1)
    status = np.full(len(sets), Status.LSODA.value)
    for k, row in enumerate(sets):
        with np.errstate(all="ignore"):
            path[k], info = odeint(
                _rates(system),
                path[k, 0],
                grid,
                (row,),
                rtol=rtol / 100,
                atol=atol or 1e-18,
                mxstep=5000,
                full_output=True,
            )
        if grid[-1] > start and not ("success" in info["message"] and np.isfinite(path[k]).all()):
            path[k], status[k] = np.nan, Status.UNFINISHED
    states = {name: path[:, 1:, k] for k, name in enumerate(system.states)}
    values = np.moveaxis(
        vectorised(system.values)(named | states | {"t": grid[1:] + 0 * path[:, 1:, -1]}), 0, -1
    )
    totals = np.diff(path[:, :, n:-1], axis=1)
    return Solution(values, totals, np.empty((*values.shape, 0)), np.empty((*totals.shape, 0)), status)
