"""Where an ensemble starts: the prior's draws, led to the posterior as the likelihood's power rises to 1.

Resampling removes the walkers that would be stranded on a plateau, and finds thin ridges inside wide priors.
Del Moral, Doucet and Jasra 2006, Journal of the Royal Statistical Society B 68:411-436.
"""

import numpy as np

from workbench.arrays import Floats
from workbench.errors import InputError
from workbench.posterior.target import Target

_FROM_PRIOR = 1_000
_SURVIVING = 0.4
_MOST_STAGES = 200
_MOST_SWEEPS = 12


def tempered_start(target: Target, random: np.random.Generator, count: int) -> Floats:
    """An even number of points, roughly from the posterior."""
    points = target.draw_prior(random, max(_FROM_PRIOR, count))
    prior, likelihood = _densities(target, points)
    for _ in range(20):
        possible = likelihood > -np.inf
        points, prior, likelihood = points[possible], prior[possible], likelihood[possible]
        if len(points) >= count // 2:
            break
        more = target.draw_prior(random, _FROM_PRIOR)
        parts = zip((points, prior, likelihood), (more, *_densities(target, more)), strict=True)
        points, prior, likelihood = map(np.concatenate, parts)
    else:
        raise InputError(
            "Almost no value that the priors allow can produce the data, so the sampler cannot start.\n"
            "Move the priors towards the estimates that `workbench fit` gives."
        )
    power, reach = 0.0, 1.0
    for _ in range(_MOST_STAGES):
        rise = _rise(likelihood, 1 - power, _SURVIVING * min(count, len(points)))
        power += rise
        weights = np.cumsum(np.exp(rise * (likelihood - likelihood.max())))
        chosen = np.searchsorted(weights / weights[-1], (np.arange(count) + random.random()) / count)
        chosen = random.permutation(chosen)
        points, prior, likelihood = points[chosen], prior[chosen], likelihood[chosen]
        moves = 0.0
        for _ in range(_MOST_SWEEPS):
            accepted = _sweep(target, random, points, prior, likelihood, power, reach)
            reach = min(reach * np.exp(2 * (accepted - 0.3)), 1.0)
            if (moves := moves + accepted) > 0.5 + points.shape[1] / 6:
                break
        if power >= 1 - 1e-12:
            break
    return points


def _densities(target: Target, points: Floats) -> tuple[Floats, Floats]:
    prior, likelihood = target.log_densities(points)
    return prior, np.where(np.isnan(likelihood), -np.inf, likelihood)


def _rise(likelihood: Floats, most: float, surviving: float) -> float:
    """The largest rise in power that leaves the given effective number of points."""
    below = likelihood - likelihood.max()

    def enough(rise: float) -> bool:
        weights = np.exp(rise * below)
        return bool(weights.sum() ** 2 >= surviving * (weights @ weights))

    if enough(most):
        return most
    low, high = -700.0, float(np.log(most))
    for _ in range(14):
        middle = (low + high) / 2
        low, high = (middle, high) if enough(np.exp(middle)) else (low, middle)
    return float(np.exp(low))


def _sweep(
    target: Target,
    random: np.random.Generator,
    points: Floats,
    prior: Floats,
    likelihood: Floats,
    power: float,
    reach: float,
) -> float:
    """One differential-evolution step for every point, in place. Gives the share accepted.

    Moving all at once is not exactly reversible, which is of no harm to a starting point.
    """
    count, dimension = points.shape
    stride = reach * 2.38 / np.sqrt(2 * dimension) * random.uniform(0.5, 1.2, (count, 1))
    jitter = 1e-4 * points.std(axis=0) * random.standard_normal(points.shape)
    trial = points + stride * (points[random.permutation(count)] - points[random.permutation(count)]) + jitter
    new_prior, new_likelihood = _densities(target, trial)
    accept = -random.exponential(size=count) < new_prior - prior + power * (new_likelihood - likelihood)
    points[accept], prior[accept], likelihood[accept] = (
        trial[accept],
        new_prior[accept],
        new_likelihood[accept],
    )
    return float(accept.mean())
