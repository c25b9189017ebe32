"""From the text of an output, such as `peak(I, 200)` or `R0 < 1`, to a function of the parameters."""

import re
from dataclasses import dataclass, replace

import numpy as np

from workbench.engine.system import System, system_for
from workbench.errors import InputError, quoted, suggest
from workbench.model.expressions import mentioned, number, parse
from workbench.model.next_generation import NextGeneration, next_generation
from workbench.model.steady import steady
from workbench.model.structure import CompartmentModel
from workbench.model.symbols import TIME, names_in, symbol
from workbench.sensitivity.endemic import endemic, turnover
from workbench.sensitivity.quantities import Event, Formula, Levels, Peak, Quantity, Total
from workbench.study.calls import read_call
from workbench.study.file import model_expression

KINDS = {
    "value": ("of", "time"),
    "total": ("of", "start", "end"),
    "peak": ("of", "end"),
    "peak_time": ("of", "end"),
    "endemic": ("of",),
    "curve": ("of", "end"),
}
CURVE_POINTS = 50
LOG_R0 = "log(R0)"
_MOST_BY_DEFAULT = 4
_MATHS = ("exp", "log", "sqrt", "sin", "cos", "min", "max", "abs", "step")


@dataclass(frozen=True)
class Output:
    """`uses` has every parameter that can matter. `budget` is how many sets to spend on it by default.

    `kind` is one of KINDS, "formula" or "event". Only a curve has `times`, one for each of its columns.
    """

    name: str
    text: str
    kind: str
    quantity: Quantity
    uses: frozenset[str]
    budget: int = 2**20
    times: tuple[float, ...] = ()


def outputs_of(model: CompartmentModel, declared: dict[str, str], where: str) -> list[Output]:
    """R0 where the model has one, then those declared. With neither, the first compartments through time."""
    if declared.get("R0", "R0").strip() != "R0":
        raise InputError(f'{where}: the name "R0" is reserved for the reproduction number. Choose another.')
    texts = ({"R0": "R0"} if model.infected else {}) | declared
    if not texts:
        end = float(f"{5 / np.median(turnover(model)):.1g}")
        texts = {name: f"curve({name}, {end:g})" for name in model.compartments[:_MOST_BY_DEFAULT]}
    return [read_output(name, text, model, where) for name, text in texts.items()]


def read_output(name: str, text: str, model: CompartmentModel, where: str) -> Output:
    where = f"{where}, {quoted(name)}"
    if not (name.strip() and name.isprintable()):
        raise InputError(f"{where}: expected a name for the output")
    text = " ".join(text.split())
    measured, *comparison = re.split(r"([<>])=?", text, maxsplit=1)
    output = _measured(name, measured.strip(), model, where)
    if not comparison:
        return output
    if output.times:
        raise InputError(f"{where}: a curve has many values. Compare its peak, or its value at one time.")
    event = Event(output.quantity, comparison[0] == "<", number(comparison[1], where))
    return replace(output, text=text, kind="event", quantity=event)


def _measured(name: str, text: str, model: CompartmentModel, where: str) -> Output:
    if (inner := re.search(rf"[-+*/^(,] ?({'|'.join(KINDS)}) ?\(", text)) is not None:
        raise InputError(
            f"{where}: {inner[1]}(...) cannot be part of a longer formula. An output is one of these alone.\n"
            "Move the arithmetic inside, as in peak(100*I/N, 200)."
        )
    called = re.match(r"(\w+) ?\(", text)
    if not called or called[1] in _MATHS or (called[1] in model.scope and called[1] not in KINDS):
        return _formula(name, text, model, where)
    if called[1].lower() not in KINDS:
        raise InputError(f"{where}: unknown kind of output {quoted(called[1])}\n{suggest(called[1], KINDS)}")
    kind, (of, *given) = read_call(text, KINDS, "single output", where)
    expression, times = model_expression(of, model, where), [number(time, where) for time in given]
    if times and (times[0] < 0 or (kind != "value" and times[-1] <= [0, *times][-2])):
        raise InputError(
            f"{where}: times are in {model.time_unit}s from 0, and the end must come after the start"
        )
    system = (
        system_for(model, totals=[expression]) if kind == "total" else system_for(model, values=[expression])
    )
    uses = _used_by(system)
    if kind == "endemic":
        if steady(model) != model or expression.has(TIME):
            raise InputError(
                f"{where}: rates change with time in this model, so it has no one level to rest at.\n"
                f"Use a late time or period, as in value({of}, 1000) or total({of}, 900, 1000)."
            )
        if not system.states:
            return _formula(name, of, model, where)
        return Output(name, text, kind, endemic(model, expression), uses, 2**17)
    if kind == "total":
        return Output(name, text, kind, Total(system, *times), uses)
    if kind == "value":
        return Output(name, text, kind, Levels(system, (times[0],)), uses)
    if kind == "curve":
        grid = tuple(np.linspace(0, times[0], CURVE_POINTS + 1)[1:].tolist())
        return Output(name, text, kind, Levels(system, grid), uses, times=grid)
    return Output(name, text, kind, Peak(system, times[0], kind == "peak_time"), uses)


def _formula(name: str, text: str, model: CompartmentModel, where: str) -> Output:
    generation = next_generation(model) if "R0" in mentioned(text) else None
    hint = f"Use parameters and R0, or one of {', '.join(KINDS)}, as in peak(I, 200)."
    expression = parse(text, model.scope | {"R0": symbol("R0")}, where, states=model.compartments, hint=hint)
    uses = names_in(expression)
    if uses & {"t", *model.compartments}:
        raise InputError(
            f"{where}: this changes with time, so say which of its values is meant, as in\n"
            f"value({text}, 30), total({text}, 0, 30), peak({text}, 30) or curve({text}, 30)."
        )
    budget = 2**20
    if generation:
        uses |= _behind_r0(generation)
        if generation.formula is None:
            budget = 2**14 if generation.disease_free.settling else 2**20 // max(4, len(model.infected))
    return Output(name, text, "formula", Formula(expression, generation), frozenset(uses), budget)


def _behind_r0(generation: NextGeneration) -> set[str]:
    if generation.formula is not None:
        return names_in(generation.formula)
    settling = generation.disease_free.settling
    resting = (*settling.start.expressions, *settling.drift.expressions) if settling else ()
    return names_in(*generation.F, *generation.V, *resting)


def _used_by(system: System) -> frozenset[str]:
    return frozenset(names_in(*system.initial, *system.derivatives, *system.values, *system.totals))
