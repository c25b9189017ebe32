"""The two posteriors of the sampling benchmark, written out by hand as a user of another tool would.

Every parameter is sampled as its logarithm. `xp` is NumPy or JAX's version of it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

RTOL = 1e-6


@dataclass(frozen=True)
class Posterior:
    rates: Callable
    initial: Callable
    log_prior: Callable
    mean_and_size: Callable
    r0: Callable
    times: np.ndarray
    counts: np.ndarray
    atol: float

    def log_density(self, logs, integrate, xp, gammaln):
        """`integrate(parameters)` gives the states at `times`, a row for each."""
        p = xp.exp(logs)
        mean, size = self.mean_and_size(integrate(p), p, xp)
        y = self.counts
        negbin = gammaln(y + size) - gammaln(size) - size * xp.log1p(mean / size) - y * xp.log1p(size / mean)
        return self.log_prior(p, xp) + logs.sum() + negbin.sum()


def boarding_school(series):
    def rates(t, y, p):
        infection = p[0] * y[0] * y[1] / 763
        return [-infection, infection - p[1] * y[1]]

    return Posterior(
        rates=rates,
        initial=lambda p: [762.0, 1.0],
        log_prior=lambda p, xp: -0.5 * (p[0] - 2) ** 2 - 0.5 * ((p[1] - 0.4) / 0.5) ** 2 - 5 * p[2],
        mean_and_size=lambda states, p, xp: (states[1:, 1], 1 / p[2]),
        r0=lambda p: p[..., 0] / p[..., 1],
        times=np.append(0, series.start),
        counts=series.low,
        atol=1e-6,
    )


def texas(series):
    birth, mu, leaving = 0.001, 0.001, 0.256 + 0.009 + 0.001

    def rates(t, y, p):
        infection = p[0] * leaving * y[0] * y[1]
        return [birth - infection - mu * y[0], infection - leaving * y[1], infection]

    def log_prior(p, xp):
        inside = xp.where((p[1] > 1e-6) & (p[1] < 1e-3), 0, -math.inf)
        return inside - 0.5 * (xp.log(p[0]) / 0.5) ** 2 - xp.log(p[0] * p[1]) - 0.5 * (p[2] / 0.1) ** 2

    return Posterior(
        rates=rates,
        initial=lambda p: [1 - p[1], p[1], 0.0],
        log_prior=log_prior,
        mean_and_size=lambda states, p, xp: (xp.diff(states[:, 2]) * series.exposure, p[2] ** -2),
        r0=lambda p: p[..., 0],
        times=np.append(series.start, series.end[-1]),
        counts=series.low,
        atol=1e-12,
    )
