"""The families of priors. To add one, subclass Distribution and list it in FAMILIES."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import special

from workbench.arrays import Floats

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


class Distribution(ABC):
    """A frozen dataclass whose fields are its arguments. Methods are called inside the support only."""

    needs: ClassVar[str]
    """What `valid` asks, for the message when it is false."""

    logarithmic: ClassVar[bool] = False
    """Whether values are spread over orders of magnitude even between finite bounds."""

    @abstractmethod
    def valid(self) -> bool: ...

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    @abstractmethod
    def log_density(self, x: Floats) -> Any: ...

    @abstractmethod
    def slope(self, x: Floats) -> Any:
        """The derivative of the log density."""

    @abstractmethod
    def cdf(self, x: Floats) -> Any: ...

    @abstractmethod
    def quantile(self, share: Floats) -> Any: ...


@dataclass(frozen=True)
class Normal(Distribution):
    mean: float
    sd: float
    needs = "sd above 0"

    def valid(self) -> bool:
        return self.sd > 0

    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def log_density(self, x: Floats) -> Any:
        return -0.5 * ((x - self.mean) / self.sd) ** 2 - (math.log(self.sd) + LOG_ROOT_TWO_PI)

    def slope(self, x: Floats) -> Any:
        return (self.mean - x) / self.sd**2

    def cdf(self, x: Floats) -> Any:
        return special.ndtr((x - self.mean) / self.sd)

    def quantile(self, share: Floats) -> Any:
        return self.mean + self.sd * special.ndtri(share)


@dataclass(frozen=True)
class LogNormal(Distribution):
    median: float
    sigma: float
    needs = "median and sigma above 0"
    logarithmic = True

    def valid(self) -> bool:
        return self.median > 0 and self.sigma > 0

    def log_density(self, x: Floats) -> Any:
        log = np.log(x)
        return Normal(math.log(self.median), self.sigma).log_density(log) - log

    def slope(self, x: Floats) -> Any:
        return -(np.log(x / self.median) / self.sigma**2 + 1) / x

    def cdf(self, x: Floats) -> Any:
        return special.ndtr(np.log(x / self.median) / self.sigma)

    def quantile(self, share: Floats) -> Any:
        return self.median * np.exp(self.sigma * special.ndtri(share))


@dataclass(frozen=True)
class Uniform(Distribution):
    low: float
    high: float
    needs = "low under high"

    def valid(self) -> bool:
        return self.low < self.high

    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def log_density(self, x: Floats) -> Any:
        return np.full_like(x, -math.log(self.high - self.low))

    def slope(self, x: Floats) -> Any:
        return np.zeros_like(x)

    def cdf(self, x: Floats) -> Any:
        return (x - self.low) / (self.high - self.low)

    def quantile(self, share: Floats) -> Any:
        return self.low + share * (self.high - self.low)


class LogUniform(Uniform):
    needs = "low above 0 and under high"
    logarithmic = True

    def valid(self) -> bool:
        return 0 < self.low < self.high

    def log_density(self, x: Floats) -> Any:
        return -np.log(x * math.log(self.high / self.low))

    def slope(self, x: Floats) -> Any:
        return -1 / x

    def cdf(self, x: Floats) -> Any:
        return np.log(x / self.low) / math.log(self.high / self.low)

    def quantile(self, share: Floats) -> Any:
        return self.low * (self.high / self.low) ** share


@dataclass(frozen=True)
class HalfNormal(Distribution):
    sd: float
    needs = "sd above 0"

    def valid(self) -> bool:
        return self.sd > 0

    def log_density(self, x: Floats) -> Any:
        return Normal(0, self.sd).log_density(x) + math.log(2)

    def slope(self, x: Floats) -> Any:
        return -x / self.sd**2

    def cdf(self, x: Floats) -> Any:
        return special.erf(x / (self.sd * math.sqrt(2)))

    def quantile(self, share: Floats) -> Any:
        return self.sd * math.sqrt(2) * special.erfinv(share)


@dataclass(frozen=True)
class HalfCauchy(Distribution):
    scale: float
    needs = "scale above 0"

    def valid(self) -> bool:
        return self.scale > 0

    def log_density(self, x: Floats) -> Any:
        return math.log(2 / (math.pi * self.scale)) - np.log1p((x / self.scale) ** 2)

    def slope(self, x: Floats) -> Any:
        return -2 * x / (self.scale**2 + x**2)

    def cdf(self, x: Floats) -> Any:
        return np.arctan(x / self.scale) * (2 / math.pi)

    def quantile(self, share: Floats) -> Any:
        return self.scale * np.tan(share * (math.pi / 2))


@dataclass(frozen=True)
class Exponential(Distribution):
    rate: float
    needs = "rate above 0"

    def valid(self) -> bool:
        return self.rate > 0

    def log_density(self, x: Floats) -> Any:
        return math.log(self.rate) - self.rate * x

    def slope(self, x: Floats) -> Any:
        return np.full_like(x, -self.rate)

    def cdf(self, x: Floats) -> Any:
        return -np.expm1(-self.rate * x)

    def quantile(self, share: Floats) -> Any:
        return -np.log1p(-share) / self.rate


@dataclass(frozen=True)
class Gamma(Distribution):
    shape: float
    rate: float
    needs = "shape and rate above 0"

    def valid(self) -> bool:
        return self.shape > 0 and self.rate > 0

    def log_density(self, x: Floats) -> Any:
        constant = self.shape * math.log(self.rate) - math.lgamma(self.shape)
        return special.xlogy(self.shape - 1, x) - self.rate * x + constant

    def slope(self, x: Floats) -> Any:
        return (self.shape - 1) / x - self.rate

    def cdf(self, x: Floats) -> Any:
        return special.gammainc(self.shape, self.rate * x)

    def quantile(self, share: Floats) -> Any:
        return special.gammaincinv(self.shape, share) / self.rate


@dataclass(frozen=True)
class Beta(Distribution):
    a: float
    b: float
    needs = "a and b above 0"

    def valid(self) -> bool:
        return self.a > 0 and self.b > 0

    def support(self) -> tuple[float, float]:
        return 0.0, 1.0

    def log_density(self, x: Floats) -> Any:
        return special.xlogy(self.a - 1, x) + special.xlog1py(self.b - 1, -x) - special.betaln(self.a, self.b)

    def slope(self, x: Floats) -> Any:
        return (self.a - 1) / x - (self.b - 1) / (1 - x)

    def cdf(self, x: Floats) -> Any:
        return special.betainc(self.a, self.b, x)

    def quantile(self, share: Floats) -> Any:
        return special.betaincinv(self.a, self.b, share)


@dataclass(frozen=True)
class Triangular(Distribution):
    low: float
    mode: float
    high: float
    needs = "low under high, and mode between them"

    def valid(self) -> bool:
        return self.low <= self.mode <= self.high and self.low < self.high

    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def log_density(self, x: Floats) -> Any:
        end = self._end(x)
        return np.log(2 * (x - end) / ((self.mode - end) * (self.high - self.low)))

    def slope(self, x: Floats) -> Any:
        return 1 / (x - self._end(x))

    def cdf(self, x: Floats) -> Any:
        end = self._end(x)
        return (end == self.high) + (x - end) ** 2 / ((self.mode - end) * (self.high - self.low))

    def quantile(self, share: Floats) -> Any:
        width, rising = self.high - self.low, self.mode - self.low
        left = self.low + np.sqrt(share * width * rising)
        right = self.high - np.sqrt((1 - share) * width * (width - rising))
        return np.where(share * width < rising, left, right)

    def _end(self, x: Floats) -> Floats:
        """The end of the support on the same side of the mode."""
        return np.where((x < self.mode) | (self.mode == self.high), self.low, self.high)


FAMILIES: dict[str, Any] = {
    "normal": Normal,
    "lognormal": LogNormal,
    "uniform": Uniform,
    "loguniform": LogUniform,
    "halfnormal": HalfNormal,
    "halfcauchy": HalfCauchy,
    "exponential": Exponential,
    "gamma": Gamma,
    "beta": Beta,
    "triangular": Triangular,
}
