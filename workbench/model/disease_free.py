"""The state that a population settles in when nobody is infected."""

from collections import defaultdict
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
    equations, susceptible = dict(drift), _risks(model)
    for group in _breeding_groups(model, drift, values):
        inside = {name: drift[name] for name in group if name in drift}
        rates, exposed = list(inside.values()), [name for name in inside if name in susceptible]
        total = tidy(sp.Add(*(model.initial[n] - known.get(n, 0) for n in group if n not in outside)))
        closed = cancels([*rates, *(filling[name] for name in group if name in outside)], values)
        if closed and any(_only_loses(name, inside, values) for name in exposed):
            # Vaccination would in the end leave nobody to infect, so R0 is that of the start.
            if len(exposed) > 1:
                problem = f"without infection, people leave {exposed[0]} for good, so R0 depends on the time."
                raise open_state(model, problem, inside)
            known |= {name: model.initial[name] for name in group if name in outside}
            equations |= {name: model.initial[name] - symbol(name) for name in inside}
            equations[exposed[0]] = total - sp.Add(*map(symbol, inside))
        elif cancels(rates, values):
            equations[next(iter(inside))] = total - sp.Add(*map(symbol, inside))
        elif exposed and not closed and _in_proportion(rates, list(inside), values):
            equations |= _at_constant_size(inside, total)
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
    risks, groups = _risks(model), populations(model)
    # Pathogen is shed into the environment, though nobody moves there.
    apart = {name for group in groups if risks.keys().isdisjoint(group) for name in group}
    for flow in transfers(model):
        if flow.target and flow.target in apart and not flow.source:
            moves += [(name, flow.target) for name in names_in(replace(flow.rate, {flow.target: 0}))]
    reached = set(model.infected)
    while further := {target for source, target in moves if source in reached} - reached:
        reached |= further
    # Recovery may lead back to where the population lives, as in SIS. Only those who are less open to
    # infection than some who never had it are taken to be the recovered.
    for group in groups:
        naive = max((risks[name] for name in group if name in risks and name not in reached), default=-1)
        reached -= {name for name in group if name in risks and risks[name] > naive}
    empty = reached - set(known)
    while filled := {
        name
        for name in empty
        if not cancels([replace(model.derivatives[name], known | dict.fromkeys(empty, 0))], values)
    }:
        empty -= filled
    return empty


def _risks(model: CompartmentModel) -> dict[str, float]:
    """The compartments whose members can be infected, each with its rate when all compartments hold 1."""
    exposed, nobody = names_in(*model.new_infections.values()), dict.fromkeys(model.infected, 0)
    rates: dict[str, Expr] = defaultdict(int)
    for flow in transfers(model):
        others = names_in(flow.rate) & set(model.compartments) - {flow.source}
        if not flow.source or flow.source in nobody or not others:
            continue
        # An infection may be written as a loss here and a separate gain there.
        if flow.target in nobody or (flow.source in exposed and replace(flow.rate, nobody) == 0):
            rates[flow.source] += flow.rate
    found = vectorised(rates.values())(model.defaults | dict.fromkeys(model.compartments, 1.0))
    return dict(zip(rates, np.nan_to_num(found).tolist(), strict=True))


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


def _only_loses(name: str, drift: dict[str, Expr], values: dict[str, Floats]) -> bool:
    """Whether a compartment drains, with nobody entering it."""
    return not cancels([drift[name]], values) and cancels([replace(drift[name], {name: 0})], values)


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
