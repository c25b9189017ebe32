"""Parameters changed from a date. Each draw goes on from its own state twice, with the change and without."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from workbench.arrays import Floats, Values
from workbench.decisions.ahead import span
from workbench.decisions.bands import described, lost_draws, percentiles, thinned
from workbench.decisions.changes import Loosened
from workbench.engine.solution import Solution
from workbench.engine.solve import solve
from workbench.engine.system import system_for
from workbench.findings import Caution, Findings
from workbench.model.numeric import vectorised
from workbench.model.symbols import Expr, symbol
from workbench.posterior.verdict import interval, verdict_of
from workbench.study.prediction import RTOL
from workbench.study.problem import Problem
from workbench.tables.clock import Clock
from workbench.tables.observations import Observations, Series

_DRAWS = 2_000


@dataclass(frozen=True, eq=False)
class Scenario:
    """`new` is each handle's value in the study's parameters, and `observed` each series in the model's."""

    name: str
    start: float
    loosened: Loosened
    new: dict[str, Expr]
    observed: dict[str, Expr]

    def wanted(self, values: Values) -> dict[str, Floats]:
        """The handles' new values, before their bounds are applied."""
        return dict(zip(self.new, vectorised(self.new.values())(values), strict=True))

    def both(self, values: Values) -> tuple[Values, Values]:
        """The model's parameters without the change, and with it."""
        unchanged = self.loosened.unchanged(values)
        return unchanged, self.loosened.changed(unchanged, self.wanted(values))


def scenario_findings(
    scenario: Scenario, problem: Problem, natural: Floats, clock: Clock, ahead: Observations
) -> Findings:
    """The comparison runs to the last row of the data, or of those `ahead`."""
    values = problem.space.values(natural)
    summary: dict[str, Any] = {"from": clock.label(scenario.start), "followers": scenario.loosened.followers}
    warnings = _held_at_bounds(scenario, values)
    if problem.study.model.infected:
        without, changed = (scenario.loosened.r0(each, scenario.start) for each in scenario.both(values))
        summary |= {"r0": _r0(changed), "r0_without": _r0(without)}
        warnings += _cancelled(scenario, without, changed)
    if scenario.start >= span(problem.observations, ahead)[1]:
        return Findings({"scenarios": {scenario.name: summary}}, warnings=warnings)
    averted, table, lost = _outcomes(scenario, problem, natural, ahead)
    warnings += lost_draws(lost, f'The scenario "{scenario.name}"')
    return Findings({"scenarios": {scenario.name: summary | averted}}, {"scenarios": table}, warnings)


def _outcomes(
    scenario: Scenario, problem: Problem, natural: Floats, ahead: Observations
) -> tuple[dict[str, Any], pd.DataFrame, float]:
    model, start = scenario.loosened.model, scenario.start
    rows = {name: _from(start, series, ahead.get(name)) for name, series in problem.observations.items()}
    rows = {name: series for name, series in rows.items() if len(series.start)}
    times = np.unique(np.concatenate([[start], *(edge for s in rows.values() for edge in (s.start, s.end))]))
    natural = thinned(natural, _DRAWS, len(times) * (len(model.compartments) + len(rows)))
    totals = {name: scenario.observed[name] for name in rows if problem.study.observed[name].total}
    levels = {name: scenario.observed[name] for name in rows if name not in totals}
    infections = sp.Add(*model.new_infections.values())
    courses = _courses(scenario, problem.space.values(natural), times, levels, [*totals.values(), infections])
    sound = np.all([np.isfinite(part).all(axis=(1, 2)) for course in courses for part in course], axis=0)
    # An array (without and with the change, draws, times, columns) each.
    values, sums = (
        np.where(sound[:, None, None], np.stack(parts), np.nan) for parts in zip(*courses, strict=True)
    )
    sums, first = sums.cumsum(axis=2), int(np.searchsorted(times, start))
    averted, tables = {}, []
    for name, series in rows.items():
        opens, closes = np.searchsorted(times, series.start), np.searchsorted(times, series.end)
        if name in totals:
            running = sums[..., list(totals).index(name)]
            expected = (running[..., closes] - running[..., opens]) * series.exposure
            since = (running[..., closes] - running[..., np.maximum(opens, first)]) * series.exposure
            averted[name] = _averted(*since.sum(axis=2))
        else:
            expected = values[..., list(levels).index(name)][..., opens] * series.exposure
        columns = {"scenario": scenario.name, "series": name, "time": series.labels}
        bands = percentiles(expected[1], "expected") | percentiles(expected[0], "without")
        tables.append(pd.DataFrame({**columns, "start": series.start, "end": series.end, **bands}))
    summary: dict[str, Any] = {
        "until": max(rows.values(), key=lambda s: s.end[-1]).labels[-1],
        "averted": averted,
    }
    if model.infected:
        summary["infections_averted"] = _averted(*(sums[:, :, -1, -1] - sums[:, :, first, -1]))
    return summary, pd.concat(tables, ignore_index=True), float(np.mean(~sound))


