"""Which parameters the regions have in common, and the prior that joins them."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from workbench.arrays import Floats, Integers
from workbench.errors import InputError, quoted
from workbench.model.numeric import vectorised
from workbench.study.priors import Prior, parse_prior
from workbench.study.space import Space, space_of
from workbench.study.structure import Study

_POPULATIONS = 4_096
_REGIONS_TRIED = 128


@dataclass(frozen=True, eq=False)
class Population:
    """A parameter is shared if it is `common` alone, unpooled if it is `local` alone, and partial if both.

    Those two hold columns of `space`. A draw has three parts, all on transformed scales: the `common` values
    (a shared parameter, or a partial one's centre), the `spreads`, and each region's `local` values (an
    unpooled parameter, or a partial one's distance from its centre). Any axes before theirs count draws.
    """

    space: Space
    common: Integers
    local: Integers
    spreads: dict[str, Prior]

    @cached_property
    def partial(self) -> Integers:
        """Where the partial parameters stand among the local ones."""
        return np.flatnonzero(np.isin(self.local, self.common))

    @cached_property
    def unpooled(self) -> Integers:
        """Where the others do."""
        return np.flatnonzero(~np.isin(self.local, self.common))

    @cached_property
    def common_space(self) -> Space:
        return self._uncut({name: self.space.priors[name] for name in self._names(self.common)})

    @cached_property
    def spread_space(self) -> Space:
        return self._uncut(self.spreads)

    @cached_property
    def unpooled_space(self) -> Space:
        return self._uncut({name: self.space.priors[name] for name in self._names(self.local[self.unpooled])})

    @cached_property
    def _widths(self) -> Floats:
        # A spread is given in the parameter's own units where its transform only rescales it.
        return np.array([self.space.priors[name].transform.width for name in self.spreads])

    def scatter(self, spreads: Floats) -> tuple[Floats, Floats]:
        """The standard deviations between regions, and the derivatives of their logarithms by `spreads`."""
        values, slopes = np.empty_like(spreads), np.empty_like(spreads)
        for k, prior in enumerate(self.spreads.values()):
            values.T[k], log_slope = prior.transform.constrain(spreads.T[k])
            slopes.T[k] = np.exp(log_slope)
        return values / self._widths, slopes / values

    def free(self, common: Floats, local: Floats) -> Floats:
        """Each region's parameters as `space` takes them: (..., regions, parameters)."""
        free = np.zeros((*local.shape[:-1], len(self.space.priors)))
        free[..., self.local] = local
        free[..., self.common] += common[..., None, :]
        return free

    def draw_prior(self, random: np.random.Generator, count: int, regions: int) -> tuple[Floats, Floats]:
        """`common` and `spreads` side by side, and one region's free parameters, for `count` draws.

        The prior is cut off where any of the `regions` would break a bound, which favours some populations.
        """
        tops = np.hstack([_draw(s, random, _POPULATIONS) for s in (self.common_space, self.spread_space)])
        # Every population is tried on the same numbers, so those that bounds treat alike weigh the same.
        noise = np.tile(self._noise(random, _REGIONS_TRIED), (_POPULATIONS, 1))
        tried = self._region(np.repeat(tops, _REGIONS_TRIED, axis=0), noise)
        parts = [self.space.allowed(self.space.natural(part)) for part in np.array_split(tried, 32)]
        allowed = np.concatenate(parts).reshape(_POPULATIONS, -1)
        if allowed.all():
            tops = np.hstack([_draw(s, random, count) for s in (self.common_space, self.spread_space)])
            return tops, self._region(tops, self._noise(random, count))
        shares = allowed.mean(axis=1)
        weights = (allowed * (shares[:, None] / shares.max()) ** (regions - 1)).ravel()
        chosen = random.choice(len(weights), count, p=weights / weights.sum())
        return tops[chosen // _REGIONS_TRIED], tried[chosen]

    def _noise(self, random: np.random.Generator, count: int) -> Floats:
        noise = random.standard_normal((count, len(self.local)))
        noise[:, self.unpooled] = _draw(self.unpooled_space, random, count)
        return noise

    def _region(self, tops: Floats, noise: Floats) -> Floats:
        common, spreads = np.hsplit(tops, [len(self.common)])
        local = noise.copy()
        local[:, self.partial] *= self.scatter(spreads)[0]
        return self.free(common, local[:, None])[:, 0]

    def _names(self, columns: Integers) -> list[str]:
        return [self.space.names[k] for k in columns]

    def _uncut(self, priors: dict[str, Prior]) -> Space:
        return dataclasses.replace(self.space, priors=priors, margins=vectorised([]), margin_names=())


def population_of(study: Study) -> Population:
    space = space_of(study)
    kinds = np.array([study.keys.parameters[name].pooling for name in space.names])
    spreads = {
        name: _spread_prior(study, name, usual)
        for name, kind, usual in zip(space.names, kinds, space.spread, strict=True)
        if kind == "partial"
    }
    return Population(space, np.flatnonzero(kinds != "none"), np.flatnonzero(kinds != "shared"), spreads)


def _spread_prior(study: Study, name: str, usual: float) -> Prior:
    """By default, regions may differ by about as much as the parameter's own prior is unsure, or far less."""
    text, where = study.keys.parameters[name].spread, f"{study.file}, parameters.{name}.spread"
    if text is None:
        text = f"halfnormal({usual * study.priors[name].transform.width:.2g})"
    if "(" not in text:
        raise InputError(
            f"{where}: expected a prior for the standard deviation between regions, such as "
            f'"halfnormal(0.3)", found {quoted(text)}'
        )
    return parse_prior(text, (0.0, math.inf), where)


def _draw(space: Space, random: np.random.Generator, count: int) -> Floats:
    return space.free(space.draw(random, count)) if space.priors else np.empty((count, 0))
