"""What the checks contribute to a run: the reasons to doubt its verdict."""

from typing import Any

from workbench.arrays import Floats
from workbench.calibration.optimum import Optimum
from workbench.checks.conflict import check_conflict
from workbench.checks.fit import check_fit
from workbench.checks.fixed_values import check_fixed_values
from workbench.checks.identifiability import check_identifiability
from workbench.checks.missed_peak import check_missed_peak
from workbench.checks.prior_share import check_prior_share, constant_r0
from workbench.findings import Findings
from workbench.posterior.draws import Draws
from workbench.posterior.predictive import Predictive
from workbench.study.courses import course_cautions
from workbench.study.problem import Problem
from workbench.work import generator

_STARTING_POINTS = 400


def run_checks(
    problem: Problem,
    optimum: Optimum,
    draws: Draws,
    rows: Predictive,
    prior: dict[str, Floats],
    r0: dict[str, Any],
    *,
    seed: int,
    alone: bool = True,
    pooled: bool = False,
) -> tuple[Optimum, Findings]:
    """The findings, and the optimum to report, which is a better one if a profile found that.

    `r0` is that key of the posterior's summary, or empty. Among many regions, only R0 is profiled.
    A `pooled` region's prior is the population's, so it gets only the checks that involve no prior.
    """
    some = draws.thinned(_STARTING_POINTS)
    optimum, findings = check_identifiability(problem, optimum, some, every_parameter=alone)
    # Draws that have not converged may fit badly for that reason alone.
    findings |= check_fit(
        problem, some if draws.converged else optimum.free[None], generator(seed, "residuals")
    )
    if r0:
        findings |= Findings(warnings=constant_r0(prior["R0"]))
    findings |= Findings(warnings=course_cautions(problem, rows.natural))
    if pooled or not draws.converged:
        return optimum, findings
    if (missed := check_missed_peak(problem, optimum, some, generator(seed, "missed peak"))).warnings:
        return optimum, findings | missed
    heights = rows.heights
    r0 = r0 | findings.summary.get("r0", {})
    quantities = findings.summary["checks"]["identifiability"]["quantities"]
    identified = bool(r0) and quantities["R0"]["verdict"].startswith("identified")
    findings |= check_prior_share(problem, rows.natural, heights, prior.get("R0"), r0, identified)
    findings |= check_conflict(problem, optimum.free, rows.natural, heights)
    if r0:
        findings |= check_fixed_values(problem, some, problem.r0(rows.natural))
    return optimum, findings
