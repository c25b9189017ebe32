"""Running four chains of the No-U-Turn sampler, a leg at a time, until they agree or the budget is spent."""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from workbench.arrays import Floats
from workbench.findings import Caution
from workbench.posterior.diagnostics import Diagnostics, diagnose
from workbench.posterior.draws import Draws
from workbench.posterior.nuts_leg import NutsLeg, SmoothTarget, advance
from workbench.posterior.sampling import CHAINS
from workbench.posterior.tempering import tempered_start
from workbench.study.problem import Problem
from workbench.work import Arrays, Mapper, Memo, Progress, afresh, serial, silent, subseed

GRADIENTS_A_STEP = 50
"""A step may take 255 gradients, so the budget is counted in these too: this many times the steps."""

_TUNING, _WARM_UP_DRAWS, _DRAWS = 150, 150, 1_000
# The acceptance rates aimed at in turn, each with the share of divergent draws that leads to the next.
_ACCEPTANCES = ((0.85, 0.0), (0.95, 0.001), (0.99, 1.0))

Quantities = Callable[[Floats], Iterable[tuple[str, Floats]]]
"""Gives, for points, the name and values of everything that must converge."""


def sample_nuts(
    target: SmoothTarget,
    quantities: Quantities,
    *,
    seed: int,
    max_steps: int = 12_000,
    mapper: Mapper = serial,
    memo: Memo = afresh,
    progress: Progress = silent,
) -> Draws:
    """The first leg is warm-up. Later ones add up, unless divergences call for a new, finer start."""
    shrink = min(max_steps / (2 * _TUNING + _WARM_UP_DRAWS + _DRAWS), 1)
    tuning = int(shrink * _TUNING)
    recent: list[Floats | None] = [None] * CHAINS
    kept: list[Arrays] = []
    steps = gradients = level = 0

    def run(legs: list[NutsLeg]) -> Arrays:
        outcomes = []
        for leg, outcome in zip(legs, mapper(advance, legs), strict=True):
            outcomes.append(outcome)
            length = leg.tuning + leg.draws
            ahead = length if leg.recent is not None else length + tuning + int(shrink * _DRAWS)
            progress("Sampling", steps + length * len(outcomes) // CHAINS, steps + ahead + 1)
        return {key: np.stack([outcome[key] for outcome in outcomes]) for key in outcomes[0]}

    progress("Sampling", 0, 1)
    for number in itertools.count():
        length = min(int(shrink * (_DRAWS if number else _WARM_UP_DRAWS)), max_steps - steps - tuning)
        acceptance, tolerated = _ACCEPTANCES[level]
        legs = [
            NutsLeg(target, points, tuning, length, acceptance, subseed(seed, "nuts", number, chain))
            for chain, points in enumerate(recent)
        ]
        found = memo(f"nuts-{number}", partial(run, legs))
        recent, steps = list(found["points"]), steps + tuning + length
        gradients += int(found["gradients"].sum())
        if not number:
            continue
        kept.append(found)
        room = max_steps - steps - tuning if gradients < GRADIENTS_A_STEP * CHAINS * max_steps else 0
        points = np.concatenate([leg["points"] for leg in kept], axis=1)
        if room >= _DRAWS and _total(kept, "divergences") > tolerated * CHAINS * points.shape[1]:
            kept, level = [], level + 1
            continue
        last = room < _WARM_UP_DRAWS
        diagnostics = _diagnostics(quantities, points, complete=last)
        # A quantity that never moved counts as converged, which is right only if every chain did move.
        converged = bool(np.ptp(points, axis=1).all()) and all(d.converged for d in diagnostics.values())
        if last or converged:
            break
    progress("Sampling", steps, steps)
    settings = {
        "method": "nuts",
        "chains": CHAINS,
        "steps": steps,
        "warmup_steps": steps - points.shape[1],
        "max_steps": max_steps,
        "target_acceptance": acceptance,
        "gradients": gradients,
    } | {key: _total(kept, key) for key in ("divergences", "proposals", "failed_solves")}
    return Draws(points, 1, diagnostics, converged, settings)


def divergence_cautions(draws: Draws) -> tuple[Caution, ...]:
    if not (count := draws.settings.get("divergences")):
        return ()
    message = (
        f"{count:,} of the sampler's {len(draws.flat):,} steps diverged, so it may have missed a narrow part "
        "of the posterior, and intervals may be too short. Steps also diverge, harmlessly, where a derived "
        "parameter or an initial value meets its bound. Narrow the priors, or fix a parameter that the data "
        'say little about. Without pooling, compare with method = "emcee" under [sampler].'
    )
    return (Caution("divergences", message),)


def _total(legs: list[Arrays], key: str) -> int:
    return sum(int(leg[key].sum()) for leg in legs)


def _diagnostics(quantities: Quantities, points: Floats, *, complete: bool) -> dict[str, Diagnostics]:
    """Unless `complete`, only as far as the first quantity that has not converged."""
    found = {}
    for name, values in quantities(points.reshape(-1, points.shape[2])):
        found[name] = diagnose(values.reshape(CHAINS, -1), 1)
        if not (complete or found[name].converged):
            break
    return found


@dataclass(frozen=True)
class OneRegion:
    """A Problem as a SmoothTarget. Each chain finds its own way from the prior, as an ensemble does."""

    problem: Problem

    def start(self, random: np.random.Generator) -> Floats:
        return tempered_start(self.problem, random, max(128, 20 * len(self.problem.space.names)))

    def chart(self, points: Floats) -> "_Whitened":
        covariance = np.atleast_2d(np.cov(points.T))
        # The floor lets a chain that has hardly moved go on.
        covariance += np.diag(1e-9 * np.diag(covariance) + 1e-16)
        return _Whitened(self.problem, points.mean(axis=0), np.linalg.cholesky(covariance).astype(float))


@dataclass(frozen=True)
class _Whitened:
    problem: Problem
    centre: Floats
    root: Floats

    def density(self, position: Floats) -> tuple[float, Floats]:
        free, space = self.point(position)[None], self.problem.space
        score = self.problem.score(free)
        if score.log_likelihood[0] == -np.inf:
            failed = np.isnan(self.problem.log_densities(free)[1][0])
            return np.nan if failed else -np.inf, position
        gradient = score.gradient[0] + space.prior_gradient(free)[0]
        return float(score.log_likelihood[0] + space.evaluate(free)[1][0]), gradient @ self.root

    def point(self, position: Floats) -> Floats:
        return self.centre + self.root @ position

    def position(self, point: Floats) -> Floats:
        return np.asarray(np.linalg.solve(self.root, point - self.centre), dtype=float)
