"""The state that a population settles in when nobody is infected."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from workbench.arrays import Floats, Values
from workbench.errors import InputError
from workbench.model.algebra import blocks, jacobian, pattern, tidy
from workbench.model.numeric import vectorised
from workbench.model.settling import Settling, closed_form, settling
from workbench.model.steady import steady
from workbench.model.structure import CompartmentModel
from workbench.model.symbols import Expr, names_in, replace, symbol
from workbench.model.transfers import cancels, generic_values, populations, tallies, transfers


@dataclass(frozen=True)
class DiseaseFree:
    """`state` is each compartment in terms of parameters. Those under `settling` stand as themselves."""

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
    drift = {n: replace(d, known) for n, d in without_imports(model).items() if n not in known}
    # A tally, such as of natural deaths, never rests and affects nothing.
    filling = {name: drift.pop(name) for name in list(drift) if name in tallies(model)}
    outside = {name for name, rate in filling.items() if rate != 0}
    known |= dict.fromkeys(filling, sp.S.Zero)
    equations = dict(drift)
    for group in _breeding_groups(model, drift, values):
        inside = [name for name in group if name in drift]
        rates = [drift[name] for name in inside]
        total = sp.Add(*(model.initial[n] - known.get(n, 0) for n in group if n not in outside))
        if cancels(rates, values):
            equations[inside[0]] = tidy(total) - sp.Add(*map(symbol, inside))
        elif (
            not _drawn_on(model).isdisjoint(inside)
            and _in_proportion(rates, inside, values)
            and not cancels([*rates, *(filling[name] for name in group if name in outside)], values)
        ):
            equations |= _at_constant_size(dict(zip(inside, rates, strict=True)), tidy(total))
    if not equations:
        return DiseaseFree({name: known[name] for name in model.compartments}, None)
    _check_settled(model, equations, values)
    solved = closed_form(equations, values)
    return DiseaseFree(
        {name: (known | solved).get(name, symbol(name)) for name in model.compartments},
        None if solved else settling(equations, model.initial),
    )


def without_imports(model: CompartmentModel) -> dict[str, Expr]:
    """The derivatives, less what uninfected compartments lose to infection while nobody is infected."""
    derivatives, nobody = dict(model.derivatives), dict.fromkeys(model.infected, 0)
    for flow in transfers(model):
        if flow.target in nobody and flow.source and flow.source not in nobody:
            derivatives[flow.source] += replace(flow.rate, nobody)
    return derivatives


def open_state(model: CompartmentModel, problem: str, names: Iterable[str]) -> InputError:
    examples = "\n".join(f'    {name} = "..."' for name in list(names)[:6])
    return InputError(
        f"{model.file}: {problem}\nGive the disease-free state, as numbers or expressions of parameters:\n"
        f"    [disease_free]\n{examples}"
    )


def _emptied(model: CompartmentModel, known: dict[str, Expr], values: dict[str, Floats]) -> set[str]:
    """Compartments, such as the recovered, that nobody enters except by way of infection."""
    moves = [(f.source, f.target) for f in transfers(model) if f.source and f.target]
    drawn_on, groups = _drawn_on(model), populations(model)
    # Pathogen is shed into the environment, though nobody moves there.
    apart = {name for group in groups if drawn_on.isdisjoint(group) for name in group}
    for flow in transfers(model):
        if flow.target and flow.target in apart and not flow.source:
            moves += [(name, flow.target) for name in names_in(replace(flow.rate, {flow.target: 0}))]
    reached = set(model.infected)
    while further := {target for source, target in moves if source in reached} - reached:
        reached |= further
    # Where infection leads back to every compartment that it draws on (SIS, SIRS), the population is there.
    for group in groups:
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


def _drawn_on(model: CompartmentModel) -> set[str]:
    """The compartments whose members can be infected."""
    sources = {flow.source for flow in transfers(model) if flow.source and flow.target in model.infected}
    return sources - set(model.infected)


def _breeding_groups(
    model: CompartmentModel, drift: dict[str, Expr], values: dict[str, Floats]
) -> list[list[str]]:
    """The populations, with those joined that are born from each other, such as the two sexes."""
    groups = [group for group in populations(model) if not drift.keys().isdisjoint(group)]
    if not groups:
        return []
    totals = [sp.Add(*(drift.get(name, 0) for name in group)) for group in groups]
    changing = [sp.S.Zero if cancels([total], values) else total for total in totals]
    needs = pattern(sp.Matrix([[int(not names_in(c).isdisjoint(g)) for g in groups] for c in changing]))
    born = needs & needs.diagonal()
    return [[name for k in block for name in groups[k]] for block in blocks(born | born.T)]


def _in_proportion(rates: list[Expr], names: list[str], values: dict[str, Floats]) -> bool:
    """Whether twice the population has twice the rates, as with births b*N: it has no size to settle at."""
    function = vectorised(rates)
    doubled = function(values | {name: 2 * values[name] for name in names})
    return bool(np.allclose(doubled, 2 * function(values), rtol=1e-13, atol=0))


def _at_constant_size(drift: dict[str, Expr], total: Expr) -> dict[str, Expr]:
    """Equations for the make-up that a growing or shrinking population settles in, at its starting size."""
    everyone = sp.Add(*map(symbol, drift))
    growth = tidy(sp.Add(*drift.values()) / everyone)
    if names_in(growth).isdisjoint(drift):
        shares = {name: rate - growth * symbol(name) for name, rate in drift.items()}
        return shares | {next(iter(drift)): total - everyone}
    return {name: rate + (total / everyone - 1 - growth) * symbol(name) for name, rate in drift.items()}


def _check_settled(model: CompartmentModel, equations: dict[str, Expr], values: dict[str, Floats]) -> None:
    names = list(equations)
    slopes = vectorised(jacobian(equations.values(), names))(values)[:, 0].reshape(len(names), -1)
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
