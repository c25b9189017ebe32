"""A parameter's prior: a distribution, truncated to the parameter's bounds."""

import math
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from workbench.arrays import Floats
from workbench.errors import InputError, quoted
from workbench.model.expressions import number
from workbench.study.calls import read_call
from workbench.study.distributions import FAMILIES, Distribution, Normal
from workbench.study.transforms import Transform

_LEAST_MASS = 1e-6
_NEAREST_TO_POLES = (-600.0, 23.0)
"""The transformed values beyond which a float cannot say well how far it is from 0, and from 1."""


@dataclass(frozen=True)
class Prior:
    """`below` is the distribution's mass under `low`, and `mass` what lies between `low` and `high`."""

    text: str
    distribution: Distribution
    low: float
    high: float
    below: float
    mass: float
    transform: Transform

    @property
    def median(self) -> float:
        return float(self.quantile(0.5))

    def quantile(self, share: ArrayLike) -> Floats:
        inner = np.clip(self.below + self.mass * np.asarray(share, dtype=float), 1e-300, 1 - 1e-16)
        inside = math.nextafter(self.low, math.inf), math.nextafter(self.high, -math.inf)
        return np.asarray(np.clip(self.distribution.quantile(inner), *inside))

    def cdf(self, value: ArrayLike) -> Floats:
        with np.errstate(all="ignore"):
            total = self.distribution.cdf(np.clip(np.asarray(value, dtype=float), self.low, self.high))
        return np.asarray((total - self.below) / self.mass)

    def log_density(self, value: Floats) -> Floats:
        """For values between `low` and `high`."""
        return np.asarray(self.distribution.log_density(value) - math.log(self.mass))

    def transformed(self, free: Floats) -> tuple[Floats, Floats]:
        """The parameter, and the log density on the transformed scale.

        Where the density is infinite at an end, as for beta(1, 0.05), much of the mass is closer to that end
        than a float can be. There the log density goes on in a straight line.
        """
        held = self._held(free)
        value, log_slope = self.transform.constrain(held)
        log_density = self.log_density(value) + log_slope
        return value, log_density if held is free else log_density + (free - held) * self.gradient(held)

    def gradient(self, free: Floats) -> Floats:
        """The derivative of `transformed`'s log density."""
        held = self._held(free)
        value, log_slope = self.transform.constrain(held)
        return np.asarray(self.distribution.slope(value) * np.exp(log_slope) + self.transform.bend(held))

    @property
    def has_pole(self) -> bool:
        return bool(self._reach)

    def _held(self, free: Floats) -> Floats:
        return np.clip(free, self._reach[0], self._reach[1]) if self._reach else free

    @cached_property
    def _reach(self) -> tuple[float, ...]:
        ends = np.array([self.low, self.high])
        with np.errstate(all="ignore"):
            poles = np.isfinite(ends) & (self.log_density(ends) == np.inf)
        return tuple(np.where(poles, _NEAREST_TO_POLES, (-np.inf, np.inf))) if poles.any() else ()


def parse_prior(
    text: str, bounds: tuple[float, float] = (-math.inf, math.inf), where: str = "prior"
) -> Prior:
    signatures = {name: tuple(part.name for part in fields(family)) for name, family in FAMILIES.items()}
    name, texts = read_call(text, signatures, "prior", where)
    arguments = [number(argument, where) for argument in texts]
    distribution: Distribution = FAMILIES[name](*arguments)
    if not distribution.valid():
        raise InputError(f"{where}: {name} needs {distribution.needs}, found {quoted(text)}")
    if any(argument and not 1e-100 < abs(argument) < 1e100 for argument in arguments):
        raise InputError(f"{where}: a number in {quoted(text)} is too large or too small to compute with")
    first, last = distribution.support()
    low, high = max(first, bounds[0]), min(last, bounds[1])
    with np.errstate(all="ignore"):
        below, upto = distribution.cdf(np.array([low, high])) if low < high else (0.0, 0.0)
    if not upto - below > _LEAST_MASS:
        raise InputError(
            f"{where}: almost none of {quoted(text)} lies within the bounds [{bounds[0]:g}, {bounds[1]:g}].\n"
            "Move the prior, or give the parameter other bounds."
        )
    shown = f"{name}({', '.join(f'{k}={v:g}' for k, v in zip(signatures[name], arguments, strict=True))})"
    if upto - below < 1:
        shown += f", truncated to [{low:g}, {high:g}]"
    unbounded = isinstance(distribution, Normal) and math.isinf(low) and math.isinf(high)
    transform = Transform(low, high, distribution.logarithmic, arguments[1] if unbounded else 1.0)
    return Prior(shown, distribution, low, high, float(below), float(upto - below), transform)
