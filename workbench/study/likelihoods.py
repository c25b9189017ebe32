"""How observations scatter about the model. To add a way, subclass Likelihood and list it in LIKELIHOODS.

`mean` is the model's expression times the exposure: the expected observation, or for `lognormal` its median.
`scale` is the likelihood's own argument, or for `binomial` the number of trials. Arrays broadcast.
`log_density` and `slopes` are compiled by engine.formulas if they choose with `np.where` and not with `if`.
"""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from scipy import special

from workbench.arrays import Floats
from workbench.study.distributions import LOG_ROOT_TWO_PI

_ROUNDING = 1e-9
_TINY = 1e-300
_LARGEST_COUNT = 1e17


class Likelihood(ABC):
    name: ClassVar[str]
    arguments: ClassVar[tuple[str, ...]] = ()
    counts: ClassVar[bool] = True
    trials: ClassVar[bool] = False
    positive: ClassVar[bool] = False

    def feasible(self, mean: Floats, scale: Floats) -> tuple[Floats, Floats]:
        """The arguments, with the solver's rounding pulled back into range, and NaN outside that range."""
        return np.where(mean > -_ROUNDING, np.maximum(mean, _TINY), np.nan), scale

    @abstractmethod
    def log_density(self, y: Floats, mean: Floats, scale: Floats) -> Any: ...

    @abstractmethod
    def slopes(self, y: Floats, mean: Floats, scale: Floats) -> tuple[Any, Any]:
        """The derivatives of the log density with respect to mean and scale."""

    @abstractmethod
    def information(self, mean: Floats, scale: Floats) -> tuple[Any, Any]:
        """Fisher's information about mean and scale, which are orthogonal. That about scale may be rough."""

    @abstractmethod
    def cdf(self, y: Floats, mean: Floats, scale: Floats) -> Any:
        """P(Y <= y), for finite y in the support."""

    @abstractmethod
    def sf(self, y: Floats, mean: Floats, scale: Floats) -> Any:
        """P(Y > y), accurate where it is tiny."""

    @abstractmethod
    def draw(self, random: np.random.Generator, mean: Floats, scale: Floats) -> Any: ...

    def log_interval(self, low: Floats, high: Floats, mean: Floats, scale: Floats) -> Floats:
        """log P(low <= Y <= high), for a censored cell."""
        under, upto = (np.ceil(low) - 1, np.floor(high)) if self.counts else (low, high)
        under, upto, mean, scale = np.broadcast_arrays(under, upto, mean, scale)
        right = mean < under
        chance = np.empty(mean.shape)
        for side, tail, sign in ((right, self.sf, -1), (~right, self.cdf, 1)):
            ends = [self._tail(tail, end[side], mean[side], scale[side], sign) for end in (upto, under)]
            chance[side] = sign * (ends[0] - ends[1])
        result: Floats = np.log(chance)
        # Far out the chance underflows. The density at the nearer end keeps a slope that leads back.
        if (far := chance < _TINY).any():
            nearest = np.where(right, under + self.counts, upto)
            result[far] = np.minimum(self.log_density(nearest[far], mean[far], scale[far]), math.log(_TINY))
        return result

    def _tail(self, tail: Any, y: Floats, mean: Floats, scale: Floats, sign: int) -> Floats:
        """A cdf (sign 1) or sf (sign -1) at any y, inside the support or not."""
        before = y < 0 if self.counts else y <= (0 if self.positive else -np.inf)
        inside = ~before & (y < (scale if self.trials else np.inf))
        result: Floats = (before == (sign < 0)).astype(float)
        result[inside] = tail(y[inside], mean[inside], scale[inside])
        return result


class Poisson(Likelihood):
    name = "poisson"

    def log_density(self, y: Floats, mean: Floats, scale: Floats) -> Any:
        return y * np.log(mean) - mean - special.gammaln(y + 1)

    def slopes(self, y: Floats, mean: Floats, scale: Floats) -> tuple[Any, Any]:
        return y / mean - 1, 0.0

    def information(self, mean: Floats, scale: Floats) -> tuple[Any, Any]:
        return 1 / mean, 0.0

    def cdf(self, y: Floats, mean: Floats, scale: Floats) -> Any:
        return special.gammaincc(y + 1, mean)

    def sf(self, y: Floats, mean: Floats, scale: Floats) -> Any:
        return special.gammainc(y + 1, mean)

    def draw(self, random: np.random.Generator, mean: Floats, scale: Floats) -> Any:
        return random.poisson(np.minimum(mean, _LARGEST_COUNT))


