"""Randomised quantile residuals, and tests of whether they look like independent standard normals.

Dunn and Smyth 1996, Journal of Computational and Graphical Statistics 5:236-244. At a draw from the posterior
of a true model they are exactly that, however small the counts and whichever cells are censored
(Johnson 2007, Bayesian Analysis 2:719-733). A test takes residuals (draws, cells) and gives a p-value a draw.
"""

from typing import Any

import numpy as np
from scipy import special

from workbench.arrays import Floats
from workbench.study import cells
from workbench.study.likelihoods import Likelihood
from workbench.study.prediction import Expected
from workbench.tables.observations import Series

EDGE_95 = float(special.ndtri(0.975))
FEWEST_FOR_RUNS = 6


def quantile_residuals(
    likelihood: Likelihood, series: Series, expected: Expected, random: np.random.Generator
) -> Floats:
    """Each cell's normal score in the model's distribution, at random within a count or an interval."""
    mean, scale = expected.mean, expected.scale
    last_under = np.ceil(series.low) - 1 if likelihood.counts else series.low
    last_within = np.floor(series.high) if likelihood.counts else series.high
    has_under = series.low > (0 if likelihood.counts or likelihood.positive else -np.inf)
    with np.errstate(all="ignore"):
        under = np.where(has_under, likelihood.cdf(last_under, mean, scale), 0)
        over = np.where(np.isfinite(last_within), likelihood.sf(last_within, mean, scale), 0)
        own = np.exp(cells.log_likelihood(likelihood, series.low, series.high, expected))
    within, place = np.where(likelihood.counts | series.censored, own, 0), random.random(mean.shape)
    # Each tail is summed by itself, as one less the other would lose a far outlier to rounding.
    left, right = under + place * within, over + (1 - place) * within
    size = special.ndtri(np.clip(np.minimum(left, right), 1e-300, 0.5))
    return np.asarray(np.where(left < right, size, -size))


def coverage(residuals: Floats) -> Any:
    """Too many cells outside the model's 95% range, or one very far outside."""
    count = residuals.shape[1]
    many = special.bdtrc((abs(residuals) > EDGE_95).sum(axis=1) - 1, count, 0.05)
    far = count * 2 * special.ndtr(-abs(residuals).max(axis=1))
    return _either(many, far)


def overdispersion(residuals: Floats) -> Any:
    return special.chdtrc(residuals.shape[1], (residuals**2).sum(axis=1))


def underdispersion(residuals: Floats) -> Any:
    return special.chdtr(residuals.shape[1], (residuals**2).sum(axis=1))


def runs(residuals: Floats) -> Any:
    """Neighbours that err alike, or slow swings. A larger dispersion hides neither."""
    from scipy.fft import dct

    count = residuals.shape[1]
    # The symmetric beta distribution with the exact variance of the lag-one correlation.
    shape = (count * (count + 2) / (count - 1) - 1) / 2
    alike = special.betainc(shape, shape, (1 - autocorrelation(residuals)) / 2)
    power = dct(residuals, norm="ortho", axis=1) ** 2
    slowest = np.array([k for k in (3, 6, 12, 24) if 2 * k <= count])
    shares = power.cumsum(axis=1)[:, slowest - 1] / _squares(residuals)[:, None]
    swings = special.betainc((count - slowest) / 2, slowest / 2, np.clip(1 - shares, 0, 1))
    return _either(alike, len(slowest) * swings.min(axis=1))


def autocorrelation(residuals: Floats) -> Any:
    return (residuals[:, 1:] * residuals[:, :-1]).sum(axis=1) / _squares(residuals)


def _squares(residuals: Floats) -> Any:
    """Floored, or with next to no noise a draw's own small departure from the data would count as a run."""
    return np.maximum((residuals**2).sum(axis=1), residuals.shape[1] / 2)


def _either(first: Floats, second: Floats) -> Any:
    return np.minimum(2 * np.minimum(first, second), 1)
