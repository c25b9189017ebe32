"""A study whose regions are pooled: each alone, then all together, then each one's findings."""

import dataclasses
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from workbench.arrays import Floats
from workbench.calibration.optimum import Optimum, find_optimum
from workbench.findings import Findings
from workbench.pooling import cautions, stage
from workbench.pooling.joint import joint_for
from workbench.pooling.population import population_of
from workbench.pooling.start import Pooled
from workbench.posterior.draws import Draws
from workbench.posterior.nuts import sample_nuts
from workbench.posterior.predictive import predictive
from workbench.runs.checkpoints import Shelf, pack, unpack
from workbench.runs.posterior_file import PRIOR_DRAWS, region_arrays
from workbench.runs.region import (
    Help,
    Region,
    conclude,
    explained,
    prior_quantities,
    prior_size,
    sample_ensembles,
)
from workbench.runs.workers import Workers
from workbench.study.problem import problem_for
from workbench.work import Arrays, Progress, generator, subseed

_DRAWS_TO_START_FROM = 200

EachRegion = Callable[
    [list[Region], Callable[[list[Region]], Iterable[Arrays]], Shelf, Progress], dict[str, Arrays]
]


@dataclass(frozen=True)
class Together:
    """`regions` are as `run_region` gives them. `findings` and `arrays` belong to no one region."""

    regions: dict[str, Arrays]
    findings: Findings
    arrays: Arrays


@dataclass(frozen=True)
class _Part:
    """A region with its results `alone`, its pooled `draws`, and its quantities under the pooled `prior`."""

    region: Region
    alone: Arrays
    draws: Draws
    prior: dict[str, Floats]


def run_pooled(
    regions: list[Region], each: EachRegion, workers: Workers, shelf: Shelf, progress: Progress
) -> Together | None:
    """None if fewer than two regions can be fitted, so that there is nothing to pool."""
    study, seed = regions[0].study, regions[0].study_seed
    alone = each(
        regions,
        partial(workers.many, partial(explained, _alone)),
        shelf.part("alone"),
        lambda _, done, total: progress("Regions alone", done, total),
    )
    # In order of name, so that the order of a table's rows does not change the numbers.
    fitted = sorted((r for r in regions if "draws" in alone[r.name]), key=lambda region: region.name)
    if len(fitted) < 2:
        return None
    names, population = [region.name for region in fitted], population_of(study)
    joint = joint_for(population, [problem_for(study, region.observations) for region in fitted])
    draws = sample_nuts(
        Pooled(joint, np.array([alone[name]["draws"] for name in names])),
        partial(stage.monitored, joint, names),
        seed=subseed(seed, "pooled"),
        max_steps=study.keys.sampler.max_steps,
        mapper=workers.many,
        memo=shelf.part("together"),
        progress=progress,
    )
    tops, free = population.draw_prior(generator(seed, "prior"), prior_size(study), len(fitted))
    with np.errstate(all="ignore"):
        prior = joint.problems[0].quantities(population.space.natural(free))

    def part(region: Region) -> _Part:
        own = stage.region_draws(joint, draws, names.index(region.name), region.name)
        return _Part(dataclasses.replace(region, pooled=True), alone[region.name], own, prior)

    results = each(
        fitted,
        lambda waiting: workers.many(partial(explained, _conclude), map(part, waiting)),
        shelf.part("pooled"),
        progress,
    )
    return Together(
        alone | results,
        stage.population_findings(joint, draws, generator(seed, "another region")),
        stage.population_arrays(population, _stored(draws, regions[0]).free, tops[:PRIOR_DRAWS]),
    )


def _alone(region: Region) -> Arrays:
    """The region as a run without pooling samples it."""
    problem = problem_for(region.study, region.observations)
    optimum = find_optimum(problem, generator(region.seed, "fit"))
    draws = sample_ensembles(problem, optimum, region.seed, Help())
    summary = stage.alone_summary(problem, draws, prior_quantities(problem, region.study_seed))
    return (
        pack(Findings(summary))
        | dataclasses.asdict(optimum)
        | {"draws": draws.thinned(_DRAWS_TO_START_FROM), "ranges": cautions.plausible_ranges(problem, draws)}
    )


def _conclude(part: _Part) -> Arrays:
    region, alone = part.region, part.alone
    problem = problem_for(region.study, region.observations)
    optimum = Optimum(**{field.name: alone[field.name] for field in dataclasses.fields(Optimum)})
    arrays = conclude(region, problem, optimum, part.draws, part.prior, Help())
    found, own = unpack(arrays), unpack(alone).summary
    found |= stage.comparison(found.summary, own)
    if part.draws.converged and own["converged"]:
        ranges = cautions.plausible_ranges(problem, part.draws)
        found |= Findings(warnings=cautions.unlike_the_others(problem, ranges, alone["ranges"]))
    if "R0" in part.prior:
        r0 = problem.r0(problem.space.natural(part.draws.flat))
        found |= Findings(warnings=cautions.prior_driven(found.summary["r0"], r0, part.prior["R0"]))
    # A draw in the file must be the same draw in every region, however long each one's series is.
    stored = _stored(part.draws, region)
    rows = predictive(problem, stored, generator(region.seed, "stored"))
    arrays |= region_arrays(problem, stored, rows, part.prior, region.stored_draws) | pack(found)
    for name, keys in region.study.keys.parameters.items():
        if keys.pooling != "none":
            del arrays[f"log_prior/{name}"]
    return arrays


def _stored(draws: Draws, region: Region) -> Draws:
    return dataclasses.replace(draws, free=draws.free[:, draws.spaced(region.stored_draws)])
