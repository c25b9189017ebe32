"""Whether the data need values that the priors call implausible.

Surprise is measured by the prior's density as well as its tails, so a wide, flat prior is never surprised.
For a normal prior and likelihood, both tests are Box's: the gap between them over its predictive deviation.
"""

import numpy as np
from scipy import special

from workbench.arrays import Floats
from workbench.checks.bounds import pressing_bounds
from workbench.checks.prior_share import normal_scores, own_log_density
from workbench.findings import Caution, Findings
from workbench.study.priors import Prior
from workbench.study.problem import Problem

CONFLICT = 0.02
"""The p-value under which each test raises the warning."""

_LEAST_NARROWING = 0.25


def check_conflict(problem: Problem, best: Floats, natural: Floats, log_likelihood: Floats) -> Findings:
    """`best` is the best fit, transformed. `natural` are posterior draws, with their `log_likelihood`."""
    space, count = problem.space, len(best)
    priors, medians = list(space.priors.values()), np.median(natural, axis=0)
    surprises = np.column_stack([_surprise(prior, natural[:, k]) for k, prior in enumerate(priors)])
    # The less the data narrow a parameter, the less they should move it.
    narrowing = np.array([1 - np.var(normal_scores(p, natural[:, k])) for k, p in enumerate(priors)])
    shifts = np.array([_surprise(p, medians[k : k + 1])[0] for k, p in enumerate(priors)])
    chances = np.minimum(count * special.chdtrc(1, shifts / np.maximum(narrowing, _LEAST_NARROWING)), 1)
    # A tight prior hardly moves, and its conflict shows as likelihood given up.
    top = problem.log_densities(best[None])[1][0]
    compromise = max(float(np.min(2 * (top - log_likelihood) + surprises.sum(axis=1))), 0)
    unbounded = problem.cells <= count and any(
        not o.likelihood.counts for o in problem.study.observed.values()
    )
    joint = 1.0 if unbounded else float(special.chdtrc(count, compromise))
    at_best = space.natural(best[None])[0]
    faults = {}
    for k in np.flatnonzero(chances < CONFLICT):
        faults[space.names[k]] = f"pull {space.names[k]} to about {medians[k]:.3g}, {_against(priors[k])}"
    if joint < CONFLICT and not faults:
        pulled = [_surprise(p, at_best[k : k + 1])[0] * shifts[k] for k, p in enumerate(priors)]
        worst = int(np.argmax(pulled))
        direction = "higher" if at_best[worst] > priors[worst].median else "lower"
        faults[space.names[worst]] = (
            f"fit far better with {space.names[worst]} {direction}, {_against(priors[worst])}"
        )
    for name, (end, beyond) in pressing_bounds(
        problem, best, space.free(natural[:: 1 + len(natural) // 500])
    ).items():
        if special.ndtr(-beyond) < CONFLICT / (2 * count):
            faults[name] = f"press {name} against its bound of {end:g}, and would fit better beyond it"
    message = (
        f"The priors and the data disagree. The data {'; and '.join(faults.values())}. The posterior is a "
        "compromise that neither may support. Check the units and the model, and widen the prior if it was a "
        "guess."
    )
    summary = {"p_value": min(joint, float(chances.min())), "parameters": list(faults)}
    return Findings(
        {"checks": {"prior": {"conflict": summary}}},
        warnings=(Caution("prior_conflict", message),) if faults else (),
    )


def _surprise(prior: Prior, values: Floats) -> Floats:
    """The squared distance from the prior's median in deviations, by whichever reading is mildest."""
    both = np.append(values, prior.median)
    densities = [own_log_density(prior, both)]
    if prior.low >= 0 and not prior.distribution.logarithmic:
        densities.append(densities[0] + np.log(np.maximum(both, 1e-300)))
    readings = [normal_scores(prior, values) ** 2, *(2 * (d[-1] - d[:-1]) for d in densities)]
    return np.asarray(np.maximum(np.fmin.reduce(readings), 0))


def _against(prior: Prior) -> str:
    low, high = prior.quantile([0.025, 0.975])
    return f"where its prior has 95% between {low:.3g} and {high:.3g}"
