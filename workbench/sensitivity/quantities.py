"""What can be an output: each is a picklable function from parameter sets to an array (sets, columns)."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from workbench.arrays import Floats, Values
from workbench.engine.solution import Solution
from workbench.engine.solve import solve
from workbench.engine.system import System
from workbench.model.next_generation import NextGeneration
from workbench.model.numeric import vectorised
from workbench.model.symbols import Expr

FINEST = 2
_NUMBERS_AT_ONCE = 2**20
_PEAK_POINTS = 256


class Quantity(Protocol):
    def __call__(self, values: Values, level: int, /) -> Floats:
        """NaN for a set that fails. Each `level`, from 0 to FINEST, is more accurate than the last."""


@dataclass(frozen=True)
class Formula:
    """An expression of parameters, and of R0 if `generation` is given."""

    expression: Expr
    generation: NextGeneration | None

    def __call__(self, values: Values, level: int, /) -> Floats:
        r0 = {"R0": self.generation.r0(values)} if self.generation else {}
        return vectorised([self.expression])({**values, **r0}).reshape(-1, 1)


@dataclass(frozen=True)
class Levels:
    """The system's one value, at each of the times."""

    system: System
    times: tuple[float, ...]

    def __call__(self, values: Values, level: int, /) -> Floats:
        return solve_at(self.system, matrix(self.system, values), np.array(self.times), level).values[:, :, 0]


@dataclass(frozen=True)
class Total:
    """The system's one total, integrated from `start` to `end`."""

    system: System
    start: float
    end: float

    def __call__(self, values: Values, level: int, /) -> Floats:
        times = np.array([self.start, self.end])
        return solve_at(self.system, matrix(self.system, values), times, level).totals[:, 1]


@dataclass(frozen=True)
class Peak:
    """The highest that the system's one value gets up to `end`, or with `timing`, when."""

    system: System
    end: float
    timing: bool

    def __call__(self, values: Values, level: int, /) -> Floats:
        sets, last = matrix(self.system, values), _PEAK_POINTS * 4**level
        # Times crowd at the start, where an outbreak in a slow demography has its sharpest peak.
        times = self.end * np.linspace(0, 1, last + 1) ** 2
        found = []
        for chunk in np.array_split(sets, 1 + len(sets) * last // _NUMBERS_AT_ONCE):
            height, place = _summit(solve_at(self.system, chunk, times, level).values[:, :, 0])
            found.append(self.end * (place / last) ** 2 if self.timing else height)
        return np.concatenate(found)[:, None]


@dataclass(frozen=True)
class Event:
    """1 where a quantity is below the threshold (or, without `below`, above it), else 0."""

    quantity: Quantity
    below: bool
    threshold: float

    def __call__(self, values: Values, level: int, /) -> Floats:
        found = self.quantity(values, level)
        happens = found < self.threshold if self.below else found > self.threshold
        return np.where(np.isfinite(found), happens, np.nan)


def matrix(system: System, values: Values) -> Floats:
    return np.column_stack(np.broadcast_arrays(*(np.atleast_1d(values[name]) for name in system.parameters)))


def solve_at(system: System, sets: Floats, times: Floats, level: int, atol: float | None = None) -> Solution:
    return solve(system, sets, times, rtol=1e-6 * 0.01**level, atol=atol)


def _summit(curves: Floats) -> tuple[Floats, Floats]:
    """Each row's maximum and its fractional position, from the parabola through the three nearest points."""
    sets, last = np.arange(len(curves)), curves.shape[1] - 1
    top = curves.argmax(axis=1)  # a NaN counts as the top, and so reaches the result
    middle = top.clip(1, last - 1)
    before, at, after = (curves[sets, middle + k] for k in (-1, 0, 1))
    with np.errstate(all="ignore"):
        slope, bend = (after - before) / 2, before - 2 * at + after
        shift = np.where(bend < 0, -slope / bend, top - middle).clip(-1, 1)
        height = at + shift * (slope + shift * bend / 2)
    return height, np.where(np.isfinite(height), middle + shift, np.nan)
