"""A proposal that does not depend on where a walker is: a mixture of Student t's fitted to the warm-up.

It makes draws nearly independent where the posterior is simple, and carries walkers between separate modes.
Its heavy tails keep the Metropolis-Hastings ratio bounded (Tierney 1994, Annals of Statistics 22:1701-1728).
"""

from dataclasses import dataclass

import numpy as np

from workbench.arrays import Floats

_FREEDOM = 7
_MOST_POINTS = 3_000
_MOST_COMPONENTS = 6
_ROUNDS = 10
_SAFETY_SHARE = 0.05


@dataclass(frozen=True)
class Mixture:
    """`roots` are the Cholesky factors of the components' scale matrices, and `whiteners` their inverses."""

    weights: Floats
    centres: Floats
    roots: Floats
    whiteners: Floats
    log_heights: Floats

    def log_density(self, points: Floats) -> Floats:
        """Up to a constant."""
        power = (_FREEDOM + points.shape[1]) / 2
        parts = self.log_heights[:, None] - power * np.log1p(self.distances(points) / _FREEDOM)
        top = parts.max(axis=0)
        return np.asarray(top + np.log(np.exp(parts - top).sum(axis=0)))

    def distances(self, points: Floats) -> Floats:
        """Squared Mahalanobis distances, (components, points)."""
        whitened = self.whiteners @ (points.T - self.centres[:, :, None])
        return np.asarray((whitened * whitened).sum(axis=1))

    def propose(self, points: Floats, random: np.random.RandomState) -> tuple[Floats, Floats]:
        """New points, and the log ratio of proposal densities, as emcee's MHMove takes them."""
        count = len(points)
        chosen = np.searchsorted(np.cumsum(self.weights)[:-1], random.random_sample(count))
        noise = random.standard_normal(points.shape) / np.sqrt(
            random.chisquare(_FREEDOM, (count, 1)) / _FREEDOM
        )
        new = self.centres[chosen] + (self.roots[chosen] @ noise[..., None])[..., 0]
        density = self.log_density(np.concatenate([points, new]))
        return new, density[:count] - density[count:]


def fit_mixture(
    points: Floats, landmarks: tuple[Floats, Floats] | None, random: np.random.Generator
) -> Mixture:
    """Expectation-maximisation, plus one wide component and one at each landmark's centre and covariance."""
    points = points[random.permutation(len(points))[:_MOST_POINTS]]
    count, dimension = points.shape
    whole = _components(points, np.ones((1, count)))
    wanted = int(np.clip(count // (15 * dimension**2), 1, _MOST_COMPONENTS))
    shares = _seeds((points - whole[1]) @ _mixture(*whole).whiteners[0].T, wanted, random)
    for _ in range(_ROUNDS):
        totals = shares.sum(axis=1)
        fitted = _components(points, shares[(totals > 8 * dimension) | (totals == totals.max())])
        mixture = _mixture(*fitted)
        parts = mixture.log_heights[:, None] - mixture.distances(points) / 2
        shares = np.exp(parts - parts.max(axis=0))
        shares /= shares.sum(axis=0)
    groups = [fitted, (np.array([_SAFETY_SHARE]), whole[1], 4 * whole[2])]
    if landmarks is not None and len(landmarks[0]):
        groups.append((np.full(len(landmarks[0]), _SAFETY_SHARE), *landmarks))
    return _mixture(*map(np.concatenate, zip(*groups, strict=True)))


def _seeds(whitened: Floats, count: int, random: np.random.Generator) -> Floats:
    """Each point's membership of clusters around seeds that are spread apart, as in k-means++."""
    distances = [((whitened - whitened[0]) ** 2).sum(axis=1)]
    for _ in range(count - 1):
        nearest = np.min(distances, axis=0) + 1e-300
        seed = whitened[random.choice(len(whitened), p=nearest / nearest.sum())]
        distances.append(((whitened - seed) ** 2).sum(axis=1))
    return np.asarray(np.argmin(distances, axis=0) == np.arange(count)[:, None], dtype=float)


def _components(points: Floats, shares: Floats) -> tuple[Floats, Floats, Floats]:
    totals = shares.sum(axis=1)
    centres = shares @ points / totals[:, None]
    offsets = points.T - centres[:, :, None]
    covariances = (offsets * shares[:, None, :]) @ offsets.transpose(0, 2, 1) / totals[:, None, None]
    return totals / totals.sum(), centres, covariances


def _mixture(weights: Floats, centres: Floats, covariances: Floats) -> Mixture:
    floor = 1e-11 * np.einsum("kii->ki", covariances) + 1e-24 * (1 + centres**2)
    roots = np.linalg.cholesky(covariances + floor[:, :, None] * np.eye(centres.shape[1]))
    weights = weights / weights.sum()
    log_heights = np.log(weights) - np.log(np.einsum("kii->ki", roots)).sum(axis=1)
    return Mixture(weights, centres, roots, np.linalg.inv(roots), log_heights)
