"""A study's model with some parameters free to take new values, in each draw."""

import dataclasses
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from workbench.arrays import Flags, Floats, Values
from workbench.errors import InputError, quoted, suggest
from workbench.model.file import model_from_text
from workbench.model.next_generation import next_generation
from workbench.model.numeric import vectorised
from workbench.model.structure import CompartmentModel, Parameter
from workbench.model.symbols import TIME, Expr, names_in, replace, symbol
from workbench.study.structure import Study

_NOW = "the present time"


@dataclass(frozen=True)
class Handle:
    """What changes one of the study's parameters: the model's parameter `name`, whose value is now `present`.

    For a parameter that varies in time, that is a factor on it. `present` is in the study's parameters.
    """

    name: str
    present: Expr
    bounds: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Loosened:
    """In `model`, each parameter that has a handle is cut loose from whatever the study derives it from."""

    model: CompartmentModel
    handles: dict[str, Handle]

    @property
    def followers(self) -> list[str]:
        """The other derived parameters that move with the handles."""
        moved = {handle.name for handle in self.handles.values()}
        derived = self.model.derived.items()
        return [name for name, d in derived if name not in self.handles and moved & names_in(d.expression)]

    def unchanged(self, values: Values) -> Values:
        """The model's parameters for the study's `values`, before any change."""
        present = vectorised(handle.present for handle in self.handles.values())(values)
        return {**values, **{h.name: value for h, value in zip(self.handles.values(), present, strict=True)}}

    def changed(self, unchanged: Values, new: Mapping[str, Floats]) -> Values:
        """With `new` values for the handles: held within bounds, and NaN where a follower leaves its own."""
        moved = {h.name: np.clip(new[name], *h.bounds) for name, h in self.handles.items()}
        allowed = self._allowed({**unchanged, **moved})
        return {**unchanged, **{name: np.where(allowed, value, np.nan) for name, value in moved.items()}}

    def r0(self, values: Values, time: float) -> Floats:
        """R0 if the rates that are in force at `time` had always been. Seasons are averaged."""
        r0 = next_generation(_started_at(self.model, time)).r0({**values, _NOW: time})
        return np.where(np.isnan(sum(np.asarray(values[h.name]) for h in self.handles.values())), np.nan, r0)

    def _allowed(self, values: Values) -> Flags:
        allowed = np.array(True)
        for derived in (self.model.derived[name] for name in self.followers):
            if not derived.expression.has(TIME):
                value, (low, high) = vectorised([derived.expression])(values)[0], derived.bounds
                allowed = allowed & (value >= low - 1e-12) & (value <= high + 1e-12)
        return allowed


def loosen(study: Study, names: Collection[str], where: str) -> Loosened:
    """A parameter that varies in time keeps its course, and gets a factor on it."""
    parameters, derived, handles = dict(study.changes.parameters), dict(study.changes.derived), {}
    for name in names:
        check_parameter(study, name, where)
        if varies_in_time(study, name):
            factor = f"{name}_factor"
            while factor in study.model.scope:
                factor += "_"
            parameters[factor], derived[name] = Parameter(1.0), f"{factor} * ({derived[name]})"
            handles[name] = Handle(factor, 1.0, (0.0, np.inf))
        else:
            derived.pop(name, None)
            handles[name] = Handle(name, study.model.constants[name], _bounds(study, name))
    if derived == study.changes.derived:
        return Loosened(study.model, handles)
    changes = dataclasses.replace(study.changes, parameters=parameters, derived=derived)
    return Loosened(model_from_text(study.original.text, study.original.file, changes), handles)


def check_parameter(study: Study, name: str, where: str) -> None:
    if name not in study.model.constants:
        hint = suggest(name, study.model.constants)
        raise InputError(f"{where}: {quoted(name)} is not a parameter of the model or the study. {hint}")


def varies_in_time(study: Study, name: str) -> bool:
    return name in study.model.derived and bool(study.model.derived[name].expression.has(TIME))


def _bounds(study: Study, name: str) -> tuple[float, float]:
    """A prior's bounds say what the parameter is believed to be now, and not what it could be made."""
    own = study.original.parameters
    if name in own and (name in study.priors or name not in study.changes.parameters):
        return own[name].bounds
    return study.changes.parameters[name].bounds


@lru_cache(maxsize=32)
def _started_at(model: CompartmentModel, time: float) -> CompartmentModel:
    """The time is a parameter, so that transmission that has stopped by then gives R0 = 0 and no error."""
    if not any(rate.has(TIME) for rate in model.derivatives.values()):
        return model

    def later(expressions: dict[str, Expr]) -> dict[str, Expr]:
        return {
            name: replace(expression, {"t": TIME + symbol(_NOW)}) for name, expression in expressions.items()
        }

    rates = later({name: flow.rate for name, flow in model.flows.items()})
    return dataclasses.replace(
        model,
        parameters=model.parameters | {_NOW: Parameter(time)},
        derivatives=later(model.derivatives),
        new_infections=later(model.new_infections),
        flows={name: dataclasses.replace(flow, rate=rates[name]) for name, flow in model.flows.items()},
    )
