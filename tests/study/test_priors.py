import math

import numpy as np
import pytest
from scipy import integrate, stats

from workbench.errors import InputError
from workbench.study.priors import parse_prior

REFERENCES = {
    "normal(2, 3)": stats.norm(2, 3),
    "lognormal(median=0.5, sigma=0.7)": stats.lognorm(0.7, scale=0.5),
    "uniform(high=4, low=-1)": stats.uniform(-1, 5),
    "loguniform(1e-3, 10)": stats.loguniform(1e-3, 10),
    "halfnormal(2)": stats.halfnorm(scale=2),
    "halfcauchy(scale=2)": stats.halfcauchy(scale=2),
    "exponential(rate=5)": stats.expon(scale=0.2),
    "gamma(3, rate=1/2)": stats.gamma(3, scale=2),
    "beta(2, 5)": stats.beta(2, 5),
    "triangular(0, 1, 4)": stats.triang(0.25, 0, 4),
    "triangular(0, 0, 4)": stats.triang(0, 0, 4),
    "triangular(0, 4, 4)": stats.triang(1, 0, 4),
}
BOUNDS = [(-math.inf, math.inf), (0.1, math.inf), (-math.inf, 0.9), (0.1, 0.9)]


@pytest.mark.parametrize("bounds", BOUNDS)
@pytest.mark.parametrize("text", REFERENCES)
def test_truncated_priors_match_scipy(text, bounds):
    prior, reference = parse_prior(text, bounds), REFERENCES[text]
    below, upto = reference.cdf(bounds)
    shares = np.array([0.01, 0.3, 0.6, 0.99])
    values = prior.quantile(shares)
    np.testing.assert_allclose(values, reference.ppf(below + shares * (upto - below)), rtol=1e-9)
    np.testing.assert_allclose(prior.cdf(values), shares, rtol=1e-9)
    np.testing.assert_allclose(prior.log_density(values), reference.logpdf(values) - np.log(upto - below))
    slope = (reference.logpdf(values * (1 + 1e-7)) - reference.logpdf(values * (1 - 1e-7))) / (2e-7 * values)
    np.testing.assert_allclose(prior.distribution.slope(values), slope, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("bounds", BOUNDS)
@pytest.mark.parametrize("text", REFERENCES)
def test_the_jacobian_keeps_a_priors_mass_on_the_transformed_scale(text, bounds):
    prior = parse_prior(text, bounds)
    transform = prior.transform
    free = np.linspace(*transform.unconstrain(prior.quantile([0.05, 0.95])), 2001)
    values, log_slope = transform.constrain(free)
    assert integrate.simpson(np.exp(prior.log_density(values) + log_slope), x=free) == pytest.approx(
        0.9, abs=1e-6
    )
    np.testing.assert_allclose(transform.unconstrain(values), free, atol=1e-9)
    bend = (transform.constrain(free + 1e-6)[1] - transform.constrain(free - 1e-6)[1]) / 2e-6
    np.testing.assert_allclose(transform.bend(free), bend, atol=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lognorml(1, 2)", 'Did you mean "lognormal"'),
        ("lognormal(mean=1, sigma=2)", r'no "mean"\. Expected lognormal\(median, sigma\)'),
        ("normal(0,5, 1)", "decimals with a point"),
        ("normal(1)", r"expected normal\(mean, sd\)"),
        ("normal(1, mean=2)", "given twice"),
        ("normal(1, -2)", "sd above 0"),
        ("uniform(2, 1)", "low under high"),
        ("uniform(-2, -1)", "almost none"),
        ("normal(beta, 1)", 'unknown name "beta"'),
        ("normal 1 2", "cannot read"),
    ],
)
def test_a_bad_prior_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_prior(text, (0, math.inf))


@pytest.mark.parametrize("text", ["beta(1, 0.03)", "beta(0.01, 0.01)", "gamma(0.001, 0.001)"])
def test_mass_closer_to_an_end_than_a_float_can_be_is_kept(text):
    prior, free = parse_prior(text), np.sinh(np.linspace(-11, 11, 40_001))
    with np.errstate(all="ignore"):
        values, log_density = prior.transformed(free)
    density, below = np.exp(np.nan_to_num(log_density, nan=-np.inf)), values < 0.5
    assert integrate.trapezoid(density, free) == pytest.approx(1, abs=1e-3)
    assert integrate.trapezoid(density * below, free) == pytest.approx(prior.cdf(0.5), abs=1e-3)
    far = np.array([-30.0 if text == "beta(1, 0.03)" else -900.0, 3.0, 100.0 if prior.high == 1 else 5.0])
    slope = (prior.transformed(far + 1e-4)[1] - prior.transformed(far - 1e-4)[1]) / 2e-4
    np.testing.assert_allclose(prior.gradient(far), slope, rtol=1e-4)
