"""The conditions under which the next-generation R0 is a threshold, checked at given parameter values.

They follow (A1) to (A5) of van den Driessche and Watmough 2002, with checks on what is marked as new.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress

import numpy as np

from workbench.analysis.dynamics import Sets, count_of, dynamics, eigenvalues
from workbench.analysis.equilibria import at_rest
from workbench.arrays import Flags, Values
from workbench.model.algebra import jacobian
from workbench.model.disease_free import without_imports
from workbench.model.next_generation import next_generation
from workbench.model.numeric import Vectorised, vectorised
from workbench.model.steady import steady
from workbench.model.structure import CompartmentModel, Flow
from workbench.model.symbols import names_in
from workbench.model.transfers import by_shape, cancels, generic_values, populations, transfers


@dataclass(frozen=True)
class Assumption:
    """`breach` says how the model breaks it and what to do; it is empty if the assumption holds."""

    code: str
    statement: str
    breach: str


def assumptions(model: CompartmentModel, sets: Sets) -> list[Assumption]:
    """Each assumption, which is broken if it fails for any of the sets. The model must have an R0."""
    model = steady(model)
    derived, system, count = next_generation(model), dynamics(model), count_of(sets)
    state = np.broadcast_to(system.state(derived.disease_free(sets)), (count, len(system.names)))
    here = system.at(sets, state)
    new, out = derived.matrices(here)
    carrying = np.isin(system.names, derived.infected)
    found = np.asarray(np.isfinite(state).all(axis=1, keepdims=True))
    moving = found & ~at_rest(system, sets, state)
    imported = _listed(system.names, moving & carrying)
    healthy = system.jacobian(sets, state)[:, ~carrying][:, :, ~carrying]
    settled = ~moving.any(axis=1)
    unstable = any(eigenvalues(block).real.max(initial=0) > 0 for block in healthy[settled])
    suspects, slopes = _suspects(model)
    counts = (
        slopes(here).reshape(len(suspects), len(derived.infected) * count) if suspects else np.zeros((0, 1))
    )
    felt = [flow for flow, row in zip(suspects, counts, strict=True) if (abs(row) > 0).any()]
    elsewhere = ~np.eye(len(derived.infected), dtype=bool)
    rounding = 1e-12 * (abs(new) + abs(out)).max(axis=-2, keepdims=True)

    def check(code: str, statement: str, culprits: str | bool, breach: str) -> Assumption:
        return Assumption(code, statement, breach.replace("{}", str(culprits)) if culprits else "")

    return [
        check(
            "imported_infection",
            "Nobody is infected unless someone already is",
            imported,
            "Infection enters {} even when nobody is infected, so the model has no disease-free equilibrium. "
            "R0 describes local spread alone, and R0 < 1 does not end the infection.",
        ),
        check(
            "unmarked_infection",
            "Every way of becoming infected is marked as a new infection",
            _routes(flow for flow in felt if not flow.new_infection),
            "The inflow {} is not marked as a new infection, so R0 counts it as a longer stay and not as new "
            "cases. The threshold at 1 holds, but other values of R0 change if you mark it, with "
            "new_infection = true or under [new_infections].",
        ),
        check(
            "r0_assumption",
            "Only infections are marked as new",
            _routes(flow for flow in felt if flow.new_infection),
            "The flow {} is marked as a new infection, but moves those who are infected already, so R0 "
            "counts one case more than once. Remove the mark unless that is meant.",
        ),
        check(
            "r0_assumption",
            "Each new-infection term is a term of its equation",
            _misquoted(model),
            "The term for {} under [new_infections] differs from the one in its equation, so R0 is probably "
            "wrong. Copy the term exactly as it stands under [equations].",
        ),
        check(
            "unlisted_infected",
            "Every compartment that carries infection is listed as infected",
            ", ".join(name for name in derived.infected if name not in model.infected),
            'Infection returns by way of {}, which "infected" does not list. R0 includes that route, as it '
            'would be no threshold without it. Add {} to "infected" to confirm.',
        ),
        check(
            "r0_assumption",
            "New infections are never negative",
            _listed(derived.infected, (new < -rounding).any(axis=-1)),
            "New infections into {} are negative near the disease-free state, so R0 is no threshold. Check "
            "the signs, and that each share is between 0 and 1.",
        ),
        check(
            "r0_assumption",
            "Nobody leaves an empty compartment",
            _listed(derived.infected, ((out > rounding) & elsewhere).any(axis=-1)),
            "{} loses members even when it is empty, so R0 need not be a threshold. Check the signs, and "
            "that each share is between 0 and 1.",
        ),
        check(
            "r0_assumption",
            "Without new infections, infection dies out",
            bool((np.isnan(derived.r0(here)) & found[:, 0] & (new >= 0).all(axis=(-2, -1))).any()),
            "R0 is undefined for some or all of these values, because the infected compartments would not "
            "empty even without new infections. Check that each has a way out, and that all infections are "
            "marked as new.",
        ),
        check(
            "r0_assumption",
            "A disease-free state exists",
            bool((~found | (state < 0)).any()),
            "For some or all of these values, the population settles in no finite, non-negative state "
            "without infection, so R0 has no meaning there. Check the births and deaths, or give "
            "[disease_free].",
        ),
        check(
            "disease_free_not_at_rest",
            "The disease-free state is at rest",
            _listed(system.names, moving & ~carrying & (state >= 0) & _drifting(model, here, moving)),
            "Without infection, {} would still change, as when births and deaths differ. R0 is for the "
            "population at its starting size, or as [disease_free] gives it. It says whether the number "
            "infected grows at first; their share of a changing population has another threshold.",
        ),
        check(
            "unstable_disease_free",
            "The disease-free state is stable without infection",
            unstable,
            "The disease-free state is unstable even without infection, so the population does not stay in "
            "the state that R0 describes. Check the births and deaths, and [disease_free] if it is given.",
        ),
    ]


def _listed(names: Iterable[str], flags: Flags) -> str:
    return ", ".join(compress(names, np.asarray(np.atleast_2d(flags).any(axis=0))))


def _routes(flows: Iterable[Flow]) -> str:
    routes = (f"from {f.source} to {f.target}" if f.source else f"into {f.target}" for f in flows)
    return " and ".join(dict.fromkeys(routes))


def _drifting(model: CompartmentModel, here: Values, moving: Flags) -> Flags:
    """Where a compartment's imbalance is more than its loss to imported infection."""
    if not moving.any():
        return moving
    names, local = dynamics(model).names, without_imports(model)
    rest = vectorised(local[name] for name in names)(here).T
    whole = vectorised(model.derivatives[name] for name in names)(here).T
    return abs(rest) > 1e-6 * abs(whole)


