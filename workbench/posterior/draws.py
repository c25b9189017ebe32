"""A sample from the posterior, whichever sampler made it."""

from dataclasses import dataclass
from typing import Any

from workbench.arrays import Floats, Integers, evenly_spaced
from workbench.posterior.diagnostics import Diagnostics


@dataclass(frozen=True)
class Draws:
    """`free` is (chains, draws, parameters) on the transformed scales, each chain's `walkers` end to end.

    `diagnostics` has an entry for each reported quantity. `settings` describes the sampler in summary.json.
    """

    free: Floats
    walkers: int
    diagnostics: dict[str, Diagnostics]
    converged: bool
    settings: dict[str, Any]

    @property
    def flat(self) -> Floats:
        """(draws of all chains, parameters)"""
        return self.free.reshape(-1, self.free.shape[2])

    def spaced(self, most: int) -> Integers:
        """The positions along each chain of at most `most` draws in all, evenly spaced."""
        chains, length, _ = self.free.shape
        count = max(1, min(length, most // chains))
        return evenly_spaced(length, count)

    def thinned(self, most: int) -> Floats:
        """At most `most` draws, as (draws, parameters)."""
        return self.free[:, self.spaced(most)].reshape(-1, self.free.shape[2])
