import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

from tests.studies import CONJUGATE, problem_of, write_study
from workbench.errors import InputError

OUTBREAK = """
model = "sir"
[parameters]
r = { prior = "lognormal(2, 0.5)" }
gamma = { prior = "beta(2, 5)" }
I0 = { prior = "loguniform(0.1, 20)" }
k = { prior = "gamma(4, 0.2)" }
beta = "r * gamma"
[data]
file = "counts.csv"
time = "day"
period = 4
censored = { "<5" = [0, 4] }
[observe.cases]
total = "infection"
exposure = "reported"
likelihood = "negbin(size=k)"
[observe.ill]
file = "ill.csv"
value = "I"
likelihood = "lognormal(sigma=1/sqrt(k))"
"""


@pytest.fixture(scope="module")
def outbreak(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outbreak")
    (folder / "ill.csv").write_text("day,ill\n1,3\n10,40\n18,200\n")
    cases = "day,cases,reported\n0,<5,0.5\n4,9,0.5\n8,,0.5\n16,150,0.8\n20,170,0.8\n"
    return problem_of(write_study(folder, OUTBREAK, cases))


def test_the_likelihood_matches_scipy_with_gaps_censoring_and_two_kinds_of_series(outbreak):
    def sir(t, y):
        return [-0.5 * y[0] * y[1] / 1000, 0.5 * y[0] * y[1] / 1000 - 0.2 * y[1]]

    path = solve_ivp(sir, (0, 24), [998, 2], rtol=1e-12, atol=1e-12, dense_output=True).sol
    starts = np.array([0, 4, 16, 20])
    mean = (path(starts)[0] - path(starts + 4)[0]) * [0.5, 0.5, 0.8, 0.8]
    law = stats.nbinom(16, 16 / (16 + mean))
    expected = law.logcdf(4)[0] + law.logpmf([0, 9, 150, 170])[1:].sum()
    expected += stats.lognorm(0.25, scale=path([1, 10, 18])[1]).logpdf([3, 40, 200]).sum()
    free = outbreak.space.free(np.array([[2.5, 0.2, 2, 16]]))
    assert outbreak.log_densities(free)[1] == pytest.approx(expected, abs=1e-5)


def test_gradients_match_differences(outbreak):
    free = outbreak.draw_prior(np.random.default_rng(0), 5)
    steps = [np.subtract(*(outbreak.log_densities(free + s * 1e-4 * e) for s in (1, -1))) for e in np.eye(4)]
    by_prior, by_likelihood = np.transpose(steps, (1, 2, 0)) / 2e-4
    np.testing.assert_allclose(outbreak.space.prior_gradient(free), by_prior, atol=1e-6)
    np.testing.assert_allclose(outbreak.score(free).gradient, by_likelihood, rtol=1e-3, atol=1e-3)


def test_the_prior_excludes_values_that_break_a_derived_bound_or_an_initial_value(tmp_path):
    changed = 'a = { prior = "normal(0, 1)" }\nbeta = "a + 1"\nI0 = { prior = "uniform(0, 2000)" }'
    space = problem_of(
        write_study(tmp_path, CONJUGATE.replace('beta = { prior = "gamma(2, 2)" }', changed))
    ).space
    drawn = space.draw(np.random.default_rng(0), 5000)
    assert stats.kstest(drawn[:, 0], stats.truncnorm(-1, np.inf).cdf).pvalue > 0.001
    assert 990 < drawn[:, 1].max() <= 1000
    log_prior = space.evaluate(space.free(np.array([[-1.5, 10], [0, 1500], [-0.5, 10]])))[1]
    assert np.isfinite(log_prior).tolist() == [False, False, True]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("gamma = 1", "gama = 1", r'parameters.gama: the model has no such(.|\n)*Did you mean "gamma"'),
        ("gamma = 1", "gamma = -1", "outside the parameter's bounds"),
        ("gamma = 1", 'gamma = "uniform(0, 1)"', "to estimate it, write"),
        ("gamma = 1", 'gamma = "2*gamma"', "in terms of itself"),
        ("gamma = 1", 'gamma = "S"', 'depends on the compartment "S"'),
        ("gamma = 1", "S = 1", r"set it under \[initial\]"),
        ("gamma = 1", "R0 = 1", "reserved"),
        ("gamma = 1", "gamma = true", "expected a number"),
        ("prior =", "prio =", r'parameters.beta: unknown key "prio"\nDid you mean "prior"'),
        ("[data]", "[initial]\nJ = 1\n[data]", 'no compartment "J"'),
        ("[data]", "seed = 2\n[data]", "parameters.seed"),
        ('value = "beta"', 'value = "bta"', r'observe.cases.value: unknown name "bta"'),
        ('value = "beta"', "", 'exactly one of "total"'),
        ('"poisson"', '"negbin"', r"expected negbin\(size\)"),
        ('"poisson"', '"normal(sigma=0)"', "sigma must be above 0"),
        ('"sir"', '"sri"', "no model file or bundled model"),
        ('model = "sir"', 'format = 2\nmodel = "sir"', "Upgrade"),
        ('{ prior = "gamma(2, 2)" }', "2", "nothing is estimated"),
    ],
)
def test_a_faulty_study_is_refused_with_its_file_key_and_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        problem_of(write_study(tmp_path, CONJUGATE.replace(old, new)))