class NegativeBinomial(Likelihood):
    """Variance mean + mean^2 / size. Written to stay exact as size grows and it becomes Poisson."""

    name = "negbin"
    arguments = ("size",)
    _STIRLING_FROM = 30

    def feasible(self, mean: Floats, scale: Floats) -> tuple[Floats, Floats]:
        return super().feasible(mean, scale)[0], np.where(scale > 0, np.minimum(scale, 1e100), np.nan)

    def log_density(self, y: Floats, mean: Floats, scale: Floats) -> Any:
        # log(Gamma(y + size) / (Gamma(size) size^y)), whose terms cancel badly for a large size.
        total = y + scale
        rising = np.where(
            scale < self._STIRLING_FROM,
            special.gammaln(total) - special.gammaln(scale) - y * np.log(scale),
            (total - 0.5) * np.log1p(y / scale) - y + (_stirling(total) - _stirling(scale)),
        )
        return rising + y * np.log(mean) - total * np.log1p(mean / scale) - special.gammaln(y + 1)

    def slopes(self, y: Floats, mean: Floats, scale: Floats) -> tuple[Any, Any]:
        total = y + scale
        series = y / (2 * scale * total) + (scale**-2 - total**-2) / 12 - (scale**-4 - total**-4) / 120
        exact = special.digamma(total) - special.digamma(scale) - np.log1p(y / scale)
        gap = (y - mean) / (scale + mean)
        bowl = np.where(abs(gap) < 1e-4, gap**2 * (gap / 3 - 0.5 - gap**2 / 4), np.log1p(gap) - gap)
        return gap * scale / mean, np.where(scale < self._STIRLING_FROM, exact, series) + bowl

    def information(self, mean: Floats, scale: Floats) -> tuple[Any, Any]:
        return 1 / (mean * (1 + mean / scale)), 0.5 * (mean / (mean + scale) / scale) ** 2

    def cdf(self, y: Floats, mean: Floats, scale: Floats) -> Any:
        size = np.minimum(scale, 1e9 * (1 + mean))
        chance = special.betainc(size, y + 1, size / (mean + size))
        return np.where(size < scale, special.gammaincc(y + 1, mean), chance)

    def sf(self, y: Floats, mean: Floats, scale: Floats) -> Any:
        size = np.minimum(scale, 1e12 * (1 + mean))
        return special.betainc(y + 1, size, mean / (mean + size))

    def draw(self, random: np.random.Generator, mean: Floats, scale: Floats) -> Any:
        return random.poisson(np.minimum(random.gamma(scale, mean / scale), _LARGEST_COUNT))


def _stirling(x: Floats) -> Any:
    """log Gamma(x) less Stirling's approximation, to 1e-13 from x = 30."""
    square = 1 / (x * x)
    return (1 / 12 - square * (1 / 360 - square / 1260)) / x


class Binomial(Likelihood):
    name = "binomial"
    trials = True

    def feasible(self, mean: Floats, scale: Floats) -> tuple[Floats, Floats]:
        mean = super().feasible(mean, scale)[0]
        capped = np.clip(mean, None, np.maximum(scale * (1 - 1e-15), _TINY))
        return np.where(mean < scale * (1 + _ROUNDING) + _ROUNDING, capped, np.nan), scale

    def log_density(self, y: Floats, mean: Floats, scale: Floats) -> Any:
        ways = -np.log1p(scale) - special.betaln(y + 1, scale - y + 1)
        return ways + special.xlogy(y, mean / scale) + special.xlog1py(scale - y, -mean / scale)

    def slopes(self, y: Floats, mean: Floats, scale: Floats) -> tuple[Any, Any]:
        return y / mean - (scale - y) / (scale - mean), 0.0

    def information(self, mean: Floats, scale: Floats) -> tuple[Any, Any]:
        return 1 / (mean * (1 - mean / scale)), 0.0

    def cdf(self, y: Floats, mean: Floats, scale: Floats) -> Any:
        return np.where(y < scale, special.betainc(scale - y, y + 1, 1 - mean / scale), 1.0)

    def sf(self, y: Floats, mean: Floats, scale: Floats) -> Any:
        return np.where(y < scale, special.betainc(y + 1, scale - y, mean / scale), 0.0)

    def draw(self, random: np.random.Generator, mean: Floats, scale: Floats) -> Any:
        return random.binomial(np.rint(scale).astype(np.int64), mean / scale)


class Normal(Likelihood):
    name = "normal"
    arguments = ("sigma",)
    counts = False

    def feasible(self, mean: Floats, scale: Floats) -> tuple[Floats, Floats]:
        return mean, np.where(scale > 0, scale, np.nan)

    def log_density(self, y: Floats, mean: Floats, scale: Floats) -> Any:
        return -0.5 * ((y - mean) / scale) ** 2 - np.log(scale) - LOG_ROOT_TWO_PI

    def slopes(self, y: Floats, mean: Floats, scale: Floats) -> tuple[Any, Any]:
        score = (y - mean) / scale
        return score / scale, (score**2 - 1) / scale

    def information(self, mean: Floats, scale: Floats) -> tuple[Any, Any]:
        return scale**-2, 2 * scale**-2

    def cdf(self, y: Floats, mean: Floats, scale: Floats) -> Any:
        return special.ndtr((y - mean) / scale)

    def sf(self, y: Floats, mean: Floats, scale: Floats) -> Any:
        return special.ndtr((mean - y) / scale)

    def draw(self, random: np.random.Generator, mean: Floats, scale: Floats) -> Any:
        return random.normal(mean, scale)


class LogNormal(Normal):
    name = "lognormal"
    positive = True

    def feasible(self, mean: Floats, scale: Floats) -> tuple[Floats, Floats]:
        return Likelihood.feasible(self, mean, scale)[0], super().feasible(mean, scale)[1]

    def log_density(self, y: Floats, mean: Floats, scale: Floats) -> Any:
        return super().log_density(np.log(y), np.log(mean), scale) - np.log(y)

    def slopes(self, y: Floats, mean: Floats, scale: Floats) -> tuple[Any, Any]:
        by_mean, by_scale = super().slopes(np.log(y), np.log(mean), scale)
        return by_mean / mean, by_scale

    def information(self, mean: Floats, scale: Floats) -> tuple[Any, Any]:
        return (mean * scale) ** -2, 2 * scale**-2

    def cdf(self, y: Floats, mean: Floats, scale: Floats) -> Any:
        return super().cdf(np.log(y), np.log(mean), scale)

    def sf(self, y: Floats, mean: Floats, scale: Floats) -> Any:
        return super().sf(np.log(y), np.log(mean), scale)

    def draw(self, random: np.random.Generator, mean: Floats, scale: Floats) -> Any:
        return np.exp(super().draw(random, np.log(mean), scale))


LIKELIHOODS: dict[str, Likelihood] = {
    likelihood.name: likelihood
    for likelihood in (Poisson(), NegativeBinomial(), Binomial(), Normal(), LogNormal())
}
