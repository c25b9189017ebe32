"""What the model expects in each row of the data, for a batch of parameter sets."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from workbench.arrays import Flags, Floats, Integers
from workbench.engine.solve import solve
from workbench.engine.system import System, system_for
from workbench.model.structure import CompartmentModel
from workbench.study.structure import Observed
from workbench.tables.observations import Observations

RTOL = 1e-7


@dataclass(frozen=True)
class Expected:
    """One series' `mean` and `scale`, as study.likelihoods means them, each of shape (sets, rows).

    The gradients have a last axis for the parameters asked for, and are None if none were.
    """

    mean: Floats
    scale: Floats
    mean_gradient: Floats | None = None
    scale_gradient: Floats | None = None


@dataclass(frozen=True)
class Prediction:
    series: dict[str, Expected]
    status: Integers
    failed: Flags


@dataclass(frozen=True, eq=False)
class _Rows:
    """Where a series stands in a solution: its output columns, and each row's first and last time."""

    observed: Observed
    column: int
    scale_column: int | None
    first: Integers
    last: Integers
    exposure: Floats
    adjacent: bool

    def mean(self, values: Floats, totals: Floats) -> Floats:
        """Works on gradients too, which have one more axis."""
        if not self.observed.total:
            picked = values[:, :, self.column][:, self.first]
        elif self.adjacent:
            picked = totals[:, :, self.column][:, self.last]
        else:
            pieces = totals[:, :, self.column]
            padded = np.concatenate([pieces, np.zeros_like(pieces[:, :1])], axis=1)
            picked = np.add.reduceat(padded, np.column_stack([self.first, self.last]).ravel() + 1, axis=1)[
                :, ::2
            ]
        return picked * (self.exposure if picked.ndim == 2 else self.exposure[:, None])

    def scale(self, values: Floats) -> Floats | None:
        return None if self.scale_column is None else values[:, :, self.scale_column][:, self.first]


@dataclass(frozen=True, eq=False)
class Predictor:
    system: System
    times: Floats
    rows: dict[str, _Rows]

    @np.errstate(over="ignore")
    def __call__(self, parameters: Floats, wrt: Sequence[str] = ()) -> Prediction:
        """`parameters` has a column for each of the model's parameters."""
        solution = solve(self.system, parameters, self.times, rtol=RTOL, wrt=wrt)
        series = {}
        for name, rows in self.rows.items():
            mean, scale = rows.mean(solution.values, solution.totals), rows.scale(solution.values)
            if scale is None:
                scale = np.broadcast_to(rows.exposure, mean.shape)
            mean, scale = rows.observed.likelihood.feasible(mean, scale)
            series[name] = Expected(mean, scale)
            if wrt:
                gradient = rows.mean(solution.value_gradients, solution.total_gradients)
                series[name] = Expected(mean, scale, gradient, rows.scale(solution.value_gradients))
        return Prediction(series, solution.status, solution.failed)


def predictor(
    model: CompartmentModel, observed: dict[str, Observed], observations: Observations
) -> Predictor:
    """Only the series' times and exposures are used, so their cells may be missing or yet to come."""
    edges = np.unique(np.concatenate([edge for s in observations.values() for edge in (s.start, s.end)]))
    # One period's end and the next one's start may differ by rounding.
    times = edges[np.diff(edges, prepend=-np.inf) > 1e-11 * np.maximum(np.abs(edges), 1)]
    totals = list(dict.fromkeys(o.expression for o in observed.values() if o.total))
    levels = [o.expression for o in observed.values() if not o.total]
    values = list(dict.fromkeys(levels + [o.scale for o in observed.values() if o.scale is not None]))
    rows = {}
    for name, series in observations.items():
        what = observed[name]
        first, last = (np.searchsorted(times, edge, side="right") - 1 for edge in (series.start, series.end))
        column = (totals if what.total else values).index(what.expression)
        scale_column = None if what.scale is None else values.index(what.scale)
        adjacent = bool(np.all(last - first == 1))
        rows[name] = _Rows(what, column, scale_column, first, last, series.exposure, adjacent)
    return Predictor(system_for(model, values=values, totals=totals), times, rows)
