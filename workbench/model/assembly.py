"""From a model file's keys, and a study's changes to them, to the symbolic model."""

import graphlib
import math
from dataclasses import dataclass, field
from pathlib import PurePath

import sympy as sp

from workbench.errors import InputError, quoted, suggest
from workbench.model.expressions import is_name, mentioned, number, parse
from workbench.model.keys import ModelKeys, ParameterKeys
from workbench.model.structure import CompartmentModel, Derived, Flow, Parameter, Written
from workbench.model.symbols import Expr, names_in, replace, symbol

_Entry = tuple[str | float, str]
"""An expression's text, and the file and key where it stands."""


@dataclass(frozen=True)
class Changes:
    """What another file changes in a model: parameters set or added, parameters derived, initial values."""

    file: str
    parameters: dict[str, Parameter] = field(default_factory=dict)
    derived: dict[str, str] = field(default_factory=dict)
    initial: dict[str, str | float] = field(default_factory=dict)


def check_name(name: str, where: str) -> None:
    if name in ("t", "R0"):
        meaning = "time" if name == "t" else "the reproduction number, which is derived from the model"
        raise InputError(f'{where}: the name "{name}" is reserved for {meaning}. Choose another name.')
    if not is_name(name):
        raise InputError(
            f"{where}: {quoted(name)} cannot be a name. Use letters, digits and _, a letter first."
        )


def assemble(keys: ModelKeys, text: str, file: str, changes: Changes) -> CompartmentModel:
    _check_changes(keys, changes)
    own = {name: _parameter(given, f"{file}, parameters.{name}") for name, given in keys.parameters.items()}
    own |= changes.parameters
    parameters = {name: parameter for name, parameter in own.items() if name not in changes.derived}
    tied = _entries(changes.derived, f"{changes.file}, parameters")
    named = _entries(keys.definitions, f"{file}, definitions") | tied
    rates = {name: (flow.rate, f"{file}, flows.{name}") for name, flow in keys.flows.items()}
    plain = {name: symbol(name) for name in ("t", *keys.initial, *parameters)}
    scope = _resolved(rates | named, plain, tuple(keys.initial))
    as_written = {name: symbol(name) for name in scope}

    def parsed(entries: dict[str, _Entry], names: dict[str, Expr] = scope) -> dict[str, Expr]:
        return {n: parse(text, names, where, states=keys.initial) for n, (text, where) in entries.items()}

    def of_parameters(entries: dict[str, _Entry]) -> dict[str, Expr]:
        found = parsed(entries)
        for name, expression in found.items():
            if states := sorted(names_in(expression) & set(keys.initial)):
                raise InputError(
                    f"{entries[name][1]}: expected a number or an expression of parameters, "
                    f"but this depends on the compartment {quoted(states[0])}"
                )
        return found

    def at_start(entries: dict[str, _Entry]) -> dict[str, Expr]:
        return {name: replace(value, {"t": 0}) for name, value in of_parameters(entries).items()}

    equations = _entries({n: keys.equations[n] for n in keys.initial if keys.equations}, f"{file}, equations")
    starts = _entries(keys.initial, f"{file}, initial") | _entries(
        changes.initial, f"{changes.file}, initial"
    )
    flow_rates, written_rates = parsed(rates), parsed(rates, as_written)
    infected = tuple(name for name in keys.initial if name in keys.infected)
    new = parsed(_entries(keys.new_infections, f"{file}, new_infections"))
    for name, flow in keys.flows.items():
        if flow.new_infection and flow.target:
            new[flow.target] = new.get(flow.target, 0) + flow_rates[name]
    model = CompartmentModel(
        file=file,
        text=text,
        title=keys.title or PurePath(file).stem,
        source=keys.source,
        time_unit=keys.time_unit,
        infected=infected,
        parameters=parameters,
        derived={
            name: Derived(value, own[name].about, own[name].bounds) if name in own else Derived(value)
            for name, value in of_parameters(tied).items()
        },
        initial=at_start(starts),
        definitions={name: scope[name] for name in keys.definitions},
        flows={n: Flow(f.source, f.target, flow_rates[n], f.new_infection) for n, f in keys.flows.items()},
        derivatives=parsed(equations) or _balance(keys, flow_rates),
        new_infections={name: new.get(name, sp.S.Zero) for name in infected},
        disease_free=at_start(_entries(keys.disease_free, f"{file}, disease_free")),
        written=Written(
            parsed(named, as_written),
            written_rates,
            parsed(equations, as_written) or _balance(keys, written_rates),
        ),
    )
    for name, value in model.default_start.items():
        # A study's initial values may be sound for most of its prior and not at the centre.
        if not (changes.parameters or math.isfinite(value)):
            raise InputError(f"{starts[name][1]}: not a finite number at the parameters' values")
    return model


def _entries(texts: dict[str, str] | dict[str, str | float], table: str) -> dict[str, _Entry]:
    return {name: (text, f"{table}.{name}") for name, text in texts.items()}


def _check_changes(keys: ModelKeys, changes: Changes) -> None:
    for name in (*changes.parameters, *changes.derived):
        check_name(name, f"{changes.file}, parameters")
        if name in keys.initial or name in keys.definitions:
            kind = "compartment: set it under [initial]" if name in keys.initial else "definition"
            raise InputError(f"{changes.file}, parameters.{name}: in the model this is a {kind}")
    for name in changes.initial:
        if name not in keys.initial:
            raise InputError(
                f"{changes.file}, initial: the model has no compartment {quoted(name)}\n"
                f"{suggest(name, keys.initial)}"
            )


def _parameter(keys: ParameterKeys, where: str) -> Parameter:
    value = number(keys.value, where)
    low, high = keys.bounds
    if not low <= value <= high:
        raise InputError(
            f"{where}: {value:g} is outside its bounds [{low:g}, {high:g}].\n"
            f"If it is meant, widen them, as in {{ value = {value:g}, bounds = [-inf, inf] }}."
        )
    if keys.range and not (low <= keys.range[0] and keys.range[1] <= high and math.isfinite(sum(keys.range))):
        raise InputError(f"{where}.range: expected two finite numbers within the bounds [{low:g}, {high:g}]")
    return Parameter(value, keys.about, keys.bounds, keys.range)


def _resolved(entries: dict[str, _Entry], plain: dict[str, Expr], states: tuple[str, ...]) -> dict[str, Expr]:
    """What each name stands for. Entries may use each other, in any order."""
    entries = {name: entry for name, entry in entries.items() if name not in plain}
    needs = {name: sorted(mentioned(str(text)) & set(entries)) for name, (text, _) in entries.items()}
    try:
        order = list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        loop = error.args[1][::-1]
        raise InputError(
            f"{entries[loop[0]][1]}: defined in terms of itself: {' uses '.join(loop)}"
        ) from None
    # Names not yet resolved are here only to be offered for a misspelling.
    scope = plain | {name: symbol(name) for name in entries}
    for name in order:
        scope[name] = parse(entries[name][0], scope, entries[name][1], states=states)
    return scope


def _balance(keys: ModelKeys, rates: dict[str, Expr]) -> dict[str, Expr]:
    """Each compartment's inflows less its outflows."""
    terms: dict[str | None, list[Expr]] = {name: [] for name in (*keys.initial, None)}
    for name, flow in keys.flows.items():
        terms[flow.target].append(rates[name])
        terms[flow.source].append(-rates[name])
    return {name: sp.Add(*terms[name]) for name in keys.initial}
