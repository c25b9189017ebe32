"""Small problems whose answers are known, and a quick posterior for them."""

import dataclasses

import numpy as np
from scipy import special, stats

from tests.studies import problem_of, write_study
from workbench.calibration.optimum import find_optimum, posterior_peaks
from workbench.checks.stage import run_checks
from workbench.posterior.draws import Draws
from workbench.posterior.predictive import predictive
from workbench.posterior.verdict import r0_summary
from workbench.runs.region import prior_quantities


def problem_from(folder, parameters, series, model="sir", extra=""):
    """`series` maps a name to its [observe] keys and its cells, a day apart."""
    observe = "".join(f"[observe.{name}]\n{keys}\n" for name, (keys, _) in series.items())
    data = '[data]\nfile = "counts.csv"\ntime = "day"\ncensored = { few = [0, 4] }'
    rows = enumerate(zip(*(cells for _, cells in series.values()), strict=True))
    table = [",".join(["day", *series]), *(",".join(map(str, (day, *cells))) for day, cells in rows)]
    study = f'model = "{model}"\n[parameters]\n{parameters}\n{extra}\n{data}\n{observe}'
    return problem_of(write_study(folder, study, "\n".join(table)))


def priors(**texts):
    return "\n".join(f'{name} = {{ prior = "{text}" }}' for name, text in texts.items()) + "\n"


def poisson(value, exposure=10):
    return f'value = "{value}"\nexposure = {exposure}\nlikelihood = "poisson"'


def normal(value, sigma):
    return f'value = "{value}"\nlikelihood = "normal(sigma={sigma})"'


def with_cells(problem, cells):
    """The same one-series problem with other observations."""
    [(name, series)] = problem.observations.items()
    cells = np.asarray(cells, dtype=float)
    return dataclasses.replace(
        problem, observations={name: dataclasses.replace(series, low=cells, high=cells)}
    )


def quick_posterior(problem, seed=0, count=20_000):
    """The optimum, and draws by importance resampling from a mixture of the prior and a t at the mode."""
    random = np.random.default_rng(seed)
    optimum = find_optimum(problem, random)
    peaks, covariances = posterior_peaks(problem, optimum)
    near = stats.multivariate_t(peaks[0], 1.5 * covariances[0], df=4, seed=random)
    free = np.vstack([near.rvs(count // 2).reshape(count // 2, -1), problem.draw_prior(random, count // 2)])
    prior, likelihood = problem.log_densities(free)
    weights = special.softmax(
        np.nan_to_num(prior + likelihood, nan=-1e300) - np.logaddexp(near.logpdf(free), prior)
    )
    chosen = random.choice(free, count // 5, p=weights)
    return optimum, Draws(chosen.reshape(4, -1, free.shape[1]), 1, {}, True, {})


def checked(problem, posterior=None, **options):
    """The findings of the whole stage."""
    optimum, draws = posterior or quick_posterior(problem)
    rows, prior = predictive(problem, draws, np.random.default_rng(0)), prior_quantities(problem, 0)
    r0 = {}
    if "R0" in prior:
        with np.errstate(all="ignore"):
            r0 = r0_summary(problem.r0(rows.natural).reshape(4, -1), prior["R0"], 3_000, draws.converged)
    return run_checks(problem, optimum, draws, rows, prior, r0, seed=0, **options)[1]


def warnings_of(findings):
    return {warning.code: warning.message for warning in findings.warnings}


def quantities_of(findings):
    return findings.summary["checks"]["identifiability"]["quantities"]
