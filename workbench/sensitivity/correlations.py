"""An output's partial rank correlations, as findings."""

import numpy as np
import pandas as pd

from workbench.findings import Caution, Findings
from workbench.sensitivity.prcc import partial_rank_correlations
from workbench.sensitivity.records import about, by_parameter, column, entries, through_time, with_interval
from workbench.sensitivity.survey import Survey

_SCATTER_POINTS = 400
_UNUSED = {"prcc": 0.0, "prcc_low": 0.0, "prcc_high": 0.0, "p_value": 1.0, "monotone": True}


def prcc_findings(survey: Survey) -> Findings:
    output, names = survey.output, survey.space.names
    active = np.array(names)[survey.active].tolist()
    found = partial_rank_correlations(survey.inputs[:, survey.active], survey.results[:, survey.varies])

    def table(k: int) -> pd.DataFrame:
        tests = {"p_value": found.p_value[:, k], "monotone": found.monotone[:, k]}
        return by_parameter(
            active, with_interval("prcc", column(found.coefficient, k), -1) | tests, names, _UNUSED
        )

    if output.times:
        times = np.array(output.times)[survey.varies].tolist()
        findings = about(output.name, {}, time_prcc=through_time(times, map(table, range(len(times)))))
    else:
        shown = pd.DataFrame(survey.inputs[:_SCATTER_POINTS], columns=[f"{name} value" for name in names])
        shown["result"] = survey.results[:_SCATTER_POINTS, 0]
        facts = {"prcc": entries(table(0), prcc="value", prcc_interval="interval")}
        findings = about(output.name, facts, prcc=table(0), sample=shown)
    turning = [name for name, monotone in zip(active, found.monotone, strict=True) if not monotone.all()]
    if not turning:
        return findings
    message = (
        f"{'At some times, ' if output.times else ''}{output.name} both rises and falls as "
        f"{' or '.join(turning)} grows. PRCC measures only a trend in one direction, and can be near 0 for "
        "such an input however much it matters. Go by the Sobol or Morris indices."
    )
    return findings | Findings(warnings=(Caution("not_monotone", message),))
