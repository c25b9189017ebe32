"""The log-likelihood of each cell of a series, observed or censored, and its derivatives."""

import numpy as np

from workbench.arrays import Floats
from workbench.study.likelihoods import Likelihood
from workbench.study.prediction import Expected

_NUDGE = 1e-5


def log_likelihood(likelihood: Likelihood, low: Floats, high: Floats, expected: Expected) -> Floats:
    """An array (sets, rows), -inf where the model cannot produce the cell. No cell may be missing.

    `low` and `high` have an element a row, or one for each set and row.
    """
    mean, scale = expected.mean, expected.scale
    with np.errstate(all="ignore"):
        result: Floats = likelihood.log_density(low, mean, scale)
        if (censored := low < high).any():
            cells = (..., censored)
            result[cells] = likelihood.log_interval(low[censored], high[censored], mean[cells], scale[cells])
    return np.where(result < np.inf, result, -np.inf)


def slopes(likelihood: Likelihood, low: Floats, high: Floats, expected: Expected) -> tuple[Floats, Floats]:
    """The derivatives of `log_likelihood` with respect to the mean and to the scale."""
    with np.errstate(all="ignore"):
        found = likelihood.slopes(low, expected.mean, expected.scale)
        by_mean, by_scale = (np.array(np.broadcast_to(part, expected.mean.shape)) for part in found)
        if (censored := low < high).any():
            # The incomplete beta function has no closed derivative in its shape, so these are differences.
            cells = (..., censored)
            mean, scale, ends = expected.mean[cells], expected.scale[cells], (low[censored], high[censored])
            step = _NUDGE * np.minimum(
                abs(mean) if likelihood.counts or likelihood.positive else np.inf,
                100 * likelihood.information(mean, scale)[0] ** -0.5,
            )
            up, down = (likelihood.log_interval(*ends, mean + side * step, scale) for side in (1, -1))
            by_mean[cells] = (up - down) / (2 * step)
            if likelihood.arguments:
                step = 10 * _NUDGE * scale
                up, down = (likelihood.log_interval(*ends, mean, scale + side * step) for side in (1, -1))
                by_scale[cells] = (up - down) / (2 * step)
    return by_mean, by_scale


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
