"""Loading a study file, and the data that it names."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from workbench import bundled, limits, tomlfile
from workbench.errors import InputError, quoted, suggest
from workbench.model.assembly import Changes
from workbench.model.expressions import mentioned, number, parse
from workbench.model.file import load_model, model_from_text
from workbench.model.next_generation import next_generation
from workbench.model.structure import CompartmentModel, Parameter
from workbench.model.symbols import Expr
from workbench.schema import validate
from workbench.study.calls import read_call
from workbench.study.distributions import FAMILIES
from workbench.study.keys import ObserveKeys, StudyKeys
from workbench.study.likelihoods import LIKELIHOODS
from workbench.study.priors import Prior, parse_prior
from workbench.study.structure import Observed, Study
from workbench.tables.dataset import Dataset, Request, read_dataset

if TYPE_CHECKING:
    import pandas as pd

_UNBOUNDED = (-math.inf, math.inf)


def bundled_studies() -> list[str]:
    return sorted(path.stem for path in bundled.STUDIES.glob("*.toml"))


def load_study(name_or_path: str | Path, folder: Path = Path()) -> Study:
    """A bundled study, or the study in a file. Its data are not read yet."""
    path = tomlfile.locate(name_or_path, bundled.STUDIES, "study", folder)
    text = tomlfile.read_text(path)
    content = tomlfile.parse_toml(text, path.name)
    if "model" not in content and {"flows", "equations"} & set(content):
        raise InputError(
            f"{path.name}: this is a model file, and a study file is needed here.\n"
            "`workbench new` writes a study from a model and your data."
        )
    keys = validate(StudyKeys, content, path.name)
    original = load_model(keys.model.replace("\\", "/"), path.parent)
    _check_new_names_are_used(keys, content, original, path.name)
    changes, priors = _changes(keys, original, path.name)
    model = model_from_text(original.text, original.file, changes)
    observed = {name: _observed(o, model, f"{path.name}, observe.{name}") for name, o in keys.observe.items()}
    return Study(path.resolve(), text, keys, original, changes, model, priors, observed)


def read_data(study: Study, source: Path | pd.DataFrame | None = None) -> Dataset:
    """The study's observations, from its own file or from `source` in place of it."""
    if study.keys.data is None or not study.observed:
        raise InputError(
            f"{study.file}: fitting needs a [data] table and at least one [observe.NAME] table.\n"
            "`workbench sensitivity` works without them."
        )
    if source is None and study.keys.data.file is None:
        for paragraph in study.keys.notes.split("\n\n"):
            if "--data" in paragraph:
                raise InputError(f"{study.file}: this study comes without data. Its notes say:\n{paragraph}")
    requests = {
        name: Request(
            study.keys.observe[name], o.total, o.likelihood.counts, o.likelihood.trials, o.likelihood.positive
        )
        for name, o in study.observed.items()
    }
    unit, folder = study.model.time_unit, study.path.parent
    return read_dataset(
        study.keys.data, requests, time_unit=unit, folder=folder, file=study.file, source=source
    )


def model_expression(text: str | float, model: CompartmentModel, where: str) -> Expr:
    """An expression about a model: its names, its flows' names for their rates, and R0."""
    scope, names = model.scope, mentioned(str(text))
    for name in names & set(model.flows):
        if scope[name] != model.flows[name].rate:
            raise InputError(
                f"{where}: {quoted(name)} names both a flow and something else in {model.file}. "
                "Rename the flow."
            )
    if "R0" in names:
        scope["R0"] = next_generation(model).formula
        if scope["R0"] is None:
            raise InputError(f"{where}: R0 has no closed form for this model, so it cannot be used here")
    hint = "Use the model's compartments, flows, definitions and parameters."
    return parse(text, scope, where, states=model.compartments, hint=hint)


def _changes(keys: StudyKeys, original: CompartmentModel, file: str) -> tuple[Changes, dict[str, Prior]]:
    changes, priors = Changes(file, initial=keys.initial), {}
    for name, given in keys.parameters.items():
        where = f"{file}, parameters.{name}"
        own = original.parameters.get(name, Parameter(0.0, bounds=_UNBOUNDED))
        low, high = given.bounds or own.bounds
        names = mentioned(given.value) if isinstance(given.value, str) else set()
        if given.prior is not None:
            priors[name] = parse_prior(given.prior, (low, high), f"{where}.prior")
            value = priors[name].median
        elif isinstance(given.value, str) and names:
            if given.value.partition("(")[0].strip() in set(FAMILIES) - set(original.parameters):
                raise InputError(
                    f"{where}: to estimate it, write {name} = {{ prior = {quoted(given.value)} }}"
                )
            changes.derived[name] = given.value
            value = own.value
        else:
            value = number(given.value if given.value is not None else "", where)
            if not low <= value <= high:
                raise InputError(f"{where}: {value:g} is outside the parameter's bounds [{low:g}, {high:g}]")
        changes.parameters[name] = Parameter(value, given.about or own.about, (low, high))
    if len(priors) > limits.ESTIMATED_PARAMETERS:
        raise InputError(f"{file}, parameters: more priors than the limit of {limits.ESTIMATED_PARAMETERS}")
    return changes, priors


def _observed(keys: ObserveKeys, model: CompartmentModel, where: str) -> Observed:
    name, arguments = _likelihood(keys, where)
    scale = model_expression(arguments[0], model, f"{where}.likelihood") if arguments else None
    if scale is not None and scale.is_number and not scale > 0:
        raise InputError(f"{where}.likelihood: {LIKELIHOODS[name].arguments[0]} must be above 0")
    key = "value" if keys.total is None else "total"
    expression = model_expression(getattr(keys, key), model, f"{where}.{key}")
    return Observed(expression, key == "total", LIKELIHOODS[name], scale)


def _likelihood(keys: ObserveKeys, where: str) -> tuple[str, list[str]]:
    signatures = {name: likelihood.arguments for name, likelihood in LIKELIHOODS.items()}
    return read_call(keys.likelihood, signatures, "likelihood", f"{where}.likelihood")


def _check_new_names_are_used(
    keys: StudyKeys, content: dict[str, Any], original: CompartmentModel, file: str
) -> None:
    """A new name that nothing uses is a misspelling, which would leave the model's value in force."""
    prose = ("title", "notes", "model", "alternatives", "data", "sampler", "parameters", "observe")
    texts = list(_texts({key: value for key, value in content.items() if key not in prose}))
    texts += [str(given.value) for given in keys.parameters.values()]
    for name, given in keys.observe.items():
        texts += [str(given.total), str(given.value), *_likelihood(given, f"{file}, observe.{name}")[1]]
    known = {*original.scope, "R0"}.union(*map(mentioned, texts))
    for name in keys.parameters:
        if name not in known:
            raise InputError(
                f"{file}, parameters.{name}: the model has no such parameter, and nothing in the study uses "
                f"it.\n{suggest(name, original.parameters)}"
            )


def _texts(content: Any) -> Iterator[str]:
    if isinstance(content, str):
        yield content
    elif isinstance(content, dict | list):
        for part in content.values() if isinstance(content, dict) else content:
            yield from _texts(part)
