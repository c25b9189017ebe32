"""Morris screening with SALib: a ranking of many inputs from few solves.

Morris 1991, Technometrics 33:161-174; mu* is from Campolongo, Cariboni and Saltelli 2007.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from workbench.arrays import Floats
from workbench.sensitivity.intervals import Estimate

PATHS = 200
LEVELS = 8
_FEWEST_PATHS = 20


@dataclass(frozen=True)
class Morris:
    """In the output's units per whole range of each input, from the `paths` that had no failure."""

    mu_star: Estimate
    mu: Floats
    sigma: Floats
    paths: int


def morris_effects(function: Callable[[Floats], Floats], inputs: int, random: np.random.Generator) -> Morris:
    """`function` takes quantiles (sets, inputs) to (sets,). Effects are NaN if too few paths are whole."""
    from SALib.analyze.morris import analyze
    from SALib.sample.morris import sample

    problem = {"num_vars": inputs, "names": [f"x{k}" for k in range(inputs)], "bounds": [[0, 1]] * inputs}
    seed = int(random.integers(1, 2**31))
    grid = sample(problem, PATHS, num_levels=LEVELS, seed=seed)
    # SALib's grid includes 0 and 1, where a prior may be unbounded: take the middle of each level's share.
    shrink = (LEVELS - 1) / LEVELS
    results = function(0.5 + shrink * (grid - 0.5)) / shrink
    whole = np.isfinite(results).reshape(PATHS, -1).all(axis=1)
    if whole.sum() < _FEWEST_PATHS:
        nothing = np.full(inputs, np.nan)
        return Morris(Estimate(nothing, nothing), nothing, nothing, int(whole.sum()))
    kept = np.repeat(whole, inputs + 1)
    found = analyze(problem, grid[kept], results[kept], num_levels=LEVELS, seed=seed)
    mu_star, margin, mu, sigma = (np.array(found[key]) for key in ("mu_star", "mu_star_conf", "mu", "sigma"))
    return Morris(Estimate(mu_star, margin), mu, sigma, int(whole.sum()))
