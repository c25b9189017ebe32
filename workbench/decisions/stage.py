"""What projections, control and the choice of further data contribute to a run."""

import numpy as np
import pandas as pd

from workbench.arrays import Floats
from workbench.decisions.ahead import paces, rows_until, span
from workbench.decisions.bands import thinned
from workbench.decisions.effective import affordable, effective_findings
from workbench.decisions.forecast import forecast
from workbench.decisions.levers import least_change
from workbench.decisions.measure import parameters_to_measure, periods_to_measure
from workbench.decisions.questions import questions_of
from workbench.decisions.scenarios import scenario_findings
from workbench.findings import Findings
from workbench.posterior.diagnostics import is_constant
from workbench.posterior.verdict import verdict_of
from workbench.study.courses import course_cautions
from workbench.study.problem import Problem
from workbench.tables.clock import Clock
from workbench.tables.observations import Observations
from workbench.work import generator

_USUAL_PERIODS = (1, 3, 10)
_FEWEST_ROWS, _FEWEST_FOR_A_CURVE = 3, 12
# Microseconds for R_t.
_BUDGET_ALONE, _BUDGET_AMONG_MANY, _BUDGET_IF_ASKED = 60_000, 8_000, 600_000


def decision_findings(
    problem: Problem, natural: Floats, table: Observations, clock: Clock, *, seed: int, alone: bool
) -> Findings:
    """From converged draws, chain after chain. `table` is the observations with their missing rows.

    A region that is not `alone` gets R_t, and otherwise only what the study asks for.
    """
    questions, end = questions_of(problem.study, clock), span(problem.observations)[1]
    ahead = rows_until(table, clock, questions.until)
    found = forecast(problem, ahead, natural, generator(seed, "forecast")) if ahead else Findings()
    scenarios = [scenario_findings(one, problem, natural, clock, ahead) for one in questions.scenarios]
    for scenario in scenarios:
        found |= scenario
    if curves := [scenario.tables["scenarios"] for scenario in scenarios if scenario.tables]:
        found |= Findings(tables={"scenarios": pd.concat(curves, ignore_index=True)})
    for name, lever in questions.levers.items():
        found |= Findings({"levers": {name: least_change(lever, problem.space, natural, end)}})
    # The checks have already warned of what goes wrong within the data.
    if ahead and not course_cautions(problem, natural):
        found |= Findings(warnings=course_cautions(problem, natural, span(ahead)[1]))
    if problem.study.model.infected:
        found |= _effective(problem, natural, clock, ahead, alone)
        if alone or problem.study.keys.decisions.more_periods:
            found |= _measure_next(problem, natural, table, clock, seed)
    return Findings({"decisions": found.summary} if found.summary else {}, found.tables, found.warnings)


def _effective(problem: Problem, natural: Floats, clock: Clock, ahead: Observations, alone: bool) -> Findings:
    rows = max(len(series.start) for series in problem.observations.values())
    most = int(np.clip(rows + max((len(series.start) for series in ahead.values()), default=0) + 1, 40, 300))
    # Data that observe no compartment say nothing of the state.
    if not problem.predictor.system.states or (rows < _FEWEST_ROWS and not ahead):
        return Findings()
    model = problem.study.model
    if alone:
        draws, count = affordable(model, _BUDGET_IF_ASKED if ahead else _BUDGET_ALONE, most)
    else:
        draws, count = affordable(model, _BUDGET_AMONG_MANY, 13)
    if not count:
        return Findings()
    (first, last), end = span(problem.observations, ahead), span(problem.observations)[1]
    every = (*problem.observations.values(), *ahead.values())
    edges = np.unique(
        np.concatenate([edge for series in every for edge in (series.start, series.end)]).round(9)
    )
    # The rows' own times are the ones that people can look up, but a few of them would not draw a curve.
    times = thinned(edges, count) if len(edges) >= _FEWEST_FOR_A_CURVE else np.linspace(first, last, count)
    times = np.sort([*times[~np.isclose(times, end) & ~np.isclose(times, last)], *{end, last}])
    return effective_findings(problem, natural, clock, times, end, draws)


def _measure_next(
    problem: Problem, natural: Floats, table: Observations, clock: Clock, seed: int
) -> Findings:
    quantities = problem.quantities(natural)
    r0, periods = quantities["R0"], problem.study.keys.decisions.more_periods
    if is_constant(r0):
        return Findings()
    below = float(np.mean(r0 < 1))
    if periods is None:
        periods = _USUAL_PERIODS if verdict_of(below) == "undecided" else ()
    # With no draw on the other side, every simulated data set would agree, and that would prove nothing.
    one_sided = below in (0, 1)
    random = generator(seed, "more periods")
    return (
        Findings({"measure_next": {"one_sided": one_sided}})
        | parameters_to_measure(problem, quantities)
        | periods_to_measure(problem, natural, paces(table, clock), () if one_sided else periods, random)
    )
