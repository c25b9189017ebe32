"""The effective reproduction number: the spectral radius of F V^-1 at the current state and rates.

Away from the disease-free state, F and V hold rates per infected person, so that (F - V) x is the infected
compartments' rate of change. Jacobians would not do: with N = S + I + R, that of beta*S*I/N has a term for
the growth of N, and gives neither R0*S/N in an outbreak nor 1 at an endemic equilibrium.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
import sympy as sp

from workbench.arrays import Floats, Values
from workbench.decisions.bands import described, percentiles, thinned
from workbench.engine.solve import solve
from workbench.engine.system import system_for
from workbench.findings import Findings
from workbench.model.algebra import pattern, reachable, slope
from workbench.model.next_generation import next_generation, spectral_radius
from workbench.model.numeric import Vectorised, vectorised
from workbench.model.structure import CompartmentModel
from workbench.model.symbols import Expr, names_in, replace, symbol
from workbench.study.problem import Problem
from workbench.tables.clock import Clock

_DRAWS, _FEWEST_DRAWS = 1_000, 200
_FEWEST_TIMES = 12
_TRACE = 1e-12


@dataclass(frozen=True)
class PerPerson:
    """The entries of F and then of V, over the `infected` compartments that pass infection on."""

    infected: tuple[str, ...]
    compartments: tuple[str, ...]
    entries: Vectorised

    def __call__(self, values: Values) -> Floats:
        """R_t, given t, every parameter and every compartment. It is NaN where infections never end."""
        # A rate per person needs somebody, however few.
        trace = _TRACE * sum(np.abs(values[name]) for name in self.compartments)
        somebody = {name: np.maximum(values[name], trace) for name in self.infected}
        entries = np.moveaxis(self.entries({**values, **somebody}), 0, -1)
        both = entries.reshape(*entries.shape[:-1], 2, len(self.infected), len(self.infected))
        new, out = both[..., 0, :, :], both[..., 1, :, :]
        # A transmission rate that has drifted below zero infects nobody.
        radius = spectral_radius(new, out)
        if (backward := np.isnan(radius) & (new < 0).any(axis=(-2, -1))).any():
            return np.where(backward, spectral_radius(np.maximum(new, 0), out), radius)
        return radius


@lru_cache(maxsize=32)
def per_person(model: CompartmentModel) -> PerPerson:
    names = next_generation(model).infected

    def matrix(terms: dict[str, Expr]) -> sp.Matrix:
        rows = [_split(terms.get(name, sp.S.Zero), names, name) for name in names]
        return sp.Matrix([[row.get(name, 0) for name in names] for row in rows])

    new = matrix(model.new_infections)
    out = new - matrix(model.derivatives)
    kept = np.flatnonzero(reachable(pattern(out), np.asarray(pattern(new).any(axis=0)))).tolist() or [0]
    entries = vectorised([*new.extract(kept, kept), *out.extract(kept, kept)])
    return PerPerson(tuple(names[k] for k in kept), model.compartments, entries)


def _split(rate: Expr, infected: tuple[str, ...], own: str) -> dict[str, Expr]:
    """Coefficients c such that the sum of c[x] * x is the rate, less what it is with nobody infected."""
    used = [name for name in infected if name in names_in(rate)]
    nobody = dict.fromkeys(used, 0)
    if not used or rate.is_Symbol:
        return dict.fromkeys(used, sp.S.One)
    if rate.is_Mul:
        # The factor that vanishes is the people; the others, such as 1/N, are their circumstances.
        ranked = sorted(rate.args, key=lambda f: (replace(f, nobody) != 0, f != symbol(own), f.has(sp.S(-1))))
        for factor in ranked:
            if parts := _split(factor, infected, own):
                rest = sp.Mul(*(other for other in rate.args if other is not factor))
                return {name: rest * part for name, part in parts.items()}
        return {}
    vanishes = replace(rate, nobody) == 0
    if rate.is_Add and not (vanishes and any(replace(term, nobody) != 0 for term in rate.args)):
        sums: dict[str, Expr] = defaultdict(int)
        for term in rate.args:
            for name, part in _split(term, infected, own).items():
                sums[name] += part
        return dict(sums)
    if not vanishes:
        return {}
    # As in 1 - exp(-a*I - b*C), or min(r*I, capacity): shared out as it is among the first few infected.
    weights = {name: replace(slope(rate, symbol(name)), nobody) for name in used}
    if len(used) == 1 or not any(weights.values()) or sp.Tuple(*weights.values()).has(sp.nan, sp.zoo):
        weights = dict.fromkeys(used, sp.S.One)
    whole = sp.Add(*(weight * symbol(name) for name, weight in weights.items()))
    return {name: rate * weight / whole for name, weight in weights.items()}


def affordable(model: CompartmentModel, microseconds: float, most_times: int) -> tuple[int, int]:
    """The draws and times that fit a budget, by a rough count of the matrices' cost. Times may be 0."""
    matrices = microseconds / (1 + 0.5 * len(per_person(model).infected) ** 2)
    draws = int(np.clip(matrices / most_times, _FEWEST_DRAWS, _DRAWS))
    times = min(int(matrices / draws), most_times)
    return draws, times if times >= _FEWEST_TIMES else 0


def effective_findings(
    problem: Problem, natural: Floats, clock: Clock, times: Floats, data_end: float, draws: int
) -> Findings:
    """`times` include `data_end`."""
    model, natural = problem.study.model, thinned(natural, draws)
    system = system_for(model, values=[symbol(name) for name in model.compartments])
    states = solve(system, problem.parameters(natural), times).values
    values = {**problem.space.values(natural[:, None, :]), "t": times}
    numbers = per_person(model)(
        values | dict(zip(model.compartments, np.moveaxis(states, -1, 0), strict=True))
    )
    # Undefined is where infections never end, and counts as infinite, as it does for R0.
    numbers = np.where(np.isnan(numbers), np.inf, numbers)[np.isfinite(states).all(axis=(1, 2))]
    if not np.isfinite(numbers).any():
        return Findings()
    below, latest = (numbers < 1).mean(axis=0), int(np.searchsorted(times, data_end))
    columns = {"time": list(map(clock.label, times)), "t": times, **percentiles(numbers, "rt")}
    summary = {"t": data_end, **described(numbers[:, latest]), "p_below_1": below[latest]}
    return Findings(
        {"effective_r": summary | {"draws": len(numbers)}},
        {"effective_r": pd.DataFrame(columns | {"p_below_1": below})},
    )
