"""A model's equilibria and their stability."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from workbench.analysis.dynamics import Dynamics, Sets, as_sets, chosen, count_of, dynamics, eigenvalues
from workbench.analysis.search import Root, roots, supports
from workbench.arrays import Flags, Floats, Values
from workbench.errors import InputError
from workbench.model.disease_free import disease_free
from workbench.model.structure import CompartmentModel

DISEASE_FREE, ENDEMIC, UNCLASSIFIED = "disease-free", "endemic", "unclassified"
STARTS = 192
_MOST_SUPPORTS = 32


@dataclass(frozen=True)
class Equilibrium:
    """A state at rest. A tally, which need never rest, is NaN in `state` unless the state is disease-free.

    `eigenvalues` are the Jacobian's, largest real part first. `neutral` of them are zero because of a
    conserved total, a tally or a continuum of equilibria, and do not count against stability. `stable` is
    None on a threshold, where the eigenvalues do not decide.
    """

    kind: str
    state: dict[str, float]
    eigenvalues: tuple[complex, ...]
    neutral: int
    stable: bool | None
    isolated: bool = True


@dataclass(frozen=True)
class Equilibria:
    """What was found for one parameter set. `conserved` gives the weights of each total that never changes.

    `partial` says that there were too many combinations of empty compartments to try them all.
    """

    states: tuple[Equilibrium, ...]
    conserved: tuple[dict[str, float], ...]
    partial: bool

    @property
    def endemic(self) -> list[Equilibrium]:
        return [state for state in self.states if state.kind == ENDEMIC]


def equilibria(model: CompartmentModel, values: Values, starts: int = STARTS) -> list[Equilibria]:
    """For each parameter set, the disease-free equilibrium and then the others, least infected first."""
    system, sets = dynamics(model), as_sets(values)
    count = count_of(sets)
    # A step's cost grows with the cube of the size, so very large models get fewer starts.
    starts = max(int(starts * min(1, (40 / len(model.compartments)) ** 2)), min(starts, 8))
    if not system.names:
        return [Equilibria((), (), False)] * count
    free = _disease_free_state(system, sets)
    scale = _scale(system, sets, free)
    laws = system.conserved(sets, scale)
    resting = np.asarray(at_rest(system, sets, free).all(axis=1))
    found: list[list[Equilibrium]] = [
        [_disease_free(system, chosen(sets, k), free[k])] if resting[k] else [] for k in range(count)
    ]
    partial = np.zeros(count, dtype=bool)
    for members in _alike(system, sets, scale):
        first = members[0]
        possible = supports(system, chosen(sets, first), scale[first], free[first] > 0)
        if np.isfinite(free[members]).all():
            possible = [support for support in possible if (support & system.infected).any()]
        partial[members] = len(possible) > _MOST_SUPPORTS
        for rank, support in enumerate(possible[:_MOST_SUPPORTS]):
            tries = starts if rank < 4 else max(starts // 6, 4)
            for root in roots(system, chosen(sets, members), scale[members], laws[members], support, tries):
                k = members[root.index]
                found[k].append(_found(system, chosen(sets, k), root, int(laws[k].any(axis=1).sum())))
    return [
        Equilibria(
            tuple(sorted(found[k], key=lambda e: np.nansum([e.state[name] for name in model.infected]))),
            tuple(_weights(system, law) for law in laws[k] if law.any()),
            bool(partial[k]),
        )
        for k in range(count)
    ]


def at_rest(system: Dynamics, sets: Sets, state: Floats) -> Flags:
    """For each set and compartment, whether inflow and outflow balance."""
    entering, leaving = (flow[..., : len(system.names)] for flow in system.gross(sets, state))
    # A population that has died out numerically is left with a trace, which is still falling.
    trace = (state > 0) & (state < 1e-11 * state.max(axis=-1, keepdims=True))
    balanced = abs(entering - leaving) <= 1e-7 * (entering + leaving)
    return np.asarray((balanced | trace) & (state >= 0))


def _disease_free_state(system: Dynamics, sets: Sets) -> Floats:
    """NaN where the model has none."""
    shape = (count_of(sets), len(system.names))
    try:
        return np.broadcast_to(system.state(disease_free(system.model)(sets)), shape)
    except InputError:
        return np.full(shape, np.nan)


def _scale(system: Dynamics, sets: Sets, free: Floats) -> Floats:
    """For each compartment, the size of its population: at rest if that is known, else at the start."""
    together = system.populations.T @ system.populations
    resting, starting = (
        np.nan_to_num(abs(s), posinf=0) @ together for s in (free, system.initial(sets, len(free)))
    )
    sizes = np.where(resting > 0, resting, starting)
    largest = sizes.max(axis=1, keepdims=True)
    return np.where(sizes > 0, sizes, np.where(largest > 0, largest, 1.0))


def _alike(system: Dynamics, sets: Sets, scale: Floats) -> list[list[int]]:
    """The sets, grouped by which flows their values switch off."""
    signs = np.sign(system.rates(system.at(sets, 0.37 * scale))).T
    groups = defaultdict(list)
    for k, row in enumerate(np.broadcast_to(signs, (len(scale), signs.shape[-1]))):
        groups[row.tobytes()].append(k)
    return list(groups.values())


def _disease_free(system: Dynamics, values: Sets, state: Floats) -> Equilibrium:
    slopes = system.jacobian(values, state)
    spectrum = eigenvalues(slopes)
    # Without infection, a zero eigenvalue only means that a neighbouring state is at rest as well.
    healthy = ~system.infected
    neutral = int((eigenvalues(slopes[np.ix_(healthy, healthy)]) == 0).sum())
    return _judged(system, DISEASE_FREE, state, spectrum, neutral, True)


def _found(system: Dynamics, values: Sets, root: Root, conserved: int) -> Equilibrium:
    kind = ENDEMIC if root.state[system.infected].any() else DISEASE_FREE
    spectrum = eigenvalues(system.jacobian(values, root.state))
    if not root.isolated:
        conserved = max(conserved + 1, int((abs(spectrum) < 1e-9 * abs(spectrum).max()).sum()))
    kind = kind if system.model.infected else UNCLASSIFIED
    return _judged(system, kind, root.state, spectrum, conserved, root.isolated)


def _judged(
    system: Dynamics, kind: str, state: Floats, spectrum: np.ndarray, neutral: int, isolated: bool
) -> Equilibrium:
    deciding = spectrum[np.argsort(abs(spectrum))[neutral:]]
    growth = deciding.real.max(initial=-np.inf)
    clear = abs(growth) > 1e-12 * abs(spectrum).max()
    named = dict(zip(system.names, state.tolist(), strict=True))
    tally = 0.0 if kind == DISEASE_FREE else np.nan
    zeros = len(system.model.compartments) - len(deciding)
    return Equilibrium(
        kind,
        {name: named.get(name, tally) for name in system.model.compartments},
        tuple(sorted([*map(complex, deciding), *[0j] * zeros], key=lambda z: (-z.real, -z.imag))),
        zeros,
        bool(growth < 0) if clear else None,
        isolated,
    )


def _weights(system: Dynamics, law: Floats) -> dict[str, float]:
    return {name: float(f"{weight:.9g}") for name, weight in zip(system.names, law, strict=True) if weight}
