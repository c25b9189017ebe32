"""Profile likelihoods, and where they fall by enough to end a 95% interval.

Raue and others 2009, Bioinformatics 25:1923-1929. Each quantity's search is a generator that yields goals and
is sent their points, so that all the searches share each batch and yet none depends on another.
"""

import dataclasses
import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from workbench.arrays import Flags, Floats
from workbench.calibration.optimum import SAME_OPTIMUM, Optimum, improve, log_likelihoods
from workbench.checks.climbs import R0, Goal, Point, climb, levels, walls_of
from workbench.study.problem import Problem
from workbench.work import generator, latin_hypercube

ROOT = 1.959963984540054
"""The square root of twice the fall in log-likelihood that ends a 95% interval."""

_FIRST_STEPS = np.array([0.6, 1.2, 1.75, 2.2, 2.9])
_BEYOND_PRIOR = math.log(1000)
_SLACK = 0.2
_MOST_ROUNDS = 18
_MOST_RESTARTS = 3

_Search = Generator[list[Goal], list[Point], Any]


@dataclass(frozen=True)
class End:
    """`level` is None for an open end. `point` is the nearest to it."""

    level: float | None
    point: Point
    why_open: Literal["bound", "edge", "unsettled"] | None = None


@dataclass(frozen=True)
class Profile:
    """`at_one` is the greatest log-likelihood with R0 = 1: None for a parameter, or if R0 cannot be 1."""

    best: Point
    points: list[Point]
    ends: tuple[End, End]
    at_one: float | None

    @property
    def top(self) -> Point:
        return max([self.best, *self.points], key=lambda point: point.height)


@dataclass(frozen=True)
class _Ground:
    """What is known before any search. `seen` are the draws and the fit's ends, at their `heights`."""

    problem: Problem
    best: Floats
    draws: Floats
    seen: Floats
    heights: Floats
    wide: Floats
    inner: tuple[Floats, Floats]


def profiles(
    problem: Problem, optimum: Optimum, draws: Floats, quantities: Sequence[int]
) -> tuple[Optimum, dict[int, Profile] | None]:
    """The optimum, improved if a profile rose above it, and the profiles: None if they kept rising."""
    space, dimension = problem.space, len(optimum.free)
    wide = space.centre + space.spread * 6 * (latin_hypercube(generator(0, "profiles"), 256, dimension) - 0.5)
    walls = walls_of(problem, np.concatenate([wide, 2 * wide - space.centre]))
    low, high = np.quantile(draws, [0.02, 0.98], axis=0)
    for _ in range(_MOST_RESTARTS + 1):
        seen = np.concatenate([optimum.free[None], draws, optimum.ends])
        heights = np.nan_to_num(log_likelihoods(problem, seen), nan=-np.inf, neginf=-np.inf)
        ground = _Ground(problem, optimum.free, draws, seen, heights, wide, (low, high))
        found = _drive(problem, _together([_search(ground, quantity) for quantity in quantities]), walls)
        tops = [profile.top for profile in found if profile.top.height > heights[0] + SAME_OPTIMUM]
        if not tops:
            return optimum, dict(zip(quantities, found, strict=True))
        optimum = improve(problem, optimum, np.array([top.free for top in tops]))
    return optimum, None


def _drive(problem: Problem, search: _Search, walls: Flags) -> Any:
    try:
        goals = next(search)
        while True:
            goals = search.send(climb(problem, goals, walls))
    except StopIteration as stop:
        return stop.value


def _together(searches: list[_Search]) -> _Search:
    """Several searches as one, which returns the list of their results."""
    results: list[Any] = [None] * len(searches)
    replies: dict[int, Any] = dict.fromkeys(range(len(searches)))
    while True:
        asked = {}
        for k, reply in replies.items():
            try:
                asked[k] = searches[k].send(reply)
            except StopIteration as stop:
                results[k] = stop.value
        if not asked:
            return results
        points = iter((yield [goal for goals in asked.values() for goal in goals]))
        replies = {k: [next(points) for _ in goals] for k, goals in asked.items()}


