"""Standard errors from the observed information, or the reason why a quantity has none."""

import math
from dataclasses import dataclass

import numpy as np

from workbench.arrays import Flags, Floats
from workbench.study.problem import Problem

_FLAT = 1e-3
_SINGULAR = 1e-5


@dataclass(frozen=True)
class Estimate:
    estimate: float
    standard_error: float | None
    note: str = ""


def estimates(problem: Problem, best: Floats) -> dict[str, Estimate]:
    """Each of `problem.quantities` at the optimum, with its standard error by the delta method."""
    space, dimension = problem.space, len(best)
    stuck = _stuck(problem, best)
    loose = np.array([name not in stuck for name in space.names])
    axes, unseen, units = _axes(problem, best, loose)
    covariance = _covariance(problem, best, axes)
    nudged = best + 1e-5 * np.concatenate([np.zeros((1, dimension)), np.eye(dimension), -np.eye(dimension)])
    elsewhere = np.where(loose, best, space.centre + 0.3 * space.spread)
    found = {}
    for name, values in problem.quantities(space.natural(np.vstack([nudged, elsewhere]))).items():
        slope = (values[1 : dimension + 1] - values[dimension + 1 : -1]) / 2e-5
        scaled = slope[loose] / units
        note = stuck.get(name, "")
        if not note and not np.isfinite(values[:-1]).all():
            note = "it is undefined at the best fit"
        elif not note and not math.isclose(values[-1], values[0], rel_tol=1e-9):
            note = "it depends on a parameter that has none"
        elif not note and np.linalg.norm(unseen @ scaled) > 1e-3 * np.linalg.norm(scaled):
            note = "the data fix it only in combination with other parameters, so other values fit as well"
        elif not note and covariance is None:
            note = "the likelihood does not curve down in every direction at the best fit"
        error = None if note or covariance is None else math.sqrt(slope @ covariance @ slope)
        found[name] = Estimate(float(values[0]), error, note and f"No standard error: {note}.")
    return found


def _stuck(problem: Problem, best: Floats) -> dict[str, str]:
    """Parameters that have no effect, or whose best value is an end of their range, with a note on each."""
    space, own = problem.space, np.eye(len(best), dtype=bool)
    outward = np.where(best < space.centre, -1, 1)
    places = (best + 3 * outward, space.centre - 2 * space.spread, space.centre + 2 * space.spread)
    heights = problem.log_densities(np.vstack([*(np.where(own, place, best) for place in places), best]))[1]
    flat = (heights[:-1] > heights[-1] - _FLAT).reshape(3, -1)
    near = np.vstack([np.where(own, best + side * 1e-4, best) for side in (1, -1)])
    cut_off = (space.evaluate(near)[1] == -np.inf).reshape(2, -1).any(axis=0)
    notes = {}
    for k, (name, prior) in enumerate(space.priors.items()):
        end = prior.low if outward[k] < 0 else prior.high
        if flat[:, k].all():
            notes[name] = "it has no effect on the fit"
        elif flat[0, k] and math.isinf(end):
            notes[name] = "the fit is as good or better however far it moves in one direction"
        elif flat[0, k]:
            notes[name] = f"its best value is at its bound, {end:g}"
        elif cut_off[k]:
            notes[name] = "its best value puts a derived parameter or an initial value at a bound"
    return notes


def _axes(problem: Problem, best: Floats, loose: Flags) -> tuple[Floats, Floats, Floats]:
    """Columns of unit information along what the data see; rows for what they do not, and their units."""
    matrix = problem.score(best[None]).sensitivity[0][:, loose]
    units = np.maximum(np.linalg.norm(matrix, axis=0), 1e-150)
    padded = np.vstack([matrix / units, np.zeros((len(units), len(units)))])
    _, strengths, directions = np.linalg.svd(padded, full_matrices=False)
    seen = strengths > _SINGULAR
    axes = np.zeros((len(best), int(seen.sum())))
    axes[loose] = directions[seen].T / units[:, None] / strengths[seen]
    return axes, directions[~seen], units


def _covariance(problem: Problem, best: Floats, axes: Floats) -> Floats | None:
    """The inverse of the negative Hessian along the axes, from differences of the exact gradient."""
    if not axes.size:
        return np.zeros((len(best), len(best)))
    steps = 1e-2 / np.maximum(1, 10 * abs(axes).max(axis=0))
    found = problem.score(best + np.concatenate([(axes * steps).T, -(axes * steps).T]))
    ahead, behind = np.split(found.gradient @ axes, 2)
    hessian = (behind - ahead) / (2 * steps[:, None])
    hessian = (hessian + hessian.T) / 2
    if not np.isfinite(found.log_likelihood).all() or np.linalg.eigvalsh(hessian).min() <= 1e-6:
        return None
    return np.asarray(axes @ np.linalg.solve(hessian, axes.T))
