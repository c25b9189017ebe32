import numpy as np
import pytest
from scipy import stats

from workbench.engine import formulas
from workbench.study import cells
from workbench.study.likelihoods import LIKELIHOODS
from workbench.study.prediction import Expected

CASES = [
    ("poisson", 1.0, lambda m, s: stats.poisson(m)),
    *(("negbin", size, lambda m, s: stats.nbinom(s, s / (s + m))) for size in (0.3, 8.0, 31.0, 5e3)),
    ("binomial", 60.0, lambda m, s: stats.binom(s, m / s)),
    ("normal", 6.0, lambda m, s: stats.norm(m, s)),
    ("lognormal", 0.5, lambda m, s: stats.lognorm(s, scale=m)),
]
MEAN = np.array([[0.7, 9.0, 14.0, 45.0, 12.0, 3.0, 30.0]])
LOW = np.array([1.0, 4, 20, 60, 0, 25, 10])
HIGH = np.array([1.0, 4, 20, 60, 15, np.inf, 12])


def pointwise(name, mean, scale, low=LOW, high=HIGH):
    likelihood = LIKELIHOODS[name]
    expected = Expected(*likelihood.feasible(mean, np.full_like(mean, scale)))
    return cells.log_likelihood(likelihood, low, high, expected)


@pytest.mark.parametrize(("name", "scale", "reference"), CASES)
def test_observed_and_censored_cells_match_scipy(name, scale, reference):
    law, counts = reference(MEAN, scale), LIKELIHOODS[name].counts
    density = law.logpmf(LOW) if counts else law.logpdf(LOW)
    between = np.where(LOW > MEAN, law.sf(LOW - counts) - law.sf(HIGH), law.cdf(HIGH) - law.cdf(LOW - counts))
    expected = np.where(LOW == HIGH, density, np.log(np.where(LOW == HIGH, 1, between)))
    np.testing.assert_allclose(pointwise(name, MEAN, scale), expected, rtol=1e-9)


@pytest.mark.parametrize(("name", "scale", "reference"), CASES)
def test_slopes_match_differences(name, scale, reference):
    by_mean, by_scale = cells.slopes(LIKELIHOODS[name], LOW, HIGH, Expected(MEAN, np.full_like(MEAN, scale)))
    up, down = 1 + 1e-5, 1 - 1e-5
    difference = (pointwise(name, MEAN * up, scale) - pointwise(name, MEAN * down, scale)) / 2e-5
    np.testing.assert_allclose(by_mean * MEAN, difference, rtol=1e-5, atol=1e-7)
    if LIKELIHOODS[name].arguments:
        difference = (pointwise(name, MEAN, scale * up) - pointwise(name, MEAN, scale * down)) / 2e-5
        np.testing.assert_allclose(by_scale * scale, difference, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize(("name", "scale", "reference"), CASES)
def test_draws_have_the_right_mean_and_variance(name, scale, reference):
    count, law = 100_000, reference(14.0, scale)
    draws = LIKELIHOODS[name].draw(np.random.default_rng(1), np.full(count, 14.0), np.full(count, scale))
    assert draws.mean() == pytest.approx(law.mean(), abs=4 * law.std() / count**0.5)
    assert draws.var() == pytest.approx(law.var(), rel=4 * ((law.stats("k") + 2) / count) ** 0.5)


@pytest.mark.parametrize("size", [1e12, 1e20, np.inf])
def test_a_negative_binomial_of_huge_size_is_poisson(size):
    np.testing.assert_allclose(pointwise("negbin", MEAN, size), pointwise("poisson", MEAN, 1.0), rtol=1e-6)


def test_a_censored_cell_far_from_the_mean_still_points_the_way_back():
    low, high = np.zeros(2), np.full(2, 15.0)
    near, far = pointwise("poisson", np.array([[5e3, 6e3]]), 1.0, low, high)[0]
    assert near == pytest.approx(stats.poisson(5e3).logpmf(15), abs=0.01)
    assert -np.inf < far < near


@pytest.mark.parametrize(
    ("name", "mean", "scale"), [("poisson", -1, 1), ("binomial", 11, 10), ("normal", 1, -1)]
)
def test_impossible_arguments_have_no_likelihood(name, mean, scale):
    zero = np.zeros(1)
    assert pointwise(name, np.full((1, 1), float(mean)), float(scale), zero, zero) == -np.inf


@pytest.mark.parametrize("likelihood", LIKELIHOODS.values())
def test_densities_and_slopes_are_compiled(likelihood):
    assert formulas._kernel(likelihood.log_density, 3)[0] and formulas._kernel(likelihood.slopes, 3)[0]


def test_an_interval_may_reach_past_the_number_of_trials():
    found = pointwise("binomial", np.array([[2.0]]), 5.0, np.array([3.0]), np.array([15.0]))
    assert found.item() == pytest.approx(stats.binom(5, 0.4).logsf(2), rel=1e-12)
