import itertools
import math

import numpy as np
import pytest
from scipy import integrate, signal, stats

from workbench.sensitivity.given_data import first_order
from workbench.sensitivity.shapley import shapley_effects

CORRELATED = np.array([[1, 0.7, -0.3], [0.7, 1, 0], [-0.3, 0, 1]])
SLOPES = np.array([1.0, 2.0, 1.5])


def gaussian(covariance, seed=1, draws=5000, memory=0.0):
    noise = np.random.default_rng(seed).standard_normal((draws, len(covariance)))
    return (
        signal.lfilter([math.sqrt(1 - memory**2)], [1, -memory], noise, axis=0)
        @ np.linalg.cholesky(covariance).T
    )


def exact(covariance, slopes, link=lambda variance: variance):
    """Both measures for a linear function of Gaussians, or with expm1, of its exp."""
    count, cross = len(slopes), covariance @ slopes

    def explained(known):
        known = list(known)
        return link(cross[known] @ np.linalg.solve(covariance[np.ix_(known, known)], cross[known])) / link(
            slopes @ cross
        )

    effects = [
        sum(
            (explained((*known, k)) - explained(known)) / (count * math.comb(count - 1, size))
            for size in range(count)
            for known in itertools.combinations(set(range(count)) - {k}, size)
        )
        for k in range(count)
    ]
    return np.array([explained([k]) for k in range(count)]), np.array(effects)


def measured(x, y):
    return first_order(x, y), shapley_effects(x, y, np.random.default_rng(1)).effects


def assert_agree(estimates, truths, within):
    for estimate, truth in zip(estimates, truths, strict=True):
        assert estimate.value == pytest.approx(truth, abs=within)
        assert estimate.margin.max() < 2 * within


def test_linear_gaussian_indices_match_their_closed_forms():
    x = gaussian(CORRELATED)
    assert_agree(measured(x, x @ SLOPES), exact(CORRELATED, SLOPES), 0.025)


def test_a_product_of_lognormals_matches_its_closed_form():
    x = 0.2 * gaussian(CORRELATED)
    assert_agree(measured(np.exp(x), np.exp(x @ SLOPES)), exact(0.04 * CORRELATED, SLOPES, np.expm1), 0.04)


def test_a_ratio_across_a_thin_curved_ridge_is_resolved():
    ridge = np.array([[1, 2 - 1e-6, 0], [2 - 1e-6, 4, 0], [0, 0, 4e-6]])
    slopes, x = np.array([2.0, -1.0, 1.0]), gaussian(ridge)
    assert_agree(measured(np.exp(x), np.exp(x @ slopes)), exact(ridge, slopes, np.expm1), 0.025)


def test_a_pure_interaction_is_shared_equally_and_has_no_first_order_part():
    x = gaussian(np.eye(3))
    assert_agree(measured(x, x[:, 0] * x[:, 1]), ([0, 0, 0], [0.5, 0.5, 0]), 0.03)


def test_many_inputs_are_handled_by_sampling_their_orders():
    covariance, slopes = 0.6 ** abs(np.subtract.outer(range(8), range(8))), np.linspace(-1, 2, 8)
    x = gaussian(covariance)
    assert_agree(measured(x, x @ slopes), exact(covariance, slopes), 0.025)


@pytest.mark.parametrize("threshold", [0.0, -2.0])
def test_an_events_first_order_index_matches_quadrature(threshold):
    x = gaussian(np.array([[1, 0.8], [0.8, 1]]), draws=40_000)
    chance = stats.norm.cdf(threshold)
    square = integrate.quad(
        lambda z: stats.norm.cdf((threshold - 0.8 * z) / 0.6) ** 2 * stats.norm.pdf(z), -9, 9
    )[0]
    found = first_order(x, x[:, 0] < threshold)
    assert found.value == pytest.approx([1, (square - chance**2) / (chance * (1 - chance))], abs=0.03)


def test_a_constant_output_has_no_index():
    assert np.isnan(first_order(gaussian(CORRELATED), np.ones(5000)).value).all()


@pytest.mark.slow
def test_intervals_cover_the_truth_for_autocorrelated_draws():
    truths, covered = exact(0.04 * CORRELATED, SLOPES, np.expm1), []
    for seed in range(100):
        x = 0.2 * gaussian(CORRELATED, seed, memory=0.6)
        estimates = measured(np.exp(x), np.exp(x @ SLOPES))
        covered.append([abs(e.value - truth) <= e.margin for e, truth in zip(estimates, truths, strict=True)])
    assert (np.mean(covered, axis=(0, 2)) > 0.9).all()
