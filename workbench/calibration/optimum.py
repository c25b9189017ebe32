"""The maximum of the likelihood within the priors' support.

Starts from a Latin hypercube climb together, and lmfit finishes the best with exact gradients.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from workbench.arrays import Floats
from workbench.calibration.ascent import ascend
from workbench.calibration.walls import ascend_within
from workbench.errors import InputError
from workbench.study.problem import Problem, Score
from workbench.work import latin_hypercube

SAME_OPTIMUM = 0.01
"""Log-likelihoods this close count as the same optimum."""

_SCREENED = 2_000
_MOST_PEAKS = 4
_LONG_SHOTS, _LEAST_SHARE = 8, 1e-10


@dataclass(frozen=True)
class Optimum:
    """`free` is the best point, on the transformed scales. `ends` and `heights` are each start's result."""

    free: Floats
    ends: Floats
    heights: Floats


def find_optimum(problem: Problem, random: np.random.Generator) -> Optimum:
    space, dimension = problem.space, len(problem.space.names)
    count = min(16 + 4 * dimension, 64)
    spread = space.free(space.from_unit(latin_hypercube(random, count, dimension)))
    # Most of a wide prior is a plateau where no epidemic takes off, so the best of a larger design join in.
    screened = problem.draw_prior(random, _SCREENED)
    starts = np.concatenate([spread, _likeliest(problem, screened, count // 2)])
    ends, heights = ascend_within(problem, np.concatenate([starts, _long_shots(problem, random)]))
    if heights[len(starts) :].max() < heights[: len(starts)].max() + SAME_OPTIMUM:
        ends, heights = ends[: len(starts)], heights[: len(starts)]
    if not np.isfinite(heights).any():
        raise _unreachable(problem, space.natural(screened[:200]))
    return Optimum(_finish(problem, _best(problem, ends, heights)), ends, heights)


def improve(problem: Problem, optimum: Optimum, candidates: Floats) -> Optimum:
    """The same optimum, unless climbing from other points, such as the sampler's, finds a higher one."""
    ends, heights = ascend_within(problem, candidates)
    if heights.max() < log_likelihoods(problem, optimum.free[None])[0] + SAME_OPTIMUM / 10:
        return optimum
    return Optimum(_finish(problem, _best(problem, ends, heights)), optimum.ends, optimum.heights)


def posterior_peaks(problem: Problem, optimum: Optimum) -> tuple[Floats, Floats]:
    """Landmarks for a sampler: the posterior's modes near the best optima, with rough covariances."""
    peaks, heights = climb_posterior(problem, optimum.ends[_distinct(optimum.heights)])
    peaks = peaks[_distinct(heights)]
    if not len(peaks):
        return peaks, np.empty((0, peaks.shape[1], peaks.shape[1]))
    return peaks, np.asarray(np.linalg.inv(posterior_score(problem, peaks).information), dtype=float)


def climb_posterior(problem: Problem, starts: Floats) -> tuple[Floats, Floats]:
    """Modes of the posterior near optima of the likelihood, with their log densities."""
    space = problem.space
    # An optimum at a bound is very far out on the transformed scale.
    near = np.clip(starts, space.centre - 4 * space.spread, space.centre + 4 * space.spread)
    both = np.concatenate([starts, near])
    return ascend(lambda free, _: posterior_score(problem, free), both, steps=60, tolerance=1e-3)


def posterior_score(problem: Problem, free: Floats) -> Score:
    space, found = problem.space, problem.score(free)
    prior_rows = np.diag(1 / space.spread)
    return Score(
        found.log_likelihood + space.evaluate(free)[1],
        found.gradient + np.nan_to_num(space.prior_gradient(free), posinf=0, neginf=0),
        np.concatenate([found.sensitivity, np.broadcast_to(prior_rows, (len(free), *prior_rows.shape))], 1),
    )


def log_likelihoods(problem: Problem, free: Floats) -> Floats:
    """In batches small enough for a long series."""
    batches = np.array_split(free, 1 + len(free) * problem.cells // 2_000_000)
    return np.concatenate([problem.log_densities(batch)[1] for batch in batches])


def _likeliest(problem: Problem, free: Floats, count: int) -> Floats:
    heights = np.nan_to_num(log_likelihoods(problem, free), nan=-np.inf, neginf=-np.inf)
    return free[np.argsort(-heights, kind="stable")[:count]]


def _long_shots(problem: Problem, random: np.random.Generator) -> Floats:
    """Starts that the priors would never suggest: the model's own values, and much smaller ones.

    Under uniform(0, 1), no draw comes near a transmission rate per person of one in a million.
    """
    space, defaults = problem.space, problem.study.original.defaults
    usual = [
        value if prior.low < (value := defaults.get(name, np.nan)) < prior.high else prior.median
        for name, prior in space.priors.items()
    ]
    own = space.free(np.array([usual]))
    linear = np.array([0 <= p.low < 1e-3 * p.median for p in space.priors.values()])
    linear &= [not p.distribution.logarithmic for p in space.priors.values()]
    if not linear.any():
        return own
    shares = latin_hypercube(random, _SCREENED // 2, len(usual))
    shrunk = linear & (random.random(shares.shape) < max(0.3, 1.5 / linear.sum()))
    small = space.free(space.from_unit(np.where(shrunk, _LEAST_SHARE**shares, shares)))
    return np.concatenate([own, _likeliest(problem, small, _LONG_SHOTS)])


def _distinct(heights: Floats) -> list[int]:
    """The highest few that are not the same optimum, or so far below the best as to hold no probability."""
    chosen: list[int] = []
    for k in np.argsort(-heights, kind="stable"):
        if heights[k] > heights.max() - 30 and not (chosen and heights[k] > heights[chosen[-1]] - 0.1):
            chosen.append(int(k))
    return chosen[:_MOST_PEAKS]


def _best(problem: Problem, ends: Floats, heights: Floats) -> Floats:
    """Along a ridge many points tie, and the one that the priors favour is the least surprising."""
    tied = ends[heights >= heights.max() - 1e-5]
    return np.asarray(tied[np.argmax(problem.space.evaluate(tied)[1])])


def _finish(problem: Problem, start: Floats) -> Floats:
    """Scoring slows near the top when the model fits badly. BFGS does not, on axes of unit information."""
    import lmfit

    strengths, directions = np.linalg.eigh(problem.score(start[None]).information[0])
    axes = directions / np.sqrt(np.maximum(strengths, 0) + 1)

    @lru_cache(maxsize=4)
    def score_at(offsets: tuple[float, ...]) -> Score:
        return problem.score((start + axes @ offsets)[None])

    def score(parameters: Any) -> Score:
        return score_at(tuple(parameters.valuesdict().values()))

    # Made-up names, since lmfit refuses some that models use, such as lambda.
    parameters = lmfit.create_params(**{f"u{k}": 0.0 for k in range(len(start))})
    top = float(score(parameters).log_likelihood[0])
    result = lmfit.minimize(
        lambda at: min(top - float(score(at).log_likelihood[0]), 1e10),
        parameters,
        method="bfgs",
        jac=lambda at: -score(at).gradient[0] @ axes,
        calc_covar=False,
        max_nfev=100,
        tol=1e-4,
    )
    found = tuple(result.params.valuesdict().values())
    return start + axes @ found if score_at(found).log_likelihood[0] > top else start


def _unreachable(problem: Problem, natural: Floats) -> InputError:
    prediction = problem.predict(natural)
    cause = "the model's equations could not be solved. Look for a division by zero, or growth without limit"
    for name, cells in problem.pointwise(prediction).items():
        if not prediction.failed.all() and (impossible := np.isinf(cells).all(axis=0)).any():
            row = problem.observations[name].labels[int(impossible.argmax())]
            cause = (
                f"the model cannot produce observe.{name} at {row}. A count's mean must be positive, a "
                "binomial's expression between 0 and 1, and a size or sigma above 0"
            )
    return InputError(f"{problem.study.file}: for every value tried from the priors, {cause}.")
