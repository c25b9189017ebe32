"""An output's Sobol indices, as findings."""

import itertools

import numpy as np
import pandas as pd

from workbench import limits
from workbench.findings import Caution, Findings
from workbench.sensitivity.intervals import Estimate
from workbench.sensitivity.records import (
    about,
    by_parameter,
    column,
    entries,
    joined,
    through_time,
    with_interval,
)
from workbench.sensitivity.sobol import Experiment, Sobol, sobol_indices
from workbench.sensitivity.survey import Survey
from workbench.study.sensitivity_keys import FEWEST_SAMPLES, SensitivityKeys
from workbench.work import Mapper, Progress

Factors = dict[str, tuple[int, ...]]

_NO_EFFECT = 1e-9
_ROUNDING = 1e-24
_COLUMNS = ("S1", "S1_low", "S1_high", "ST", "ST_low", "ST_high")


def withheld(name: str, factors: Factors) -> Findings:
    """The summary's entries, with no numbers, for an output that has no Sobol indices."""
    table = by_parameter([], {key: [] for key in _COLUMNS}, list(factors), np.nan)
    return about(name, {"sobol": entries(table)})


def run_sobol(
    survey: Survey, factors: Factors, keys: SensitivityKeys, seed: int, mapper: Mapper, progress: Progress
) -> list[Sobol]:
    space = survey.space
    experiment = Experiment(
        survey.evaluator,
        space.from_unit,
        len(space.names),
        tuple(_active(survey, factors).values()),
        survey.results.mean(axis=0),
        survey.scale,
        keys.second_order,
        space.allowed if space.margin_names else None,
    )
    afforded = (survey.output.budget >> survey.evaluator.level) // experiment.sets_per_row
    most = 2 ** ((keys.max_samples or max(afforded, FEWEST_SAMPLES)).bit_length() - 1)
    stage = f"Sobol indices of {survey.output.name}"
    progress(stage, 0, most)
    history = sobol_indices(
        experiment,
        seed=seed,
        tolerance=keys.tolerance,
        max_samples=most,
        mapper=mapper,
        report=lambda done: progress(stage, done, most),
    )
    progress(stage, most, most)
    return history


def sobol_findings(survey: Survey, factors: Factors, history: list[Sobol], tolerance: float) -> Findings:
    output, last, active = survey.output, history[-1], list(_active(survey, factors))
    heavy = last.dominated and output.kind != "event"

    def table(sobol: Sobol, k: int = -1) -> pd.DataFrame:
        first, total = column(sobol.first, k), column(sobol.total, k)
        if heavy:  # the variance may not even be finite
            first, total = (
                Estimate(e.value, np.where(total.value > _ROUNDING, np.inf, 0)) for e in (first, total)
            )
        return by_parameter(
            active, with_interval("S1", first) | with_interval("ST", total), list(factors), 0.0
        )

    indices = table(last)
    # An input can be in the equations and still cancel, and then its index is the solver's noise.
    indices["no_effect"] = indices.ST_high <= min(max(_NO_EFFECT, 10 * survey.noise**2), 1e-6)
    steps = [table(step).assign(samples=step.samples, widest_margin=step.margin) for step in history]
    tables = {"sobol": indices, "convergence": pd.concat(steps, ignore_index=True)}
    if output.times:
        varying = np.flatnonzero(survey.varies).tolist()
        tables["time_sobol"] = through_time(
            [output.times[k] for k in varying], (table(last, k) for k in varying)
        )
    if len(last.second.value):
        pairs = pd.DataFrame(itertools.combinations(active, 2), columns=["parameter", "other"])
        tables["pairs"] = pairs.assign(**with_interval("S2", column(last.second, -1)))
    facts = {
        "sobol": entries(indices),
        "sobol_samples": last.samples,
        "margin": last.margin,
        "heavy_tailed": heavy,
        "converged": last.meets(tolerance),
    }
    warnings = () if last.meets(tolerance) else (_unconverged(survey, last, tolerance),)
    return joined([about(output.name, facts, **tables), Findings(warnings=warnings)])


def _active(survey: Survey, factors: Factors) -> Factors:
    return {name: inputs for name, inputs in factors.items() if survey.active[list(inputs)].any()}


def _unconverged(survey: Survey, last: Sobol, tolerance: float) -> Caution:
    name = survey.output.name
    if last.rows < 0.1 * last.samples:
        message = (
            f"Only {last.rows:,} of {last.samples:,} samples keep derived parameters within bounds and "
            f"initial values above 0: too few for the Sobol indices of {name}. Narrow the ranges or priors."
        )
    elif not last.dominated:
        # Twice the samples narrow an interval by about 30%.
        reachable = last.samples * (last.margin / tolerance) ** 2 <= limits.SAMPLE_SIZE
        advice = "Raise max_samples to narrow them." if reachable else "Read them as a rough ranking."
        message = (
            f"After {last.samples:,} samples, the most allowed, the Sobol indices of {name} are known to "
            f"within ±{min(last.margin, 1):.2g}, and not the ±{tolerance:g} asked for. {advice}"
        )
    elif survey.output.kind == "event":
        message = (
            f"{name} is almost always or almost never true, so even after {last.samples:,} samples its Sobol "
            "indices and their intervals rest on a few cases. Raise max_samples, or widen the ranges."
        )
    else:
        cause = (
            "It is 0 over most of the ranges: move them to where it is not."
            if np.median(survey.results) == 0
            else "This happens when a rate that it is divided by can come near 0. Go by PRCC or by its "
            "logarithm, or narrow the ranges or priors."
        )
        message = (
            f"A few extreme values make up most of the variance of {name}, even after {last.samples:,} "
            f"samples, so its Sobol indices cannot be relied on. {cause}"
        )
    instead = " The indices of log(R0) are given too." if name == "R0" else ""
    return Caution("sobol_not_converged", message + instead)
