"""The level that an expression comes to rest at, for many parameter sets."""

from dataclasses import dataclass

import numpy as np
import sympy as sp

from workbench.arrays import Flags, Floats, Values
from workbench.engine.system import System, system_for
from workbench.model.algebra import slope
from workbench.model.next_generation import NextGeneration, next_generation
from workbench.model.numeric import Vectorised, vectorised
from workbench.model.settling import Settling, settling
from workbench.model.structure import CompartmentModel
from workbench.model.symbols import Expr, symbol
from workbench.sensitivity.quantities import matrix, solve_at

# Shares of a horizon: early ones to see how large each compartment gets, then three that must agree.
# Their gaps are in an irrational ratio, so that no cycle can look like rest.
_TIMES = np.array([0, *np.geomspace(1e-5, 0.3, 12), 0.618034, 0.854102, 1])
_HORIZONS = 40 * 6.0 ** np.arange(5)
_NOTHING = 1e-9


@dataclass(frozen=True)
class Endemic:
    """Follows the model from its initial state. NaN where it never rests, or rests at an unstable state.

    `system` gives every state that matters as its values, and `slowest` is the model's longest time scale.
    """

    system: System
    expression: Vectorised
    settling: Settling
    infected: tuple[int, ...]
    slowest: float
    generation: NextGeneration | None

    def __call__(self, values: Values, level: int, /) -> Floats:
        sets = matrix(self.system, values)
        rest = np.empty((len(sets), len(self.system.states)))
        fading, missed = np.zeros((2, len(sets)), dtype=bool)
        if self.generation:
            fading |= self.generation.r0(values) < 1
        # Following an infection's decay to the last digit is dear, and is needed only where it can return.
        rest[fading] = self._followed(sets[fading], level, 1e-20)
        rest[~fading] = self._followed(sets[~fading], level, None)
        # Between two waves infection can fall below what a solver resolves, and look gone for good.
        gone = (rest[:, self.infected] == 0).all(axis=1) & ~fading
        if self.infected and gone.any():
            missed[gone] = self._grows(sets[gone], rest[gone], self.infected)
        missed |= np.isnan(rest).any(axis=1)
        if missed.any():
            rest[missed] = self._stable_state(sets[missed])
        return np.where(np.isnan(rest).any(axis=1), np.nan, self.expression(self._named(sets, rest))[0])[
            :, None
        ]

    def _followed(self, sets: Floats, level: int, atol: float | None) -> Floats:
        rest, moving = np.full((len(sets), len(self.system.states)), np.nan), np.arange(len(sets))
        for horizon in self.slowest * _HORIZONS:
            solution = solve_at(self.system, sets[moving], horizon * _TIMES, level, atol)
            path, last = solution.values, solution.values[:, -1]
            floor = _NOTHING * np.abs(path).max(axis=1)
            still = (np.ptp(path[:, -3:], axis=1) <= 1e-4 * 0.1**level * np.abs(last) + floor).all(axis=1)
            rest[moving[still]] = np.where(np.abs(last) <= floor, 0, last)[still]
            moving = moving[~still & ~solution.failed]
        return rest

    def _stable_state(self, sets: Floats) -> Floats:
        found = self.settling(dict(zip(self.system.parameters, sets.T, strict=True)))
        rest = np.column_stack(list(found.values()))
        rest[np.abs(rest) <= 1e-12 * np.abs(rest).max(axis=1, keepdims=True)] = 0
        rest[self._grows(sets, rest, tuple(range(rest.shape[1])))] = np.nan
        return rest

    def _grows(self, sets: Floats, rest: Floats, among: tuple[int, ...]) -> Flags:
        count = len(self.system.states)
        slopes = self.settling.jacobian(self._named(sets, rest)).T.reshape(-1, count, count)
        rates = np.linalg.eigvals(np.nan_to_num(slopes[:, among][:, :, among], posinf=0, neginf=0))
        return np.asarray(rates.real.max(axis=1) > 1e-9 * np.abs(rates).max(axis=1))

    def _named(self, sets: Floats, rest: Floats) -> Values:
        return dict(zip((*self.system.parameters, *self.system.states), (*sets.T, *rest.T), strict=True))


def endemic(model: CompartmentModel, expression: Expr) -> Endemic:
    """For a model whose rates do not change with time, and an expression of its compartments."""
    names = system_for(model, values=[expression]).states
    system = system_for(model, values=[symbol(name) for name in names])
    steps = settling({name: model.derivatives[name] for name in names}, model.initial)
    infected = tuple(k for k, name in enumerate(names) if name in model.infected)
    generation = next_generation(model) if infected else None
    return Endemic(system, vectorised([expression]), steps, infected, 1 / turnover(model).min(), generation)


def turnover(model: CompartmentModel) -> Floats:
    """The rates per person at which compartments empty, at the start: the model's time scales, inverted."""
    own = (slope(term, symbol(n)) for n, rate in model.derivatives.items() for term in sp.Add.make_args(rate))
    rates = -vectorised(own)({**model.defaults, **model.default_start, "t": 0.0})
    rates = rates[np.isfinite(rates) & (rates > 0)]
    # Infection from a single seed is slow at first, but is no time scale of the model.
    return rates[rates >= 1e-6 * rates.max()] if len(rates) else np.ones(1)
