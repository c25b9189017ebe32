"""What a sampler needs to know about a problem."""

from typing import Protocol

import numpy as np

from workbench.arrays import Floats


class Target(Protocol):
    """Points are arrays (sets, dimensions) on unbounded scales."""

    def draw_prior(self, random: np.random.Generator, count: int) -> Floats: ...

    def log_densities(self, free: Floats) -> tuple[Floats, Floats]:
        """The log prior, Jacobians included, and the log-likelihood, which is NaN where the solver failed."""
