"""One replicate of simulation-based calibration: draw from the prior, simulate the design's cells, and refit.

Talts and others 2018, arXiv:1804.06788. The log-likelihood is ranked too, since it exposes a posterior that
ignores the data, which the parameters' ranks cannot (Modrák and others, arXiv:2211.02383).
"""

import dataclasses
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from workbench.arrays import Floats
from workbench.calibration.optimum import log_likelihoods
from workbench.checks.fit import check_fit
from workbench.errors import InputError, WorkbenchError
from workbench.posterior.diagnostics import is_constant
from workbench.posterior.draws import Draws
from workbench.study.problem import Problem, problem_for
from workbench.study.structure import Study
from workbench.tables.dataset import Dataset
from workbench.tables.observations import Observations, Series
from workbench.work import generator, subseed

LOG_LIKELIHOOD = "log-likelihood"
_TRIES = 200


@dataclass(frozen=True)
class Design:
    """`rows` has the times and exposures. A simulated cell within its row's `low` and `high` is censored.

    The data come from `truth` and are fitted with `study`. `refit` is given a problem and a seed.
    """

    study: Study
    truth: Study
    rows: Observations
    seed: int
    refit: Callable[[Problem, int], Draws]


@dataclass(frozen=True)
class Replicate:
    """`ranks` are the shares of the posterior under the true values. A failed refit has an `error`."""

    truths: dict[str, float]
    ranks: dict[str, float] = field(default_factory=dict)
    p_below_1: float = np.nan
    converged: bool = False
    poor_fit: bool = False
    error: str = ""


def design_rows(study: Study, dataset: Dataset, region: str) -> Observations:
    """A region's rows as `Design` takes them. Missing cells stay missing."""
    rows = {}
    for name, series in dataset.regions[region].items():
        usual = _usual_censoring(study, dataset, name)
        # An empty interval censors nothing.
        low, high = (
            np.where(series.missing | series.censored, own, end)
            for own, end in zip((series.low, series.high), usual or (0.0, -1.0), strict=True)
        )
        rows[name] = dataclasses.replace(series, low=low, high=high)
    return rows


def replicate(design: Design, number: int) -> Replicate:
    random = generator(design.seed, "replicate", number)
    source = problem_for(design.truth, design.rows)
    natural, observations = simulate(source, random)
    truths = {name: float(values[0]) for name, values in source.quantities(natural).items()}
    problem = problem_for(design.study, observations)
    try:
        draws = design.refit(problem, subseed(design.seed, "refit", number))
    except (WorkbenchError, ArithmeticError, np.linalg.LinAlgError) as error:
        return Replicate(truths, error=str(error) or type(error).__name__)
    found = problem.quantities(problem.space.natural(draws.flat))
    if design.truth.text == design.study.text:
        found[LOG_LIKELIHOOD] = log_likelihoods(problem, draws.thinned(2_000))
        truths[LOG_LIKELIHOOD] = float(log_likelihoods(problem, problem.space.free(natural))[0])
    ranks = {name: _rank(found[name], truth, random) for name, truth in truths.items() if name in found}
    below = float(np.mean(found["R0"] < 1)) if "R0" in found else np.nan
    poor_fit = any(w.code == "poor_fit" for w in check_fit(problem, draws.flat, random).warnings)
    return Replicate(truths, ranks, below, draws.converged, poor_fit)


def simulate(source: Problem, random: np.random.Generator) -> tuple[Floats, Observations]:
    """Parameters (1, estimated) from the prior, and data from them, for a problem made of a design's rows.

    Values for which the model has no valid output are drawn again: the posterior gives them no weight either.
    """
    for _ in range(_TRIES):
        natural = source.space.draw(random, 1)
        cells = source.replicate(source.predict(natural), random)
        if all(np.isfinite(values).all() for values in cells.values()):
            return natural, {name: _recorded(s, cells[name][0]) for name, s in source.observations.items()}
    raise InputError(
        f"{source.study.file}: for {_TRIES} values in a row from the priors, the model gave nothing to "
        "simulate from.\n`workbench check` shows what the priors imply."
    )


def _recorded(rows: Series, values: Floats) -> Series:
    hidden = (rows.low <= values) & (values <= rows.high)
    return dataclasses.replace(
        rows, low=np.where(hidden, rows.low, values), high=np.where(hidden, rows.high, values)
    )


def _usual_censoring(study: Study, dataset: Dataset, name: str) -> tuple[float, float] | None:
    """The series' commonest censoring interval in any region, or else the first that the study declares."""
    seen: Counter[tuple[float, float]] = Counter()
    for observations in dataset.regions.values():
        series = observations[name]
        seen.update(zip(series.low[series.censored], series.high[series.censored], strict=True))
    declared = (study.keys.data.censored if study.keys.data else {}) | study.keys.observe[name].censored
    intervals = [interval for interval, _ in seen.most_common(1)] + list(declared.values())
    return (intervals[0][0], intervals[0][1]) if intervals else None


def _rank(draws: Floats, truth: float, random: np.random.Generator) -> float:
    """Ties are broken at random. An undefined value counts as larger than any other."""
    draws, truth = np.where(np.isnan(draws), np.inf, draws), np.inf if np.isnan(truth) else truth
    if is_constant(np.append(draws, truth)):
        return float(random.random())
    return float((np.sum(draws < truth) + random.random() * (np.sum(draws == truth) + 1)) / (len(draws) + 1))
