"""Shapley effects: a split of an output's variance among correlated inputs that adds up to 1.

An input's effect is what it adds to the variance explained, averaged over the orders in which the inputs
could be learned. Owen 2014, SIAM/ASA Journal on Uncertainty Quantification 2:245-251.
"""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np

from workbench.arrays import Floats, Integers
from workbench.sensitivity.given_data import residual_sums, standardised
from workbench.sensitivity.intervals import Estimate, jackknife, margin_of_mean

_MOST_FOR_EVERY_ORDER = 6
_ORDERS = 6
_LINEAR_ORDERS = 1000


@dataclass(frozen=True)
class Shapley:
    """`missed` is the share of the variance that the regression on all the inputs fails to capture."""

    effects: Estimate
    missed: float


def shapley_effects(inputs: Floats, output: Floats, random: np.random.Generator) -> Shapley:
    """From draws, where `output` varies and is a function of `inputs` (draws, inputs) alone."""
    output, count = standardised(output), inputs.shape[1]
    inputs, missed = _best_scale(inputs, output)

    @cache
    def unexplained(known: frozenset[int]) -> Floats:
        return residual_sums(inputs[:, sorted(known)], output) if len(known) < count else 0 * variance

    variance = residual_sums(inputs[:, :0], output)
    every = count <= _MOST_FOR_EVERY_ORDER
    orders = (
        np.array(list(itertools.permutations(range(count)))) if every else _orders(count, _ORDERS, random)
    )
    left = np.array([[unexplained(frozenset(order[:k])) for k in range(count + 1)] for order in orders])
    gains = np.take_along_axis(-np.diff(left, axis=1), orders.argsort(axis=1)[:, :, None], axis=1)
    sampled = jackknife(lambda total: total / total.sum(), gains.mean(axis=0).T)
    value, margin = sampled.value, sampled.margin
    if not every:
        # A linear fit can afford many orders. The few dear ones only correct it for what is not linear.
        both = standardised(np.column_stack([inputs, output]))
        correlation = both.T @ both / len(both)
        linear = _linear_gains(correlation, _orders(count, _LINEAR_ORDERS, random))
        excess = gains.sum(axis=2) / variance.sum() - _linear_gains(correlation, orders)
        value = linear.mean(axis=0) + excess.mean(axis=0)
        margin = np.sqrt(margin**2 + margin_of_mean(linear) ** 2 + margin_of_mean(excess) ** 2)
    # What the regression misses could belong to any input.
    return Shapley(Estimate(value, margin + (missed if count > 1 else 0)), missed if count > 1 else 0.0)


def _best_scale(inputs: Floats, output: Floats) -> tuple[Floats, float]:
    """Effects are the same on any scale, but a ridge along which a ratio is fixed is straight in logs."""
    positive = (inputs > 0).all(axis=0)
    scales = [inputs, np.where(positive, np.log(np.where(positive, inputs, 1)), inputs)]
    missed = [float(residual_sums(scale, output).sum() / len(output)) for scale in scales]
    return scales[int(np.argmin(missed))], min(missed)


def _orders(count: int, orders: int, random: np.random.Generator) -> Integers:
    return random.permuted(np.tile(np.arange(count), (orders, 1)), axis=1)


def _linear_gains(correlation: Floats, orders: Integers) -> Floats:
    """What each input adds to R squared in each order: the squares of a Cholesky factor's last row."""
    rows = np.column_stack([orders, np.full(len(orders), orders.shape[1])])
    ordered = (correlation + 1e-12 * np.eye(len(correlation)))[rows[:, :, None], rows[:, None]]
    return np.take_along_axis(np.linalg.cholesky(ordered)[:, -1, :-1] ** 2, orders.argsort(axis=1), axis=1)
