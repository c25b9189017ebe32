"""Runs side by side, and ranked where they were fitted to the same observations."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from workbench.arrays import Floats
from workbench.decisions.loo import LeftOut, error_of_sum, leave_one_out, stacking_weights
from workbench.decisions.sameness import Cells, difference
from workbench.findings import Caution

# Under this, a difference in score says little whatever its error. Sivula and others, arXiv:2008.10296.
_SMALL_DIFFERENCE = 4
_FEW_CELLS = 10


@dataclass(frozen=True)
class Candidate:
    """One run, or one region of it. `summary` is its part of summary.json.

    `log_likelihood` reads an array (chains, draws, cells), in the run's own order of cells.
    """

    name: str
    title: str
    summary: dict[str, Any]
    cells: Cells | None
    log_likelihood: Callable[[], Floats]

    @property
    def status(self) -> str:
        if "error" in self.summary:
            return "failed"
        if "posterior" not in self.summary:
            return "fit_only"
        return "sampled" if self.summary["posterior"]["converged"] else "withheld"


_NOT_RANKED = {
    "failed": "it could not be fitted",
    "fit_only": "it stopped at the best fit, and has no draws to predict with",
    "withheld": "its sampler did not converge",
}


def compared(candidates: Sequence[Candidate]) -> dict[str, Any]:
    """`runs` by name, a ranking for each of the `groups` that share observations, and `warnings`."""
    runs = {one.name: _described(one) for one in candidates}
    groups: list[list[Candidate]] = []
    for one in (one for one in candidates if one.status == "sampled"):
        home = next((group for group in groups if not any(_difference(one, other) for other in group)), None)
        if home is None:
            groups.append([one])
        else:
            home.append(one)
    groups.sort(key=len, reverse=True)
    rankings, warnings = [], []
    for group in groups:
        if len(group) > 1:
            ranking, cautions = _ranked(group, runs)
            rankings.append(ranking)
            warnings += cautions
        else:
            reasons = (_difference(group[0], other) for rest in groups for other in rest)
            runs[group[0].name]["not_ranked"] = (
                "no other run has its observations"
                if any(reasons)
                else "there is no other run to rank it against"
            )
    if apart := [_apart(groups[0], group) for group in groups[1:]]:
        message = f"Predictive scores can be compared only on the same observations. {' '.join(apart)}"
        warnings.insert(0, Caution("different_data", message))
    return {"runs": runs, "groups": rankings, "warnings": [asdict(warning) for warning in warnings]}


def _difference(first: Candidate, second: Candidate) -> str:
    assert first.cells is not None and second.cells is not None
    return difference(first.cells, second.cells)


def _apart(first: list[Candidate], second: list[Candidate]) -> str:
    reason = next(filter(None, (_difference(one, other) for one in first for other in second)))
    names = [", ".join(one.name for one in group) for group in (first, second)]
    return f"There is no ranking of {names[0]} against {names[1]}, because {reason}."


def _described(one: Candidate) -> dict[str, Any]:
    entry = {"title": one.title, "status": one.status, "not_ranked": _NOT_RANKED.get(one.status)}
    best = one.summary.get("fit", {}).get("r0") if one.status == "fit_only" else None
    r0 = (
        {"verdict": "withheld"} if one.status == "withheld" and "r0" in one.summary else one.summary.get("r0")
    )
    return entry | {"r0": r0, "r0_at_best_fit": best, "warnings": one.summary["warnings"]}


def _left_out(one: Candidate) -> LeftOut:
    assert one.cells is not None
    log_likelihood = one.log_likelihood()[..., one.cells.order]
    effective = np.mean([found["ess_bulk"] for found in one.summary["posterior"]["parameters"].values()])
    return leave_one_out(log_likelihood, min(float(effective) / log_likelihood[..., 0].size, 1.0))


def _ranked(group: list[Candidate], runs: dict[str, Any]) -> tuple[dict[str, Any], list[Caution]]:
    scores = dict(sorted(((one.name, _left_out(one)) for one in group), key=lambda s: -s[1].elpd.sum()))
    best, ranking, warnings = next(iter(scores.values())), {}, []
    weights = stacking_weights(np.column_stack([score.elpd for score in scores.values()]))
    for (name, score), weight in zip(scores.items(), weights, strict=True):
        gap, error = float(np.sum(score.elpd - best.elpd)), error_of_sum(score.elpd - best.elpd)
        ranking[name] = {
            "elpd": float(score.elpd.sum()),
            "elpd_error": error_of_sum(score.elpd),
            "p_loo": score.parameters,
            "difference": gap,
            "difference_error": error,
            "clearly_worse": -gap > _SMALL_DIFFERENCE and -gap > 2 * error,
            "weight": float(weight),
            "max_pareto_k": float(score.pareto_k.max()),
            "unreliable_cells": int(np.sum(score.pareto_k > score.good_k)),
        }
    cells = len(best.elpd)
    if shaky := [
        f"{e['unreliable_cells']} in {name}" for name, e in ranking.items() if e["unreliable_cells"]
    ]:
        message = (
            f"Pareto k is too high for some of the {cells:,} cells ({', '.join(shaky)}). Each of those sways "
            "its fit so much that leaving it out cannot be estimated from the draws, so that run's score is "
            "probably too good and the weights are unreliable. Look for an outlier, or allow more noise in "
            "the likelihood."
        )
        warnings.append(Caution("loo_unreliable", message))
    if cells < _FEW_CELLS:
        message = (
            f"With only {cells} to leave out, the observations say little about which run predicts best."
        )
        warnings.append(Caution("few_observations", message))
    average, disagreement = _averaged(ranking, runs)
    return {"cells": cells, "ranking": ranking, "average": average}, warnings + disagreement


def _averaged(ranking: dict[str, Any], runs: dict[str, Any]) -> tuple[dict[str, Any] | None, list[Caution]]:
    """P(R0 < 1) under the stacking weights, and its range over the runs not clearly worse than the best."""
    r0s = {name: runs[name]["r0"] for name in ranking}
    if not all(r0s.values()):
        return None, []
    close = [name for name, entry in ranking.items() if not entry["clearly_worse"]]
    chances = [r0s[name]["p_below_1"] for name in close]
    mean = sum(entry["weight"] * r0s[name]["p_below_1"] for name, entry in ranking.items())
    average = {"p_below_1": mean, "range": [min(chances), max(chances)], "range_over": close}
    noise = 6 * max(r0s[name]["p_below_1_mcse"] for name in close)
    if len({r0s[name]["verdict"] for name in close}) == 1 or np.ptp(chances) <= noise:
        return average, []
    message = (
        f"These observations cannot tell {', '.join(close)} apart, yet their verdicts differ. The answer "
        "comes from the choice of model and priors. Among runs that predict alike the weights turn on "
        "chance, so do not rely on the averaged probability."
    )
    return average, [Caution("models_disagree", message)]
