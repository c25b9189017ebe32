"""Partial rank correlation coefficients from a Latin hypercube, with a check that each relation is monotone.

Marino, Hogue, Ray and Kirschner 2008, Journal of Theoretical Biology 254:178-196.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from workbench.arrays import Flags, Floats, mid_ranks
from workbench.sensitivity.given_data import standardised
from workbench.sensitivity.intervals import Estimate, margin_of_mean

REPLICATES = 16
_BINS = 12
_STANDARD_ERRORS_FOR_A_TURN = 4.5


@dataclass(frozen=True)
class Prcc:
    """Each of shape (inputs, columns)."""

    coefficient: Estimate
    p_value: Floats
    monotone: Flags


def replicated_hypercubes(samples: int, inputs: int, random: np.random.Generator) -> Floats:
    """Quantiles from independent hypercubes, one after another, whose spread gives the intervals."""
    rows = samples // REPLICATES
    cells = random.permuted(np.broadcast_to(np.arange(rows), (inputs, REPLICATES, rows)), axis=2)
    return np.asarray((cells + random.random(cells.shape)) / rows).reshape(inputs, -1).T


def partial_rank_correlations(inputs: Floats, outputs: Floats) -> Prcc:
    """For finite `inputs` (sets, inputs) and `outputs` (sets, columns)."""
    x, y = _ranks(inputs), _ranks(outputs)
    value = _partial(x, y)
    # Fisher's interval assumes even scatter about the rank regression, which a model's output seldom has.
    # Each replicate is ranked afresh, because ranking is itself a source of error.
    parts = zip(np.array_split(inputs, REPLICATES), np.array_split(outputs, REPLICATES), strict=True)
    batches = [_partial(*map(_ranks, part)) for part in parts]
    freedom = len(x) - x.shape[1] - 1
    p_value = special.betainc(freedom / 2, 0.5, 1 - value**2)  # Student's two-sided test, in terms of r
    monotone = np.array([_monotone(column, y) for column in x.T])
    return Prcc(Estimate(value, margin_of_mean(np.array(batches))), p_value, monotone)


def _ranks(values: Floats) -> Floats:
    """Standardised, with ties at their mean rank."""
    ranks = np.empty(values.shape, order="F")
    for k, column in enumerate(values.T):
        ranks[:, k] = mid_ranks(column)
    return standardised(ranks)


def _partial(x: Floats, y: Floats) -> Floats:
    x, y = x - x.mean(axis=0), y - y.mean(axis=0)
    precision = np.linalg.pinv(x.T @ x, hermitian=True)
    slopes = precision @ (x.T @ y)
    # The floor decides 0/0, where one input fixes the output's rank and leaves the others nothing to explain.
    residual = ((y - x @ slopes) ** 2).sum(axis=0) + 1e-12 * len(y)
    return np.asarray(slopes / np.sqrt(slopes**2 + np.diag(precision)[:, None] * residual))


def _monotone(x: Floats, y: Floats) -> Flags:
    """False where the output's mean rank both rises and falls along the input, beyond chance."""
    bins = np.array_split(y[np.argsort(x)], _BINS)
    means = np.array([part.mean(axis=0) for part in bins])
    variances = np.array([part.var(axis=0) / len(part) for part in bins])
    variances = np.maximum(variances, variances.mean(axis=0))
    early, late = np.triu_indices(_BINS, 1)
    steps = (means[late] - means[early]) / np.sqrt(variances[late] + variances[early] + 1e-300)
    return np.asarray(np.minimum(steps.max(axis=0), -steps.min(axis=0)) < _STANDARD_ERRORS_FOR_A_TURN)
