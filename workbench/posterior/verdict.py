"""From draws of R0 to P(R0 < 1) and a verdict."""

import math
from typing import Any

import numpy as np

from workbench.arrays import Floats
from workbench.posterior.diagnostics import effective_size

SURE = 0.95


def verdict_of(probability: float, converged: bool = True) -> str:
    if not converged:
        return "withheld"
    return "below" if probability >= SURE else "above" if probability <= 0.05 else "undecided"


def interval(draws: Floats, share: float = 0.95) -> list[float]:
    """Equal-tailed. An undefined draw counts as infinite."""
    ordered = np.where(np.isnan(draws), np.inf, draws)
    return [
        float(end) for end in np.quantile(ordered, [(1 - share) / 2, (1 + share) / 2], method="inverted_cdf")
    ]


def chance(event: Any, draws_ess: float) -> tuple[float, float, float | None]:
    """An event's probability from (chains, draws), its Monte Carlo error, and a bound if no draw differs.

    The bound is the rule of three on `draws_ess` effective draws, rounded up, and never claims under 0.1%.
    """
    probability = float(np.mean(event))
    if 0 < probability < 1:
        error = math.sqrt(probability * (1 - probability) / effective_size(np.asarray(event, dtype=float)))
        return probability, error, None
    return probability, 1 / draws_ess, min(math.ceil(3_000 / draws_ess) / 1_000, 1.0)


def r0_summary(r0: Floats, prior_r0: Floats, ess: float, converged: bool) -> dict[str, Any]:
    """The `r0` key of summary.json. `r0` is (chains, draws); where it is undefined it is not below 1."""
    probability, error, bound = chance(r0 < 1, ess)
    return {
        "median": interval(r0, 0)[0],
        "mean": float(np.mean(r0)),
        "sd": float(np.std(r0, ddof=1)),
        "interval": interval(r0),
        "p_below_1": probability,
        "p_below_1_mcse": error,
        "p_below_1_bound": bound,
        "prior_p_below_1": float(np.mean(prior_r0 < 1)),
        "prior_median": interval(prior_r0, 0)[0],
        "prior_interval": interval(prior_r0),
        "verdict": verdict_of(probability, converged),
    }
