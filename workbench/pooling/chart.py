"""Coordinates for the joint posterior that suit strong and weak data at once.

With each region's likelihood replaced by a quadratic, everything but the spreads is normal given the spreads.
The sampler moves the spreads, and the standard scores of the rest under that normal. For a region whose data
are strong this is the centred form of a hierarchy, and for one whose data are weak the non-centred form
(Papaspiliopoulos, Roberts and Sköld 2007, Statistical Science 22:59-73). The quadratics only choose the
coordinates: the density is the exact one, with the Jacobian of the change.
"""

import math
from dataclasses import dataclass

import numpy as np

from workbench.arrays import Floats
from workbench.pooling.joint import Joint, prior_terms

_MOST_POINTS = 100
_ROUNDING = 1e-13
"""Added to diagonals, as a share of them, so that very precise data cannot break a Cholesky factor."""


@dataclass(frozen=True)
class _Normal:
    """The normal at given spreads, by blocks of its precision's Cholesky factor, common values last.

    common = top' (top_mean + scores), and a region's local = roots' (means - links common + scores).
    `loosening` is how fast each precision between regions falls as its spread grows.
    """

    roots: Floats
    links: Floats
    means: Floats
    top: Floats
    top_mean: Floats
    log_jacobian: float
    loosening: Floats

    def values(self, top_scores: Floats, scores: Floats) -> tuple[Floats, Floats]:
        common = (self.top_mean + top_scores) @ self.top
        return common, np.einsum("ra,rab->rb", self.means - self.links @ common + scores, self.roots)


@dataclass(frozen=True, eq=False)
class JointChart:
    """The quadratic's precision and linear terms, without what the spreads add.

    `local` is (regions, local, local), `cross` is (regions, local, common), and `common` is (common, common).
    """

    joint: Joint
    local: Floats
    cross: Floats
    common: Floats
    local_linear: Floats
    common_linear: Floats

    def point(self, position: Floats) -> Floats:
        top_scores, spreads, scores = self.joint.split(position)
        return _joined(spreads, *self._normal(spreads).values(top_scores, scores))

    def position(self, point: Floats) -> Floats:
        common, spreads, local = self.joint.split(point)
        normal = self._normal(spreads)
        scores = np.linalg.solve(normal.roots.mT, local[..., None])[..., 0]
        top_scores = np.linalg.solve(normal.top.T, common) - normal.top_mean
        return _joined(spreads, top_scores, scores - normal.means + normal.links @ common)

    def density(self, position: Floats) -> tuple[float, Floats]:
        top_scores, spreads, scores = self.joint.split(position)
        try:
            normal = self._normal(spreads)
        except np.linalg.LinAlgError:
            return -math.inf, position
        height, gradient = self.joint.density(_joined(spreads, *normal.values(top_scores, scores)))
        by_common, by_spreads, by_local = self.joint.split(gradient)
        by_scores = np.einsum("rab,rb->ra", normal.roots, by_local)
        by_top = normal.top @ (by_common - np.einsum("rac,ra->c", normal.links, by_scores))
        by_precisions = [
            _by_precision(normal, k, top_scores, scores, by_top, by_scores)
            for k in self.joint.population.partial
        ]
        by_spreads = by_spreads - normal.loosening * by_precisions
        return height + normal.log_jacobian, _joined(by_spreads, by_top, by_scores)

    def spread_density(self, spreads: Floats) -> float:
        """The log density of the spreads with all else integrated out, were the quadratics exact."""
        population, normal = self.joint.population, self._normal(spreads)
        fit = ((normal.means**2).sum() + (normal.top_mean**2).sum()) / 2 + normal.log_jacobian
        scale = len(self.local) * np.log(population.scatter(spreads)[0]).sum()
        return float(fit - scale + prior_terms(population.spread_space, spreads)[0])

    def _normal(self, spreads: Floats) -> _Normal:
        population, precision = self.joint.population, self.local.copy()
        scatter, log_slopes = population.scatter(spreads)
        precision[:, population.partial, population.partial] += scatter**-2
        roots = np.linalg.inv(np.linalg.cholesky(precision))
        links, means = roots @ self.cross, np.einsum("rab,rb->ra", roots, self.local_linear)
        top = np.linalg.inv(np.linalg.cholesky(self.common - np.einsum("rac,rad->cd", links, links)))
        top_mean = top @ (self.common_linear - np.einsum("rac,ra->c", links, means))
        log_jacobian = np.log(roots.diagonal(axis1=1, axis2=2)).sum() + np.log(top.diagonal()).sum()
        return _Normal(roots, links, means, top, top_mean, float(log_jacobian), 2 * log_slopes / scatter**2)


def chart_around(joint: Joint, points: Floats) -> JointChart:
    """Each quadratic has the mean gradient and the mean Fisher information of its region at these points."""
    population = joint.population
    points = points[:: math.ceil(len(points) / _MOST_POINTS)]
    information, linear = [], []
    for k, problem in enumerate(joint.problems):
        free = joint.region_free(points, k)
        score = problem.score(free)
        information.append(score.information.mean(axis=0) * (1 + _ROUNDING * np.eye(free.shape[1])))
        linear.append(score.gradient.mean(axis=0) + information[-1] @ free.mean(axis=0))
    whole, pulls = np.array(information), np.array(linear)
    by_local, by_common = whole[:, population.local], whole[:, population.common].sum(axis=0)
    local, local_linear = by_local[..., population.local], pulls[:, population.local]
    common, common_linear = by_common[:, population.common], pulls[:, population.common].sum(axis=0)

    # The priors join in as normals of their own width, with their true slope at the points.
    common_values, _, local_values = joint.split(points)
    precisions, own = population.space.spread**-2, population.unpooled
    weights = precisions[population.common] + _ROUNDING * common.diagonal()
    common += np.diag(weights)
    slopes = prior_terms(population.common_space, common_values)[1]
    common_linear += (slopes + weights * common_values).mean(axis=0)
    weights, values = precisions[population.local[own]], local_values[..., own]
    local[:, own, own] += weights
    slopes = prior_terms(population.unpooled_space, values)[1]
    local_linear[:, own] += (slopes + weights * values).mean(axis=0)
    return JointChart(joint, local, by_local[..., population.common], common, local_linear, common_linear)


def _by_precision(
    normal: _Normal, k: int, top_scores: Floats, scores: Floats, by_top: Floats, by_scores: Floats
) -> float:
    """How the density changes with local parameter k's precision between regions, through the coordinates.

    The means, the Cholesky factors and the Jacobian all move, in each region and for the common values.
    """
    column = normal.roots[:, :, k]
    pull = np.einsum("ra,rac->rc", column, normal.links @ normal.top.T)
    at_zero = (column * normal.means).sum(axis=1)
    at_mean = at_zero - pull @ normal.top_mean
    means = (
        by_top @ (at_mean @ pull) - ((at_mean - pull @ top_scores) * (column * by_scores).sum(axis=1)).sum()
    )
    factors = _turn(column, scores, by_scores) + _turn(pull, top_scores, by_top)
    return float(means - factors - ((column**2).sum() + (pull**2).sum()) / 2)


def _turn(vectors: Floats, scores: Floats, by_scores: Floats) -> float:
    """The sum over rows v of scores' tril(v v') by_scores, its diagonal halved: how a factor moves."""
    terms = vectors * by_scores
    return float((vectors * scores * (terms.cumsum(axis=1) - terms / 2)).sum())


def _joined(spreads: Floats, common: Floats, local: Floats) -> Floats:
    return np.concatenate([common, spreads, local.ravel()])
