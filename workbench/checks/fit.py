"""Whether the data look like something that the fitted model would produce, and if not, what is off."""

from typing import Any

import numpy as np

from workbench.arrays import Floats, evenly_spaced
from workbench.checks import residuals as tests
from workbench.findings import Caution, Findings
from workbench.study.likelihoods import Likelihood
from workbench.study.prediction import Expected
from workbench.study.problem import Problem
from workbench.study.rows import row_table

LEVELS = {"runs": 0.03, "overdispersion": 0.0125, "coverage": 0.0065, "underdispersion": 0.001}
"""They sum to 5%, and each is divided among the series."""

UNREACHABLE = 0.001
"""With too few cells to judge by, the p-value under which the model plainly cannot produce them."""

SLIGHT, BEYOND_DOUBT = 0.85, 1e-4
"""No model is exact. Where one explains so much of a series, runs warn only under this p-value."""

DRAWS = 100
_MOST_CELLS = 200_000
_MOST_DESCRIBED = 3


def check_fit(problem: Problem, free: Floats, random: np.random.Generator) -> Findings:
    """`free` holds draws from the posterior, or the best fit alone. Each p-value is the median over draws."""
    count = int(np.clip(_MOST_CELLS // problem.cells, 10, DRAWS))
    prediction = problem.predict(problem.space.natural(free[evenly_spaced(len(free), count)]))
    judged = problem.cells > max(2, len(problem.space.names))
    levels = {test: level / len(problem.observations) for test, level in LEVELS.items()}
    series: dict[str, dict[str, Any]] = {}
    found, columns, faults = [], {}, []
    for name, rows in problem.observations.items():
        likelihood, expected = problem.study.observed[name].likelihood, prediction.series[name]
        found.append(tests.quantile_residuals(likelihood, rows, expected, random))
        entry = _measure(found[-1], levels if judged else {"overdispersion": UNREACHABLE})
        series[name] = entry | {"explained": _explained(likelihood, expected, found[-1])}
        columns[name] = {"residual": np.median(found[-1], axis=0)}
        if _is_poor(series[name]):
            faults.append(_describe(problem, name, entry, columns[name]["residual"], judged))
    # Many short series can each be a little off, and only together plainly so.
    if not faults and np.median(tests.overdispersion(np.hstack(found))) < UNREACHABLE:
        faults = [
            "Taken together, the series lie further from the model than their likelihoods allow. Try "
            "likelihoods with an estimated dispersion, or estimate a parameter that is now fixed."
        ]
    slight = any("runs" in entry["failed"] for entry in series.values())
    verdict = (
        "poor" if faults else "slight misfit" if slight else "adequate" if judged else "cannot be judged"
    )
    return Findings(
        {"checks": {"fit": {"verdict": verdict, "series": series}}},
        {"residuals": row_table(problem.observations, columns)},
        (*_poor_fit(faults), *_too_regular(series)),
    )


def _measure(residuals: Floats, levels: dict[str, float]) -> dict[str, Any]:
    count = residuals.shape[1]
    applied = [tests.coverage, tests.overdispersion]
    applied += [tests.underdispersion, tests.runs] if count >= tests.FEWEST_FOR_RUNS else []
    p_values = {test.__name__: float(np.median(test(residuals))) for test in applied}
    return {
        "cells": count,
        "coverage": float(np.mean(abs(residuals) <= tests.EDGE_95)),
        "dispersion": float(np.median(np.sqrt(np.mean(residuals**2, axis=1)))),
        "autocorrelation": float(np.median(tests.autocorrelation(residuals))) if count > 2 else None,
        "p_values": p_values,
        "failed": [test for test, p in p_values.items() if p < levels.get(test, 0)],
    }


def _is_poor(entry: dict[str, Any]) -> bool:
    failed = set(entry["failed"]) - {"underdispersion"}
    if failed == {"runs"}:
        return bool(entry["explained"] <= SLIGHT or entry["p_values"]["runs"] < BEYOND_DOUBT)
    return bool(failed)


def _poor_fit(faults: list[str]) -> list[Caution]:
    more = len(faults) - _MOST_DESCRIBED
    sentences = [
        "The model does not fit the data, so its intervals and probabilities may be wrong.",
        *faults[:_MOST_DESCRIBED],
        *[f"The fit is poor in {more} more series."] * (more > 0),
    ]
    return [Caution("poor_fit", " ".join(sentences))] if faults else []


def _too_regular(series: dict[str, dict[str, Any]]) -> list[Caution]:
    names = [name for name, entry in series.items() if "underdispersion" in entry["failed"]]
    message = (
        f"There is far less scatter in {', '.join(names)} than the likelihood implies. If the numbers are "
        "smoothed, modelled or running totals, their rows are not independent evidence and the intervals do "
        "not hold. Otherwise, lower the likelihood's noise."
    )
    return [Caution("too_regular", message)] if names else []


def _explained(likelihood: Likelihood, expected: Expected, residuals: Floats) -> float:
    """The model's share of the series' variation, on the scale on which the noise is the same everywhere."""
    order = np.argsort(expected.mean, axis=1)
    mean, scale = (np.take_along_axis(array, order, 1) for array in (expected.mean, expected.scale))
    with np.errstate(all="ignore"):
        precision = likelihood.information((mean[:, 1:] + mean[:, :-1]) / 2, scale[:, 1:])[0]
        steps = np.nan_to_num(np.diff(mean) * np.sqrt(precision), posinf=0)
    signal = np.var(np.cumsum(np.insert(steps, 0, 0, axis=1), axis=1), axis=1)
    return float(np.median(signal / np.maximum(signal + np.mean(residuals**2, axis=1), 1e-300)))


def _describe(problem: Problem, name: str, entry: dict[str, Any], residuals: Floats, judged: bool) -> str:
    """The fault to mend first: a wrong shape also shows as scatter, and scatter as poor coverage."""
    labels, failed = problem.observations[name].labels, entry["failed"]
    worst = int(abs(residuals).argmax())
    side = "above" if residuals[worst] > 0 else "below"
    if not judged or len(residuals) <= 2:
        return (
            f"It cannot reach {name} at {labels[worst]}, which lies far {side} what it can produce. Check "
            "the units, the exposure and the initial values, and widen the priors."
        )
    if "runs" in failed:
        first, last = _strongest_run(residuals)
        return (
            f"For {name}, the errors come in runs: from {labels[first]} to {labels[last]} the data stay "
            f"{'above' if residuals[first] > 0 else 'below'} the model. It misses a trend or a wave, which "
            "more noise would only hide. Let a rate change in time, estimate the initial values, fit a "
            "shorter period, or try another model."
        )
    others = np.delete(residuals, worst)[None]
    if tests.overdispersion(others)[0] > 0.05 and abs(residuals[worst]) > 3:
        return (
            f"At {labels[worst]}, {name} is far {side} the model. Check that row for a slip or a reporting "
            "backlog, and leave its cell empty if it is not to be trusted."
        )
    remedy = {
        "poisson": 'Try likelihood = "negbin(size=1/cv^2)" with a prior on cv.',
        "binomial": "If the trials are not independent, try a negbin likelihood with an estimated size.",
    }.get(
        problem.study.observed[name].likelihood.name,
        "Estimate the likelihood's noise, or widen its prior, or try another likelihood.",
    )
    return (
        f"The scatter of {name} is {entry['dispersion']:.1f} times what its likelihood allows, and the "
        f"model's 95% range holds {entry['coverage']:.0%} of the cells. {remedy}"
    )


def _strongest_run(residuals: Floats) -> tuple[int, int]:
    """The first and last cell of the weightiest stretch on one side of the model."""
    firsts = np.flatnonzero(np.diff(residuals > 0, prepend=residuals[0] <= 0))
    lengths = np.diff(firsts, append=len(residuals))
    k = np.argmax(abs(np.add.reduceat(residuals, firsts)) * (lengths > 1))
    return int(firsts[k]), int(firsts[k] + lengths[k] - 1)
