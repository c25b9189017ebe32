"""The state that a population settles in when nobody is infected."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from workbench.arrays import Floats, Values
from workbench.errors import InputError
from workbench.model.algebra import blocks, solve_linear, tidy
from workbench.model.numeric import Vectorised, vectorised
from workbench.model.steady import steady
from workbench.model.structure import CompartmentModel
from workbench.model.symbols import Expr, names_in, replace, symbol
from workbench.model.transfers import cancels, generic_values, transfers

_STEPS = 400


@dataclass(frozen=True)
class Settling:
    """Compartments with no closed form: they are followed from their initial values until they rest."""

    names: tuple[str, ...]
    start: Vectorised
    drift: Vectorised
    jacobian: Vectorised

    def __call__(self, values: Values) -> dict[str, Floats]:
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
        return dict(zip(self.names, rested.reshape(count, *shape), strict=True))


@dataclass(frozen=True)
class DiseaseFree:
    """`state` is each compartment's value in terms of parameters. Those under `settling` stand as themselves."""

    state: dict[str, Expr]
    settling: Settling | None

    def __call__(self, values: Values) -> dict[str, Floats]:
        """The state for each parameter set; NaN where it never comes to rest."""
        known = {**values, **(self.settling(values) if self.settling else {})}
        return dict(zip(self.state, vectorised(self.state.values())(known), strict=True))


@lru_cache(maxsize=32)
def disease_free(model: CompartmentModel) -> DiseaseFree:
    if not model.infected:
        raise InputError(
            f"{model.file}: the model has no R0, because it names no infected compartments.\nAdd them at "
            'the top of the file, as in infected = ["I"].'
        )
    model = steady(model)
    values = generic_values(model)
    known = dict.fromkeys(model.infected, sp.S.Zero) | model.disease_free
    known |= dict.fromkeys(_emptied(model, known, values), sp.S.Zero)
    drift = {n: replace(d, known) for n, d in model.derivatives.items() if n not in known}
    totals: dict[str, Expr] = {}
    for group in _groups(model):
        inside = [name for name in group if name in drift]
        if inside and cancels([drift[name] for name in inside], values):
            total = sp.Add(*(model.initial[name] - known.get(name, symbol(name)) for name in group))
            totals[inside[0]] = tidy(total) if len(inside) == 1 else total
    # A tally, such as of natural deaths, never rests and affects nothing.
    felt = names_in(*model.derivatives.values(), *totals.values())
    known |= {name: sp.S.Zero for name in drift if name not in felt}
    equations = {name: totals.get(name, rate) for name, rate in drift.items() if name not in known}
    if not equations:
        return DiseaseFree({name: known[name] for name in model.compartments}, None)
    unknowns = [symbol(name) for name in equations]
    jacobian = sp.Matrix(list(equations.values())).jacobian(unknowns)
    _check_settled(model, list(equations), jacobian, values)
    solved = _closed_form(equations, jacobian)
    settling = None if solved else _settling(model, equations, jacobian)
    return DiseaseFree({n: (known | solved).get(n, symbol(n)) for n in model.compartments}, settling)


def open_state(model: CompartmentModel, problem: str, names: Iterable[str]) -> InputError:
    examples = "\n".join(f'    {name} = "..."' for name in list(names)[:6])
    return InputError(
        f"{model.file}: {problem}\nGive the disease-free state, as numbers or expressions of parameters:\n"
        f"    [disease_free]\n{examples}"
    )


def _emptied(model: CompartmentModel, known: dict[str, Expr], values: dict[str, Floats]) -> set[str]:
    """Compartments, such as the recovered, that nobody enters except by way of infection."""
    moves = [(f.source, f.target) for f in transfers(model) if f.source and f.target]
    reached = set(model.infected)
    while further := {target for source, target in moves if source in reached} - reached:
        reached |= further
    # Where infection leads back to every compartment that it draws on (SIS, SIRS), the population is there.
    drawn_on = {source for source, target in moves if target in model.infected} - set(model.infected)
    for group in _groups(model):
        susceptible = [name for name in group if name in drawn_on]
        if susceptible and reached.issuperset(susceptible):
            starts = vectorised(model.initial[name] for name in susceptible)(model.defaults)
            reached.remove(susceptible[int(np.argmax(starts))])
    empty = reached - set(known)
    while filled := {
        name
        for name in empty
        if not cancels([replace(model.derivatives[name], known | dict.fromkeys(empty, 0))], values)
    }:
        empty -= filled
    return empty


def _groups(model: CompartmentModel) -> list[list[str]]:
    """The separate populations: compartments joined by movement."""
    names = model.compartments
    joined = np.zeros((len(names), len(names)), dtype=bool)
    for flow in transfers(model):
        if flow.source and flow.target:
            joined[names.index(flow.source), names.index(flow.target)] = True
    return [[names[k] for k in block] for block in blocks(joined | joined.T)]


def _check_settled(
    model: CompartmentModel, names: list[str], jacobian: sp.Matrix, values: dict[str, Floats]
) -> None:
    slopes = vectorised(jacobian)(values)[:, 0].reshape(jacobian.shape)
    if np.isfinite(slopes).all():
        _, strengths, directions = np.linalg.svd(
            slopes / np.abs(slopes).max(axis=1, keepdims=True).clip(1e-300)
        )
        free = np.abs(directions[strengths < 1e-12]).sum(axis=0) > 1e-6
        if free.any():
            listed = [name for name, is_free in zip(names, free, strict=True) if is_free]
            raise open_state(
                model, f"without infection, the equations leave {', '.join(listed)} open.", listed
            )


def _closed_form(equations: dict[str, Expr], jacobian: sp.Matrix) -> dict[str, Expr]:
    if not names_in(*jacobian).isdisjoint(equations):
        return {}
    constants = sp.Matrix([-replace(e, dict.fromkeys(equations, 0)) for e in equations.values()])
    solution = solve_linear(jacobian, constants)
    return {} if solution is None else dict(zip(equations, map(tidy, solution), strict=True))


def _settling(model: CompartmentModel, equations: dict[str, Expr], jacobian: sp.Matrix) -> Settling:
    # A population that starts empty could never grow.
    everyone = sp.Add(*model.initial.values())
    start = [model.initial[name] + 1e-9 * everyone for name in equations]
    return Settling(tuple(equations), vectorised(start), vectorised(equations.values()), vectorised(jacobian))
