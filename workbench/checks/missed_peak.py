"""Chains can agree with each other and all have missed a peak that holds much of the probability."""

from typing import Any

import numpy as np
from scipy import special

from workbench.arrays import Floats
from workbench.calibration.optimum import Optimum, climb_posterior, log_likelihoods, posterior_score
from workbench.findings import Caution, Findings
from workbench.study.problem import Problem

_LEAST_ODDS = 0.05
_MOST_PEAKS = 4
_FALL = 15.0
_TRIALS = 256
_INSIDE = 0.999


def check_missed_peak(
    problem: Problem, optimum: Optimum, draws: Floats, random: np.random.Generator
) -> Findings:
    """Withholds the verdict if the fit found such a peak and none of the `draws` is on it."""
    peak = _missed(problem, optimum, draws, random)
    if peak is None:
        return Findings()
    values = zip(problem.space.names, problem.space.natural(peak[None])[0], strict=True)
    message = (
        "The chains agree, but all missed another explanation of the data, so no verdict is given and the "
        "posterior's numbers are unreliable. It is near "
        f"{', '.join(f'{name} = {value:.3g}' for name, value in values)}. Narrow the priors to the one you "
        "mean."
    )
    if problem.study.keys.sampler.method == "nuts":
        message += ' To weigh both, use method = "emcee".'
    summary: dict[str, Any] = {"posterior": {"converged": False}}
    summary |= {"r0": {"verdict": "withheld"}} if problem.study.model.infected else {}
    return Findings(summary, warnings=(Caution("not_converged", message),))


def _missed(problem: Problem, optimum: Optimum, draws: Floats, random: np.random.Generator) -> Floats | None:
    dimension = draws.shape[1]
    radius = special.chdtri(dimension, 1 - _INSIDE)
    order = np.argsort(-optimum.heights, kind="stable")
    good = order[optimum.heights[order] > optimum.heights.max() - _FALL]
    starts = _unvisited(problem, np.concatenate([optimum.free[None], optimum.ends[good]]), draws, radius)
    if not starts:
        return None
    peaks, heights = climb_posterior(problem, np.array([start for start, _ in starts]))
    # No shape has more entropy than the normal, so this overstates the mass that the chains did visit.
    spread = np.linalg.slogdet(np.atleast_2d(np.cov(draws.T)))[1]
    visited = _log_posterior(problem, draws).mean() + (spread + dimension) / 2
    for peak, root in _unvisited(problem, peaks[np.argsort(-heights, kind="stable")], draws, radius):
        # The peak's own mass, by importance sampling, since it may be far from normal.
        noise = random.standard_normal((_TRIALS, dimension))
        squares = (noise**2).sum(axis=1)
        weights = _log_posterior(problem, peak + np.linalg.solve(root, noise.T).T) + squares / 2
        mass = special.logsumexp(np.where(squares < radius, weights, -np.inf)) - np.log(_TRIALS)
        if mass - np.linalg.slogdet(root)[1] > visited + np.log(_LEAST_ODDS):
            return peak
    return None


def _unvisited(problem: Problem, points: Floats, draws: Floats, radius: float) -> list[tuple[Floats, Floats]]:
    """The first few points with no draw or earlier point nearby, each with a root of its information."""
    found: list[tuple[Floats, Floats]] = []
    score = posterior_score(problem, points)
    for point, height, rows in zip(points, score.log_likelihood, score.sensitivity, strict=True):
        root = np.asarray(np.linalg.qr(rows, mode="r"), dtype=float)
        others = np.vstack([draws, *(earlier for earlier, _ in found)])
        if height > -np.inf and (((others - point) @ root.T) ** 2).sum(axis=1).min() > radius:
            found.append((point, root))
        if len(found) == _MOST_PEAKS:
            break
    return found


def _log_posterior(problem: Problem, free: Floats) -> Floats:
    heights = problem.space.evaluate(free)[1] + log_likelihoods(problem, free)
    return np.where(np.isnan(heights), -np.inf, heights)
