"""Where a chain of the joint posterior starts: from the regions' own posteriors, drawn together."""

import math
from dataclasses import dataclass

import numpy as np

from workbench.arrays import Floats
from workbench.calibration.ascent import ascend
from workbench.errors import InputError
from workbench.pooling.chart import JointChart, chart_around
from workbench.pooling.joint import Joint, prior_terms
from workbench.study.problem import Score

_CANDIDATES = 8
_SHARED_TRIED = 6
_NEWTON_STEPS = 25


@dataclass(frozen=True)
class Pooled:
    """A Joint as a SmoothTarget. `alone` holds draws of each region's own posterior: (regions, draws, free).

    Each chain starts from different ones, so the chains can disagree where a region has two explanations.
    """

    joint: Joint
    alone: Floats

    def chart(self, points: Floats) -> JointChart:
        return chart_around(self.joint, points)

    def start(self, random: np.random.Generator) -> Floats:
        population = self.joint.population
        with np.errstate(all="ignore"):
            point = self._first(random)
            # Once the centre and spread are roughly known, a region may prefer another of its explanations.
            for _ in range(2):
                common, spreads, local = self.joint.split(point)
                scatter = population.scatter(spreads)[0]
                for k in range(len(local) if len(population.local) else 0):
                    local[k] = self._settle(k, common, scatter, local[k], random)
                point = self._climb(point)
            return self._around(point, random)

    def _first(self, random: np.random.Generator) -> Floats:
        """The best of a few values of the shared parameters, with each region's best draw under them."""
        joint, population = self.joint, self.joint.population
        regions, count, _ = self.alone.shape
        shared = np.setdiff1d(population.common, population.local)
        picked = self.alone[np.arange(regions), random.integers(count, size=regions)][:, shared]
        # The best informed regions come first, as the others can usually follow them.
        order = np.argsort(np.log(self.alone[..., shared].std(axis=1) + 1e-300).sum(axis=1), kind="stable")
        best, highest = None, -math.inf
        for values in [np.median(picked, axis=0), *picked[order[: _SHARED_TRIED * bool(len(shared))]]]:
            tried = self.alone.copy()
            tried[..., shared] = values
            heights = np.array([sum(p.log_densities(f)) for p, f in zip(joint.problems, tried, strict=True)])
            heights[np.isnan(heights)] = -np.inf
            if (total := heights.max(axis=1).sum()) > highest:
                best, highest = tried[np.arange(regions), heights.argmax(axis=1)], total
        if best is not None:
            common, local = np.median(best[:, population.common], axis=0), best[:, population.local]
            local[:, population.partial] -= np.median(local[:, population.partial], axis=0)
            wide = [p.transform.unconstrain(p.quantile(0.9)) for p in population.spreads.values()]
            point = np.concatenate([common, wide, local.ravel()])
            if math.isfinite(joint.density(point)[0]):
                return point
        raise InputError(
            f"{population.space.file}: each region can be fitted alone, but no values were found that "
            "suit them all over the whole span of the data, so the sampler cannot start.\n"
            'Try pooling = "partial" in place of "shared", or leave out the odd region with --region.'
        )

    def _settle(
        self, region: int, common: Floats, scatter: Floats, current: Floats, random: np.random.Generator
    ) -> Floats:
        """A peak of the region's density given the rest, chosen by the probability that it holds."""
        population, problem = self.joint.population, self.joint.problems[region]
        columns, partial, own = population.local, population.partial, population.unpooled
        widths = population.space.spread[columns]
        widths[partial] = scatter

        def score(local: Floats, _: object = None) -> Score:
            found = problem.score(population.free(common, local))
            height = found.log_likelihood - ((local[:, partial] / scatter) ** 2).sum(axis=1) / 2
            gradient = found.gradient[:, columns]
            gradient[:, partial] -= local[:, partial] / scatter**2
            if len(own):
                height += population.unpooled_space.evaluate(local[:, own])[1]
                gradient[:, own] += np.nan_to_num(prior_terms(population.unpooled_space, local[:, own])[1])
            prior_rows = np.tile(np.diag(1 / widths), (len(local), 1, 1))
            return Score(height, gradient, np.concatenate([found.sensitivity[..., columns], prior_rows], 1))

        centre = population.free(common, np.zeros((1, len(columns))))
        drawn = (random.choice(self.alone[region], _CANDIDATES) - centre)[:, columns]
        peaks, heights = ascend(score, np.vstack([current, drawn]), steps=40, tolerance=1e-2)
        masses = heights - np.linalg.slogdet(score(peaks).information)[1] / 2
        return np.asarray(peaks[np.argmax(masses + random.gumbel(size=len(masses)))])

    def _climb(self, point: Floats) -> Floats:
        """In turn, the likeliest spreads with all else integrated out, and a Newton step given them."""
        from scipy.optimize import minimize

        for _ in range(_NEWTON_STEPS):
            chart, point = self.chart(point[None]), point.copy()
            spreads, origin = self.joint.split(point)[1], np.zeros_like(point)
            if len(spreads):
                # The joint density has no peak in the spreads: it grows without limit as they shrink.
                limits = [(value - 2, value + 2) for value in spreads]
                found = minimize(_falling, spreads, (chart,), "Powell", bounds=limits, tol=1e-3).x
                moved, spreads[:] = abs(found - spreads).max(), found
            self.joint.split(origin)[1][:] = spreads
            step, height, gain = chart.point(origin) - point, self.joint.density(point)[0], 0.0
            for share in 0.5 ** np.arange(12):
                if (reached := self.joint.density(point + share * step)[0]) > height:
                    point, gain = point + share * step, reached - height
                    break
            if gain < 0.05 and not (len(spreads) and moved > 0.1):
                break
        return point

    def _around(self, peak: Floats, random: np.random.Generator) -> Floats:
        """A few points as far from the peak as draws would be, or nearer where the quadratics do not hold."""
        chart = self.chart(peak[None])
        centre, points = chart.position(peak), []
        floor = chart.density(centre)[0] - 10 - len(peak)
        for _ in range(_CANDIDATES):
            noise = random.standard_normal(len(peak))
            self.joint.split(noise)[1][:] *= 0.3
            nearer = (centre + share * noise for share in 0.5 ** np.arange(30))
            points.append(chart.point(next((at for at in nearer if chart.density(at)[0] > floor), centre)))
        return np.array(points)


def _falling(spreads: Floats, chart: JointChart) -> float:
    return -chart.spread_density(spreads)