def _search(ground: _Ground, quantity: int) -> _Search:
    search = _Profiler(ground, quantity)
    parts = [search.interval(), *([search.at_one()] if quantity == R0 else [])]
    ends, *tested = yield from _together(parts)
    return Profile(search.best, search.points, ends, tested[0] if tested else None)


def _narrow_peak(draws: Floats, spread: float) -> float | None:
    """The width of a peak, where the draws' spread is nearly all the distance between separate ones."""
    ordered = np.sort(draws[np.isfinite(draws)])
    span = len(ordered) // 8
    if not span or np.diff(ordered[span:-span]).max() < spread / 2:
        return None
    # An eighth of the draws span about one standard deviation of a peak that holds a third of them.
    width = float(np.median(ordered[span:] - ordered[:-span]))
    return width if 0 < width < spread / 20 else None


class _Profiler:
    """One quantity's growing list of points."""

    def __init__(self, ground: _Ground, quantity: int) -> None:
        self.ground, self.quantity = ground, quantity
        self.seen, self.wide = (levels(ground.problem, quantity, at) for at in (ground.seen, ground.wide))
        self.best = Point(float(self.seen[0]), float(ground.heights[0]), ground.best)
        self.points: list[Point] = []
        low, high = np.nanquantile(self.seen[: 1 + len(ground.draws)], [0.16, 0.84])
        peak = _narrow_peak(self.seen[1 : 1 + len(ground.draws)], (high - low) / 2)
        self.step, self.apart = float(np.clip(peak or (high - low) / 2, 1e-9, 2)), bool(peak)
        # A best fit at a bound is arbitrarily far out on the transformed scale.
        self.anchor = float(np.clip(self.best.level, low - 3 * self.step, high + 3 * self.step))
        low, high = np.nanquantile(np.append(self.wide, self.anchor), [0.02, 0.98])
        self.edges = {-1: min(low, self.anchor) - _BEYOND_PRIOR, 1: max(high, self.anchor) + _BEYOND_PRIOR}

    def interval(self) -> _Search:
        targets = self.anchor + self.step * np.concatenate([-_FIRST_STEPS, [0], _FIRST_STEPS])
        goals = [self._goal(target, self.step, self.best) for target in targets]
        # Any point that fits well enough lies within the interval, even on a peak of its own.
        within = np.flatnonzero(
            (self.ground.heights > self.best.height - ROOT**2 / 2) & np.isfinite(self.seen)
        )
        for k in {within[self.seen[within].argmin()], within[self.seen[within].argmax()]}:
            goals.append(Goal(self.quantity, self.seen[k], _SLACK * self.step, self.ground.seen[k][None]))
        yield from self._add(goals)
        return tuple((yield from _together([self._end(-1), self._end(1)])))

    def at_one(self) -> _Search:
        """The height includes the spring's cost, which errs towards not rejecting R0 = 1."""
        distance, slack = abs(self.anchor) + self.step, 0.02 * self.step
        nearest = self.ground.wide[np.argsort(np.nan_to_num(abs(self.wide), nan=np.inf), kind="stable")[:4]]
        goal = self._goal(0, distance, self.best)
        [point] = yield [Goal(R0, 0, 0.3 * self.step, np.concatenate([goal.starts, nearest]))]
        for _ in range(5):
            previous, [point] = point, (yield [Goal(R0, 0, slack, self._starts(point), patient=True)])
            height = point.height - (point.level / slack) ** 2 / 2
            if abs(point.level) < 0.002 * distance or abs(point.level) > 0.99 * abs(previous.level):
                break
            slack /= 5  # the likelihood is steeper here than near its top
        if point.height == -np.inf or abs(point.level) > 0.01 * distance:
            return None
        self.points.append(point)
        return height

    def _end(self, side: int) -> _Search:
        """A climb that stops short ends the interval too early, so the outer point is climbed again."""
        estimate, patient = math.inf, False
        for _ in range(_MOST_ROUNDS):
            inner, outer = self._bracket(side)
            overtaken = self._fall(self.best) ** 2 > 2 * SAME_OPTIMUM
            if overtaken or side * (inner.level - self.edges[side]) > -0.1:
                return End(None, inner, "edge")
            if outer is None:
                stuck = not (yield from self._extend(side, inner, patient))
                if stuck and patient:
                    return End(None, inner, "bound")
                patient |= stuck
                continue
            gap, near, far = outer.level - inner.level, self._fall(inner), self._fall(outer)
            share, unit = (ROOT - near) / (far - near), abs(gap) / (far - near)
            before, estimate = estimate, inner.level + share * gap
            close = far - ROOT < 0.06 and abs(estimate - before) < 0.02 * unit
            steady = close or abs(gap) < 1e-3 * self.step
            if steady and outer.sure:
                return End(estimate, inner if share < 0.5 else outer)
            self.points = [point for point in self.points if point is not outer]
            unit = min(max(unit, abs(gap) / 10), 1)
            lead = side * _SLACK**2 * ROOT * unit  # how far the slope will pull a climb back
            goals = [self._goal(outer.level + lead, unit, inner, outer)]
            if steady:
                goals = [dataclasses.replace(goals[0], starts=np.array([inner.free, outer.free]))]
            else:
                targets = [estimate - 0.03 * unit, estimate + 0.03 * unit]
                targets += [inner.level + gap / 2] if far - near > 0.5 else []
                goals += [self._goal(target + lead, unit, inner) for target in targets]
            patient |= steady
            yield from self._add(goals, patient)
            if steady and self._fall(self.points[-1]) < far - 0.05:
                # Hasty climbs fall short on this side, so those further out are not to be believed.
                hasty = [p for p in self.points if not p.sure and side * (p.level - outer.level) > 0]
                self.points = [p for p in self.points if p not in hasty]
        return End(None, self._bracket(side)[0], "unsettled")

    def _extend(self, side: int, inner: Point, patient: bool) -> _Search:
        """Whether the quantity could be pulled any further out."""
        gone = abs(inner.level - self.anchor)
        if self.apart:
            gone = float(np.nanmin(abs(inner.level - self.seen[1 : 1 + len(self.ground.draws)])))
        reach = min(max(gone, self.step), 2.5)
        room = abs(self.edges[side] - inner.level)
        offsets = sorted({min(factor * reach, room) for factor in (0.3, 0.9, 2.0)})
        yield from self._add([self._goal(inner.level + side * x, 0.3 * x, inner) for x in offsets], patient)
        inside, outside = self._bracket(side)
        return outside is not None or side * (inside.level - inner.level) > 0.01 * offsets[0]

    def _add(self, goals: list[Goal], patient: bool = False) -> _Search:
        points = yield [dataclasses.replace(goal, patient=patient) for goal in goals]
        self.points += [point for point in points if point.height > -np.inf]

    def _bracket(self, side: int) -> tuple[Point, Point | None]:
        """The furthest point within the interval, and the next beyond it."""
        ordered = sorted([self.best, *self.points], key=lambda point: side * point.level)
        last = max(k for k, point in enumerate(ordered) if self._fall(point) <= ROOT or point is self.best)
        beyond = (point for point in ordered[last + 1 :] if point.level != ordered[last].level)
        return ordered[last], next(beyond, None)

    def _fall(self, point: Point) -> float:
        """The root of the likelihood-ratio statistic, which is nearly linear in the level."""
        top = max(each.height for each in (self.best, *self.points))
        return math.sqrt(2 * (top - point.height))

    def _goal(self, target: float, unit: float, *neighbours: Point) -> Goal:
        """`unit` is the distance over which `_fall` is expected to rise by 1."""
        with np.errstate(all="ignore"):
            promise = self.ground.heights - 2 * ((self.seen - target) / unit) ** 2
        likely = self.ground.seen[np.nan_to_num(promise, nan=-np.inf).argmax()]
        starts = np.concatenate([likely[None], *map(self._starts, neighbours)])
        return Goal(self.quantity, float(target), _SLACK * unit, np.unique(starts, axis=0))

    def _starts(self, point: Point) -> Floats:
        """A parameter at a bound has no slope to bring it back, so it is also tried further in."""
        low, high = self.ground.inner
        astray = (point.free < low - 1) | (point.free > high + 1)
        if self.quantity != R0:
            astray[self.quantity] = False
        middle = np.where(astray, (low + high) / 2, point.free)
        return np.array([point.free, middle] if astray.any() else [point.free])
