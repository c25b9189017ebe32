"""A study joined to one region's observations: the function that is fitted and sampled."""

import dataclasses
import itertools
from dataclasses import dataclass

import numpy as np

from workbench.arrays import Floats
from workbench.errors import InputError
from workbench.model.next_generation import next_generation
from workbench.model.numeric import vectorised
from workbench.model.symbols import names_in
from workbench.study import cells
from workbench.study.prediction import Prediction, Predictor, predictor
from workbench.study.space import Space, space_of
from workbench.study.structure import Study
from workbench.tables.observations import Observations, Series


@dataclass(frozen=True)
class Score:
    """The log-likelihood of each set, with derivatives on the transformed scales.

    `sensitivity` is (sets, rows, parameters); its cross-product is Fisher's information.
    """

    log_likelihood: Floats
    gradient: Floats
    sensitivity: Floats

    @property
    def information(self) -> Floats:
        return self.sensitivity.transpose(0, 2, 1) @ self.sensitivity


@dataclass(frozen=True, eq=False)
class Problem:
    """`observations` has no missing cells. `natural` and `free` are arrays (sets, estimated parameters)."""

    study: Study
    space: Space
    observations: Observations
    predictor: Predictor

    @property
    def cells(self) -> int:
        return sum(len(series.low) for series in self.observations.values())

    def parameters(self, natural: Floats) -> Floats:
        """A column for each of the model's parameters, as the engine takes them."""
        values = self.space.values(natural)
        parameters = np.empty((len(natural), len(values)))
        for k, name in enumerate(self.study.model.parameters):
            parameters[:, k] = values[name]
        return parameters

    def predict(self, natural: Floats, *, gradients: bool = False) -> Prediction:
        return self.predictor(self.parameters(natural), self.space.names if gradients else ())

    def pointwise(self, prediction: Prediction) -> dict[str, Floats]:
        """Each cell's log-likelihood, by series: arrays (sets, rows)."""
        return {
            name: cells.log_likelihood(
                self.study.observed[name].likelihood, s.low, s.high, prediction.series[name]
            )
            for name, s in self.observations.items()
        }

    def log_densities(self, free: Floats) -> tuple[Floats, Floats]:
        """The log prior on the transformed scales, and the log-likelihood: NaN if the solver failed."""
        natural, log_prior = self.space.evaluate(free)
        log_likelihood, inside = np.full(len(free), -np.inf), log_prior > -np.inf
        if inside.any():
            prediction = self.predict(natural[inside])
            log_likelihood[inside] = np.where(prediction.failed, np.nan, self._total(prediction))
        return log_prior, log_likelihood

    def score(self, free: Floats) -> Score:
        """Where anything cannot be computed, the log-likelihood is -inf and the derivatives are zero."""
        natural, log_prior = self.space.evaluate(free)
        inside = log_prior > -np.inf
        medians = [prior.median for prior in self.space.priors.values()] if not inside.all() else natural
        prediction = self.predict(np.where(inside[:, None], natural, medians), gradients=True)
        gradient, rows = np.zeros_like(free), []
        with np.errstate(all="ignore"):
            for name, series in self.observations.items():
                likelihood, expected = self.study.observed[name].likelihood, prediction.series[name]
                gradient += cells.gradient(likelihood, series.low, series.high, expected).sum(axis=1)
                rows.append(cells.sensitivity(likelihood, expected))
            slopes, total = self.space.slopes(free), self._total(prediction)
            gradient, sensitivity = gradient * slopes, np.concatenate(rows, axis=1) * slopes[:, None, :]
        sound = inside & (total > -np.inf) & (abs(gradient) < 1e100).all(axis=1)
        sound &= (abs(sensitivity) < 1e100).all(axis=(1, 2))
        gradient[~sound], sensitivity[~sound] = 0, 0
        return Score(np.where(sound, total, -np.inf), gradient, sensitivity)

    def draw_prior(self, random: np.random.Generator, count: int) -> Floats:
        """Transformed parameters from the prior."""
        return self.space.free(self.space.draw(random, count))

    def r0(self, natural: Floats) -> Floats:
        return next_generation(self.study.model).r0(self.space.values(natural))

    def quantities(self, natural: Floats) -> dict[str, Floats]:
        """What is reported of each set: the estimated parameters, those derived from them, and R0."""
        model, values = self.study.model, self.space.values(natural)
        found = {name: natural[..., k] for k, name in enumerate(self.space.names)}
        for name, derived in model.derived.items():
            uses = names_in(derived.expression)
            if "t" not in uses and not uses.isdisjoint(self.space.names):
                found[name] = vectorised([derived.expression])(values)[0]
        return found | ({"R0": self.r0(natural)} if model.infected else {})

    def replicate(self, prediction: Prediction, random: np.random.Generator) -> dict[str, Floats]:
        """Simulated observations, by series: arrays (sets, rows), NaN where the model's mean is invalid."""
        replicas = {}
        for name, expected in prediction.series.items():
            valid = np.isfinite(expected.mean) & np.isfinite(expected.scale)
            replicas[name] = np.full(valid.shape, np.nan)
            likelihood = self.study.observed[name].likelihood
            replicas[name][valid] = likelihood.draw(random, expected.mean[valid], expected.scale[valid])
        return replicas

    @np.errstate(over="ignore")
    def _total(self, prediction: Prediction) -> Floats:
        return np.asarray(sum(part.sum(axis=1) for part in self.pointwise(prediction).values()))


def problem_for(study: Study, observations: Observations) -> Problem:
    present = {name: _present(series) for name, series in observations.items() if not series.missing.all()}
    if not present:
        raise InputError(f"{study.file}: there is nothing to fit, as every cell is missing")
    return Problem(study, space_of(study), present, predictor(study.model, study.observed, present))


def _present(series: Series) -> Series:
    keep = ~series.missing
    arrays = {name: getattr(series, name)[keep] for name in ("start", "end", "low", "high", "exposure")}
    return dataclasses.replace(series, labels=tuple(itertools.compress(series.labels, keep)), **arrays)
