"""How well runs predict observations left out one at a time, and the mixture of them that does best.

Vehtari, Gelman and Gabry 2017, Statistics and Computing 27:1413-1432.
Yao, Vehtari, Simpson and Gelman 2018, Bayesian Analysis 13:917-1007.
"""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from scipy import special

from workbench.arrays import Floats

_FLAT = 1e-3


@dataclass(frozen=True)
class LeftOut:
    """By cell: its log predictive density when left out, and Pareto's k, which is trusted up to `good_k`."""

    elpd: Floats
    pareto_k: Floats
    good_k: float
    parameters: float


def leave_one_out(log_likelihood: Floats, efficiency: float = 1.0) -> LeftOut:
    """From an array (chains, draws, cells). `efficiency` is the share of the draws that are effective."""
    import xarray as xr
    from arviz_stats import loo

    flat = log_likelihood.reshape(-1, log_likelihood.shape[2])
    count = len(flat)
    elpd, pareto_k = math.log(count) - special.logsumexp(-flat, axis=0), np.zeros(flat.shape[1])
    # The weights of a cell that all draws fit alike, such as a wide censored one, have no tail to smooth.
    tailed = np.quantile(flat, 0.2, axis=0) - flat.min(axis=0) > _FLAT
    if tailed.any():
        cells = xr.Dataset({"cells": (("chain", "draw", "cell"), log_likelihood[..., tailed])})
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # about k, which the caller reports
            found = loo(xr.DataTree.from_dict({"log_likelihood": cells}), pointwise=True, reff=efficiency)
        elpd[tailed], pareto_k[tailed] = found.elpd_i, np.nan_to_num(found.pareto_k, nan=np.inf)
    within = special.logsumexp(flat, axis=0) - math.log(count)
    return LeftOut(elpd, pareto_k, min(1 - 1 / math.log10(count), 0.7), float(np.sum(within - elpd)))


def error_of_sum(cells: Floats) -> float:
    """The standard error of a sum over cells; NaN for a single cell."""
    return math.sqrt(len(cells) * np.var(cells, ddof=1)) if len(cells) > 1 else math.nan


def stacking_weights(elpd: Floats) -> Floats:
    """The mixture of runs whose left-out predictions score best, from an array (cells, runs)."""
    from scipy.optimize import minimize

    densities = np.exp(elpd - elpd.max(axis=1, keepdims=True))

    def loss(weights: Floats) -> tuple[float, Floats]:
        # Its minimum over all positive weights has them sum to 1, so no constraint is needed.
        mixed = densities @ weights + 1e-300
        return weights.sum() - np.log(mixed).mean(), 1 - (densities / mixed[:, None]).mean(axis=0)

    runs = elpd.shape[1]
    options = {"ftol": 1e-15, "gtol": 1e-10}
    found = minimize(loss, np.full(runs, 1 / runs), jac=True, bounds=[(1e-12, None)] * runs, options=options)
    return np.asarray(found.x / found.x.sum())
