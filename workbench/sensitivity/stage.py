"""Sensitivity as a stage of the work: before the data for a study or a model, and after a fit."""

import numpy as np
import pandas as pd

from workbench.arrays import Floats
from workbench.findings import Caution, Findings
from workbench.model.structure import CompartmentModel
from workbench.sensitivity.dependent import MOST_DRAWS, dependent_findings, subsampled
from workbench.sensitivity.inputs import Inputs, check_groups, model_inputs, study_inputs
from workbench.sensitivity.one_output import analyse
from workbench.sensitivity.outputs import LOG_R0, Output, outputs_of, read_output
from workbench.sensitivity.records import joined
from workbench.sensitivity.survey import calibrated, surveyed
from workbench.study.sensitivity_keys import SensitivityKeys
from workbench.study.structure import Study
from workbench.work import Mapper, Progress, generator, serial, silent


def check_sensitivity(study: Study) -> None:
    """Raises the InputError that the study's [sensitivity] table would, without doing the work."""
    _checked_outputs(study_inputs(study), study.keys.sensitivity, f"{study.file}, sensitivity.")


def study_sensitivity(
    study: Study, *, seed: int, mapper: Mapper = serial, progress: Progress = silent
) -> Findings:
    """Local, PRCC and Sobol indices over the priors. It needs no data."""
    where = f"{study.file}, sensitivity."
    return sensitivity_over(study_inputs(study), study.keys.sensitivity, where, seed, mapper, progress)


def model_sensitivity(
    model: CompartmentModel,
    keys: SensitivityKeys | None = None,
    *,
    seed: int,
    mapper: Mapper = serial,
    progress: Progress = silent,
) -> Findings:
    """The same over each parameter's range, or else ±20% within its bounds."""
    return sensitivity_over(model_inputs(model), keys or SensitivityKeys(), "", seed, mapper, progress)


def sensitivity_over(
    inputs: Inputs, keys: SensitivityKeys, where: str, seed: int, mapper: Mapper, progress: Progress
) -> Findings:
    """`where` stands before a key's name in a message."""
    outputs = _checked_outputs(inputs, keys, where)
    findings = joined([_varied(inputs), *(analyse(o, inputs, keys, seed, mapper, progress) for o in outputs)])
    results = findings.summary["sensitivity"]
    # A ratio under wide priors may have no variance to split, but its logarithm has.
    if results.get("R0", {}).get("converged") is False and LOG_R0 not in results:
        logarithm = read_output(LOG_R0, LOG_R0, inputs.model, where)
        findings = joined([findings, analyse(logarithm, inputs, keys, seed, mapper, progress)])
    return findings


def posterior_sensitivity(study: Study, natural_draws: Floats, *, seed: int) -> Findings:
    """Given-data first-order indices and Shapley effects, under `sensitivity.OUTPUT.posterior`.

    The draws are (draws, estimated parameters), chain after chain and each in its own order, which the
    intervals rely on. Curves are left out.
    """
    inputs = study_inputs(study)
    draws = subsampled(natural_draws, MOST_DRAWS, generator(seed, "posterior sensitivity"))
    parts = []
    for output in _checked_outputs(inputs, study.keys.sensitivity, f"{study.file}, sensitivity."):
        if not output.times:
            evaluator, error = calibrated(output, inputs.space, draws[:: 1 + len(draws) // 128])
            seen = surveyed(output, evaluator, error, draws)
            parts.append(dependent_findings(seen, "posterior", generator(seed, "shapley", output.text)))
            if len(seen.failures):
                message = (
                    f"{output.name} has no finite value for {len(seen.failures):,} of {len(draws):,} "
                    "posterior draws. Its indices after the fit describe only the others."
                )
                parts.append(Findings(warnings=(Caution("failed_sets", message),)))
    return joined(parts)


def _checked_outputs(inputs: Inputs, keys: SensitivityKeys, where: str) -> list[Output]:
    check_groups(keys.groups, inputs.space.names, f"{where}groups")
    return outputs_of(inputs.model, keys.outputs, f"{where}outputs")


def _varied(inputs: Inputs) -> Findings:
    priors, parameters = inputs.space.priors, inputs.model.parameters
    ends = np.array(
        [p.quantile([0.025, 0.975]) if inputs.from_priors else [p.low, p.high] for p in priors.values()]
    )
    table = pd.DataFrame(
        {
            "parameter": list(priors),
            "about": [parameters[name].about for name in priors],
            "value": [parameters[name].value for name in priors],
            "source": "prior" if inputs.from_priors else "range",
            "distribution": [prior.text if inputs.from_priors else "uniform" for prior in priors.values()],
            "low": ends[:, 0],
            "high": ends[:, 1],
        }
    )
    message = (
        f"Not varied, because ±20% of 0 is no range: {', '.join(inputs.unvaried)}. To vary a parameter at 0, "
        "give it a range in the model file, as in { value = 0, range = [0, 0.1] }."
    )
    warnings = (Caution("no_range", message),) if inputs.unvaried else ()
    return Findings(tables={"sensitivity_inputs": table}, warnings=warnings)
