"""Parameters that the data cannot separate, from the rank of the sensitivity matrix.

The rank is taken at several posterior draws, as a parameter on its bound would seem to have no effect.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from workbench.arrays import Floats, evenly_spaced
from workbench.checks.climbs import R0, held_levels
from workbench.study.problem import Problem

_DRAWS = 6
_SINGULAR = 1e-5
_NO_EFFECT = 1e-7
_INVOLVED = 1e-3


@dataclass(frozen=True)
class Tie:
    """The data see only `rank` functions of these parameters. `seen` names those that are simple."""

    parameters: tuple[str, ...]
    rank: int
    seen: tuple[str, ...]


@dataclass(frozen=True)
class Structure:
    """`noise` parameters affect only the scatter. `r0_tied` is whether R0 moves where the fit does not."""

    rank: int
    ties: tuple[Tie, ...]
    idle: tuple[str, ...]
    noise: tuple[str, ...]
    r0_tied: bool


def structure(problem: Problem, draws: Floats) -> Structure:
    from scipy.sparse.csgraph import connected_components

    space, names = problem.space, np.array(problem.space.names)
    free = draws[evenly_spaced(len(draws), _DRAWS)]
    natural, matrices = space.natural(free), problem.score(free).sensitivity
    sizes = np.linalg.norm(matrices, axis=1)
    idle = (sizes < _NO_EFFECT).all(axis=0)
    units = np.where(idle, 1, np.maximum(sizes, 1e-150))
    padded = np.concatenate(
        [~idle * matrices / units[:, None], np.zeros((_DRAWS, len(names), len(names)))], 1
    )
    _, strengths, directions = np.linalg.svd(padded, full_matrices=False)
    ranks = (strengths > _SINGULAR).sum(axis=1)
    rank, generic = int(ranks.max()), ranks == ranks.max()
    natural, free, units, unseen = (a[generic] for a in (natural, free, units, directions[:, rank:]))
    projectors = unseen.transpose(0, 2, 1) @ unseen
    linked = np.median(abs(projectors), axis=0) > _INVOLVED
    groups = connected_components(linked, directed=False)[1]
    ties = []
    for group in dict.fromkeys(groups):
        if (members := groups == group).sum() > 1:
            seen = (np.eye(len(names)) - projectors)[:, members][:, :, members]
            count = round(float(np.trace(seen[0])))
            rows = np.linalg.svd(seen)[2][:, :count] * (units / space.slopes(free))[:, None, members]
            found = names[members].tolist()
            ties.append(Tie(tuple(found), count, _named(found, rows, natural[:, members])))
    r0_tied = False
    if problem.study.model.infected and rank < len(names):
        slopes = np.nan_to_num(held_levels(problem, np.full(len(free), R0), free)[1]) / units
        hidden = np.linalg.norm(unseen @ slopes[..., None], axis=(1, 2))
        r0_tied = bool(np.mean(hidden > _INVOLVED * np.linalg.norm(slopes, axis=1)) > 0.5)
    moves = sum(
        abs(e.mean_gradient).sum(axis=(0, 1))
        for e in problem.predict(natural, gradients=True).series.values()
        if e.mean_gradient is not None
    )
    noise = (moves == 0) & ~idle
    return Structure(rank, tuple(ties), tuple(names[idle].tolist()), tuple(names[noise].tolist()), r0_tied)


def _named(names: list[str], rows: Floats, natural: Floats) -> tuple[str, ...]:
    """`rows` (draws, rank, parameters) span what is seen. A product's powers, like weights, never vary."""
    if len(rows) < 2:
        return ()
    if powers := _constant(rows * natural[:, None]):
        return tuple(_product(names, row) for row in powers)
    return tuple(_sum(names, row) for row in _constant(rows))


def _constant(rows: Floats) -> list[list[Fraction]]:
    """The reduced row echelon form, if it is the same simple fractions at every draw."""
    scaled, pivots = rows[0] / np.maximum(np.linalg.norm(rows[0], axis=0), 1e-300), list[int]()
    for k in range(rows.shape[2]):
        if np.linalg.matrix_rank(scaled[:, [*pivots, k]], tol=1e-4) > len(pivots):
            pivots.append(k)
    reduced = np.linalg.pinv(rows[:, :, pivots]) @ rows
    if len(pivots) < rows.shape[1] or not np.isfinite(reduced).all():
        return []
    simple = [[Fraction(float(x)).limit_denominator(12) for x in row] for row in reduced[0]]
    exact = np.array(simple, dtype=float)
    return simple if np.allclose(reduced, exact, rtol=1e-3, atol=1e-4) and exact.any(axis=0).all() else []


def _product(names: list[str], powers: list[Fraction]) -> str:
    def factor(name: str, power: Fraction) -> str:
        return name if power == 1 else f"{name}^{power}" if power.denominator == 1 else f"{name}^({power})"

    terms = [
        ("*" if p > 0 else "/") + factor(name, abs(p)) for name, p in zip(names, powers, strict=True) if p
    ]
    return "".join(terms)[1:]


def _sum(names: list[str], weights: list[Fraction]) -> str:
    terms = [
        (" + " if w > 0 else " - ") + (name if abs(w) == 1 else f"{abs(w)}*{name}")
        for name, w in zip(names, weights, strict=True)
        if w
    ]
    return "".join(terms)[3:]
