"""How much of the answer is the prior's. Every measure but the prior's power is the same on any scale.

Power-scaling follows Kallioinen and others, arXiv:2107.14054.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from workbench.arrays import Floats
from workbench.findings import Caution, Findings
from workbench.posterior.diagnostics import is_constant
from workbench.study.priors import Prior
from workbench.study.problem import Problem
from workbench.work import generator, latin_hypercube

LEAST_CONTRACTION = 0.5
LEAST_DATA_SHARE, LEAST_UNLESS_IDENTIFIED = 0.25, 0.6
LEAST_BAYES_FACTOR = 3
POWERS = (0.8, 1.25)

_LEAST_EFFECTIVE = 0.1
_FEWEST_DRAWS = 100
_FAR_TAIL = 30
_KNOTS = np.linspace(-3, 3, 25)


def normal_scores(prior: Prior, values: Floats) -> Floats:
    """The values on the scale on which the prior is a standard normal."""
    return np.asarray(special.ndtri(np.clip(prior.cdf(values), 1e-15, 1 - 1e-15)))


def own_log_density(prior: Prior, values: Floats) -> Floats:
    """The prior's density on the scale it is stated on: of the logarithm, for lognormal and loguniform."""
    with np.errstate(all="ignore"):
        return prior.log_density(values) + (np.log(values) if prior.distribution.logarithmic else 0)


def check_prior_share(
    problem: Problem,
    natural: Floats,
    log_likelihood: Floats,
    prior_r0: Floats | None,
    r0: dict[str, Any],
    identified: bool,
) -> Findings:
    """`natural` are posterior draws. `r0` is that key of the summary so far, if the model has one.

    `identified` is whether R0's profile pins it down.
    """
    priors = problem.space.priors
    contraction = {
        name: 1 - float(np.var(normal_scores(prior, natural[:, k])))
        for k, (name, prior) in enumerate(priors.items())
    }
    found: dict[str, Any] = {"contraction": contraction}
    if prior_r0 is None:
        return Findings({"checks": {"prior": found}})
    draws = problem.r0(natural)
    known, prior_known = np.isfinite(draws), np.isfinite(prior_r0)
    if min(known.sum(), prior_known.sum()) < _FEWEST_DRAWS or is_constant(draws[known]):
        return Findings({"checks": {"prior": found}})
    log_prior = np.sum([own_log_density(p, natural[:, k]) for k, p in enumerate(priors.values())], axis=0)
    contraction["R0"] = _contraction(draws[known], prior_r0[prior_known])
    found["data_share"] = _data_share(draws[known], log_likelihood[known])
    found["power_scaling"] = {
        "powers": POWERS,
        "prior": _power_scaled(draws < 1, log_prior, r0["p_below_1"]),
        "likelihood": _power_scaled(draws < 1, log_likelihood, r0["p_below_1"]),
    }
    factor = _bayes_factor(r0, len(prior_r0))
    warnings = _assumed(problem, r0) or _driven(found, r0 | factor, identified)
    return Findings({"checks": {"prior": found}, "r0": factor}, warnings=warnings)


def constant_r0(r0: Floats) -> tuple[Caution, ...]:
    message = (
        "R0 depends on none of the estimated parameters, so it is what the fixed values make it and the data "
        "play no part. Give a prior to a parameter in its formula."
    )
    return (Caution("prior_driven", message),) if is_constant(r0) else ()


def roughly(share: float) -> str:
    """Shares that are estimated from draws deserve one figure."""
    return "under 10%" if share < 0.1 else "over 90%" if share > 0.9 else f"about {round(share, 1):.0%}"


def _contraction(draws: Floats, prior: Floats) -> float:
    """On the prior's normal scores, continued in a straight line beyond its draws."""
    knots = np.log(np.maximum(np.quantile(prior, special.ndtr(_KNOTS)), 1e-300))
    logs = np.log(np.maximum(draws, 1e-300))
    low, high = (max(span, 1e-12) for span in (knots[4] - knots[0], knots[-1] - knots[-5]))
    beyond = np.minimum(logs - knots[0], 0) / low + np.maximum(logs - knots[-1], 0) / high
    return 1 - float(np.var(np.interp(logs, knots, _KNOTS) + beyond))


