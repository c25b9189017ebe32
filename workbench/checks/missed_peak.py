"""Chains can agree with each other and all have missed a narrow peak that holds the probability."""

import dataclasses
from typing import Any

import numpy as np

from workbench.arrays import Floats
from workbench.calibration.optimum import Optimum, posterior_peaks
from workbench.findings import Caution, Findings
from workbench.study.problem import Problem

_HIGHER = 5.0
_LEAST_ODDS = 0.05


def check_missed_peak(problem: Problem, optimum: Optimum, draws: Floats) -> Findings:
    """Withholds the verdict if the best fit lies on such a peak, by Laplace's estimate of either mass."""
    prior, likelihood = problem.log_densities(np.concatenate([optimum.free[None], draws]))
    dimension, (top, *sampled) = draws.shape[1], likelihood
    if not top > max(sampled) + _HIGHER:
        return Findings()
    best = dataclasses.replace(optimum, ends=optimum.free[None], heights=np.array([top]))
    peaks, covariances = posterior_peaks(problem, best)
    heights, visited = np.add(*problem.log_densities(peaks)), (prior + likelihood)[1:]
    # No shape has more entropy than the normal, so this overstates the mass that the chains did visit.
    spread = np.linalg.slogdet(np.atleast_2d(np.cov(draws.T)))[1]
    odds = heights + np.linalg.slogdet(covariances)[1] / 2 - (visited.mean() + (spread + dimension) / 2)
    if not np.any((heights > visited.max() + _HIGHER) & (odds > np.log(_LEAST_ODDS))):
        return Findings()
    values = zip(problem.space.names, problem.space.natural(optimum.free[None])[0], strict=True)
    message = (
        "The chains agree, but all missed a narrow range of values that fits far better, so no verdict is "
        "given and the posterior's numbers are unreliable. It is near "
        f"{', '.join(f'{name} = {value:.3g}' for name, value in values)}. If that is plausible, move the "
        "priors towards it; otherwise bound them to exclude it."
    )
    summary: dict[str, Any] = {"posterior": {"converged": False}}
    summary |= {"r0": {"verdict": "withheld"}} if problem.study.model.infected else {}
    return Findings(summary, warnings=(Caution("not_converged", message),))
