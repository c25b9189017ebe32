"""The best fit with one quantity held near a target, for many quantities and targets at once.

A spring holds the quantity, so that it may be any function of the parameters. Wherever a climb ends is exactly
on the quantity's profile, at the value that it has there, if a little short of the target.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from workbench.arrays import Flags, Floats, Integers
from workbench.calibration.ascent import ascend
from workbench.study.problem import Problem, Score

R0 = -1
"""Stands for R0 among the parameters' positions."""

_BARRIER = 0.003
_NUDGE = 1e-6
_MOST_ENTRIES = 4_000_000


@dataclass(frozen=True)
class Goal:
    """Missing `target` by `slack` costs half a unit of log-likelihood. The best of `starts` (count, parameters) wins."""

    quantity: int
    target: float
    slack: float
    starts: Floats


@dataclass(frozen=True)
class Point:
    """`level` is the quantity on its transformed scale, and `height` the log-likelihood."""

    level: float
    height: float
    free: Floats


def levels(problem: Problem, quantity: int, free: Floats) -> Floats:
    """A parameter's transformed value, or the logarithm of R0."""
    if quantity != R0:
        return free[:, quantity]
    with np.errstate(all="ignore"):
        return np.asarray(np.log(np.maximum(problem.r0(problem.space.natural(free)), 1e-300)))


def climb(problem: Problem, goals: Sequence[Goal], walls: Flags) -> list[Point]:
    """One point a goal, of height -inf if it has no valid start. No goal affects another's point."""
    owner = np.repeat(np.arange(len(goals)), [len(goal.starts) for goal in goals])
    starts = np.concatenate([goal.starts for goal in goals])
    held = np.array([(goal.quantity, goal.target, goal.slack) for goal in goals])[owner]
    batches = min(len(starts), 1 + starts.size * problem.cells // _MOST_ENTRIES)
    parts = [
        _climb(problem, held[batch], starts[batch], walls)
        for batch in np.array_split(np.arange(len(starts)), batches)
    ]
    ends, scores = map(np.concatenate, zip(*parts, strict=True))
    best = np.array([np.flatnonzero(owner == k)[scores[owner == k].argmax()] for k in range(len(goals))])
    ends = ends[best]
    heights = np.where(scores[best] > -np.inf, problem.log_densities(ends)[1], -np.inf)
    reached = held_levels(problem, held[best, 0].astype(np.int64), ends)[0]
    heights = np.where(np.isnan(heights), -np.inf, heights)
    return [Point(float(x), float(h), end) for x, h, end in zip(reached, heights, ends, strict=True)]


def walls_of(problem: Problem, free: Floats) -> Flags:
    """Which of the space's margins are crossed by any of these points."""
    space = problem.space
    return np.asarray((space.margins(space.values(space.natural(free))) < 0).any(axis=1))


def _climb(problem: Problem, held: Floats, starts: Floats, walls: Flags) -> tuple[Floats, Floats]:
    def score(free: Floats, which: Integers) -> Score:
        quantity, target, slack = held[which].T
        found = problem.score(free)
        level, slope = held_levels(problem, quantity.astype(np.int64), free)
        with np.errstate(all="ignore"):
            miss, row = (level - target) / slack, slope / slack[:, None]
            height, gradient = found.log_likelihood - miss**2 / 2, found.gradient - miss[:, None] * row
            rows = [found.sensitivity, row[:, None]]
            if walls.any():
                # A weak barrier lets a climb slide along a wall, where it would otherwise stop short.
                room, away = _with_slopes(lambda at: _log_margins(problem, at)[:, walls], free)
                height = height + _BARRIER * room.sum(axis=1)
                gradient = gradient + _BARRIER * away.sum(axis=1)
                rows.append(np.sqrt(_BARRIER) * away)
        sensitivity = np.concatenate(rows, axis=1)
        sound = np.isfinite(height) & np.isfinite(gradient).all(axis=1)
        gradient[~sound], sensitivity[~sound] = 0, 0
        return Score(np.where(sound, height, -np.inf), gradient, sensitivity)

    return ascend(score, starts, steps=40, tolerance=2e-4)


def held_levels(problem: Problem, quantity: Integers, free: Floats) -> tuple[Floats, Floats]:
    """The level of each point's own quantity, and its gradient."""
    level, slope = free[np.arange(len(free)), quantity], np.eye(free.shape[1])[quantity]
    if (chosen := quantity == R0).any():
        found, slopes = _with_slopes(lambda at: levels(problem, R0, at)[:, None], free[chosen])
        level[chosen], slope[chosen] = found[:, 0], slopes[:, 0]
    return level, slope


def _log_margins(problem: Problem, free: Floats) -> Floats:
    return np.log(problem.space.margins(problem.space.values(problem.space.natural(free))).T)


def _with_slopes(function: Callable[[Floats], Floats], free: Floats) -> tuple[Floats, Floats]:
    """Values (sets, outputs) and central differences (sets, outputs, parameters) of what needs no solving."""
    count, dimension = free.shape
    steps = _NUDGE * np.concatenate([np.zeros((1, dimension)), np.eye(dimension), -np.eye(dimension)])
    found = function((free + steps[:, None]).reshape(-1, dimension)).reshape(len(steps), count, -1)
    with np.errstate(all="ignore"):
        return found[0], np.moveaxis(found[1 : dimension + 1] - found[dimension + 1 :], 0, -1) / (2 * _NUDGE)
