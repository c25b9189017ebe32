"""Estimates with 95% intervals from independent batches."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from workbench.arrays import Floats


@dataclass(frozen=True)
class Estimate:
    """`margin` is the half-width of the 95% interval."""

    value: Floats
    margin: Floats

    def within(self, low: float, high: float) -> tuple[Floats, Floats, Floats]:
        """The value and its interval's ends, each brought into the range that the quantity must lie in."""
        ends = (self.value, self.value - self.margin, self.value + self.margin)
        value, lower, upper = (np.clip(end, low, high) + 0.0 for end in ends)
        return value, lower, upper


def margin_of_mean(batches: Floats) -> Floats:
    """Student's half-width for the mean over the first axis."""
    count = len(batches)
    return np.asarray(special.stdtrit(count - 1, 0.975) * batches.std(axis=0, ddof=1) / np.sqrt(count))


def jackknife(statistic: Callable[[Floats], Floats], sums: Floats) -> Estimate:
    """A function of sums that are kept by batch along the first axis. Each batch is left out in turn."""
    total = sums.sum(axis=0)
    with np.errstate(all="ignore"):
        left_out = np.array([statistic(total - batch) for batch in sums])
        return Estimate(statistic(total), (len(sums) - 1) * margin_of_mean(left_out))
