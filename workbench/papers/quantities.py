"""Each kind of figure that a paper prints, computed by the code that any model gets."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from workbench.analysis.equilibria import DISEASE_FREE, ENDEMIC, Equilibria, equilibria
from workbench.analysis.indices import r0_changed
from workbench.analysis.scenarios import trajectories
from workbench.analysis.settings import with_settings
from workbench.analysis.thresholds import critical_values
from workbench.engine.solve import solve
from workbench.engine.system import system_for
from workbench.model.next_generation import next_generation
from workbench.model.numeric import Vectorised, vectorised
from workbench.model.structure import CompartmentModel
from workbench.papers.file import Printed
from workbench.sensitivity.local import indices_by_differences, local_indices
from workbench.study.file import model_expression

Value = tuple[float, ...] | str
_GONE = 1e-8


def computed(model: CompartmentModel, figure: Printed) -> Value:
    """`model` has the figure's changes already. A figure that cannot be computed has an empty value."""
    values, of = model.defaults, figure.of
    match figure.compute:
        case "r0":
            return (_r0(model),)
        case "r0_changed":
            return tuple(r0_changed(model, factor)[of[0]] for factor in (1.1, 0.9))
        case "r0_difference":
            return (_r0(model) - _r0(with_settings(model, figure.against)),)
        case "index":
            return (local_indices(model)[of[0]],)
        case "index_in_formula":
            formula = _function(model, of[1:])
            return (indices_by_differences(lambda sets: formula(sets)[0], values, 1e-4)[of[0]],)
        case "critical":
            return tuple(critical_values(model, values)[of[0]])
        case "growth":
            new, out = next_generation(model).matrices(values)
            return (float(np.linalg.eigvals(new - out).real.max()),)
        case "disease_free" | "disease_free_stability" | "endemic" | "endemic_stability":
            kind = ENDEMIC if figure.compute.startswith("endemic") else DISEASE_FREE
            (state,) = (each for each in _equilibria(model).states if each.kind == kind)
            if figure.compute.endswith("stability"):
                return "stable" if state.stable else "unstable"
            return tuple(state.state.values())
        case "fate":
            infected = trajectories(model, {}, figure.time)[list(model.infected)].sum(
                axis="columns", skipna=False
            )
            return "dies out" if abs(infected.iloc[-1]) < _GONE * infected.iloc[0] else "persists"
        case "time_of_lowest" | "time_of_highest":
            path = trajectories(model, {}, figure.time, round(100 * figure.time) + 1).set_index("t")[of[0]]
            return (float(path.idxmin() if figure.compute == "time_of_lowest" else path.idxmax()),)
        case "total":
            system = system_for(model, totals=_function(model, of).expressions)
            solution = solve(system, np.array([list(values.values())]), np.array([figure.time]), rtol=1e-9)
            return tuple(solution.totals[0, 0].tolist())
        case "formula":
            return evaluated(model, of)
        case None:
            return ""


def evaluated(model: CompartmentModel, formulas: Iterable[str]) -> tuple[float, ...]:
    """At the model's values and its initial state."""
    return tuple(_function(model, formulas)({**model.defaults, **model.default_start}).tolist())


def _function(model: CompartmentModel, formulas: Iterable[str]) -> Vectorised:
    return vectorised(model_expression(text, model, f"papers/{model.file}") for text in formulas)


def _r0(model: CompartmentModel) -> float:
    return float(next_generation(model).r0(model.defaults))


@lru_cache(maxsize=16)
def _equilibria(model: CompartmentModel) -> Equilibria:
    return equilibria(model, model.defaults)[0]
