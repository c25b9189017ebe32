"""Observations in the model's time, whatever file they came from."""

from dataclasses import dataclass

import numpy as np

from workbench.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class Series:
    """One observed quantity in one region, a row an element, in order of time.

    `start` and `end` bound each row's period in the model's time. For a series of values, as against totals,
    they are equal. The cell lies in `[low, high]`: both are the number for an observed cell, the ends of the
    interval for a censored one, and NaN for a missing one. `labels` name the rows' times for people.
    """

    start: Floats
    end: Floats
    low: Floats
    high: Floats
    exposure: Floats
    labels: tuple[str, ...]

    @property
    def missing(self) -> Flags:
        return np.isnan(self.low)

    @property
    def observed(self) -> Flags:
        return np.equal(self.low, self.high)

    @property
    def censored(self) -> Flags:
        return self.low < self.high


Observations = dict[str, Series]
"""One region's series, by their names under [observe]."""
