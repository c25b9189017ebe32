"""Running four ensembles in ever longer rounds, until they agree or the budget is spent.

Only the last round is kept. Those before it are warm-up, so the kept draws come from moves that never change.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from workbench.arrays import Floats
from workbench.posterior.diagnostics import diagnose
from workbench.posterior.draws import Draws
from workbench.posterior.ensemble import Leg, advance, rescue, still_arriving
from workbench.posterior.mixture import fit_mixture
from workbench.posterior.target import Target
from workbench.posterior.tempering import tempered_start
from workbench.work import Arrays, Mapper, Memo, Progress, afresh, generator, serial, silent

CHAINS = 4
_STEPS_BETWEEN_CHECKPOINTS = 400


def sample(
    target: Target,
    quantities: Callable[[Floats], dict[str, Floats]],
    *,
    seed: int,
    max_steps: int = 12_000,
    landmarks: tuple[Floats, Floats] | None = None,
    mapper: Mapper = serial,
    memo: Memo = afresh,
    progress: Progress = silent,
) -> Draws:
    """`quantities` gives, for points, all that must converge. `landmarks` are as `fit_mixture` takes."""
    dimension = target.draw_prior(generator(seed, "dimension"), 1).shape[1]
    walkers = min(max(64, 10 * dimension), 256)
    length = max(32, 3072 // walkers)

    def start() -> Arrays:
        return {"points": np.stack(list(mapper(partial(_start, target, seed, 2 * walkers), range(CHAINS))))}

    def run(legs: list[Leg]) -> Arrays:
        outcomes = list(mapper(advance, legs))
        return {key: np.stack([outcome[key] for outcome in outcomes]) for key in outcomes[0]}

    progress("Starting four ensembles", 0, 1)
    points = memo("start", start)["points"]
    progress("Starting four ensembles", 1, 1)
    current, steps = points[:, :walkers], 0
    for number, thin in enumerate(_thinning(length, max_steps)):
        random = generator(seed, "round", number)
        mixture = fit_mixture(points.reshape(-1, dimension), landmarks, random)
        # A posterior that needs long rounds is one that the mixture fits badly.
        leaps = 0.75 if number < 3 else 0.35
        parts = []
        for k, part in enumerate(
            np.array_split(range(length), min(length, 1 + length * thin // _STEPS_BETWEEN_CHECKPOINTS))
        ):
            seeds = random.integers(2**32, size=CHAINS).tolist()
            legs = [
                Leg(target, at, mixture, leaps, len(part), thin, s)
                for at, s in zip(current, seeds, strict=True)
            ]
            parts.append(memo(f"round-{number}-{k}", partial(run, legs)))
            current = parts[-1]["points"][:, :, -1]
            progress("Sampling", steps + (int(part[-1]) + 1) * thin, steps + length * max(thin, 4))
        steps += length * thin
        points, heights = (
            np.concatenate([p[key] for p in parts], axis=2) for key in ("points", "log_posterior")
        )
        if number:
            found = quantities(points.reshape(-1, dimension))
            diagnostics = {
                name: diagnose(values.reshape(CHAINS, -1), walkers) for name, values in found.items()
            }
            # Here a quantity that never moved is a stuck sampler, unless the parameters all did move.
            moved = bool(np.ptp(points, axis=(0, 1, 2)).all())
            passed = moved and all(each.converged for each in diagnostics.values())
            if converged := passed and not still_arriving(heights, dimension):
                break
        current = np.stack([rescue(*pair, random) for pair in zip(points, heights, strict=True)])
    progress("Sampling", steps, steps)
    solves = np.sum([part["solves"] for part in parts], axis=(0, 1))
    settings = {
        "method": "emcee",
        "chains": CHAINS,
        "walkers": walkers,
        "steps": steps,
        "warmup_steps": steps - length * thin,
        "thin": thin,
        "max_steps": max_steps,
        "proposals": int(solves[0]),
        "failed_solves": int(solves[1]),
    }
    return Draws(points.reshape(CHAINS, -1, dimension), walkers, diagnostics, converged, settings)


def _start(target: Target, seed: int, count: int, chain: int) -> Floats:
    return tempered_start(target, generator(seed, "start", chain), count)


def _thinning(length: int, max_steps: int) -> Iterator[int]:
    """The steps between draws in each round: a short warm-up, then doubling; the last takes the rest."""
    yield 1
    left, thin = max_steps // length - 1, 3
    while left >= 3 * thin:
        yield thin
        left, thin = left - thin, 2 * thin
    yield max(left, 1)
