"""What the posterior contributes to a run."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from workbench.arrays import Floats
from workbench.engine.solution import Status
from workbench.findings import Caution, Findings
from workbench.posterior.diagnostics import LEAST_ESS, LEAST_TAIL_ESS, MOST_RHAT, slowest
from workbench.posterior.draws import Draws
from workbench.posterior.predictive import Predictive
from workbench.posterior.verdict import interval, r0_summary
from workbench.study.problem import Problem
from workbench.study.rows import row_table

_FAILURES_TO_WARN = 0.01
_BANDS = {"2.5": 0.025, "25": 0.25, "50": 0.5, "75": 0.75, "97.5": 0.975}


def posterior_findings(
    problem: Problem, draws: Draws, rows: Predictive, prior: dict[str, Floats]
) -> Findings:
    """`prior` holds draws from the prior of each of `problem.quantities`."""
    quantities = problem.quantities(problem.space.natural(draws.flat))
    with np.errstate(all="ignore"):
        described = {
            name: describe(values) | dataclasses.asdict(draws.diagnostics[name])
            for name, values in quantities.items()
        }
    posterior = {
        "converged": draws.converged,
        "draws": len(draws.flat),
        "parameters": {name: entry for name, entry in described.items() if name != "R0"},
        "sampler": draws.settings,
        "solver": {Status(code).name.lower(): int(n) for code, n in enumerate(np.bincount(rows.status)) if n},
    }
    summary: dict[str, Any] = {"posterior": posterior}
    warnings = [*_not_converged(draws), *_failures(draws)]
    if "R0" in quantities:
        r0, diagnostics = quantities["R0"].reshape(draws.free.shape[:2]), draws.diagnostics["R0"]
        with np.errstate(all="ignore"):
            summary["r0"] = r0_summary(r0, prior["R0"], diagnostics.ess_bulk, draws.converged)
        summary["r0"] |= dataclasses.asdict(diagnostics)
        warnings += _about_r0(r0)
    table = pd.DataFrame({"name": name, **entry} for name, entry in described.items())
    ends = table.pop("interval")
    table.insert(4, "low", ends.str[0])
    table.insert(5, "high", ends.str[1])
    return Findings(summary, {"posterior": table, "predictive": _bands(problem, rows)}, tuple(warnings))


def describe(values: Floats) -> dict[str, Any]:
    return {
        "mean": float(np.mean(values)),
        "sd": float(np.std(values, ddof=1)),
        "median": interval(values, 0)[0],
        "interval": interval(values),
    }


def _bands(problem: Problem, rows: Predictive) -> pd.DataFrame:
    """Percentiles of what the model expects in each row, and of what would then be observed."""
    columns = {}
    for name, replicas in rows.replicas.items():
        expected, observed = (np.sort(a.T, axis=1) for a in (rows.expected[name].mean, replicas))
        at = {label: int(share * len(replicas)) for label, share in _BANDS.items()}
        columns[name] = {f"expected_{label}": expected[:, at[label]] for label in ("2.5", "50", "97.5")}
        columns[name] |= {f"predicted_{label}": observed[:, k] for label, k in at.items()}
    return row_table(problem.observations, columns)


def _not_converged(draws: Draws) -> list[Caution]:
    if draws.converged:
        return []
    name = slowest(draws.diagnostics)
    worst = draws.diagnostics[name]
    advice = (
        "The chains settled in different places, so the data may allow separate explanations: see the pair "
        "plot, and narrow the priors to the one you mean."
        if max(worst.rhat, worst.rhat_halves) > 1.1
        else "Fix a parameter that the data say little about, put the prior on R0 and derive the "
        "transmission rate from it, or raise max_steps under [sampler]."
    )
    if worst.converged:
        advice = f"Those pass, but some walkers were stuck or still arriving. {advice}"
    if draws.settings.get("method") == "nuts":
        advice += (
            ' Without pooling, method = "emcee" copes better with separate explanations and sharp bounds. '
            "With it, try sharing that parameter, or a narrower `spread`."
        )
    message = (
        f"The sampler did not converge within its budget, so no verdict is given and the posterior's numbers "
        f"are unreliable. Worst is {name}: R-hat {max(worst.rhat, worst.rhat_halves):.3f} (needs under "
        f"{MOST_RHAT}), {worst.ess_bulk:,.0f} effective draws (needs {LEAST_ESS:,}), and "
        f"{worst.ess_tail:,.0f} in the tails (needs {LEAST_TAIL_ESS}). {advice}"
    )
    return [Caution("not_converged", message)]


def _failures(draws: Draws) -> list[Caution]:
    failed, tried = draws.settings.get("failed_solves", 0), draws.settings.get("proposals", 1)
    message = (
        f"The equations could not be solved for {failed:,} of the {tried:,} parameter sets proposed, and "
        "those were treated as impossible. If they are plausible the posterior is cut short: look for a "
        "division by zero or growth without limit."
    )
    return [Caution("solver_failures", message)] if failed > _FAILURES_TO_WARN * tried else []


def _about_r0(r0: Floats) -> list[Caution]:
    if undefined := int(np.isnan(r0).sum()):
        message = (
            f"R0 is undefined for {undefined:,} of {r0.size:,} draws, as infections never end there or the "
            "disease-free state does not exist. They count as not below 1. Bound the parameters to "
            "exclude them."
        )
        return [Caution("r0_undefined", message)]
    return []
