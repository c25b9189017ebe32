"""The stages for one region, in order. They need no disk, so they can run on any worker."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from workbench.analysis.cautions import r0_cautions
from workbench.arrays import Floats
from workbench.calibration.optimum import Optimum, find_optimum, improve, posterior_peaks
from workbench.calibration.stage import fit_findings
from workbench.checks.stage import run_checks
from workbench.decisions.stage import decision_findings
from workbench.errors import WorkbenchError
from workbench.findings import Caution, Findings
from workbench.model.next_generation import next_generation
from workbench.posterior.draws import Draws
from workbench.posterior.nuts import OneRegion, divergence_cautions, sample_nuts
from workbench.posterior.predictive import predictive
from workbench.posterior.sampling import sample
from workbench.posterior.stage import posterior_findings
from workbench.runs.checkpoints import pack, unpack
from workbench.runs.plan import Stage
from workbench.runs.posterior_file import region_arrays
from workbench.sensitivity.stage import posterior_sensitivity
from workbench.study.problem import Problem, problem_for
from workbench.study.structure import Study
from workbench.tables.clock import Clock
from workbench.tables.observations import Observations
from workbench.work import Arrays, Mapper, Memo, Progress, Task, afresh, generator, serial, silent, subseed


@dataclass(frozen=True)
class Region:
    """`study_seed` is the run's; `stored_draws` is how many draws posterior.nc has room for."""

    name: str
    study: Study
    observations: Observations
    clock: Clock
    study_seed: int
    stage: Stage
    alone: bool
    stored_draws: int
    pooled: bool = False

    @property
    def seed(self) -> int:
        return subseed(self.study_seed, "region", self.name)


@dataclass(frozen=True)
class Help:
    """What a region that runs in the main process can lean on. None of it changes the numbers."""

    mapper: Mapper = serial
    memo: Memo = afresh
    progress: Progress = silent

    def stage(self, title: str, compute: Callable[[], Arrays]) -> Arrays:
        self.progress(title, 0, 1)
        arrays = self.memo(title, compute)
        self.progress(title, 1, 1)
        return arrays

    def findings(self, title: str, compute: Callable[[], Findings]) -> Findings:
        return unpack(self.stage(title, lambda: pack(compute())))


def run_region(region: Region, help: Help) -> Arrays:
    """The region's packed findings, and its part of posterior.nc."""
    problem = problem_for(region.study, region.observations)
    search = partial(find_optimum, problem, generator(region.seed, "fit"))
    optimum = Optimum(**help.stage("Fitting", lambda: dataclasses.asdict(search())))
    if region.stage == "fit":
        return pack(fit_findings(problem, optimum))
    draws = sample_posterior(problem, optimum, region.seed, help)
    return conclude(region, problem, optimum, draws, prior_quantities(problem, region.study_seed), help)


def run_or_explain(region: Region) -> Arrays:
    return explained(partial(run_region, help=Help()), region)


def explained(work: Callable[[Task], Arrays], region: Task) -> Arrays:
    """For one region among many, whose failure must not stop the others."""
    try:
        return work(region)
    except Exception as error:
        cause = str(error) if isinstance(error, WorkbenchError) else f"{type(error).__name__}: {error}"
        warning = Caution("region_failed", f"This region has no result. {cause}")
        return pack(Findings({"error": cause}, warnings=(warning,)))


def sample_posterior(problem: Problem, optimum: Optimum, seed: int, help: Help) -> Draws:
    keys = problem.study.keys.sampler
    if keys.method != "nuts":
        return sample_ensembles(problem, optimum, seed, help)
    return sample_nuts(
        OneRegion(problem),
        lambda free: problem.quantities(problem.space.natural(free)).items(),
        seed=seed,
        max_steps=keys.max_steps,
        mapper=help.mapper,
        memo=help.memo,
        progress=help.progress,
    )


def sample_ensembles(problem: Problem, optimum: Optimum, seed: int, help: Help) -> Draws:
    return sample(
        problem,
        lambda free: problem.quantities(problem.space.natural(free)),
        seed=seed,
        max_steps=problem.study.keys.sampler.max_steps,
        landmarks=posterior_peaks(problem, optimum),
        mapper=help.mapper,
        memo=help.memo,
        progress=help.progress,
    )


def prior_quantities(problem: Problem, study_seed: int) -> dict[str, Floats]:
    """Each reported quantity under the prior, the same in every region."""
    return problem.quantities(problem.space.draw(generator(study_seed, "prior"), prior_size(problem.study)))


def prior_size(study: Study) -> int:
    """How many draws stand for the prior: fewer where R0 has no formula, and is slow to compute."""
    return 2**13 if study.model.infected and next_generation(study.model).formula is None else 2**16


def conclude(
    region: Region, problem: Problem, optimum: Optimum, draws: Draws, prior: dict[str, Floats], help: Help
) -> Arrays:
    """Everything that follows from a region's draws."""
    study, seed = region.study, region.seed
    rows = predictive(problem, draws, generator(seed, "predictive"))
    likeliest = rows.heights.argsort()[-4:]
    optimum = improve(problem, optimum, problem.space.free(rows.natural[likeliest]))
    findings = posterior_findings(problem, draws, rows, prior)
    r0 = findings.summary.get("r0", {})
    optimum, checked = run_checks(
        problem, optimum, draws, rows, prior, r0, seed=seed, alone=region.alone, pooled=region.pooled
    )
    findings |= fit_findings(problem, optimum) | checked
    findings |= Findings(warnings=divergence_cautions(draws))
    if study.model.infected:
        findings |= Findings(warnings=r0_cautions(study.model, problem.space.values(rows.natural)))
    if region.stage == "run" and findings.summary["posterior"]["converged"]:
        after = partial(posterior_sensitivity, study, rows.natural, seed=seed)
        findings |= help.findings("Sensitivity after the fit", after)
        ahead = partial(decision_findings, problem, rows.natural, region.observations, region.clock)
        findings |= help.findings("Projections", partial(ahead, seed=seed, alone=region.alone))
    return pack(findings) | region_arrays(problem, draws, rows, prior, region.stored_draws)
