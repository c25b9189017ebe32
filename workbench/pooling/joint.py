"""The posterior of all the regions together, with its gradient from one batch of solves."""

import math
from dataclasses import dataclass

import numpy as np

from workbench.arrays import Floats, Integers
from workbench.pooling.population import Population
from workbench.study import cells
from workbench.study.prediction import Expected, Predictor, predictor
from workbench.study.problem import Problem
from workbench.study.space import Space
from workbench.tables.observations import Series


@dataclass(frozen=True, eq=False)
class _Cells:
    """One series' cells in every region, end to end. `row` is a cell's place among all their periods."""

    region: Integers
    row: Integers
    low: Floats
    high: Floats
    exposure: Floats


@dataclass(frozen=True, eq=False)
class Joint:
    """`predictor` gives every period that any region has, for an exposure of 1."""

    population: Population
    problems: tuple[Problem, ...]
    predictor: Predictor
    series: dict[str, _Cells]

    def split(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The three parts of draws that `Population` describes."""
        first = len(self.population.common)
        second = first + len(self.population.spreads)
        shape = (*points.shape[:-1], len(self.problems), len(self.population.local))
        return points[..., :first], points[..., first:second], points[..., second:].reshape(shape)

    def region_free(self, points: Floats, region: int) -> Floats:
        """One region's parameters, as its Problem takes them."""
        common, _, local = self.split(points)
        return self.population.free(common, local[..., region : region + 1, :])[..., 0, :]

    def density(self, point: Floats) -> tuple[float, Floats]:
        """The log density, up to a constant, and its gradient. It is NaN if the solver failed."""
        population = self.population
        common, spreads, local = self.split(point)
        height, by_free = self._likelihood(population.free(common, local))
        if not math.isfinite(height):
            return height, np.zeros_like(point)
        by_local = by_free[:, population.local]
        of_common, by_common = prior_terms(population.common_space, common)
        of_spreads, by_spreads = prior_terms(population.spread_space, spreads)
        of_unpooled, by_unpooled = prior_terms(population.unpooled_space, local[:, population.unpooled])
        scatter, log_slopes = population.scatter(spreads)
        scores = local[:, population.partial] / scatter
        squares = (scores * scores).sum(axis=0)
        height += of_common + of_spreads + of_unpooled - (squares / 2 + len(local) * np.log(scatter)).sum()
        by_local[:, population.unpooled] += by_unpooled
        by_local[:, population.partial] -= scores / scatter
        parts = (
            by_common + by_free[:, population.common].sum(axis=0),
            by_spreads + (squares - len(local)) * log_slopes,
            by_local.ravel(),
        )
        return float(height), np.concatenate(parts)

    def _likelihood(self, free: Floats) -> tuple[float, Floats]:
        problem, space = self.problems[0], self.population.space
        natural, slopes, gradient = np.empty_like(free), np.empty_like(free), np.zeros_like(free)
        for k, prior in enumerate(space.priors.values()):
            natural[:, k], slopes[:, k] = prior.transform.constrain(free[:, k])
        if not (np.isfinite(natural).all() and space.allowed(natural).all()):
            return -math.inf, gradient
        prediction = self.predictor(problem.parameters(natural), space.names)
        if prediction.failed.any():
            return math.nan, gradient
        height = 0.0
        for name, series in self.series.items():
            observed = problem.study.observed[name]
            expected = _in_cells(prediction.series[name], series, observed.scale is not None)
            expected = Expected(
                *observed.likelihood.feasible(expected.mean, expected.scale),
                expected.mean_gradient,
                expected.scale_gradient,
            )
            height += cells.log_likelihood(observed.likelihood, series.low, series.high, expected).sum()
            by_cell = cells.gradient(observed.likelihood, series.low, series.high, expected)[0]
            for k in range(free.shape[1]):
                gradient[:, k] += np.bincount(series.region, by_cell[:, k], len(free))
        return height, gradient * np.exp(slopes)


def joint_for(population: Population, problems: list[Problem]) -> Joint:
    study, periods, series = problems[0].study, {}, {}
    for name in study.observed:
        having = {k: p.observations[name] for k, p in enumerate(problems) if name in p.observations}
        if not having:
            continue
        start, end, low, high, exposure = (
            np.concatenate([getattr(one, key) for one in having.values()])
            for key in ("start", "end", "low", "high", "exposure")
        )
        distinct, row = np.unique(np.column_stack([start, end]), axis=0, return_inverse=True)
        blank = np.full(len(distinct), np.nan)
        periods[name] = Series(distinct[:, 0], distinct[:, 1], blank, blank, np.ones(len(distinct)), ())
        region = np.repeat(list(having), [len(one.low) for one in having.values()])
        series[name] = _Cells(region, row.ravel(), low, high, exposure)
    return Joint(population, tuple(problems), predictor(study.model, study.observed, periods), series)


def prior_terms(space: Space, free: Floats) -> tuple[float, Floats]:
    """The log prior summed over any axes before the parameters', and its gradient.

    Space has both, but in three passes, which would be a quarter of the cost of a gradient.
    """
    total, gradient = 0.0, np.empty_like(free)
    for k, (prior, values) in enumerate(zip(space.priors.values(), free.T, strict=True)):
        if prior.has_pole:
            total, gradient.T[k] = total + prior.transformed(values)[1].sum(), prior.gradient(values)
            continue
        natural, log_slope = prior.transform.constrain(values)
        total += (prior.distribution.log_density(natural) + log_slope).sum()
        gradient.T[k] = prior.distribution.slope(natural) * np.exp(log_slope) + prior.transform.bend(values)
    return total, gradient


def _in_cells(everywhere: Expected, series: _Cells, has_scale: bool) -> Expected:
    """From (regions, periods) to a single set with a row for each cell."""
    assert everywhere.mean_gradient is not None
    at = series.region[None], series.row[None]
    return Expected(
        everywhere.mean[at] * series.exposure,
        everywhere.scale[at] if has_scale else series.exposure[None],
        everywhere.mean_gradient[at] * series.exposure[:, None],
        None if everywhere.scale_gradient is None else everywhere.scale_gradient[at],
    )
