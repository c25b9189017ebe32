"""Where equations without infection come to rest: as a formula if there is a short one, else as numbers."""

from dataclasses import dataclass

import numpy as np
import sympy as sp

from workbench.arrays import Floats, Values
from workbench.model.algebra import blocks, is_positive, jacobian, pattern, slope, solve_linear, tidy
from workbench.model.numeric import Vectorised, vectorised
from workbench.model.symbols import Expr, Maximum, names_in, replace, size, symbol
from workbench.model.transfers import multiplied_out

_STEPS = 400
_LARGEST_STATE = 2_000
_MOST_STAGES = 5


@dataclass(frozen=True)
class Settling:
    """Compartments with no closed form: they are followed from their initial values until they rest."""

    names: tuple[str, ...]
    start: Vectorised
    drift: Vectorised
    jacobian: Vectorised
    linear: bool

    def __call__(self, values: Values) -> dict[str, Floats]:
        """The resting values for each parameter set; NaN where there are none."""
        return dict(zip(self.names, (self._solved if self.linear else self._followed)(values), strict=True))

    def _solved(self, values: Values) -> Floats:
        empty, count = {**values, **dict.fromkeys(self.names, 0.0)}, len(self.names)
        drift = np.moveaxis(self.drift(empty), 0, -1)
        slopes = np.moveaxis(self.jacobian(empty), 0, -1).reshape(*drift.shape, count)
        with np.errstate(invalid="ignore"):
            sound = np.isfinite(np.linalg.slogdet(slopes)[1])[..., None]
        state = np.linalg.solve(np.where(sound[..., None], slopes, np.eye(count)), -drift[..., None])
        return np.moveaxis(np.where(sound, state[..., 0], np.nan), -1, 0)

    def _followed(self, values: Values) -> Floats:
        """Pseudo-transient continuation: implicit Euler steps that lengthen until they are Newton's."""
        first = self.start(values)
        count, shape = len(self.names), first.shape[1:]
        flat = {name: np.broadcast_to(value, shape).ravel() for name, value in values.items()}
        state = first.reshape(count, -1)
        rested, reach = np.full_like(state, np.nan), np.full(state.shape[1], 0.1)
        active = np.arange(state.shape[1])
        for _ in range(_STEPS):
            here = {n: v[active] for n, v in flat.items()} | dict(zip(self.names, state, strict=True))
            drift, slopes = self.drift(here).T, self.jacobian(here).T.reshape(-1, count, count)
            sound = np.isfinite(drift).all(axis=1) & np.isfinite(slopes).all(axis=(1, 2))
            drift[~sound], slopes[~sound] = 0, 0
            # A long implicit step would settle on an unstable state, such as an empty population.
            growth = np.linalg.eigvals(slopes).real.max(axis=1)
            damping = np.maximum(np.abs(slopes).max(axis=(1, 2)) / reach, 2 * growth).clip(1e-300)
            move = np.linalg.solve(damping[:, None, None] * np.eye(count) - slopes, drift[..., None])[
                ..., 0
            ].T
            moved = np.maximum(state + move, 0.1 * state)
            scale = np.maximum(moved, 1e-12 * first.reshape(count, -1)[:, active].max(axis=0))
            done = sound & (reach > 1e8) & (np.abs(moved - state) <= 1e-11 * scale).all(axis=0)
            rested[:, active[done]] = moved[:, done]
            going = sound & ~done & (moved.max(axis=0) < 1e30)
            state, reach, active = moved[:, going], np.minimum(reach[going] * 2, 1e10), active[going]
            if not active.size:
                break
        return rested.reshape(count, *shape)


def settling(equations: dict[str, Expr], initial: dict[str, Expr]) -> Settling:
    slopes = jacobian(equations.values(), equations)
    # A population that starts empty could never grow.
    start = [initial[name] + 1e-9 * sp.Add(*initial.values()) for name in equations]
    linear = names_in(*slopes).isdisjoint(equations)
    return Settling(
        tuple(equations), vectorised(start), vectorised(equations.values()), vectorised(slopes), linear
    )


def closed_form(equations: dict[str, Expr], values: dict[str, Floats]) -> dict[str, Expr]:
    """The resting values in terms of parameters, or nothing. `values` are generic ones."""
    names = list(equations)
    solved: dict[str, Expr] = {}
    for block in blocks(pattern(jacobian(equations.values(), names))):
        own = {names[k]: replace(equations[names[k]], solved) for k in block}
        found = _linear(own) or _logistic(own, values)
        solved |= found
        if not found or sum(map(size, solved.values())) > _LARGEST_STATE:
            return {}
    return solved


def _linear(equations: dict[str, Expr]) -> dict[str, Expr]:
    slopes = jacobian(equations.values(), equations)
    if not equations or not names_in(*slopes).isdisjoint(equations):
        return {}
    constants = sp.Matrix([replace(e, dict.fromkeys(equations, 0)) for e in equations.values()])
    solution = solve_linear(-slopes, constants)
    return {} if solution is None else dict(zip(equations, map(tidy, solution), strict=True))


def _logistic(equations: dict[str, Expr], values: dict[str, Floats]) -> dict[str, Expr]:
    """Stages in proportion to one whose growth per head falls linearly with its size, as with larvae."""
    for name in equations if len(equations) <= _MOST_STAGES else ():
        crowded = symbol(name)
        others = _linear({other: rate for other, rate in equations.items() if other != name})
        if len(others) < len(equations) - 1:
            continue
        terms = multiplied_out(replace(equations[name], others), frozenset([crowded]))
        per_head = sp.Add(*(term / crowded for term in terms))
        crowding = slope(per_head, crowded)
        if (
            crowding.has(crowded)
            or per_head.has(sp.Function)
            or not (vectorised([crowding])(values) < 0).all()
        ):
            continue
        level = tidy(-replace(per_head, {name: 0}) / crowding)
        # Where deaths outrun births even without crowding, the population dies out.
        level = level if is_positive(level) else Maximum(0, level)
        return {name: level} | {other: replace(value, {name: level}) for other, value in others.items()}
    return {}
