"""Maps from the whole real line to a parameter's support, where optimisers and samplers work."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from workbench.arrays import Floats


@dataclass(frozen=True)
class Transform:
    """The identity with no finite end, an exponential with one, and a logistic curve with two.

    With `logarithmic`, the same is applied to the logarithm of the parameter. `width` scales the identity,
    so that a step of 1 is of the order of the prior's spread whatever the parameter's units.
    """

    low: float
    high: float
    logarithmic: bool = False
    width: float = 1.0

    @property
    def name(self) -> str:
        ends = sum(map(math.isfinite, self._ends))
        return (("natural", "log", "logit"), ("log", "log of log", "logit of log"))[self.logarithmic][ends]

    def constrain(self, free: Floats) -> tuple[Floats, Any]:
        """The parameter, and the logarithm of its derivative with respect to `free`, which is positive."""
        low, high = self._ends
        log_slope: Any
        if math.isfinite(low) and math.isfinite(high):
            value = low + (high - low) * special.expit(free)
            log_slope = math.log(high - low) + 2 * special.log_expit(free) - free
        elif math.isfinite(low):
            value, log_slope = low + np.exp(free), free
        elif math.isfinite(high):
            value, log_slope = high - np.exp(-free), -free
        else:
            value, log_slope = free * self.width, math.log(self.width)
        return (np.exp(value), log_slope + value) if self.logarithmic else (value, log_slope)

    def unconstrain(self, value: Floats) -> Floats:
        low, high = self._ends
        x = np.log(value) if self.logarithmic else value
        free: Floats = x / self.width
        if math.isfinite(low) or math.isfinite(high):
            above = np.log(x - low) if math.isfinite(low) else 0
            free = above - (np.log(high - x) if math.isfinite(high) else np.zeros_like(x))
        return free

    def bend(self, free: Floats) -> Floats:
        """The derivative of `constrain`'s log slope."""
        low, high = self._ends
        both = math.isfinite(low) and math.isfinite(high)
        bend = -np.tanh(free / 2) if both else np.full_like(free, math.isfinite(low) - math.isfinite(high))
        if self.logarithmic:
            bend = bend + np.exp(Transform(low, high, width=self.width).constrain(free)[1])
        return bend

    @property
    def _ends(self) -> tuple[float, float]:
        if not self.logarithmic:
            return self.low, self.high
        return math.log(self.low) if self.low > 0 else -math.inf, math.log(self.high)
