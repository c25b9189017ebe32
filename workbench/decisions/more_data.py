"""How often more periods of data would decide the verdict, by simulating them from the posterior.

Each simulated data set needs its own P(R0 < 1). Reweighting the draws by its likelihood gives that, until
the new data are so informative that a few draws take all the weight, and every data set looks decisive.
There a regression stands in: how often R0 was below 1 among simulated data sets that look alike. That is
the posterior given a summary of the data, so it is calibrated, and tends to decide less often than a refit.
Strong, Oakley, Brennan and Breeze 2015, Medical Decision Making 35:570-583.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from workbench.arrays import Floats, evenly_spaced, mid_ranks
from workbench.decisions.bands import thinned
from workbench.posterior.verdict import SURE
from workbench.study.likelihoods import Likelihood
from workbench.study.prediction import Expected

LEAST_ESS = 100
_DATA_SETS = 500
_WEIGHTED_DRAWS = 2_000
_MOST_WEIGHTED_CELLS = 20
_MOST_BLOCKS, _BLOCKS_A_SERIES = 36, 12
_COMPONENTS = 4
_DRAWS_A_BIN = 100


@dataclass(frozen=True)
class Simulated:
    """One series' rows ahead: what each draw expects, and a data set from each. Arrays are (draws, rows)."""

    likelihood: Likelihood
    expected: Expected
    replicas: Floats


def chances_of_deciding(
    r0: Floats, series: Sequence[Simulated], periods: Sequence[int]
) -> list[dict[str, Any]]:
    """For each count of `periods`, in ascending order, the shares of data sets that end in each verdict."""
    below = r0 < 1
    # Evenly through the order of R0, so that the data sets stand for the posterior better than chance ones.
    sources = np.argsort(r0)[((np.arange(_DATA_SETS) + 0.5) * len(r0) / _DATA_SETS).astype(int)]
    weighted, found = _reweighted(below, series, sources, periods), []
    for count in periods:
        chance, trusted = next(weighted, (None, None))
        if chance is None or trusted is None:
            chance, share = _regressed(r0, series, count), 0.0
        elif (share := float(trusted.mean())) < 1:
            chance = np.where(trusted, chance, _regressed(r0, series, count)[sources])
        sides = {"below": float(np.mean(chance >= SURE)), "above": float(np.mean(chance <= 1 - SURE))}
        found.append({"periods": count, "decided": sum(sides.values()), **sides, "reweighted": share})
    return found


def _reweighted(
    below: Any, series: Sequence[Simulated], sources: Any, periods: Sequence[int]
) -> Iterator[tuple[Floats, Any]]:
    """Each data set's P(R0 < 1), and whether enough draws carry it. It stops once most have too few."""
    draws = thinned(np.arange(len(below)), _WEIGHTED_DRAWS)
    # A data set must not be weighed against the draw that made it, which it would flatter.
    log_weights, done = np.where(sources[:, None] == draws, -np.inf, 0.0), 0
    scratch = np.empty_like(log_weights)
    for upto in periods:
        if upto * len(series) > _MOST_WEIGHTED_CELLS:
            return
        for one in series:
            for row in range(done, upto):
                outcomes, which = np.unique(one.replicas[sources, row], return_inverse=True)
                mean, scale = one.expected.mean[draws, row], one.expected.scale[draws, row]
                with np.errstate(all="ignore"):
                    densities = one.likelihood.log_density(outcomes[:, None], mean[None], scale[None])
                log_weights += densities.take(which, axis=0, out=scratch, mode="clip")
        done = upto
        with np.errstate(all="ignore"):
            np.subtract(log_weights, log_weights.max(axis=1, keepdims=True), out=scratch)
            weights = np.exp(scratch.clip(-40, out=scratch), out=scratch)
            total = weights.sum(axis=1)
            trusted = total**2 >= LEAST_ESS * np.einsum("ij,ij->i", weights, weights)
        if trusted.mean() < 0.5:
            return
        yield weights @ below[draws].astype(float) / total, trusted


def _regressed(r0: Floats, series: Sequence[Simulated], periods: int) -> Floats:
    """P(R0 < 1) for every draw's data set, given the best guess at R0 that a regression makes from it."""
    from scipy.optimize import isotonic_regression

    blocks = min(periods, _BLOCKS_A_SERIES, max(_MOST_BLOCKS // len(series), 1))
    edges = evenly_spaced(periods, blocks)
    sums = [np.add.reduceat(one.replicas[:, :periods], edges, axis=1) for one in series]
    scores = np.column_stack([_normal_scores(column) for part in sums for column in part.T])
    leading = scores @ np.linalg.eigh(scores.T @ scores)[1][:, -_COMPONENTS:]
    first, second = np.triu_indices(leading.shape[1])
    terms = np.column_stack([np.ones(len(r0)), scores, leading[:, first] * leading[:, second]])
    target, guess = _normal_scores(r0), np.empty(len(r0))
    # Each half is judged by the other's regression. Neighbouring draws are alike, so the halves are unbroken.
    early = np.arange(len(r0)) < len(r0) // 2
    for half in (early, ~early):
        other = terms[~half]
        gram = other.T @ other + 1e-6 * np.eye(other.shape[1])
        guess[half] = terms[half] @ np.linalg.solve(gram, other.T @ target[~half])
    # Equal guesses, as when every count ahead is 0, must share a bin.
    ends = np.sort(guess)[:-_DRAWS_A_BIN][_DRAWS_A_BIN::_DRAWS_A_BIN]
    _, bins, sizes = np.unique(np.searchsorted(ends, guess), return_inverse=True, return_counts=True)
    shares = isotonic_regression(np.bincount(bins, r0 < 1) / sizes, weights=sizes, increasing=False).x
    return np.asarray(np.interp(guess, np.bincount(bins, guess) / sizes, shares))


def _normal_scores(values: Floats) -> Floats:
    return np.asarray(special.ndtri(mid_ranks(values) / len(values)))
