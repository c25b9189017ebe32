"""Advancing one emcee ensemble. Foreman-Mackey and others 2013, PASP 125:306-312."""

from dataclasses import dataclass

import numpy as np

from workbench.arrays import Floats
from workbench.posterior.mixture import Mixture
from workbench.posterior.target import Target
from workbench.work import Arrays


@dataclass(frozen=True)
class Leg:
    """`draws` draws from each walker, `thin` steps apart. A share `leaps` of steps come from `mixture`."""

    target: Target
    walkers: Floats
    mixture: Mixture
    leaps: float
    draws: int
    thin: int
    seed: int


def advance(leg: Leg) -> Arrays:
    """`points` (walkers, draws, dimensions), their `log_posterior`, and `solves`: all, and the failed."""
    import emcee

    solves = np.zeros(2, dtype=np.int64)

    def log_posterior(points: Floats) -> Floats:
        prior, likelihood = leg.target.log_densities(points)
        failed = np.isnan(likelihood)
        solves[:] += np.array([len(points), np.count_nonzero(failed)])
        return np.where(failed, -np.inf, prior + likelihood)

    count, dimension = leg.walkers.shape
    # Short differential-evolution steps follow curved ridges. DESnookerMove is left out: it is biased.
    moves = [
        (emcee.moves.MHMove(leg.mixture.propose), leg.leaps),
        (emcee.moves.DEMove(), 0.7 * (1 - leg.leaps)),
        (emcee.moves.DEMove(gamma0=0.6 / np.sqrt(2 * dimension)), 0.3 * (1 - leg.leaps)),
    ]
    sampler = emcee.EnsembleSampler(count, dimension, log_posterior, moves=moves, vectorize=True)
    sampler.random_state = np.random.RandomState(leg.seed).get_state()
    states = sampler.sample(
        leg.walkers.copy(), iterations=leg.draws, thin_by=leg.thin, store=False, skip_initial_state_check=True
    )
    points, heights = zip(*((state.coords.copy(), state.log_prob.copy()) for state in states), strict=True)
    return {"points": np.stack(points, axis=1), "log_posterior": np.stack(heights, axis=1), "solves": solves}


def rescue(points: Floats, log_posterior: Floats, random: np.random.Generator) -> Floats:
    """Each walker's last point, with those stranded far below the rest moved among them. Warm-up only."""
    level = log_posterior[:, log_posterior.shape[1] // 2 :].mean(axis=1)
    stranded = level < np.median(level) - 15 - points.shape[2]
    walkers = points[:, -1].copy()
    walkers[stranded] = random.choice(points[~stranded].reshape(-1, points.shape[2]), int(stranded.sum()))
    return walkers


def still_arriving(log_posterior: Floats, dimension: int) -> bool:
    """Whether draws far below the rest come mostly early in the round, which is the last axis.

    A handful are too few for R-hat to see, and can be far enough out to ruin a mean.
    """
    far = log_posterior < np.median(log_posterior) - 25 - 2 * dimension
    early, late = (int(half.sum()) for half in np.array_split(far, 2, axis=-1))
    return early > 4 * late
