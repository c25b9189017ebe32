"""What pooling contributes to a run: the population's numbers, and each region's pooled and alone."""

import dataclasses
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from workbench.arrays import Floats
from workbench.findings import Findings
from workbench.pooling.cautions import prior_conflicts
from workbench.pooling.joint import Joint
from workbench.pooling.population import Population
from workbench.posterior.diagnostics import slowest
from workbench.posterior.draws import Draws
from workbench.posterior.stage import describe
from workbench.posterior.verdict import r0_summary
from workbench.study.priors import Prior
from workbench.study.problem import Problem
from workbench.work import Arrays


def population_values(population: Population, tops: Floats) -> dict[str, Floats]:
    """Each partial parameter's NAME.centre and NAME.spread, and each shared NAME, from the first columns."""
    common, spreads, _ = np.hsplit(tops, np.cumsum([len(population.common), len(population.spreads)]))
    found = {}
    for name, values in zip(
        population.common_space.names, population.common_space.natural(common).T, strict=True
    ):
        found[f"{name}.centre" if name in population.spreads else name] = values
    for (name, prior), free in zip(population.spreads.items(), spreads.T, strict=True):
        found[f"{name}.spread"] = prior.transform.constrain(free)[0]
    return found


def monitored(joint: Joint, regions: list[str], points: Floats) -> Iterator[tuple[str, Floats]]:
    """Everything that must converge."""
    common = population_values(joint.population, points)
    yield from common.items()
    for k, (region, problem) in enumerate(zip(regions, joint.problems, strict=True)):
        found = problem.quantities(problem.space.natural(joint.region_free(points, k)))
        yield from ((f"{name} in {region}", v) for name, v in found.items() if name not in common)


def region_draws(joint: Joint, draws: Draws, index: int, region: str) -> Draws:
    """One region's part. If the whole did not converge no part did, and each is told what held it back."""
    free, problem, found = joint.region_free(draws.free, index), joint.problems[index], draws.diagnostics
    names = problem.quantities(problem.space.natural(free[0, :1]))
    own = {name: found.get(f"{name} in {region}") or found[name] for name in names}
    if not draws.converged:
        worst = slowest(found)
        own = {worst: found[worst]} | own
    return dataclasses.replace(draws, free=free, diagnostics=own)


def population_findings(joint: Joint, draws: Draws, random: np.random.Generator) -> Findings:
    population, values = joint.population, population_values(joint.population, draws.flat)
    described = {n: describe(v) | dataclasses.asdict(draws.diagnostics[n]) for n, v in values.items()}
    parameters: dict[str, Any] = {}
    for name in population.common_space.names:
        if (spread := population.spreads.get(name)) is None:
            parameters[name] = {"pooling": "shared", "value": described[name]}
            continue
        transform = population.space.priors[name].transform
        distance = values[f"{name}.spread"] / transform.width * random.standard_normal(len(draws.flat))
        with np.errstate(all="ignore"):
            another = transform.constrain(transform.unconstrain(values[f"{name}.centre"]) + distance)[0]
            another_region = describe(another)
        parameters[name] = {
            "pooling": "partial",
            "scale": transform.name,
            "spread_prior": spread.text,
            "centre": described[f"{name}.centre"],
            "spread": described[f"{name}.spread"],
            "another_region": another_region,
        }
    summary = {
        "regions": len(joint.problems),
        "converged": draws.converged,
        "draws": len(draws.flat),
        "sampler": draws.settings,
        "parameters": parameters,
    }
    table = pd.DataFrame(
        {"name": name, **_ends(entry), **{k: v for k, v in entry.items() if k not in ("median", "interval")}}
        for name, entry in described.items()
    )
    warnings = prior_conflicts(_priors(population, values), values) if draws.converged else ()
    return Findings({"pooling": summary}, {"population": table}, warnings)


def population_arrays(population: Population, points: Floats, prior_tops: Floats) -> Arrays:
    """The part of posterior.nc that is no region's, keyed GROUP/NAME. `points` has an axis for chains."""
    values = population_values(population, points.reshape(-1, points.shape[2]))
    before = population_values(population, prior_tops)
    arrays: Arrays = {}
    for name, prior in _priors(population, values).items():
        by_chain = values[name].reshape(points.shape[:2])
        arrays[f"log_prior/{name}"] = prior.log_density(by_chain).astype(np.float32)
        if name not in population.space.names:
            arrays |= {f"posterior/{name}": by_chain, f"prior/{name}": before[name][None]}
    return arrays


def alone_summary(problem: Problem, draws: Draws, prior: dict[str, Floats]) -> dict[str, Any]:
    """What a run without pooling says of the region."""
    quantities = problem.quantities(problem.space.natural(draws.flat))
    with np.errstate(all="ignore"):
        described = {name: describe(values) for name, values in quantities.items() if name != "R0"}
        summary: dict[str, Any] = {"converged": draws.converged, "parameters": described}
        if "R0" in quantities:
            r0, ess = quantities["R0"].reshape(draws.free.shape[:2]), draws.diagnostics["R0"].ess_bulk
            summary["r0"] = r0_summary(r0, prior["R0"], ess, draws.converged)
    return summary


def comparison(pooled: dict[str, Any], alone: dict[str, Any]) -> Findings:
    """`pooled` is the region's summary, and `alone` its `alone_summary`."""
    pairs = {"R0": (pooled["r0"], alone["r0"])} if "r0" in alone else {}
    pairs |= {n: (pooled["posterior"]["parameters"][n], entry) for n, entry in alone["parameters"].items()}
    table = pd.DataFrame(
        {"name": name, **_ends(ours, "pooled_"), "pooled_converged": pooled["posterior"]["converged"]}
        | {**_ends(own, "alone_"), "alone_converged": alone["converged"]}
        for name, (ours, own) in pairs.items()
    )
    return Findings({"alone": alone}, {"pooled_and_alone": table})


def _priors(population: Population, names: Iterable[str]) -> dict[str, Prior]:
    """By the names that `population_values` gives."""
    priors = [*population.common_space.priors.values(), *population.spreads.values()]
    return dict(zip(names, priors, strict=True))


def _ends(entry: dict[str, Any], prefix: str = "") -> dict[str, float]:
    low, high = entry["interval"]
    return {f"{prefix}median": entry["median"], f"{prefix}low": low, f"{prefix}high": high}