@lru_cache(maxsize=32)
def _suspects(model: CompartmentModel) -> tuple[list[Flow], Vectorised]:
    """Flows whose marking looks wrong, and their slopes: one that is flat at rest cannot alter R0."""
    infected = next_generation(model).infected
    # Pathogen shed into a reservoir is by custom no new infection; an infected birth is one.
    hosts = {name for group in populations(model) if not set(group) <= set(infected) for name in group}
    suspects = [
        flow
        for flow in transfers(model)
        if flow.target in infected
        and (flow.source in model.infected if flow.new_infection else flow.source not in infected)
        and (flow.source or flow.target in hosts)
    ]
    return suspects, vectorised(jacobian((flow.rate for flow in suspects), infected))


@lru_cache(maxsize=32)
def _misquoted(model: CompartmentModel) -> str:
    healthy = set(model.compartments) - set(model.infected)
    values, names = generic_values(model), []
    for name, term in () if model.flows else model.new_infections.items():
        left = by_shape(model.derivatives[name] - term, model)
        mixed = {shape: c * shape for shape, c in left.items() if not healthy.isdisjoint(names_in(shape))}
        quoted = [mixed[shape] for shape in by_shape(term, model) if shape in mixed]
        if quoted and not cancels(quoted, values) and not cancels(list(mixed.values()), values):
            names.append(name)
    return ", ".join(names)
