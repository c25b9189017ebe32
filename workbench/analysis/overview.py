"""All that a model's equations say at its own values, with no data."""

from dataclasses import dataclass, field

import numpy as np

from workbench.analysis.assumptions import Assumption, assumptions
from workbench.analysis.cautions import backward_bifurcation, breaches, imports_infection
from workbench.analysis.dynamics import as_sets
from workbench.analysis.equilibria import Equilibria, equilibria
from workbench.analysis.indices import index_formulas, r0_changed
from workbench.analysis.thresholds import critical_values
from workbench.errors import InputError
from workbench.findings import Caution
from workbench.model.next_generation import NextGeneration, next_generation
from workbench.model.structure import CompartmentModel
from workbench.model.symbols import Expr


@dataclass(frozen=True)
class Influence:
    """How one parameter bears on R0. `lower` and `higher` are R0 with it 10% lower and higher."""

    formula: Expr | None
    lower: float
    higher: float
    critical: list[float]


@dataclass(frozen=True)
class Overview:
    """For a model with no R0, `generation` is None, `r0` is NaN and `no_r0` says why."""

    model: CompartmentModel
    equilibria: Equilibria
    generation: NextGeneration | None = None
    r0: float = np.nan
    no_r0: str = ""
    assumptions: tuple[Assumption, ...] = ()
    influences: dict[str, Influence] = field(default_factory=dict)
    warnings: tuple[Caution, ...] = ()


def overview(model: CompartmentModel) -> Overview:
    values = model.defaults
    (found,) = equilibria(model, values)
    try:
        generation = next_generation(model)
    except InputError as error:
        fault = (Caution("no_r0", " ".join(str(error).split())),) if model.infected else ()
        return Overview(model, found, no_r0=str(error), warnings=fault)
    r0, checked = float(generation.r0(values)), assumptions(model, as_sets(values))
    warnings = breaches(checked)
    if r0 < 1 and any(state.stable for state in found.endemic) and not imports_infection(checked):
        warnings += (backward_bifurcation(f"although R0 = {r0:.4g}"),)
    formulas, critical = index_formulas(model), critical_values(model, values)
    lower, higher = r0_changed(model, 0.9), r0_changed(model, 1.1)
    influences = {n: Influence(formulas.get(n), lower[n], higher[n], critical[n]) for n in values}
    return Overview(model, found, generation, r0, "", tuple(checked), influences, warnings)
