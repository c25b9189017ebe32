"""Climbing along a wall: where a derived parameter meets its bound, or an initial value meets zero.

A plain climb stops where it first touches one. A logarithmic barrier holds it off, so that it can slide.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from workbench.arrays import Flags, Floats, Integers
from workbench.calibration.ascent import ascend
from workbench.study.problem import Problem, Score

_NUDGE = 1e-6
_TOUCHING = 1e-2
_WEIGHTS = (1.0, 0.03, 1e-3, 3e-5, 1e-6)
"""A barrier costs about its weight in log-likelihood, so it is lowered by stages."""


def ascend_within(problem: Problem, starts: Floats) -> tuple[Floats, Floats]:
    """Where each start ends on the likelihood, and its height there."""
    ends, heights = ascend(lambda free, _: problem.score(free), starts)
    room, slopes = with_slopes(partial(margins, problem), ends)
    touched = (room < _TOUCHING * abs(slopes).sum(axis=2)) & np.isfinite(heights)[:, None]
    stalled, walls = np.flatnonzero(touched.any(axis=1)), touched.any(axis=0)
    if not stalled.size:
        return ends, heights

    def score(weight: float, free: Floats, _: Integers) -> Score:
        return with_barrier(problem, problem.score(free), free, walls, weight)

    slid = ends[stalled]
    for weight in _WEIGHTS:
        slid = ascend(partial(score, weight), slid)[0]
    reached = problem.score(slid).log_likelihood
    higher = reached > heights[stalled]
    ends[stalled[higher]], heights[stalled[higher]] = slid[higher], reached[higher]
    return ends, heights


def with_barrier(problem: Problem, score: Score, free: Floats, walls: Flags, weight: float) -> Score:
    """The score at `free`, plus `weight` times the logarithm of the room left to each of the `walls`."""
    height, gradient, sensitivity = score.log_likelihood, score.gradient, score.sensitivity
    if walls.any():
        room, slopes = with_slopes(lambda at: margins(problem, at)[:, walls], free)
        with np.errstate(all="ignore"):
            away = slopes / room[..., None]
            height = height + weight * np.log(room).sum(axis=1)
            gradient = gradient + weight * away.sum(axis=1)
        sensitivity = np.concatenate([sensitivity, np.sqrt(weight) * away], axis=1)
    sound = np.isfinite(height) & (abs(gradient) < 1e100).all(axis=1)
    return Score(
        np.where(sound, height, -np.inf),
        np.where(sound[:, None], gradient, 0),
        np.where(sound[:, None, None], sensitivity, 0),
    )


def margins(problem: Problem, free: Floats) -> Floats:
    """The room left to each wall, (sets, walls)."""
    return problem.space.margins(problem.space.values(problem.space.natural(free))).T


def with_slopes(function: Callable[[Floats], Floats], free: Floats) -> tuple[Floats, Floats]:
    """Values (sets, outputs) and central differences (sets, outputs, parameters) of what needs no solving."""
    count, dimension = free.shape
    steps = _NUDGE * np.concatenate([np.zeros((1, dimension)), np.eye(dimension), -np.eye(dimension)])
    found = function((free + steps[:, None]).reshape(-1, dimension))
    found = found.reshape(len(steps), count, found.shape[1])
    with np.errstate(all="ignore"):
        return found[0], np.moveaxis(found[1 : dimension + 1] - found[dimension + 1 :], 0, -1) / (2 * _NUDGE)
