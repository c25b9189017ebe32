"""A model with some values changed, as `--set` changes them."""

import dataclasses
from collections.abc import Mapping

from workbench.errors import InputError, quoted, suggest
from workbench.model.assembly import Changes
from workbench.model.expressions import mentioned, number
from workbench.model.file import model_from_text
from workbench.model.numeric import vectorised
from workbench.model.structure import CompartmentModel


def with_settings(
    model: CompartmentModel, given: Mapping[str, float | str] | None, where: str = "--set"
) -> CompartmentModel:
    """A number sets a parameter, an expression ties it to others, and a compartment's name sets its start."""
    if not given:
        return model
    changes = Changes(where)
    for name, value in given.items():
        if name in model.initial:
            changes.initial[name] = str(value)
            continue
        check_parameter(model, name, where)
        if isinstance(value, str) and not mentioned(value).isdisjoint(model.parameters):
            changes.derived[name] = value
        else:
            set_to = number(str(value), f"{where} {name}")
            check_bounds(model, name, set_to, where)
            changes.parameters[name] = dataclasses.replace(model.parameters[name], value=set_to)
    changed = model_from_text(model.text, model.file, changes)
    for name, tied in changed.derived.items():
        check_bounds(
            model, name, float(vectorised([tied.expression])({**changed.defaults, "t": 0})[0]), where
        )
    return changed


def check_parameter(model: CompartmentModel, name: str, where: str) -> None:
    if name in model.derived:
        raise InputError(f"{where}: {quoted(name)} is tied to other parameters. Vary one of those.")
    if name not in model.parameters:
        raise InputError(
            f"{where}: {model.file} has no parameter {quoted(name)}\n{suggest(name, model.parameters)}"
        )


def check_bounds(model: CompartmentModel, name: str, value: float, where: str) -> None:
    low, high = model.parameters[name].bounds
    if not low <= value <= high:
        raise InputError(
            f"{where} {name}: {value:g} is outside its bounds [{low:g}, {high:g}].\n"
            f"If it is meant, widen them in {model.file}."
        )
