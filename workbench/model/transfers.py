"""Who moves where. A model given as equations has no flows, so they are inferred from matching terms."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
import sympy as sp

from workbench.arrays import Floats
from workbench.model.algebra import blocks
from workbench.model.numeric import vectorised
from workbench.model.structure import CompartmentModel, Flow
from workbench.model.symbols import Expr, names_in, symbol
from workbench.work import generator

_MOST_TERMS = 500
_POINTS = 4
_MOST_TO_COMBINE = 8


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
    shares: dict[Expr, dict[str, Expr]] = defaultdict(dict)
    for name, derivative in model.derivatives.items():
        for shape, coefficient in by_shape(derivative, model).items():
            shares[shape][name] = coefficient
    new = {name: by_shape(term, model) for name, term in model.new_infections.items()}
    values, idle = generic_values(model), tallies(model)
    return tuple(
        Flow(source, target, coefficient * shape, shape in new.get(target or "", ()))
        for shape, share in shares.items()
        for source, target, coefficient in _matched(share, idle, values)
    )


def populations(model: CompartmentModel) -> list[list[str]]:
    """The separate populations: compartments joined by movement."""
    names = model.compartments
    joined = np.zeros((len(names), len(names)), dtype=bool)
    # An infection may be written as a loss here and an equal gain there.
    lost_by = {flow.rate: flow.source for flow in transfers(model) if not flow.target}
    for flow in transfers(model):
        source = flow.source or (lost_by.get(flow.rate) if flow.new_infection else None)
        if source and flow.target:
            joined[names.index(source), names.index(flow.target)] = True
    return [[names[k] for k in block] for block in blocks(joined | joined.T)]


@lru_cache(maxsize=32)
def tallies(model: CompartmentModel) -> frozenset[str]:
    """Compartments that no rate depends on, such as cumulative cases or the dead. They need never rest."""
    return frozenset(model.compartments) - names_in(*model.derivatives.values())


def by_shape(expression: Expr, model: CompartmentModel) -> dict[Expr, Expr]:
    """Each product of compartments in an expression, with its coefficient."""
    states = frozenset(map(symbol, model.compartments))
    found: dict[Expr, Expr] = defaultdict(int)
    for term in multiplied_out(expression, states):
        factors = sp.Mul.make_args(term)
        shape = [factor for factor in factors if not states.isdisjoint(factor.free_symbols)]
        found[sp.Mul(*shape)] += sp.Mul(*(factor for factor in factors if factor not in shape))
    return {shape: coefficient for shape, coefficient in found.items() if coefficient != 0}


def multiplied_out(expression: Expr, states: frozenset[Expr]) -> list[Expr]:
    """The terms, with products multiplied out over sums of `states` unless that would make too many."""
    if expression.is_Add and not states.isdisjoint(expression.free_symbols):
        return [term for part in expression.args for term in multiplied_out(part, states)]
    if expression.is_Mul:
        factors = [multiplied_out(part, states) for part in expression.args]
        if 1 < math.prod(map(len, factors)) <= _MOST_TERMS:
            return [sp.Mul(*chosen) for chosen in itertools.product(*factors)]
    return [expression]


def _matched(
    share: dict[str, Expr], idle: frozenset[str], values: dict[str, Floats]
) -> Iterator[tuple[str | None, str | None, Expr]]:
    """Source, target and coefficient of the flows among those that gain or lose one product of states."""
    sizes = dict(zip(share, vectorised(share.values())(values), strict=True))
    losers = [name for name in share if sizes[name][0] < 0]
    # A tally of cumulative cases repeats another compartment's gain, so tallies are matched last.
    gainers = sorted((name for name in share if name not in losers), key=lambda name: name in idle)
    for source in losers:
        loss = -share[source]
        related = [name for name in gainers if _related(share[name], loss)]
        targets, whole = _taken(-sizes[source], {name: sizes[name] for name in related})
        for target in targets:
            gainers.remove(target)
            yield source, target, share[target]
        if not whole:
            left = loss - sp.Add(*(share[target] for target in targets))
            yield source, None, sp.Add(*multiplied_out(left, frozenset(left.free_symbols)))
    yield from ((None, target, share[target]) for target in gainers)


def _related(gain: Expr, loss: Expr) -> bool:
    """Whether a gain is made of the same rates as a loss. Shedding into the environment is not."""
    return not names_in(gain).isdisjoint(names_in(loss)) or any(p.is_number for p in sp.Add.make_args(loss))


def _taken(loss: Floats, gains: dict[str, Floats]) -> tuple[Sequence[str], bool]:
    """The gains that come out of a loss, and whether they are the whole of it."""
    counts = range(1, len(gains) + 1) if len(gains) <= _MOST_TO_COMBINE else [len(gains)]
    for chosen in (c for count in counts for c in itertools.combinations(gains, count)):
        if np.allclose(sum(gains[name] for name in chosen), loss, rtol=1e-12, atol=0):
            return chosen, True
    taken, slack = [], 1e-12 * abs(loss)
    for name, gain in gains.items():
        if np.all(gain <= loss + slack):
            taken.append(name)
            loss = loss - gain
    return taken, bool(np.all(abs(loss) <= slack))
