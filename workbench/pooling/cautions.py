"""Reasons to doubt pooled results. The usual checks of a prior assume that it is one region's own."""

from typing import Any

import numpy as np
from scipy import special

from workbench.arrays import Floats
from workbench.findings import Caution
from workbench.posterior.diagnostics import is_constant
from workbench.posterior.draws import Draws
from workbench.posterior.verdict import interval, verdict_of
from workbench.study.priors import Prior
from workbench.study.problem import Problem

_PLAUSIBLE_SHARE = 0.999
_SURPRISE = 2.0
_LEAST_CONTRACTION = 0.5
_LEAST_ODDS_RATIO = 3


def prior_conflicts(priors: dict[str, Prior], values: dict[str, Floats]) -> tuple[Caution, ...]:
    """For the centres, spreads and shared values."""
    faults = [
        f"{name} at about {median:.3g}, which its prior, {prior.text}, finds unlikely"
        for name, prior in priors.items()
        if _is_surprising(prior, median := float(np.median(values[name])))
    ]
    message = (
        f"The priors and the data disagree. The regions together put {'; and '.join(faults)}. Check the "
        "units, and widen the prior if it was a guess. Too narrow a `spread` draws regions together too much."
    )
    return (Caution("prior_conflict", message),) if faults else ()


def prior_driven(r0: dict[str, Any], draws: Floats, prior: Floats) -> tuple[Caution, ...]:
    """`r0` is that key of a region's summary, and the others are draws of R0 after and before the data."""
    if r0["verdict"] == "withheld" or is_constant(draws):
        return ()
    ranks = np.searchsorted(np.sort(prior), draws)
    contraction = 1 - float(np.var(special.ndtri((ranks + 0.5) / (len(prior) + 1))))
    before, after = r0["prior_p_below_1"], r0["p_below_1"]
    foregone = r0["verdict"] != "undecided" and r0["verdict"] == verdict_of(before)
    if foregone and min(before, 1 - before) <= _LEAST_ODDS_RATIO * min(after, 1 - after):
        said = f"The verdict comes from the priors, which gave P(R0 < 1) = {before:.1%} before any data."
    elif contraction < _LEAST_CONTRACTION:
        said = f"All the regions' data remove only {max(contraction, 0):.0%} of the uncertainty about R0."
    else:
        return ()
    advice = "Justify the priors from outside evidence, and try others as alternatives."
    return (Caution("prior_driven", f"{said} {advice}"),)


def plausible_ranges(problem: Problem, draws: Draws) -> Floats:
    """The ends between which nearly all the draws of each estimated parameter lie: (parameters, 2)."""
    return np.array([interval(values, _PLAUSIBLE_SHARE) for values in problem.space.natural(draws.flat).T])


def unlike_the_others(problem: Problem, pooled: Floats, alone: Floats) -> tuple[Caution, ...]:
    """`pooled` and `alone` are a region's `plausible_ranges`."""
    apart, keys = (pooled[:, 0] > alone[:, 1]) | (pooled[:, 1] < alone[:, 0]), problem.study.keys.parameters
    names = [name for k, name in enumerate(problem.space.names) if apart[k] and keys[name].pooling != "none"]
    message = (
        f"Pooling gives {', '.join(names)} a value that this region's own data all but rule out, so the "
        'region may not be like the others. Compare its estimates pooled and alone, and try "partial" in '
        'place of "shared", a wider `spread`, or running the region on its own.'
    )
    return (Caution("pooling_conflict", message),) if names else ()


def _is_surprising(prior: Prior, value: float) -> bool:
    """The density is far under that at the median, on the log scale too: a flat prior is never surprised."""
    fall = float(np.subtract(*prior.log_density(np.array([prior.median, value]))))
    on_logs = fall + np.log(prior.median / value) if prior.low >= 0 else fall
    return bool(on_logs > _SURPRISE and (fall > _SURPRISE or prior.distribution.logarithmic))
