"""Sobol indices from Saltelli's design, streamed in blocks so that memory does not grow with the sample.

The design and the first-order and total estimators are SALib's (Saltelli and others 2010, Computer Physics
Communications 181:259-270), kept as running sums. Intervals come from independently scrambled replicates
(Owen 1997), since a bootstrap takes longer than the solves and treats a Sobol sequence as if it were random.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from workbench.arrays import Flags, Floats
from workbench.sensitivity.intervals import Estimate, jackknife
from workbench.study.sensitivity_keys import FEWEST_SAMPLES
from workbench.work import Mapper, generator, serial

REPLICATES = 16
_NUMBERS_IN_A_BLOCK = 2**20
_FAILURES_KEPT = 500
_FEWEST_BEHIND_A_VARIANCE = 100

# The rows of a block's sums. Each of the last three groups has a row for every factor; pairs follow.
_ROWS, _SUM, _SQUARES, _FOURTHS, _FACTORS = range(5)


@dataclass(frozen=True)
class Experiment:
    """A function of independent inputs, all picklable.

    `place` takes quantiles (sets, inputs) to values, and `function` takes values to (sets, columns).
    `factors` lists the inputs in each factor. `allowed` may cut the domain, but only within a factor.
    `centre` and `scale` are rough, for each column, and keep the sums well conditioned; a column whose scale
    is NaN has no indices.
    """

    function: Callable[[Floats], Floats]
    place: Callable[[Floats], Floats]
    inputs: int
    factors: tuple[tuple[int, ...], ...]
    centre: Floats
    scale: Floats
    second_order: bool = False
    allowed: Callable[[Floats], Flags] | None = None

    @property
    def sets_per_row(self) -> int:
        return 2 + len(self.factors) * (2 if self.second_order else 1)


@dataclass(frozen=True)
class Sobol:
    """The indices after `samples` rows of the design, each of shape (factors or pairs, columns).

    Where the function has several columns, one more stands last: their mean, weighted by variance
    (Lamboni, Monod and Makowski 2011). `failures` holds some of the `failed` sets of the `evaluated` ones.
    """

    samples: int
    sums: Floats
    scale: Floats
    factors: int
    evaluated: int
    failed: int
    failures: Floats

    @property
    def rows(self) -> int:
        """The rows that were within the domain, and in which nothing failed."""
        return int(self.sums[:, _ROWS, 0].sum())

    @property
    def first(self) -> Estimate:
        return self._part(0, self.factors)

    @property
    def total(self) -> Estimate:
        return self._part(self.factors, 2 * self.factors)

    @property
    def second(self) -> Estimate:
        """For the pairs in the order of `numpy.triu_indices(factors, 1)`."""
        return self._part(2 * self.factors, None)

    @property
    def margin(self) -> float:
        """The widest half-width, leaving out columns that barely vary beside the others."""
        counted = np.nan_to_num(self.scale) >= 0.1 * np.nanmax(self.scale)
        margins = self._indices.margin[:, np.append(counted, True) if len(counted) > 1 else counted]
        return float(np.nan_to_num(margins, nan=np.inf).max(initial=0))

    @property
    def dominated(self) -> bool:
        """Whether a few extreme values make up the variance, so that even the intervals are in doubt."""
        if self.factors == 1:
            return False
        total = self.sums[:, :, np.nanargmax(self.scale)].sum(axis=0)
        return not total[_SQUARES] ** 2 > _FEWEST_BEHIND_A_VARIANCE * total[_FOURTHS]

    def meets(self, tolerance: float) -> bool:
        return self.margin <= tolerance and not self.dominated

    @cached_property
    def _indices(self) -> Estimate:
        found = jackknife(self._from_sums, self.sums)
        if self.factors > 1:
            return found
        # A lone factor has all of the variance, however hard that is to estimate.
        whole = np.where(np.isnan(found.value), np.nan, 1.0)
        return Estimate(whole, 0 * whole)

    def _part(self, start: int, stop: int | None) -> Estimate:
        return Estimate(self._indices.value[start:stop], self._indices.margin[start:stop])

    def _from_sums(self, sums: Floats) -> Floats:
        means = sums / sums[_ROWS]
        mean, count = means[_SUM] / 2, self.factors
        variance = means[_SQUARES] / 2 - mean**2
        change, product, squared, pairs = np.split(means[_FACTORS:], [count, 2 * count, 3 * count])
        parts = np.vstack([variance, product - mean * change, squared / 2, pairs])
        parts[:, np.isnan(self.scale)] = np.nan
        if len(self.scale) > 1:
            weights = (self.scale / np.nanmax(self.scale)) ** 2
            parts = np.column_stack([parts, np.nansum(parts * weights, axis=1)])
        return np.asarray(parts[1:] / parts[0])


@dataclass(frozen=True)
class _Block:
    experiment: Experiment
    seed: int
    replicate: int
    start: int
    rows: int


def sobol_indices(
    experiment: Experiment,
    *,
    seed: int,
    tolerance: float,
    max_samples: int,
    mapper: Mapper = serial,
    report: Callable[[int], None] | None = None,
) -> list[Sobol]:
    """The indices at each doubling of the sample, until two in a row meet the tolerance or it is spent.

    Blocks are fixed by the experiment and added in order, so the workers cannot change a digit.
    """
    sums: list[Floats | float] = [0.0] * REPLICATES
    failures, evaluated, failed = np.empty((0, experiment.inputs)), 0, 0
    history: list[Sobol] = []
    done, samples = 0, FEWEST_SAMPLES
    while samples <= max_samples:
        blocks = list(_blocks(experiment, seed, done // REPLICATES, samples // REPLICATES))
        for block, (part, count, broken) in zip(blocks, mapper(_evaluate, blocks), strict=True):
            sums[block.replicate] = sums[block.replicate] + part
            evaluated, failed, done = evaluated + count, failed + len(broken), done + block.rows
            failures = np.vstack([failures, broken[: _FAILURES_KEPT - len(failures)]])
            if report:
                report(done)
        factors = len(experiment.factors)
        history.append(Sobol(samples, np.array(sums), experiment.scale, factors, evaluated, failed, failures))
        # Stopping at the first narrow interval would favour those that are narrow by luck.
        if len(history) > 1 and all(step.meets(tolerance) for step in history[-2:]):
            break
        samples *= 2
    return history


def design(inputs: int, seed: int, replicate: int, start: int, rows: int) -> Floats:
    """Rows of one replicate's scrambled Sobol sequence: Saltelli's matrices A and B, side by side."""
    from scipy.stats import qmc

    sequence = qmc.Sobol(2 * inputs, seed=generator(seed, "sobol", replicate))
    if start:
        sequence.fast_forward(start)
    # Half a cell keeps every point off 0, where an unbounded prior has no quantile.
    return np.asarray(sequence.random(rows) + 2.0**-31)


def _blocks(experiment: Experiment, seed: int, start: int, stop: int) -> Iterator[_Block]:
    width = experiment.sets_per_row * max(experiment.inputs, len(experiment.scale))
    rows = min(2 ** max(0, int(math.log2(_NUMBERS_IN_A_BLOCK / width))), stop - start)
    for replicate in range(REPLICATES):
        for first in range(start, stop, rows):
            yield _Block(experiment, seed, replicate, first, rows)


def _evaluate(block: _Block) -> tuple[Floats, int, Floats]:
    """The block's sums, how many sets it evaluated, and those that failed."""
    experiment = block.experiment
    unit = design(experiment.inputs, block.seed, block.replicate, block.start, block.rows)
    # The sequence is most even in its first dimensions, so they go to the inputs that can matter.
    idle = ~np.isin(range(experiment.inputs), np.concatenate(experiment.factors))
    dimensions = np.argsort(np.argsort(np.tile(idle, 2), kind="stable"))
    a, b = map(experiment.place, np.hsplit(unit[:, dimensions], 2))
    if experiment.allowed:
        inside = experiment.allowed(a) & experiment.allowed(b)
        a, b = a[inside], b[inside]
    swapped = np.array([np.isin(range(experiment.inputs), factor) for factor in experiment.factors])[:, None]
    crossed = [np.where(swapped, b, a), *([np.where(swapped, a, b)] if experiment.second_order else [])]
    sets = np.concatenate([a[None], b[None], *crossed])
    flat = sets.reshape(-1, experiment.inputs)
    results = experiment.function(flat) if len(flat) else np.empty(0)
    results = results.reshape(*sets.shape[:2], len(experiment.scale))
    sound = np.isfinite(results).all(axis=2)
    if not sound.all():
        results = results[:, sound.all(axis=0)]
    results = (results - experiment.centre) / np.nan_to_num(experiment.scale, nan=np.inf)
    return _sums(results, len(experiment.factors)), len(flat), sets[~sound]


def _sums(results: Floats, factors: int) -> Floats:
    # einsum, unlike a matrix product, adds in an order that does not depend on the number of threads.
    a, b, both = results[0], results[1], results[:2]
    change = results[2 : 2 + factors] - a
    with np.errstate(over="ignore"):
        squares = both**2
        moments = [power.sum(axis=(0, 1)) for power in (both, squares, squares**2)]
    sums = [np.full(a.shape[1], len(a)), *moments, change.sum(axis=1)]
    sums += [np.einsum("frc,rc->fc", change, b), np.einsum("frc,frc->fc", change, change)]
    if len(results) > 2 + factors:
        # E[(f(BA_j) - f(B)) (f(AB_k) - f(A))] is the pair's variance, less noisy than Saltelli's 2002 form.
        pairs = np.einsum("jrc,krc->jkc", results[2 + factors :] - b, change)
        sums.append((pairs + pairs.transpose(1, 0, 2))[np.triu_indices(factors, 1)] / 2)
    return np.vstack(sums)
