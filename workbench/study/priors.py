"""A parameter's prior: a distribution, truncated to the parameter's bounds."""

import math
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from workbench.arrays import Floats
from workbench.errors import InputError, quoted
from workbench.model.expressions import number
from workbench.study.calls import read_call
from workbench.study.distributions import FAMILIES, Distribution, Normal
from workbench.study.transforms import Transform

_LEAST_MASS = 1e-6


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
