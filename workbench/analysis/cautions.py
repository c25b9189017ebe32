"""Reasons why R0 < 1 may not mean that the infection dies out."""

import numpy as np

from workbench.analysis.assumptions import Assumption, assumptions
from workbench.analysis.dynamics import as_sets, chosen, count_of
from workbench.analysis.equilibria import equilibria
from workbench.arrays import Integers, Values
from workbench.findings import Caution
from workbench.model.next_generation import next_generation
from workbench.model.structure import CompartmentModel

_DRAWS_RANKED = 1_000
_DRAWS_CHECKED = 32
_STARTS = 12


def r0_cautions(model: CompartmentModel, values: Values) -> tuple[Caution, ...]:
    """Broken assumptions and backward bifurcations, for one parameter set or a subsample of many draws."""
    if not model.infected:
        return ()
    sets = as_sets({name: values[name] for name in model.parameters})
    count = count_of(sets)
    sets = chosen(sets, _spread(np.arange(count), _DRAWS_RANKED))
    r0 = np.atleast_1d(next_generation(model).r0(sets))
    order = np.argsort(r0)
    checked = assumptions(model, chosen(sets, _spread(order, _DRAWS_CHECKED)))
    below = order[r0[order] < 1]
    if not below.size or imports_infection(checked):
        return breaches(checked)
    # The draw nearest to 1, where a backward bifurcation is likeliest, is always among these.
    tried = _spread(below, int(np.clip(1_000 // len(model.compartments) ** 2, 3, 16)))
    found = equilibria(model, chosen(sets, tried), _STARTS if len(tried) > 1 else 4 * _STARTS)
    lasting = [k for k, each in zip(tried, found, strict=True) if any(e.stable for e in each.endemic)]
    if not lasting:
        return breaches(checked)
    where = (
        f"in {len(lasting)} of {len(tried)} draws checked with R0 < 1, down to R0 = {r0[lasting].min():.3g}"
    )
    return (*breaches(checked), backward_bifurcation(where if count > 1 else f"although R0 = {r0[0]:.4g}"))


def breaches(checked: list[Assumption]) -> tuple[Caution, ...]:
    return tuple(Caution(each.code, each.breach) for each in checked if each.breach)


def imports_infection(checked: list[Assumption]) -> bool:
    """If so, an endemic state below the threshold is no surprise, and no bifurcation."""
    return any(each.breach and each.code == "imported_infection" for each in checked)


def backward_bifurcation(where: str) -> Caution:
    return Caution(
        "backward_bifurcation",
        f"A stable endemic state exists {where} (a backward bifurcation). R0 < 1 stops a small introduction, "
        "but does not promise elimination once the infection is established. "
        "`workbench simulate MODEL --bifurcation NAME` shows how far R0 must fall.",
    )


def _spread(indices: Integers, most: int) -> Integers:
    """At most so many, evenly spaced, with the first and the last."""
    return np.take(indices, np.linspace(0, len(indices) - 1, min(most, len(indices))).round().astype(int))
