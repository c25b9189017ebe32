"""What to measure next: which parameter, and how many more periods of the same data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from workbench.arrays import Floats
from workbench.decisions.ahead import Pace
from workbench.decisions.bands import described, lost_draws, thinned
from workbench.decisions.forecast import exposure_ahead, predict
from workbench.decisions.more_data import Simulated, chances_of_deciding
from workbench.findings import Findings
from workbench.model.symbols import names_in
from workbench.sensitivity.given_data import first_order
from workbench.study.prediction import Expected
from workbench.study.problem import Problem

_RAREST = 0.01
_DRAWS, _DRAWS_FOR_NEXT = 8_000, 2_000
_FEWEST_SOUND = 200


def parameters_to_measure(problem: Problem, quantities: dict[str, Floats]) -> Findings:
    """The share of the doubt that knowing each parameter would remove, on average, largest first.

    Doubt is the variance of "R0 < 1", p(1 - p). Where next to none is left, it is the variance of log R0.
    """
    r0, derived = quantities["R0"], problem.study.model.derived
    names = [
        name
        for name, values in quantities.items()
        # To measure R0 under another name, or one parameter in two units, is no advice.
        if not np.allclose(values, r0, rtol=1e-9)
        and (name not in derived or len(names_in(derived[name].expression) & set(problem.space.names)) > 1)
    ]
    in_doubt = _RAREST <= np.mean(r0 < 1) <= 1 - _RAREST
    with np.errstate(all="ignore"):
        output = (r0 < 1).astype(float) if in_doubt else np.log(r0)
    if not names or not np.isfinite(output).all():
        return Findings()
    shares = first_order(np.column_stack([quantities[name] for name in names]), output).within(0, 1)
    ranked = sorted(zip(names, *shares, strict=True), key=lambda row: -row[1])
    listed = {name: {"share": share, "interval": ends} for name, share, *ends in ranked if np.isfinite(share)}
    return Findings({"measure_next": {"about": "verdict" if in_doubt else "r0", "parameters": listed}})


def periods_to_measure(
    problem: Problem,
    natural: Floats,
    paces: dict[str, Pace],
    periods: Sequence[int],
    random: np.random.Generator,
) -> Findings:
    """What the next period should show, and how often each count of `periods` would decide the verdict."""
    longest = max(periods, default=1)
    natural = thinned(natural, _DRAWS if periods else _DRAWS_FOR_NEXT, longest * len(paces) // 2 + 1)
    rows = {name: pace.rows(longest) for name, pace in paces.items()}
    prediction = predict(problem, rows, natural)
    replicas = problem.replicate(prediction, random)
    summary: dict[str, Any] = {
        "next_period": {
            name: {"time": series.labels[0], "exposure": exposure_ahead(problem, name, series)}
            | described(replicas[name][:, 0])
            for name, series in rows.items()
        }
    }
    if not periods:
        return Findings({"measure_next": summary})
    sound = np.all([np.isfinite(values).all(axis=1) for values in replicas.values()], axis=0)
    if sound.sum() >= _FEWEST_SOUND:
        simulated = [
            Simulated(
                problem.study.observed[name].likelihood,
                Expected(expected.mean[sound], expected.scale[sound]),
                replicas[name][sound],
            )
            for name, expected in prediction.series.items()
        ]
        summary["more_periods"] = chances_of_deciding(problem.r0(natural[sound]), simulated, periods)
    lost = lost_draws(float(np.mean(~sound)), "The worth of more data")
    return Findings({"measure_next": summary}, warnings=lost)