def _from(start: float, *parts: Series | None) -> Series:
    """The rows of the data and of the forecast that a change at `start` can reach."""
    given = [part for part in parts if part is not None]
    opens, closes = (np.concatenate([getattr(part, edge) for part in given]) for edge in ("start", "end"))
    exposure = np.concatenate([part.exposure for part in given])
    labels = [label for part in given for label in part.labels]
    if (closes > opens).all():
        # What happens during missing rows is averted too, so gaps become rows.
        gaps = np.flatnonzero(opens[1:] - closes[:-1] > 1e-6 * (closes - opens)[1:]) + 1
        opens, closes = np.insert(opens, gaps, closes[gaps - 1]), np.insert(closes, gaps, opens[gaps])
        exposure = np.insert(exposure, gaps, exposure[gaps - 1])
        labels = np.insert(np.array(labels, dtype=object), gaps, "").tolist()
    kept = np.flatnonzero((closes > start) | (opens >= start))
    blank = np.full(len(kept), np.nan)
    return Series(opens[kept], closes[kept], blank, blank, exposure[kept], tuple(labels[k] for k in kept))


def _courses(
    scenario: Scenario, values: Values, times: Floats, levels: dict[str, Expr], totals: list[Expr]
) -> list[tuple[Floats, Floats]]:
    """The levels at `times` and the totals between them, without the change and with it."""
    model, (unchanged, changed) = scenario.loosened.model, scenario.both(values)
    # The starting state becomes further parameters, under names that no file can use.
    starts = {name: f"{name} at the start" for name in model.compartments}
    system = system_for(model, values=[*map(symbol, starts), *levels.values()], totals=totals)
    system = dataclasses.replace(
        system,
        parameters=(*system.parameters, *starts.values()),
        initial=tuple(symbol(starts[name]) for name in system.states),
    )

    def leg(given: Values, state: Floats, start: float, grid: Floats) -> Solution:
        columns = np.broadcast_arrays(*(given[name] for name in model.parameters), *state)
        return solve(system, np.column_stack(columns), grid, start=start, rtol=RTOL)

    first = int(np.searchsorted(times, scenario.start))
    before = leg(unchanged, vectorised(model.initial.values())(unchanged), 0.0, times[: first + 1])
    state = before.values[:, -1, : len(starts)].T
    return [
        (
            np.concatenate([before.values[:, :-1], after.values], axis=1)[..., len(starts) :],
            np.concatenate([before.totals, after.totals[:, 1:]], axis=1),
        )
        for after in (leg(given, state, scenario.start, times[first:]) for given in (unchanged, changed))
    ]


def _averted(without: Floats, changed: Floats) -> dict[str, Any]:
    with np.errstate(all="ignore"):
        share = np.where(without > 0, 1 - changed / without, np.nan)
    return described(without - changed) | {"share": described(share), "without": described(without)}


def _r0(r0: Floats) -> dict[str, Any]:
    below = float(np.mean(r0 < 1))
    return {
        "median": interval(r0, 0)[0],
        "interval": interval(r0),
        "p_below_1": below,
        "verdict": verdict_of(below),
    }


def _held_at_bounds(scenario: Scenario, values: Values) -> tuple[Caution, ...]:
    warnings = []
    for name, wanted in scenario.wanted(values).items():
        low, high = scenario.loosened.handles[name].bounds
        if (share := np.mean((wanted < low) | (wanted > high))) >= 0.005:
            message = (
                f'The scenario "{scenario.name}" would take {name} outside its bounds [{low:g}, {high:g}] in '
                f"{share:.0%} of the draws. There it is held at the bound, so the change is smaller."
            )
            warnings.append(Caution("scenario_bounded", message))
    return tuple(warnings)


def _cancelled(scenario: Scenario, without: Floats, changed: Floats) -> tuple[Caution, ...]:
    followers = scenario.loosened.followers
    if not (followers and np.allclose(without, changed, rtol=1e-9, equal_nan=True)):
        return ()
    message = (
        f'The scenario "{scenario.name}" leaves R0 as it was, and {", ".join(followers)} moved with the '
        f'change, being derived from it. To hold it still, add {followers[0]} = "{followers[0]}" there.'
    )
    return (Caution("scenario_tied", message),)
