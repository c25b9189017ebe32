"""Saying how many parameter sets gave no number, and in which part of the ranges."""

import numpy as np
import pandas as pd

from workbench.arrays import Floats
from workbench.findings import Caution, Findings
from workbench.sensitivity.records import about
from workbench.sensitivity.survey import Survey

_FEWEST_FOR_A_PATTERN = 10
MOST_FOR_SOBOL = 0.01
"""Past this share of failures, the sets that are left are too far from independent for Sobol indices."""


def failure_findings(survey: Survey, failures: Floats, failed: int, evaluated: int) -> Findings:
    """`failures` holds all or some of the `failed` sets."""
    name, space = survey.output.name, survey.space
    facts = {"evaluated": evaluated, "failed": failed}
    if not failed:
        return about(name, facts)
    quantiles = np.column_stack(
        [prior.cdf(x) for prior, x in zip(space.priors.values(), failures.T, strict=True)]
    )
    low, high = np.quantile(failures, [0.05, 0.95], axis=0)
    table = pd.DataFrame(
        {
            "parameter": space.names,
            "low": low,
            "high": high,
            "share_of_range": np.ptp(np.quantile(quantiles, [0.05, 0.95], axis=0), axis=0),
        }
    )
    # Failures that had nothing to do with an input would spread over nine tenths of its range.
    telling = table[(table.share_of_range < 0.75) & survey.active].nsmallest(3, "share_of_range")
    places = [f"{row.parameter} is {row.low:.4g} to {row.high:.4g}" for row in telling.itertuples()]
    where = f"mostly where {' and '.join(places)}" if places else "in no one part of the ranges"
    if len(failures) < _FEWEST_FOR_A_PATTERN:
        first = [f"{name} = {x:.4g}" for name, x in zip(space.names, failures[0], strict=True)]
        where = f"such as {', '.join(np.array(first)[survey.active][:8]) or 'the first'}"
    message = (
        f"{name} has no finite value for {failed:,} of {evaluated:,} parameter sets "
        f"({100 * failed / evaluated:.3g}%), {where}. {_cause(survey)} "
    )
    if not survey.enough:
        message += "Too few sets are left for any global index."
    elif survey.failed_share > MOST_FOR_SOBOL:
        message += (
            "That is too many for Sobol indices. The other measures describe only the sets that are left."
        )
    else:
        message += "Those sets are left out of every index."
    advice = " Narrow the ranges or priors to avoid them."
    return about(name, facts, failures=table) | Findings(warnings=(Caution("failed_sets", message + advice),))


def _cause(survey: Survey) -> str:
    if survey.output.kind == "endemic":
        return "There the model cycles or grows for ever, or could not be solved."
    if survey.output.kind == "formula":
        return "There it is undefined, as when a rate is negative or infection never ends."
    return "There the model could not be solved, or the expression is undefined."
