"""The best fit with one quantity held near a target, for many quantities and targets at once.

A spring holds the quantity, so that it may be any function of the parameters. Wherever a climb ends is
exactly on the quantity's profile, at the value that it has there, if a little short of the target.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from workbench.arrays import Flags, Floats, Integers
from workbench.calibration.ascent import ascend
from workbench.calibration.walls import margins, with_barrier, with_slopes
from workbench.study.problem import Problem, Score

R0 = -1
"""Stands for R0 among the parameters' positions."""

_BARRIER = 0.003
_LEAPS = np.array([0, 1, 4, 16])
_MOST_LEAPS = 15
_MOST_ENTRIES = 4_000_000


@dataclass(frozen=True)
class Goal:
    """Missing `target` by `slack` costs half a unit of log-likelihood. The best of the `starts` wins.

    A `patient` climb goes on while it gains anything, as it must to creep along a curved ridge.
    """

    quantity: int
    target: float
    slack: float
    starts: Floats
    patient: bool = False


@dataclass(frozen=True, eq=False)
class Point:
    """`level` is the transformed quantity and `height` the log-likelihood, `sure` if it can rise no more."""

    level: float
    height: float
    free: Floats
    sure: bool = False


def levels(problem: Problem, quantity: int, free: Floats) -> Floats:
    """A parameter's transformed value, or the logarithm of R0."""
    if quantity != R0:
        return free[:, quantity]
    with np.errstate(all="ignore"):
        return np.asarray(np.log(np.maximum(problem.r0(problem.space.natural(free)), 1e-300)))


def climb(problem: Problem, goals: Sequence[Goal], walls: Flags) -> list[Point]:
    """One point a goal, of height -inf if it has no valid start. No goal affects another's point."""
    points: dict[int, Point] = {}
    for patient in {goal.patient for goal in goals}:
        chosen = {k: goal for k, goal in enumerate(goals) if goal.patient == patient}
        points.update(zip(chosen, _best_points(problem, list(chosen.values()), walls), strict=True))
    return [points[k] for k in range(len(goals))]


def _best_points(problem: Problem, goals: Sequence[Goal], walls: Flags) -> list[Point]:
    owner = np.repeat(np.arange(len(goals)), [len(goal.starts) for goal in goals])
    starts = np.concatenate([goal.starts for goal in goals])
    held = np.array([(goal.quantity, goal.target, goal.slack) for goal in goals])[owner]
    batches = min(len(starts), 1 + len(_LEAPS) * starts.size * problem.cells // _MOST_ENTRIES)
    parts = [
        _climb(problem, held[batch], starts[batch], walls, goals[0].patient)
        for batch in np.array_split(np.arange(len(starts)), batches)
    ]
    ends, scores, over = map(np.concatenate, zip(*parts, strict=True))
    best = np.array([np.flatnonzero(owner == k)[scores[owner == k].argmax()] for k in range(len(goals))])
    ends = ends[best]
    heights = np.where(scores[best] > -np.inf, problem.log_densities(ends)[1], -np.inf)
    reached = held_levels(problem, held[best, 0].astype(np.int64), ends)[0]
    heights = np.where(np.isnan(heights), -np.inf, heights)
    return [
        Point(float(x), float(h), end, bool(sure))
        for x, h, end, sure in zip(reached, heights, ends, over[best], strict=True)
    ]


def walls_of(problem: Problem, free: Floats) -> Flags:
    """Which of the space's margins are crossed by any of these points."""
    return np.asarray((margins(problem, free) < 0).any(axis=0))


def _climb(
    problem: Problem, held: Floats, starts: Floats, walls: Flags, patient: bool
) -> tuple[Floats, Floats, Flags]:
    def score(free: Floats, which: Integers) -> Score:
        quantity, target, slack = held[which].T
        found = problem.score(free)
        level, slope = held_levels(problem, quantity.astype(np.int64), free)
        with np.errstate(all="ignore"):
            miss, row = (level - target) / slack, slope / slack[:, None]
            height, gradient = found.log_likelihood - miss**2 / 2, found.gradient - miss[:, None] * row
        held_score = Score(height, gradient, np.concatenate([found.sensitivity, row[:, None]], axis=1))
        return with_barrier(problem, held_score, free, walls, _BARRIER)

    ends, heights = ascend(score, starts, steps=15 if patient else 25, tolerance=2e-6 if patient else 2e-4)
    return _leap(score, starts, ends, heights) if patient else (ends, heights, np.zeros(len(ends), bool))


def _leap(
    score: Callable[[Floats, Integers], Score], before: Floats, ends: Floats, heights: Floats
) -> tuple[Floats, Floats, Flags]:
    """Better ends and heights, and whether each climb is over.

    Steps along a thin, curved ridge are tiny. It is quicker to leap their way, and climb back on.
    """
    before, active = before.copy(), np.flatnonzero(heights > -np.inf)
    for _ in range(_MOST_LEAPS):
        if not active.size:
            break
        way = (ends - before)[active]
        leaps = np.minimum(_LEAPS, 2 / np.maximum(abs(way).max(axis=1, keepdims=True), 1e-9))
        trials = (ends[active, None] + leaps[..., None] * way[:, None]).reshape(-1, ends.shape[1])
        owners = np.repeat(active, len(_LEAPS))
        found, reached = ascend(partial(_owned, score, owners), trials, steps=10, tolerance=2e-6)
        best = len(_LEAPS) * np.arange(len(active)) + reached.reshape(len(active), -1).argmax(axis=1)
        gain = reached[best] - heights[active]
        before[active], ends[active], heights[active] = ends[active], found[best], reached[best]
        active = active[gain > 3e-4]
    return ends, heights, ~np.isin(np.arange(len(ends)), active)


def _owned(
    score: Callable[[Floats, Integers], Score], owners: Integers, free: Floats, which: Integers
) -> Score:
    return score(free, owners[which])


def held_levels(problem: Problem, quantity: Integers, free: Floats) -> tuple[Floats, Floats]:
    """The level of each point's own quantity, and its gradient."""
    level, slope = free[np.arange(len(free)), quantity], np.eye(free.shape[1])[quantity]
    if (chosen := quantity == R0).any():
        found, slopes = with_slopes(lambda at: levels(problem, R0, at)[:, None], free[chosen])
        level[chosen], slope[chosen] = found[:, 0], slopes[:, 0]
    return level, slope
