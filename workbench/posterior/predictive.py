"""What posterior draws say about each row of the data."""

from dataclasses import dataclass

import numpy as np

from workbench.arrays import Floats, Integers
from workbench.posterior.draws import Draws
from workbench.study.prediction import Expected, Prediction
from workbench.study.problem import Problem

_MOST_CELLS = 8_000_000
_CELLS_AT_ONCE = 500_000


@dataclass(frozen=True)
class Predictive:
    """Arrays by series, each (draws, rows), for the draws at `positions` along each chain in turn.

    That is every draw, unless the series is very long.
    """

    positions: Integers
    natural: Floats
    expected: dict[str, Expected]
    log_likelihood: dict[str, Floats]
    replicas: dict[str, Floats]
    status: Integers

    @property
    def heights(self) -> Floats:
        """Each draw's whole log-likelihood."""
        return np.asarray(np.sum([cells.sum(axis=1) for cells in self.log_likelihood.values()], axis=0))


def predictive(problem: Problem, draws: Draws, random: np.random.Generator) -> Predictive:
    most = max(_MOST_CELLS // problem.cells, 400)
    natural = problem.space.natural(draws.thinned(most))
    batches = np.array_split(natural, 1 + len(natural) * problem.cells // _CELLS_AT_ONCE)
    parts = [problem.predict(batch) for batch in batches]
    expected = {
        name: Expected(
            *(np.concatenate([getattr(p.series[name], key) for p in parts]) for key in ("mean", "scale"))
        )
        for name in problem.observations
    }
    whole = Prediction(
        expected, *(np.concatenate([getattr(p, key) for p in parts]) for key in ("status", "failed"))
    )
    replicas = problem.replicate(whole, random)
    return Predictive(draws.spaced(most), natural, expected, problem.pointwise(whole), replicas, whole.status)
