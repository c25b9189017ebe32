"""A study's [decisions] and [scenarios], read against its model and its data's clock."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from workbench import limits
from workbench.decisions.ahead import paces, rows_until, span
from workbench.decisions.changes import Loosened, check_parameter, loosen, varies_in_time
from workbench.decisions.scenarios import Scenario
from workbench.errors import InputError, quoted
from workbench.model.expressions import parse
from workbench.model.symbols import TIME, Expr, names_in, replace, symbol
from workbench.study.decision_keys import ScenarioKeys
from workbench.study.file import model_expression
from workbench.study.space import space_of
from workbench.study.structure import Study
from workbench.tables.clock import Clock
from workbench.tables.dataset import Dataset
from workbench.work import generator


@dataclass(frozen=True)
class Questions:
    """`until` is the forecast's last time, in the model's."""

    until: float | None
    scenarios: list[Scenario]
    levers: dict[str, Loosened]


def questions_of(study: Study, clock: Clock) -> Questions:
    keys, where = study.keys.decisions, f"{study.file}, decisions"
    for key in ("levers", "more_periods"):
        if getattr(keys, key) and not study.model.infected:
            raise InputError(f"{where}.{key}: this is about R0, and the model names no infected compartments")
    until = keys.forecast_until
    return Questions(
        None if until is None else _time(until, clock, f"{where}.forecast_until"),
        [_scenario(study, name, given, clock) for name, given in study.keys.scenarios.items()],
        {name: loosen(study, [name], f"{where}.levers") for name in keys.levers},
    )


def check_questions(study: Study, dataset: Dataset) -> None:
    """Raises an InputError for a fault that would otherwise show only after the sampling."""
    questions, clock = questions_of(study, dataset.clock), dataset.clock
    if questions.until is None and not questions.scenarios:
        return
    where = f"{study.file}, decisions.forecast_until"
    every = [pace for rows in dataset.regions.values() for pace in paces(rows, clock).values()]
    if not every:
        return
    latest = max(every, key=lambda pace: pace.series.end[pace.last])
    end = float(latest.series.end[latest.last])
    if questions.until is not None:
        counts = [p.count_until(questions.until) for p in (latest, min(every, key=lambda p: p.step))]
        if max(counts) > limits.ROWS_PER_REGION:
            raise InputError(f"{where}: more rows ahead than the limit of {limits.ROWS_PER_REGION:,}")
        if not counts[0]:
            raise InputError(
                f"{where}: expected the time of a row after the data's last, "
                f"such as {latest.rows(1).labels[0]}, found {quoted(study.keys.decisions.forecast_until)}"
            )
        end = span(rows_until({"": latest.series}, clock, questions.until))[1]
    for scenario in questions.scenarios:
        where = f"{study.file}, scenarios.{scenario.name}"
        if scenario.start < 0:
            raise InputError(f"{where}.from: this is before the model starts, at {clock.label(0)}")
        if scenario.start >= end:
            raise InputError(
                f"{where}.from: nothing is computed after {clock.label(end)}, so the change would not show.\n"
                "Under [decisions], set forecast_until to a later time."
            )
        _check_possible(study, scenario, where)


def _time(when: date | float | str, clock: Clock, where: str) -> float:
    try:
        return clock.model_time(when)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _scenario(study: Study, title: str, keys: ScenarioKeys, clock: Clock) -> Scenario:
    table = f"{study.file}, scenarios.{title}"
    where = f"{table}.parameters"
    if not keys.parameters:
        raise InputError(f'{where}: expected at least one change, as in {{ beta = "0.8*beta" }}')
    new = {}
    for name, text in keys.parameters.items():
        check_parameter(study, name, where)
        new[name] = _new_value(study, name, text, f"{where}.{name}")
    loosened = loosen(study, new, where)
    model = loosened.model
    observed = {
        name: model_expression(
            o.value or 0 if o.total is None else o.total, model, f"{study.file}, observe.{name}"
        )
        for name, o in study.keys.observe.items()
    }
    acting = names_in(*model.derivatives.values(), *observed.values())
    for name, handle in loosened.handles.items():
        if handle.name not in acting:
            raise InputError(
                f"{where}.{name}: no rate depends on it, so changing it from a date would change nothing.\n"
                "To try another starting state, write another study and list it under alternatives."
            )
        if handle.name != name and (also := names_in(model.derived[name].expression) & set(new)):
            raise InputError(
                f"{where}.{name}: it varies in time and follows {min(also)}. Change only one of them."
            )
    return Scenario(title, _time(keys.start, clock, f"{table}.from"), loosened, new, observed)


def _new_value(study: Study, name: str, text: str | float, where: str) -> Expr:
    """The parameter's new value, or the factor on it if it varies in time."""
    varying = varies_in_time(study, name)
    scope = study.model.constants | ({name: symbol(name)} if varying else {})
    value = parse(
        text, scope, where, hint="Use numbers and parameters, which stand for their present values."
    )
    if varying and (value := value / symbol(name)).has(TIME, symbol(name)):
        raise InputError(f'{where}: it varies in time, so expected a multiple of itself, as in "0.8*{name}"')
    if value.has(TIME):
        raise InputError(f"{where}: expected a value that is constant in time")
    return value


def _check_possible(study: Study, scenario: Scenario, where: str) -> None:
    for name, value in scenario.new.items():
        low, high = scenario.loosened.handles[name].bounds
        fixed = replace(value, {k: v for k, v in study.model.defaults.items() if k not in study.priors})
        if fixed.is_number and not (fixed.is_extended_real and low <= fixed <= high):
            shown = f"{float(fixed):g}" if fixed.is_extended_real else "an undefined value"
            raise InputError(f"{where}.parameters.{name}: {shown} is outside its bounds [{low:g}, {high:g}]")
    if study.priors:
        space = space_of(study)
        changed = scenario.both(space.values(space.draw(generator(0), 1_000)))[1]
        if np.isnan(sum(np.asarray(changed[h.name]) for h in scenario.loosened.handles.values())).all():
            followers = ", ".join(scenario.loosened.followers)
            raise InputError(
                f"{where}.parameters: whatever the priors allow, the new values are undefined"
                + f", or take what is derived from them ({followers}) out of bounds" * bool(followers)
            )
