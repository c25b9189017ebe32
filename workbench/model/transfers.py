"""Who moves where. A model given as equations has no flows, so they are inferred from matching terms."""

import itertools
import math
from collections import defaultdict
from functools import lru_cache

import numpy as np
import sympy as sp

from workbench.arrays import Floats
from workbench.model.numeric import vectorised
from workbench.model.structure import CompartmentModel, Flow
from workbench.model.symbols import Expr, names_in
from workbench.work import generator

_MOST_TERMS = 500
_POINTS = 4


def generic_values(model: CompartmentModel) -> dict[str, Floats]:
    """A few parameter sets near the model's own, with states, free of coincidences such as b = mu or 0."""
    random = generator(0, "generic")
    values = {name: random.uniform(0.5, 1, _POINTS) for name in ("t", *model.compartments)}
    for name, parameter in model.parameters.items():
        values[name] = (parameter.value or 1e-3) * random.uniform(0.95, 0.999, _POINTS)
    return values


def cancels(terms: list[Expr], values: dict[str, Floats]) -> bool:
    """Whether the terms sum to zero, judged at generic values."""
    parts = vectorised(part for term in terms for part in sp.Add.make_args(term))(values)
    return bool(np.all(np.abs(parts.sum(axis=0)) <= 1e-12 * np.abs(parts).sum(axis=0)))


@lru_cache(maxsize=32)
def transfers(model: CompartmentModel) -> tuple[Flow, ...]:
    """The model's flows, or for equations, flows that add up to them."""
    if model.flows:
        return tuple(model.flows.values())
    states = [sp.Symbol(name) for name in model.compartments]
    shares: dict[Expr, dict[str, Expr]] = defaultdict(lambda: defaultdict(int))
    for name, derivative in model.derivatives.items():
        for term in _terms(derivative, states):
            coefficient, shape = term.as_independent(*states, as_Add=False)
            shares[shape][name] += coefficient
    values = generic_values(model)
    return tuple(flow for shape, share in shares.items() for flow in _matched(model, shape, share, values))


def _terms(expression: Expr, states: list[Expr]) -> list[Expr]:
    """Products multiplied out over sums of compartments, unless that would make too many terms."""
    if expression.is_Add and expression.has(*states):
        return [term for part in expression.args for term in _terms(part, states)]
    if expression.is_Mul:
        factors = [_terms(part, states) for part in expression.args]
        if math.prod(map(len, factors)) <= _MOST_TERMS:
            return [sp.Mul(*chosen) for chosen in itertools.product(*factors)]
    return [expression]


def _matched(
    model: CompartmentModel, shape: Expr, share: dict[str, Expr], values: dict[str, Floats]
) -> list[Flow]:
    """The flows among compartments that gain or lose one product of states, each with its coefficient."""
    sizes = dict(zip(share, vectorised(share.values())(values)[:, 0], strict=True))
    gains = {name: share[name] for name in share if sizes[name] > 0}
    losses = {name: -share[name] for name in share if sizes[name] < 0}
    felt = names_in(*model.derivatives.values())

    def flow(source: str | None, target: str | None, coefficient: Expr) -> Flow:
        new = model.new_infections.get(target or "", sp.S.Zero)
        is_new = any(not (term / shape).has(*states) for term in _terms(new, states) if term != 0)
        return Flow(source, target, coefficient * shape, is_new)

    states = [sp.Symbol(name) for name in model.compartments]
    flows = []
    for source, loss in losses.items():
        # A tally of cumulative cases repeats another compartment's gain, so tallies are matched last.
        for target in sorted(gains, key=lambda name: name not in felt):
            if not cancels([loss], values) and _part_of(gains[target], loss, values):
                flows.append(flow(source, target, gains[target]))
                loss = sp.Add(*_terms(loss - gains.pop(target), list(loss.free_symbols)))
        if not cancels([loss], values):
            flows.append(flow(source, None, loss))
    return flows + [flow(None, target, gain) for target, gain in gains.items()]


def _part_of(gain: Expr, loss: Expr, values: dict[str, Floats]) -> bool:
    """Whether a gain can come out of a loss: it is no larger, and is made of the same rates."""
    gained, lost = vectorised([gain, loss])(values)
    related = not names_in(gain).isdisjoint(names_in(loss)) or any(
        p.is_number for p in sp.Add.make_args(loss)
    )
    return bool(related and np.all(gained <= lost * (1 + 1e-12)))
