"""What the posterior expects of rows that are yet to come."""

import numpy as np

from workbench.arrays import Floats
from workbench.decisions.bands import described, lost_draws, percentiles, thinned
from workbench.findings import Findings
from workbench.study.prediction import Prediction, predictor
from workbench.study.problem import Problem
from workbench.study.rows import row_table
from workbench.tables.observations import Observations, Series

_DRAWS = 4_000


def predict(problem: Problem, rows: Observations, natural: Floats) -> Prediction:
    study = problem.study
    return predictor(study.model, study.observed, rows)(problem.parameters(natural))


def forecast(problem: Problem, rows: Observations, natural: Floats, random: np.random.Generator) -> Findings:
    natural = thinned(natural, _DRAWS, sum(len(series.start) for series in rows.values()))
    prediction = predict(problem, rows, natural)
    replicas = problem.replicate(prediction, random)
    columns, summary = {}, {}
    for name, series in rows.items():
        expected = prediction.series[name].mean
        columns[name] = percentiles(expected, "expected")
        columns[name] |= percentiles(replicas[name], "predicted", ("2.5", "25", "50", "75", "97.5"))
        summary[name] = {
            "time": series.labels[-1],
            "expected": described(expected[:, -1]),
            "predicted": described(replicas[name][:, -1]),
            "exposure": exposure_ahead(problem, name, series),
        }
    table = row_table(rows, columns).drop(columns=["low", "high"])
    lost = max(float(np.isnan(values).any(axis=1).mean()) for values in replicas.values())
    return Findings({"forecast": summary}, {"forecast": table}, lost_draws(lost, "The forecast"))


def exposure_ahead(problem: Problem, name: str, rows: Series) -> list[float] | None:
    """The first and last exposure assumed, or None for a series that has none."""
    if problem.study.keys.observe[name].exposure is None:
        return None
    return [float(rows.exposure[0]), float(rows.exposure[-1])]
