"""The log-likelihood of each cell of a series, observed or censored, and its derivatives."""

import functools

import numpy as np

from workbench.arrays import Flags, Floats
from workbench.engine.formulas import evaluate
from workbench.study.likelihoods import Likelihood
from workbench.study.prediction import Expected

_NUDGE = 1e-5
_MOST_COUNTS_SUMMED = 32


def log_likelihood(likelihood: Likelihood, low: Floats, high: Floats, expected: Expected) -> Floats:
    """An array (sets, rows), -inf where the model cannot produce the cell. No cell may be missing.

    `low` and `high` have an element a row, or one for each set and row.
    """
    mean, scale = expected.mean, expected.scale
    with np.errstate(all="ignore"):
        result: Floats = evaluate(likelihood.log_density, low, mean, scale)[0]
        for censored, summed in _censored(likelihood, low, high):
            cells = (..., censored)
            arguments = low[censored], high[censored], mean[cells], scale[cells]
            result[cells] = _sum(likelihood, *arguments)[0] if summed else likelihood.log_interval(*arguments)
    return np.where(result < np.inf, result, -np.inf)


def slopes(likelihood: Likelihood, low: Floats, high: Floats, expected: Expected) -> tuple[Floats, Floats]:
    """The derivatives of `log_likelihood` with respect to the mean and to the scale."""
    with np.errstate(all="ignore"):
        found = evaluate(likelihood.slopes, low, expected.mean, expected.scale)
        for censored, summed in _censored(likelihood, low, high):
            cells = (..., censored)
            ends, mean, scale = (low[censored], high[censored]), expected.mean[cells], expected.scale[cells]
            if summed:
                _, counts, shares = _sum(likelihood, *ends, mean, scale)
                each = evaluate(likelihood.slopes, counts, mean, scale)
                found[cells] = np.where(shares == 0, 0, each * shares).sum(axis=1)
            else:
                found[cells] = _differences(likelihood, ends, mean, scale)
    return found[0], found[1]


def gradient(likelihood: Likelihood, low: Floats, high: Floats, expected: Expected) -> Floats:
    """The gradient of each cell's log-likelihood with respect to the parameters: (sets, rows, parameters)."""
    assert expected.mean_gradient is not None
    by_mean, by_scale = slopes(likelihood, low, high, expected)
    with np.errstate(all="ignore"):
        result = by_mean[..., None] * expected.mean_gradient
        if expected.scale_gradient is not None:
            result += by_scale[..., None] * expected.scale_gradient
    return result


def sensitivity(likelihood: Likelihood, expected: Expected) -> Floats:
    """A matrix (sets, rows or twice that, parameters) whose cross-product is Fisher's information.

    Each row is a derivative in units of its noise. Censored cells count as if they were observed.
    """
    pairs = (expected.mean_gradient, expected.scale_gradient)
    with np.errstate(all="ignore"):
        weights = likelihood.information(expected.mean, expected.scale)
        parts = [np.sqrt(w)[..., None] * g for w, g in zip(weights, pairs, strict=True) if g is not None]
    return np.concatenate(parts, axis=1)


def _censored(likelihood: Likelihood, low: Floats, high: Floats) -> list[tuple[Flags, bool]]:
    """The censored cells in groups, each with whether its intervals hold few enough counts to add up."""
    if not (censored := low < high).any():
        return []
    few = censored & (high - low < _MOST_COUNTS_SUMMED) & likelihood.counts
    return [(group, summed) for group, summed in ((few, True), (censored & ~few, False)) if group.any()]


def _sum(
    likelihood: Likelihood, low: Floats, high: Floats, mean: Floats, scale: Floats
) -> tuple[Floats, ...]:
    """Each interval's log probability; then, along a new first axis, its counts and their shares of it."""
    first = np.maximum(np.ceil(low), 0)
    counts = first + np.arange(max((high - first).max(), 0) + 1).reshape(-1, *[1] * mean.ndim)
    possible = counts <= (np.minimum(high, scale) if likelihood.trials else high)
    logs = np.where(possible, evaluate(likelihood.log_density, counts, mean, scale)[0], -np.inf)
    peak = logs.max(axis=0)
    weights = np.exp(logs - peak)
    # Added in order, so that a set's result does not depend on the batch's shape.
    total = functools.reduce(np.add, weights)
    return peak + np.log(total), counts, weights / total


def _differences(likelihood: Likelihood, ends: tuple[Floats, Floats], mean: Floats, scale: Floats) -> Floats:
    """The slopes of `log_interval`. The incomplete beta function has no closed derivative in its shape."""
    found = np.zeros((2, *mean.shape))
    step = _NUDGE * np.minimum(
        abs(mean) if likelihood.counts or likelihood.positive else np.inf,
        100 * likelihood.information(mean, scale)[0] ** -0.5,
    )
    up, down = (likelihood.log_interval(*ends, mean + side * step, scale) for side in (1, -1))
    found[0] = (up - down) / (2 * step)
    if likelihood.arguments:
        step = 10 * _NUDGE * scale
        up, down = (likelihood.log_interval(*ends, mean, scale + side * step) for side in (1, -1))
        found[1] = (up - down) / (2 * step)
    return found
