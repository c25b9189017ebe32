"""A compartmental model, as symbols."""

import math
from dataclasses import dataclass, field, fields

from workbench.model.numeric import vectorised
from workbench.model.symbols import Expr, symbol

DAYS_IN = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
"""The time units, with the mean length of each."""


@dataclass(frozen=True)
class Parameter:
    value: float
    about: str = ""
    bounds: tuple[float, float] = (0.0, math.inf)
    range: tuple[float, float] | None = None


@dataclass(frozen=True)
class Derived:
    """A parameter that a study has tied to others."""

    expression: Expr
    about: str = ""
    bounds: tuple[float, float] = (-math.inf, math.inf)

    def margins(self, name: str) -> dict[str, Expr]:
        """The room left to each finite bound, under the words for when there is none."""
        low, high = self.bounds
        margins = {}
        if low > -math.inf:
            margins[f"{name} is under its bound of {low:g}"] = self.expression - low
        if high < math.inf:
            margins[f"{name} is over its bound of {high:g}"] = high - self.expression
        return margins


@dataclass(frozen=True)
class Flow:
    """Movement from `source` (None for a birth) to `target` (None for a death)."""

    source: str | None
    target: str | None
    rate: Expr
    new_infection: bool = False


@dataclass(frozen=True)
class Written:
    """The expressions as their author wrote them, with definitions and derived parameters left as names."""

    definitions: dict[str, Expr] = field(default_factory=dict)
    rates: dict[str, Expr] = field(default_factory=dict)
    derivatives: dict[str, Expr] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class CompartmentModel:
    """Outside `written`, every expression holds compartments, `parameters` and `t` alone.

    `flows` is empty for a model given as equations. `initial`, `derivatives` and `new_infections` are in the
    order of the compartments. `text` is the model file, and `file` its name for messages.
    """

    file: str
    text: str
    title: str
    source: str
    time_unit: str
    infected: tuple[str, ...]
    parameters: dict[str, Parameter]
    derived: dict[str, Derived]
    initial: dict[str, Expr]
    definitions: dict[str, Expr]
    flows: dict[str, Flow]
    derivatives: dict[str, Expr]
    new_infections: dict[str, Expr]
    disease_free: dict[str, Expr]
    written: Written

    # Equality by content lets a worker that is sent the same model again reuse what it derived from it.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, CompartmentModel) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash(self._content())

    def _content(self) -> tuple[object, ...]:
        parts = (getattr(self, part.name) for part in fields(self) if part.name != "written")
        return tuple(tuple(part.items()) if isinstance(part, dict) else part for part in parts)

    @property
    def compartments(self) -> tuple[str, ...]:
        return tuple(self.initial)

    @property
    def defaults(self) -> dict[str, float]:
        return {name: parameter.value for name, parameter in self.parameters.items()}

    @property
    def default_start(self) -> dict[str, float]:
        """Each compartment's initial value, at the parameters' own values."""
        return dict(zip(self.initial, vectorised(self.initial.values())(self.defaults), strict=True))

    @property
    def constants(self) -> dict[str, Expr]:
        """What each parameter's name stands for, derived ones included."""
        tied = {name: derived.expression for name, derived in self.derived.items()}
        return {name: symbol(name) for name in self.parameters} | tied

    @property
    def scope(self) -> dict[str, Expr]:
        """What each name stands for in an expression about the model. A flow's name is its rate."""
        rates = {name: flow.rate for name, flow in self.flows.items()}
        states = {name: symbol(name) for name in ("t", *self.initial)}
        return rates | self.definitions | self.constants | states
