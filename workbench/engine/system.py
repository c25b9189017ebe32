"""What to solve: a model's equations, with the quantities wanted from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from workbench.model.numeric import source
from workbench.model.structure import CompartmentModel
from workbench.model.symbols import Expr, names_in, symbol


@dataclass(frozen=True)
class System:
    """`states` are the compartments that `values` and `totals` depend on, directly or not."""

    states: tuple[str, ...]
    parameters: tuple[str, ...]
    initial: tuple[Expr, ...]
    derivatives: tuple[Expr, ...]
    values: tuple[Expr, ...]
    totals: tuple[Expr, ...]

    @cached_property
    def _fields(self) -> tuple[Any, ...]:
        return self.states, self.parameters, self.initial, self.derivatives, self.values, self.totals

    @cached_property
    def _hash(self) -> int:
        return hash(self._fields)

    def __hash__(self) -> int:
        # Every solve looks its kernel up by System, so the expressions are hashed only once.
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        # Hashes of text differ between processes, so the remembered one must not travel.
        return System, self._fields


def system_for(
    model: CompartmentModel, *, values: Sequence[Expr] = (), totals: Sequence[Expr] = ()
) -> System:
    """The System that gives each of `values` at each time, and each of `totals` integrated between times."""
    values, totals = (
        tuple(sp.Float(e) if isinstance(e, int | float) else e for e in group) for group in (values, totals)
    )
    needed = names_in(*values, *totals)
    if unknown := needed - {"t", *model.initial, *model.parameters}:
        raise ValueError(f"not compartments or parameters of the model: {sorted(unknown)}")
    added = needed
    while added:
        added = names_in(*(model.derivatives[name] for name in added if name in model.initial)) - needed
        needed = needed | added
    states = tuple(name for name in model.initial if name in needed)
    return System(
        states=states,
        parameters=tuple(model.parameters),
        initial=tuple(model.initial[name] for name in states),
        derivatives=tuple(model.derivatives[name] for name in states),
        values=values,
        totals=totals,
    )


def fingerprint(system: System) -> str:
    """Text that is the same for Systems with the same kernel, whatever their names."""
    slots = {symbol(name): f"v{k}" for k, name in enumerate(("t", *system.states, *system.parameters))}
    groups = (system.initial, system.derivatives, system.values, system.totals)
    return repr([len(slots), *([source(expression, slots) for expression in group] for group in groups)])
