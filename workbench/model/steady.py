"""Which rates R0 and the equilibria refer to, when a model's rates vary in time.

Sines and cosines of time are averaged over their period. Any other dependence on time is taken at t = 0.
"""

import dataclasses
import math
from functools import lru_cache

import sympy as sp

from workbench.findings import Caution
from workbench.model.numeric import vectorised
from workbench.model.structure import CompartmentModel
from workbench.model.symbols import TIME, Expr, Step, replace, size

# Equally spaced points average a smooth periodic function with an error that falls exponentially.
_POINTS_PER_CYCLE = 32
_MOST_POINTS = 512
_LARGEST_TO_EXPAND = 30


@lru_cache(maxsize=32)
def steady(model: CompartmentModel) -> CompartmentModel:
    """The model with rates that do not vary in time. It is the same object if they never did."""
    if not any(e.has(TIME) for e in (*model.derivatives.values(), *model.new_infections.values())):
        return model

    def each(expressions: dict[str, Expr]) -> dict[str, Expr]:
        return {name: without_time(expression, model) for name, expression in expressions.items()}

    return dataclasses.replace(
        model,
        derivatives=each(model.derivatives),
        new_infections=each(model.new_infections),
        definitions=each(model.definitions),
        flows={n: dataclasses.replace(f, rate=without_time(f.rate, model)) for n, f in model.flows.items()},
    )


def time_note(model: CompartmentModel) -> str:
    """Which R0 is reported, in a sentence or two, or nothing if the rates are constant."""
    varying = sp.Tuple(*model.derivatives.values())
    waves = _waves(varying)
    notes = []
    if waves:
        notes.append(
            "Some rates are seasonal, and R0 is that of their averages over a cycle. With more than one "
            "infected stage, the true threshold of a seasonal model can differ somewhat from it."
        )
    if varying.xreplace({wave: sp.Dummy() for wave in waves}).has(TIME):
        notes.append(
            "Some rates change with time, and R0 is that of their values at t = 0, before any change."
        )
    return " ".join(notes)


def without_time(expression: Expr, model: CompartmentModel) -> Expr:
    if not expression.has(TIME):
        return expression
    if expression.is_Add:
        return sp.Add(*(without_time(term, model) for term in expression.args))
    constant, varying = expression.as_independent(TIME, as_Add=False)
    clock = sp.Dummy()
    waves = {wave: wave.xreplace({TIME: clock}) for wave in _waves(varying)}
    return constant * _mean(_at_start(varying.xreplace(waves), model), clock, list(waves.values()), model)


def _waves(expression: Expr) -> list[Expr]:
    found = expression.atoms(sp.sin, sp.cos)
    periodic = (w for w in found if w.has(TIME) and not w.args[0].diff(TIME).has(TIME))
    return sorted(periodic, key=sp.default_sort_key)


def _at_start(expression: Expr, model: CompartmentModel) -> Expr:
    started = replace(expression, {"t": 0})
    for switch in started.atoms(Step):
        # `step(t - t0)` is off at the start for every t0 > 0, which keeps t0 out of R0's formula.
        later = model.parameters.get(getattr(-switch.args[0], "name", ""))
        if later and later.value > 0 and later.bounds[0] >= 0:
            started = started.xreplace({switch: sp.S.Zero})
    return started


def _mean(expression: Expr, clock: Expr, waves: list[Expr], model: CompartmentModel) -> Expr:
    if not expression.has(clock):
        return expression
    marks = {wave: sp.Dummy() for wave in waves}
    marked = expression.xreplace(marks)
    if not any(marked.diff(mark).has(*marks.values()) for mark in marks.values()):
        return marked.xreplace(dict.fromkeys(marks.values(), sp.S.Zero))
    fixed = all(wave.free_symbols == {clock} for wave in waves)
    low_powers = all(power.exp.is_Integer and abs(power.exp) <= 2 for power in marked.atoms(sp.Pow))
    if fixed and low_powers and size(marked) <= _LARGEST_TO_EXPAND and marked.is_polynomial(*marks.values()):
        # Each product of waves averages to a number, which keeps the formula short.
        products = sp.Poly(marked, *marks.values(), domain="EX").terms()
        means = (_sampled(sp.Mul(*map(sp.Pow, waves, powers)), clock, waves, model) for powers, _ in products)
        return sp.Add(
            *(c * sp.Rational(f"{float(m):.13f}") for (_, c), m in zip(products, means, strict=True))
        )
    return _sampled(expression, clock, waves, model)


def _sampled(expression: Expr, clock: Expr, waves: list[Expr], model: CompartmentModel) -> Expr:
    speeds = [wave.args[0].diff(clock) for wave in waves]
    rates = abs(vectorised(speeds)(model.defaults))
    slowest = int(rates.argmin())
    # The common period is a whole number of the slowest wave's; unrelated waves get a long window.
    ratios = rates / (rates[slowest] or 1)
    cycles = next((n for n in range(1, 12) if all(abs(n * r - round(n * r)) < 1e-9 for r in ratios)), 12)
    points = min(_POINTS_PER_CYCLE * math.ceil(cycles * max(ratios.max(), 1) - 1e-9), _MOST_POINTS - 3)
    spacing = 2 * math.pi * cycles / points / speeds[slowest]
    return sp.Add(*(expression.xreplace({clock: k * spacing}) for k in range(points))) / points


def time_cautions(model: CompartmentModel) -> tuple[Caution, ...]:
    """`time_note` as a warning, for a model that has an R0."""
    return (Caution("time_varying", note),) if model.infected and (note := time_note(model)) else ()
