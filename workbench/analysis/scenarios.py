"""Trajectories for every combination of some values, and R0 over one or two parameters."""

import itertools
import math
import warnings
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from workbench.analysis.settings import check_bounds, check_parameter
from workbench.analysis.thresholds import critical_values
from workbench.arrays import Floats
from workbench.engine.trajectories import simulate
from workbench.errors import InputError
from workbench.model.next_generation import next_generation
from workbench.model.structure import CompartmentModel

Sweep = Mapping[str, Sequence[float]]
Span = tuple[float, float]

MOST_RUNS = 1_000
MOST_CELLS = 20_000_000
_LONGEST = {"day": 4_000.0, "week": 1_000.0, "month": 1_200.0, "year": 500.0}
_ROUND = np.array([1, 1.5, 2, 3, 4, 5, 6, 8, 10])


def trajectories(model: CompartmentModel, sweep: Sweep, until: float, points: int = 501) -> pd.DataFrame:
    """A row for each run and time: the swept values, `t`, and the compartments. A failed run is NaN.

    A swept compartment's column is named as in "I(0)", and holds its starting value.
    """
    runs = _runs(model, sweep)
    if len(runs) * points * len(model.compartments) > MOST_CELLS:
        raise InputError(f"more than {MOST_CELLS:,} values in all. Ask for fewer runs or fewer points.")
    times = np.linspace(0, until, points)
    paths = _solved(model, runs, times)
    swept = {f"{n}(0)" if n in model.initial else n: np.repeat(runs[n].to_numpy(), points) for n in sweep}
    states = dict(zip(model.compartments, paths.reshape(len(paths), -1), strict=True))
    return pd.DataFrame(swept | {"t": np.tile(times, len(runs))} | states)


def horizon(model: CompartmentModel, sweep: Sweep) -> float:
    """A round time by which infection has settled in every run, or a long one if it does not."""
    runs, longest = _runs(model, sweep), _LONGEST[model.time_unit]
    for reach in longest / 10.0 ** np.arange(4):
        times = np.append(0, np.geomspace(reach * 1e-5, reach, 600))
        paths = _solved(model, runs.iloc[:: 1 + len(runs) // 16], times)
        if np.isfinite(paths).all():
            break
    else:
        return longest / 10
    paths = paths[np.isin(model.compartments, model.infected or model.compartments)]
    moving = (abs(paths - paths[..., -1:]) > 0.01 * np.ptp(paths, axis=(1, 2), keepdims=True)).any(
        axis=(0, 1)
    )
    settled = 1.2 * times[moving].max(initial=0) or reach
    decade = 10.0 ** math.floor(math.log10(settled))
    return float(min(decade * _ROUND[_ROUND * decade >= settled][0], reach))


def span_of(model: CompartmentModel, name: str, given: Span | None, where: str) -> Span:
    """The range of a parameter: as given, or wide enough to hold its own and its critical value."""
    check_parameter(model, name, where)
    if given is not None:
        if not (math.isfinite(given[1] - given[0]) and given[0] < given[1]):
            raise InputError(f"{where} {name}: expected two finite numbers, the lower first")
        for end in given:
            check_bounds(model, name, end, where)
        return given
    parameter = model.parameters[name]
    critical = critical_values(model, model.defaults)[name][:1] if model.infected else []
    marks = [parameter.value, *critical, *(parameter.range or ())]
    low, high = min(marks) - 0.75 * abs(min(marks)), max(marks) + 0.5 * abs(max(marks))
    return max(low, parameter.bounds[0]), min(high if high > low else 1.0, parameter.bounds[1])


def r0_over(model: CompartmentModel, spans: Mapping[str, Span]) -> pd.DataFrame:
    """R0 on a grid of one or two parameters, the last varying fastest."""
    axes = [np.linspace(*span, 201 if len(spans) == 1 else 81) for span in spans.values()]
    grid = {name: v.ravel() for name, v in zip(spans, np.meshgrid(*axes, indexing="ij"), strict=True)}
    return pd.DataFrame(grid | {"R0": next_generation(model).r0({**model.defaults, **grid})})


def _runs(model: CompartmentModel, sweep: Sweep) -> pd.DataFrame:
    if not 0 < math.prod(map(len, sweep.values())) <= MOST_RUNS:
        raise InputError(f"--sweep: expected from 1 to {MOST_RUNS:,} combinations of values")
    for name in (name for name in sweep if name not in model.initial):
        check_parameter(model, name, "--sweep")
        for value in sweep[name]:
            check_bounds(model, name, value, "--sweep")
    combinations = list(itertools.product(*map(dict.fromkeys, sweep.values())))
    return pd.DataFrame(combinations, columns=list(sweep), index=range(len(combinations)), dtype=float)


def _solved(model: CompartmentModel, runs: pd.DataFrame, times: Floats) -> Floats:
    """(compartments, runs, times)"""
    parameters = {name: runs[name].to_numpy() for name in runs if name not in model.initial}
    initial = {name: runs[name].to_numpy() for name in runs if name in model.initial}
    with warnings.catch_warnings():
        # Callers find failed runs by their NaN, and say which they are.
        warnings.simplefilter("ignore", RuntimeWarning)
        solved = simulate(model, times, parameters=parameters, initial=initial, rtol=1e-9)
    return np.array([solved[name].to_numpy() for name in model.compartments])