def _data_share(draws: Floats, log_likelihood: Floats) -> float:
    """The percent by which the posterior's variance falls for 1% more weight on the data.

    With normal prior and likelihood it is the data's share of the precision. Unlike contraction, it is near 0
    where R0 is narrow only because of the prior on some other parameter.
    """
    ranks = np.argsort(np.argsort(draws, kind="stable"))
    scores = special.ndtri((ranks + 0.5) / len(draws))
    return float(np.clip(-np.cov(scores**2, log_likelihood)[0, 1], 0, 1))


def _power_scaled(event: Any, log_density: Floats, stated: float) -> list[float] | None:
    """The range of the event's probability with the density to each power, or None if draws cannot tell."""
    from arviz_stats.base import array_stats

    if not np.isfinite(log_density).all():
        return None
    if np.ptp(log_density) < 1e-9 or event.all() or not event.any():
        return [stated, stated]
    chances = [stated]
    for power in POWERS:
        try:
            with np.errstate(all="ignore"):
                weights = special.softmax(array_stats.power_scale_lw(log_density.copy(), alpha=power))
        except ValueError:  # ArviZ refuses a tail of equal weights, which needs no smoothing
            weights = special.softmax((power - 1) * log_density)
        if not 1 / (weights @ weights) > _LEAST_EFFECTIVE * len(weights):
            return None
        chances.append(float(np.clip(stated + weights @ event - event.mean(), 0, 1)))
    return [min(chances), max(chances)]


def _bayes_factor(r0: dict[str, Any], prior_draws: int) -> dict[str, Any]:
    """Posterior odds of R0 < 1 over prior odds. Where no draw crosses 1, it is a bound."""
    after, before, bound = r0["p_below_1"], r0["prior_p_below_1"], r0["p_below_1_bound"]
    if min(before, 1 - before) * prior_draws < 10 or (bound or 0) >= 0.5:
        return {"bayes_factor": None, "bayes_factor_bound": None}
    side = None if bound is None else "at most" if after == 0 else "at least"
    after = after if bound is None else abs(after - bound)
    return {
        "bayes_factor": math.exp(special.logit(after) - special.logit(before)),
        "bayes_factor_bound": side,
    }


def _assumed(problem: Problem, r0: dict[str, Any]) -> tuple[Caution, ...]:
    """Where even the priors' far tails keep R0 on one side of 1, no data could have given another verdict."""
    if 0 < r0["prior_p_below_1"] < 1:
        return ()
    space, side = problem.space, 1 if r0["prior_p_below_1"] else -1
    offsets = latin_hypercube(generator(0, "tails"), 2_000, len(space.names)) * 2 - 1
    natural = space.natural(space.centre + _FAR_TAIL * space.spread * offsets)
    if np.any(side * (problem.r0(natural[space.allowed(natural)]) - 1) > 1e-9):
        return ()
    message = (
        f"The priors rule out an R0 {'above' if side > 0 else 'below'} 1, so the verdict is an assumption "
        "and not a finding. To test it, give R0 a prior on both sides of 1."
    )
    return (Caution("prior_driven", message),)


def _driven(found: dict[str, Any], r0: dict[str, Any], identified: bool) -> tuple[Caution, ...]:
    verdict, factor, (low, high) = r0["verdict"], r0["bayes_factor"], r0["profile_interval"]
    if verdict == "below":
        earned = (high is not None and high < 1) or (factor or 0) >= LEAST_BAYES_FACTOR
    else:
        earned = (low is not None and low > 1) or (factor or math.inf) <= 1 / LEAST_BAYES_FACTOR
    decided, sentences = verdict in ("below", "above"), []
    if decided and not earned:
        sentences.append(
            f'The verdict "{verdict} 1" comes from the priors. The data alone do not support it.'
        )
    if (contraction := found["contraction"]["R0"]) < LEAST_CONTRACTION:
        sentences.append(f"The data remove {roughly(contraction)} of the prior's uncertainty about R0.")
    elif found["data_share"] < (LEAST_DATA_SHARE if identified else LEAST_UNLESS_IDENTIFIED):
        sentences.append(
            f"The data supply {roughly(found['data_share'])} of R0's precision, and the priors the rest."
        )
    if not sentences:
        return ()
    if decided and earned:
        sentences.append(f"The data do favour R0 {verdict} 1, but how far {verdict} depends on the priors.")
    sentences.append("Justify the priors from outside evidence, and try others as alternatives.")
    return (Caution("prior_driven", " ".join(sentences)),)
