"""Rates that vary in time can leave their range on the way, which no bound on a parameter prevents."""

import numpy as np

from workbench.arrays import Floats
from workbench.engine.solve import solve
from workbench.engine.system import system_for
from workbench.findings import Caution
from workbench.model.structure import CompartmentModel
from workbench.model.symbols import TIME, Expr
from workbench.study.problem import Problem

_DRAWS, _TIMES = 200, 401
_SHARE_TO_WARN = 0.025
_ROUNDING = 1e-6


def course_cautions(problem: Problem, natural: Floats, end: float = 0.0) -> tuple[Caution, ...]:
    """Whether a bound is broken, or a flow is negative, in the draws by the last row or a later `end`."""
    model = problem.study.model
    margins, end = _margins(model), max(end, float(problem.predictor.times[-1]))
    if not margins or end <= 0:
        return ()
    # Unevenly spaced, so that a season is not met at the same point of every year.
    times = end * np.linspace(0, 1, _TIMES) ** 1.1
    system = system_for(model, values=list(margins.values()))
    room = solve(system, problem.parameters(natural[:: 1 + len(natural) // _DRAWS]), times).values
    broken = room < -_ROUNDING * abs(room).max(axis=1, keepdims=True)
    for k, what in enumerate(margins):
        if (share := float(broken[..., k].any(axis=1).mean())) >= _SHARE_TO_WARN:
            first = times[broken[..., k].any(axis=0).argmax()]
            message = (
                f"In {share:.0%} of the draws {what}, first about {first:.3g} {model.time_unit}s after "
                "t = 0. The model means nothing there, nor does a fit or forecast that passes through. Write "
                "the rate so that it stays in range, with exp(...) or max(0, ...)."
            )
            return (Caution("rate_out_of_range", message),)
    return ()


def _margins(model: CompartmentModel) -> dict[str, Expr]:
    """What should never be negative, under the words for when it is."""
    margins = {
        words: margin
        for name, derived in model.derived.items()
        for words, margin in derived.margins(name).items()
    }
    # An equation's term may have either sign, as a season's swing does. Its new infections may not.
    for name, flow in model.flows.items():
        margins[f"the flow {name} is negative"] = flow.rate
    for name, rate in model.new_infections.items():
        margins[f"new infections in {name} are negative"] = rate
    return {words: margin for words, margin in margins.items() if margin.has(TIME)}
