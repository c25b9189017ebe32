"""Bounds that a study chose, as against those that a parameter has by its nature."""

import math

import numpy as np

from workbench.arrays import Floats
from workbench.study.problem import Problem

_NEAR = 0.02


def chosen_bounds_reached(problem: Problem, free: Floats, draws: Floats) -> dict[str, float]:
    """The parameters that lie on such a bound at one point, each with the bound. `draws` set the scale of "on"."""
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


def pressing_bounds(problem: Problem, best: Floats, draws: Floats) -> dict[str, tuple[float, float]]:
    """Each chosen bound that holds the best fit, and how many standard errors beyond it the data point.

    That is Rao's score statistic, with the parameters that are not on such a bound left to adjust.
    """
    reached, names = chosen_bounds_reached(problem, best, draws), problem.space.names
    if not reached:
        return {}
    score = problem.score(best[None])
    units = np.maximum(np.linalg.norm(score.sensitivity[0], axis=0), 1e-300)
    matrix, gradient = score.sensitivity[0] / units, score.gradient[0] / units
    others = matrix[:, [name not in reached for name in names]]
    found = {}
    for name, end in reached.items():
        k = names.index(name)
        own = matrix[:, k] - others @ (np.linalg.pinv(others, 1e-6) @ matrix[:, k])
        outward = 1 if end == problem.space.priors[name].high else -1
        found[name] = end, float(outward * gradient[k] / max(float(np.linalg.norm(own)), 0.01))
    return found
