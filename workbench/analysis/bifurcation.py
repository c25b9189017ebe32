"""The equilibria as one parameter changes, joined into branches."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from workbench.analysis.equilibria import ENDEMIC, Equilibrium, equilibria
from workbench.arrays import Floats
from workbench.errors import InputError
from workbench.model.next_generation import next_generation
from workbench.model.structure import CompartmentModel
from workbench.model.transfers import populations, tallies

_POINTS, _CUTS, _ROUNDS, _STARTS = 61, 8, 4, 32
_MOST_CHANGES = 8


@dataclass(frozen=True)
class Point:
    value: float
    r0: float
    equilibrium: Equilibrium


@dataclass(frozen=True)
class Diagram:
    """Along each of `branches`, stability does not change. The sum of `shown` is the height of a point."""

    parameter: str
    span: tuple[float, float]
    shown: tuple[str, ...]
    branches: list[list[Point]]

    @property
    def fold(self) -> Point | None:
        """The stable endemic state with the lowest R0, if that is below 1."""
        points = [
            p for b in self.branches for p in b if p.equilibrium.kind == ENDEMIC and p.equilibrium.stable
        ]
        return min((point for point in points if point.r0 < 1), key=lambda point: point.r0, default=None)


def bifurcation(model: CompartmentModel, name: str, span: tuple[float, float]) -> Diagram:
    """The grid is refined wherever the number of equilibria or their stability changes."""
    found: dict[float, list[Equilibrium]] = {}
    grid = np.linspace(*span, _POINTS)
    for _ in range(_ROUNDS + 1):
        each = equilibria(model, {**model.defaults, name: grid}, _STARTS)
        for value, there in zip(grid.tolist(), each, strict=True):
            found[value] = [state for state in there.states if state.isolated and state.stable is not None]
        changes = [
            (a, b) for a, b in itertools.pairwise(sorted(found)) if _kinds(found[a]) != _kinds(found[b])
        ]
        if not changes:
            break
        grid = np.concatenate([np.linspace(*ends, _CUTS + 1)[1:-1] for ends in changes[:_MOST_CHANGES]])
    values = np.array(sorted(found))
    r0 = _r0(model, name, values)
    columns = [[Point(v, r, e) for e in found[v]] for v, r in zip(values.tolist(), r0.tolist(), strict=True)]
    return Diagram(name, span, _shown(model), _joined(columns))


def _kinds(states: list[Equilibrium]) -> list[tuple[str, bool]]:
    return sorted((state.kind, bool(state.stable)) for state in states)


def _r0(model: CompartmentModel, name: str, values: Floats) -> Floats:
    try:
        return next_generation(model).r0({**model.defaults, name: values})
    except InputError:
        return np.full(len(values), np.nan)


def _shown(model: CompartmentModel) -> tuple[str, ...]:
    """The infected of the first host population: adding mosquitoes or bacteria to people means nothing."""
    felt = [name for name in model.compartments if name not in tallies(model)]
    infected = [name for name in felt if name in model.infected]
    hosts = [group for group in populations(model) if not set(group) <= set(model.infected)]
    first = next((group for name in infected for group in hosts if name in group), infected)
    return tuple([name for name in infected if name in first] or felt[-1:])


def _joined(columns: list[list[Point]]) -> list[list[Point]]:
    branches: list[list[Point]] = []
    growing: list[list[Point]] = []
    for points in columns:
        costs = np.array([[_distance(branch[-1], point) for point in points] for branch in growing])
        costs = costs.reshape(len(growing), len(points))
        matched = {
            j: growing[i] for i, j in zip(*linear_sum_assignment(costs), strict=True) if costs[i, j] < 2
        }
        growing = [matched.get(j, []) for j in range(len(points))]
        branches += [branch for branch in growing if not branch]
        for branch, point in zip(growing, points, strict=True):
            branch.append(point)
    return branches


def _distance(first: Point, second: Point) -> float:
    """Under 1 for states that could be on one branch, and 2 for those that cannot."""
    one, other = first.equilibrium, second.equilibrium
    if (one.kind, one.stable) != (other.kind, other.stable):
        return 2
    a, b = (np.nan_to_num(list(state.state.values())) for state in (one, other))
    return float(np.mean(abs(a - b) / (a + b + 1e-300)))
