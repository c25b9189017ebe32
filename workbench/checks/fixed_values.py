"""How R0 would move if a value that the study fixes were wrong: through its formula, and through the fit.

The estimated parameters follow a fixed one as one Gauss-Newton step of the posterior's mode would take them.
"""

import dataclasses
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from workbench.arrays import Floats, evenly_spaced
from workbench.checks.climbs import R0, held_levels
from workbench.findings import Findings
from workbench.model.next_generation import next_generation
from workbench.model.structure import CompartmentModel, Parameter
from workbench.model.symbols import symbol
from workbench.posterior.verdict import verdict_of
from workbench.study import cells
from workbench.study.prediction import Expected, predictor
from workbench.study.problem import Problem

CHANGE = 0.1
"""The relative error in a fixed value whose effect is shown."""

_DRAWS = 9
_NUDGE = 1e-3
_NO_EFFECT = 1e-3


def check_fixed_values(problem: Problem, draws: Floats, r0: Floats) -> Findings:
    """`draws` are transformed posterior draws, and `r0` is R0 at all of the posterior's."""
    model, starts = _with_scaled_starts(problem.study.model)
    fixed = {
        name: value for name, value in model.defaults.items() if name not in problem.space.priors and value
    }
    free = draws[evenly_spaced(len(draws), _DRAWS)]
    with np.errstate(all="ignore"):
        found = _elasticities(problem, model, list(fixed), free) if fixed else np.empty((0, 2, 0))
    found = found[np.isfinite(found).all(axis=(1, 2))]
    if not len(found):
        return Findings() if fixed else Findings({"checks": {"leans_on": []}})
    direct, total = np.median(found[:, 0], axis=0), np.median(found.sum(axis=1), axis=0)
    with np.errstate(all="ignore"):
        logs = np.where(np.isnan(r0), np.inf, np.log(r0))
        spread = np.diff(np.quantile(logs, [0.16, 0.84], method="inverted_cdf"))[0] / 2
    verdict, rows = verdict_of(float(np.mean(logs < 0))), []
    for k in np.argsort(-abs(total), kind="stable"):
        name = list(fixed)[k]
        chances = [float(np.mean(logs + total[k] * np.log1p(side * CHANGE) < 0)) for side in (-1, 1)]
        changes = any(verdict_of(chance) != verdict for chance in chances)
        if max(abs(total[k]), abs(direct[k])) > _NO_EFFECT:
            rows.append(
                {"name": starts.get(name, name), "kind": "initial value" if name in starts else "parameter"}
                | {"through_formula": direct[k], "through_fit": total[k] - direct[k], "elasticity": total[k]}
                | {"p_below_1_if_lower": chances[0], "p_below_1_if_higher": chances[1]}
                | {"changes_verdict": changes, "leans": bool(changes or abs(total[k]) * CHANGE > spread / 2)}
            )
    leans: list[Any] = [
        {key: row[key] for key in ("name", "kind", "elasticity", "changes_verdict")}
        for row in rows
        if row["leans"]
    ]
    return Findings({"checks": {"leans_on": leans}}, {"fixed_values": pd.DataFrame(rows)} if rows else {})


@lru_cache(maxsize=8)
def _with_scaled_starts(model: CompartmentModel) -> tuple[CompartmentModel, dict[str, str]]:
    """The model with a factor on each initial value that is not 0 or a parameter, and what each scales."""
    factors = {
        f"{name}(0)": name for name, start in model.initial.items() if start != 0 and not start.is_Symbol
    }
    initial = model.initial | {name: model.initial[name] * symbol(factor) for factor, name in factors.items()}
    parameters = model.parameters | dict.fromkeys(factors, Parameter(1.0))
    return dataclasses.replace(model, initial=initial, parameters=parameters), factors


def _elasticities(problem: Problem, model: CompartmentModel, names: list[str], free: Floats) -> Floats:
    """(draws, 2, names): the percent change in R0 for 1% more of each, by formula and by the fit."""
    space = problem.space
    values = model.defaults | dict(space.values(space.natural(free)))
    base = np.column_stack([np.broadcast_to(values[name], len(free)) for name in model.parameters])
    chosen = np.array([[name == other for other in model.parameters] for name in names])
    nudged = base[:, None] * np.exp(_NUDGE * np.multiply.outer([1, -1], chosen))[:, None]
    up, down = np.log(
        next_generation(model).r0(dict(zip(model.parameters, np.moveaxis(nudged, -1, 0), strict=True)))
    )
    moved = predictor(model, problem.study.observed, problem.observations)(nudged.reshape(-1, base.shape[1]))

    def slopes(array: Floats) -> Floats:
        higher, lower = array.reshape(2, len(free), len(names), -1)
        return np.asarray((higher - lower).transpose(0, 2, 1) / (2 * _NUDGE))

    rows = []
    for name, at in problem.predict(space.natural(free)).series.items():
        observed, near = problem.study.observed[name], moved.series[name]
        scale = None if observed.scale is None else slopes(near.scale)
        rows.append(
            cells.sensitivity(observed.likelihood, Expected(at.mean, at.scale, slopes(near.mean), scale))
        )
    score = problem.score(free)
    pull = score.sensitivity.transpose(0, 2, 1) @ np.concatenate(rows, axis=1)
    follow = -np.linalg.solve(score.information + np.diag(space.spread**-2.0), pull)
    gradient = held_levels(problem, np.full(len(free), R0), free)[1]
    return np.stack([(up - down) / (2 * _NUDGE), np.einsum("sp,spn->sn", gradient, follow)], axis=1)
