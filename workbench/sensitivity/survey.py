"""An output over a Latin hypercube: how finely to solve, where it fails, whether it varies."""

import math
from dataclasses import dataclass

import numpy as np

from workbench.arrays import Flags, Floats
from workbench.sensitivity.outputs import Output
from workbench.sensitivity.prcc import REPLICATES, replicated_hypercubes
from workbench.sensitivity.quantities import FINEST, Formula, Quantity
from workbench.study.sensitivity_keys import SensitivityKeys
from workbench.study.space import Space
from workbench.work import generator

_PILOT = 128
_FOR_SCREENING = 4096
_MOST_NUMBERS = 2**22
_ROUNDING = 1e-12
_ERROR_WANTED = 0.01  # of the output's standard deviation, and so a ten-thousandth of its variance


@dataclass(frozen=True)
class Evaluator:
    """A quantity as a function of the inputs' values, (sets, inputs)."""

    space: Space
    quantity: Quantity
    level: int

    def __call__(self, natural: Floats) -> Floats:
        return self.quantity(self.space.values(natural), self.level)


@dataclass(frozen=True)
class Survey:
    """`drawn` is the whole hypercube. `inputs` and `results` are its sets that were allowed and did not fail.

    `error` is each column's numerical error, and `scale` its standard deviation, or NaN if it is constant.
    """

    output: Output
    evaluator: Evaluator
    drawn: Floats
    inputs: Floats
    results: Floats
    failures: Floats
    error: Floats
    scale: Floats

    @property
    def space(self) -> Space:
        return self.evaluator.space

    @property
    def active(self) -> Flags:
        """Which inputs the output's equations hold."""
        return np.array([name in self.output.uses for name in self.space.names])

    @property
    def varies(self) -> Flags:
        return np.isfinite(self.scale)

    @property
    def noise(self) -> float:
        """The numerical error as a share of the spread, for an output that varies."""
        return float(self.error.max() / np.nanmax(self.scale))

    @property
    def failed_share(self) -> float:
        return len(self.failures) / max(len(self.failures) + len(self.inputs), 1)

    @property
    def enough(self) -> bool:
        """Whether each replicate has more sets than a regression on the inputs needs."""
        return len(self.inputs) >= REPLICATES * (int(self.active.sum()) + 8)


def survey(output: Output, space: Space, keys: SensitivityKeys, seed: int) -> Survey:
    pilot = space.draw(generator(seed, "sensitivity pilot"), _PILOT)
    evaluator, error = calibrated(output, space, pilot)
    unit = replicated_hypercubes(
        _size(output, space, keys), len(space.names), generator(seed, "latin hypercube")
    )
    drawn = space.from_unit(unit)
    return surveyed(output, evaluator, error, drawn)


def surveyed(output: Output, evaluator: Evaluator, error: Floats, drawn: Floats) -> Survey:
    """The survey of any sets of the inputs."""
    inputs = drawn[evaluator.space.allowed(drawn)]
    results = evaluator(inputs)
    sound = np.isfinite(results).all(axis=1)
    spread, size = _spread(results[sound]), _size_of(results[sound])
    scale = np.where(spread > np.maximum(5 * error, _ROUNDING * size), spread, np.nan)
    return Survey(output, evaluator, drawn, inputs[sound], results[sound], inputs[~sound], error, scale)


def calibrated(output: Output, space: Space, pilot: Floats) -> tuple[Evaluator, Floats]:
    """The cheapest level whose error, measured against the next, is small beside the output's spread."""
    if isinstance(output.quantity, Formula):
        return Evaluator(space, output.quantity, 0), np.zeros(1)
    results = Evaluator(space, output.quantity, 0)(pilot)
    for level in range(FINEST):
        finer = Evaluator(space, output.quantity, level + 1)(pilot)
        sound = np.isfinite(results + finer).all(axis=1)
        error = _size_of((results - finer)[sound])
        if (error <= _ERROR_WANTED * _spread(finer[sound]) + _ROUNDING * _size_of(finer[sound])).all():
            return Evaluator(space, output.quantity, level), error
        results = finer
    return Evaluator(space, output.quantity, FINEST), error


def _size(output: Output, space: Space, keys: SensitivityKeys) -> int:
    # A correlation's interval is at most about 2/sqrt(n) wide on each side, so n can be chosen in advance.
    wanted = (
        _FOR_SCREENING if keys.method == "morris" else 2 ** math.ceil(math.log2((2.5 / keys.tolerance) ** 2))
    )
    afforded = min(
        keys.max_samples or output.budget // 4, _MOST_NUMBERS // max(len(space.names), len(output.times))
    )
    return max(min(wanted, afforded), 1024, 2 * REPLICATES * (len(space.names) + 8))


def _spread(results: Floats) -> Floats:
    return _size_of(results - results.mean(axis=0)) if len(results) else np.zeros(results.shape[1])


def _size_of(results: Floats) -> Floats:
    """Each column's root mean square, without overflow."""
    largest = np.abs(results).max(axis=0, initial=1e-300)
    return np.asarray(largest * np.sqrt(((results / largest) ** 2).sum(axis=0) / max(len(results), 1)))
