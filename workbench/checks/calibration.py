"""What simulation-based calibration shows: ranks, coverage, and how often verdicts were right."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from workbench.arrays import Floats
from workbench.checks.replicates import Replicate
from workbench.findings import Caution, Findings
from workbench.posterior.diagnostics import LEAST_ESS
from workbench.posterior.verdict import verdict_of

FALSE_ALARMS = 0.01
"""Shared equally among all the tests."""

MOST_UNCONVERGED = 0.05
LEVELS = (50, 90, 95)
_STATED = (0, 0.05, 0.25, 0.5, 0.75, 0.95, 1)


def calibration_findings(replicates: Sequence[Replicate]) -> Findings:
    """Replicates that did not converge are judged with the rest. One with no result covers nothing."""
    names = sorted(dict.fromkeys(name for r in replicates for name in r.ranks), key=lambda name: name != "R0")
    table = pd.DataFrame(
        {"replicate": k + 1, "converged": r.converged, "poor_fit": r.poor_fit, "p_below_1": r.p_below_1}
        | {f"true {name}": r.truths.get(name, np.nan) for name in names}
        | {f"rank {name}": r.ranks.get(name, np.nan) for name in names}
        | {"error": r.error}
        for k, r in enumerate(replicates)
    )
    quantities = {name: _uniformity(table[f"rank {name}"].to_numpy(float)) for name in names}
    summary: dict[str, Any] = {
        "replicates": len(table),
        "not_converged": int((~table["converged"]).sum()),
        "no_result": sum(bool(r.error) for r in replicates),
        "poor_fit": int(table["poor_fit"].sum()),
        "quantities": quantities,
    }
    tables = {"replicates": table}
    tests = {f"the ranks of {name} are not uniform": q["ranks_p_value"] for name, q in quantities.items()}
    for name, q in quantities.items():
        tests[f"90% intervals hold the true {name} {q['coverage']['90']:.0%} of the time"] = q[
            "coverage_p_value"
        ]
    if "R0" in names:
        answered = table[table["error"] == ""]
        stated, below = answered["p_below_1"].to_numpy(float), answered["true R0"].to_numpy(float) < 1
        summary["verdicts"] = verdicts = _verdicts(stated, below)
        tests[f"{verdicts['wrong']} of {verdicts['decided']} verdicts were wrong"] = verdicts["p_value"]
        tables["reliability"] = _reliability(stated, below)
    faults = [
        fault for fault in sorted(tests, key=tests.__getitem__) if tests[fault] < FALSE_ALARMS / len(tests)
    ]
    summary["calibrated"] = bool(names) and not faults
    return Findings({"validation": summary}, tables, tuple(_warnings(summary, faults, replicates)))


def _uniformity(ranks: Floats) -> dict[str, Any]:
    from scipy import stats

    covered = {level: int(np.sum(abs(ranks - 0.5) <= level / 200)) for level in LEVELS}
    return {
        "ranks_p_value": float(stats.kstest(ranks[~np.isnan(ranks)], "uniform").pvalue),
        "coverage": {str(level): count / len(ranks) for level, count in covered.items()},
        "coverage_p_value": float(stats.binomtest(covered[90], len(ranks), 0.9).pvalue),
    }


def _verdicts(stated: Floats, below: Any) -> dict[str, Any]:
    """How many verdicts of "below" or "above" were wrong, against how many their probabilities imply."""
    from scipy import stats

    decided = np.array([verdict_of(p) != "undecided" for p in stated])
    wrong = int(np.sum(decided & ((stated > 0.5) != below)))
    expected = float(np.maximum(np.minimum(stated, 1 - stated), 1 / LEAST_ESS)[decided].sum())
    return {
        "truly_below_1": int(below.sum()),
        "decided": int(decided.sum()),
        "wrong": wrong,
        "expected_wrong": expected,
        "p_value": float(stats.poisson.sf(wrong - 1, expected)) if wrong else 1.0,
    }


def _reliability(stated: Floats, below: Any) -> pd.DataFrame:
    bins = np.digitize(stated, _STATED[1:-1])
    return pd.DataFrame(
        {
            "from": _STATED[k],
            "to": _STATED[k + 1],
            "replicates": int(np.sum(bins == k)),
            "stated": float(stated[bins == k].mean()),
            "below_1": int(below[bins == k].sum()),
        }
        for k in np.unique(bins)
    )


def _warnings(summary: dict[str, Any], faults: list[str], replicates: Sequence[Replicate]) -> list[Caution]:
    warnings = []
    if faults:
        message = (
            f"The stated uncertainty does not hold on this design: {'; '.join(faults[:3])}. Do not rely on "
            "this study's intervals or probabilities for data like the simulated ones."
        )
        warnings.append(Caution("miscalibrated", message))
    if summary["not_converged"] > MOST_UNCONVERGED * len(replicates):
        errors = [r.error for r in replicates if r.error]
        message = (
            f"{summary['not_converged']} of {len(replicates)} replicates did not converge. They are counted "
            "with the rest. Narrow the priors, or raise max_steps under [sampler]."
        ) + (f" {len(errors)} gave no result, the first because: {errors[0]}" if errors else "")
        warnings.append(Caution("not_converged", message))
    return warnings
