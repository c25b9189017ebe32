"""Whether chains have converged. Vehtari and others 2021, Bayesian Analysis 16:667-718.

An ensemble is one chain, since its walkers are not independent. Its draws are laid end to end, walker after
walker, so that ArviZ sees each walker's autocorrelation.
"""

import math
from dataclasses import dataclass

import numpy as np

from workbench.arrays import Floats

MOST_RHAT = 1.01
LEAST_ESS = 2_000
LEAST_TAIL_ESS = 500


@dataclass(frozen=True)
class Diagnostics:
    """`rhat_halves` compares each chain's earlier and later draws, which `rhat` cannot in this layout."""

    rhat: float
    rhat_halves: float
    ess_bulk: float
    ess_tail: float

    @property
    def mixed(self) -> bool:
        return self.rhat < MOST_RHAT and self.rhat_halves < MOST_RHAT

    @property
    def converged(self) -> bool:
        return self.mixed and self.ess_bulk >= LEAST_ESS and self.ess_tail >= LEAST_TAIL_ESS


def is_constant(draws: Floats) -> bool:
    """Whether the draws differ by rounding alone, as R0's do when nothing estimated affects it."""
    return math.isclose(draws.min(), draws.max(), rel_tol=1e-12)


def diagnose(draws: Floats, walkers: int) -> Diagnostics:
    """For one quantity's draws, (chains, draws). An undefined draw counts as larger than any other."""
    from arviz_stats.base import array_stats

    draws = np.nan_to_num(draws, nan=1e300, posinf=1e300, neginf=-1e300)
    if is_constant(draws):
        return Diagnostics(1.0, 1.0, draws.size, draws.size)
    by_time = draws.reshape(len(draws), walkers, -1).transpose(0, 2, 1).reshape(draws.shape)
    with np.errstate(all="ignore"):
        return Diagnostics(
            float(array_stats.rhat(draws)),
            float(array_stats.rhat(by_time)),
            float(array_stats.ess(draws, method="bulk")),
            float(array_stats.ess(draws, method="tail", prob=(0.025, 0.975))),
        )


def effective_size(draws: Floats) -> float:
    """The effective sample size for a mean."""
    from arviz_stats.base import array_stats

    return float(array_stats.ess(draws, method="mean"))


def slowest(diagnostics: dict[str, Diagnostics]) -> str:
    """The quantity with the fewest effective draws, taking first those that have not converged."""
    return min(diagnostics, key=lambda name: (diagnostics[name].converged, diagnostics[name].ess_bulk))
