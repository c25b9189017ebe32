"""How hard a fit presses on bounds that a study chose, as against those that a parameter has by nature."""

import math

import numpy as np

from workbench.arrays import Floats
from workbench.checks.climbs import held_levels
from workbench.study.problem import Problem

_NEAR = 0.02


def pressing_bounds(
    problem: Problem, free: Floats, draws: Floats, held: int | None = None
) -> dict[str, tuple[float, float]]:
    """Each chosen bound that a fit lies on, and how many standard errors beyond it the data point.

    That is Rao's score statistic, with the other parameters left to adjust, and the `held` quantity not.
    """
    reached, names = _reached(problem, free, draws), problem.space.names
    if not reached:
        return {}
    score, loose = problem.score(free[None]), np.array([name not in reached for name in names])
    units = np.maximum(np.linalg.norm(score.sensitivity[0], axis=0), 1e-300)
    matrix, gradient = score.sensitivity[0] / units, score.gradient[0] / units
    if held is not None:
        row = np.nan_to_num(held_levels(problem, np.array([held]), free[None])[1][0] / units)
        matrix = np.vstack([matrix, 1e3 * row / max(float(np.linalg.norm(row)), 1e-300)])
    found = {}
    for name, end in reached.items():
        k = names.index(name)
        follow = np.linalg.pinv(matrix[:, loose], 1e-9) @ matrix[:, k]
        size = max(float(np.linalg.norm(matrix[:, k] - matrix[:, loose] @ follow)), 1e-3)
        outward = 1 if end == problem.space.priors[name].high else -1
        found[name] = end, float(outward * (gradient[k] - gradient[loose] @ follow) / size)
    return found


def _reached(problem: Problem, free: Floats, draws: Floats) -> dict[str, float]:
    """The parameters on a chosen bound, each with the bound. Posterior `draws` set the scale of "on"."""
    space, own = problem.space, problem.study.original.parameters
    natural, typical = space.natural(free[None])[0], np.median(space.natural(draws), axis=0)
    return {
        name: end
        for k, (name, prior) in enumerate(space.priors.items())
        for end in (prior.low, prior.high)
        if math.isfinite(end)
        and end not in (0, *(own[name].bounds if name in own else ()))
        and abs(natural[k] - end) < _NEAR * min(abs(typical[k] - end), abs(end))
    }
