import dataclasses

import numpy as np
import pytest
from scipy import stats

from tests.checks.cases import normal, poisson, priors, problem_from, quick_posterior, warnings_of, with_cells
from workbench import bundled
from workbench.checks import residuals
from workbench.checks.fit import check_fit
from workbench.checks.replicates import design_rows, simulate
from workbench.study.file import load_study, read_data
from workbench.study.likelihoods import LIKELIHOODS
from workbench.study.prediction import Expected
from workbench.study.problem import problem_for
from workbench.tables.observations import Series

RATE = priors(beta="gamma(2, 2)") + "gamma = 1\n"
NEGBIN = 'likelihood = "negbin(size=1/cv^2)"'


def level_fit(problem, counts, random):
    """The check on counts with a constant mean, at draws from their exact posterior."""
    exposure = problem.observations["n"].exposure.sum()
    rates = random.gamma(2 + np.sum(counts), 1 / (2 + exposure), (100, 1))
    return check_fit(with_cells(problem, counts), problem.space.free(rates), random)


def level_problem(folder, rows, exposure):
    return problem_from(folder, RATE, {"n": (poisson("beta", exposure), [1] * rows)})


def fitted(problem):
    return check_fit(problem, quick_posterior(problem, count=4_000)[1].flat, np.random.default_rng(0))


@pytest.mark.parametrize(
    ("name", "mean", "scale", "hidden"),
    [
        ("poisson", 0.3, 1, (1, 2)),
        ("negbin", 6, 2, (0, 4)),
        ("binomial", 2, 3, (2, np.inf)),
        ("normal", -1, 2, (-np.inf, 0)),
        ("lognormal", 3, 0.5, (0, 2)),
    ],
)
def test_residuals_are_standard_normal_for_small_and_censored_counts(name, mean, scale, hidden):
    random, likelihood, ones = np.random.default_rng(0), LIKELIHOODS[name], np.ones(20_000)
    cells = likelihood.draw(random, mean * ones, scale * ones).astype(float)
    low, high = (np.where((cells >= hidden[0]) & (cells <= hidden[1]), end, cells) for end in hidden)
    expected = Expected(mean * ones[None], scale * ones[None])
    found = residuals.quantile_residuals(
        likelihood, Series(ones, ones, low, high, ones, ()), expected, random
    )
    assert stats.kstest(found[0], "norm").pvalue > 0.001


@pytest.mark.parametrize("cells", [6, 24, 200])
@pytest.mark.parametrize("test", ["coverage", "overdispersion", "underdispersion", "runs"])
def test_each_test_keeps_its_level(test, cells):
    found = getattr(residuals, test)(np.random.default_rng(0).standard_normal((10_000, cells)))
    assert np.mean(found < 0.02) < 0.02 + 3 * np.sqrt(0.02 / 10_000)


@pytest.mark.parametrize(("rows", "exposure"), [(4, 5), (24, 0.5), (24, 100)])
def test_poor_fit_is_rare_under_the_true_model(tmp_path, rows, exposure):
    problem, random = level_problem(tmp_path, rows, exposure), np.random.default_rng(0)
    data = random.poisson(exposure * random.gamma(2, 0.5, (200, 1)), (200, rows))
    assert np.mean([bool(level_fit(problem, counts, random).warnings) for counts in data]) <= 0.05


@pytest.mark.parametrize(
    ("means", "said"),
    [
        (lambda random: 30 * np.linspace(0.6, 1.4, 24), "come in runs"),
        (lambda random: 30 + 25 * np.exp(-(((np.arange(24) - 15) / 3) ** 2)), "come in runs"),
        (lambda random: random.gamma(8, 30 / 8, 24), "negbin"),
        (lambda random: np.where(np.arange(24) == 7, 70, 30), "At day 7, n is far above"),
    ],
    ids=["trend", "wave", "overdispersion", "outlier"],
)
def test_a_misfit_is_found_and_described(tmp_path, means, said):
    problem, random = level_problem(tmp_path, 24, 30), np.random.default_rng(0)
    found = [warnings_of(level_fit(problem, random.poisson(means(random)), random)) for _ in range(40)]
    assert np.mean(["poor_fit" in warnings for warnings in found]) >= 0.9
    assert np.mean([said in warnings.get("poor_fit", "") for warnings in found]) >= 0.75


def test_smoothed_numbers_are_too_regular_to_be_counts(tmp_path):
    found = level_fit(level_problem(tmp_path, 24, 1000), np.tile([998, 1002], 12), np.random.default_rng(0))
    assert list(warnings_of(found)) == ["too_regular"]


def test_an_estimated_dispersion_does_not_hide_a_second_wave(tmp_path):
    days, random = np.arange(40), np.random.default_rng(0)
    parameters = priors(beta="lognormal(0.8, 0.5)", gamma="lognormal(0.3, 0.5)", cv="halfnormal(1)")
    problem = problem_from(tmp_path, parameters, {"n": (f'value = "I"\n{NEGBIN}', [1] * 40)})
    first = problem.predict(np.array([[0.9, 0.3, 0.1]])).series["n"].mean[0]
    assert not fitted(with_cells(problem, random.poisson(first))).warnings
    found = fitted(with_cells(problem, random.poisson(first + 60 * np.exp(-(((days - 30) / 3) ** 2)))))
    assert found.summary["checks"]["fit"]["series"]["n"]["failed"] == ["runs"]
    assert "come in runs" in warnings_of(found)["poor_fit"]


def test_censored_cells_can_show_a_poor_fit(tmp_path):
    cells = [12, 14, 11, 13, 12, 15, "few", "few", "few", "few", "few", "few", "few", "few"]
    assert "poor_fit" in warnings_of(fitted(problem_from(tmp_path, RATE, {"n": (poisson("beta"), cells)})))


def test_two_cells_cannot_be_judged_unless_out_of_reach(tmp_path):
    found = fitted(problem_from(tmp_path, RATE, {"n": (poisson("beta"), (6, 15))}))
    assert (found.summary["checks"]["fit"]["verdict"], found.warnings) == ("cannot be judged", ())
    found = fitted(problem_from(tmp_path, RATE, {"n": (normal("beta/(1 + beta)", 0.1), (0.9, 3))}))
    assert "cannot reach n at day 1, which lies far above" in warnings_of(found)["poor_fit"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tristan", "validation/sitr"])
def test_poor_fit_is_rare_over_simulated_outbreaks_and_registries(name):
    study, random = load_study(bundled.STUDIES / f"{name}.toml"), np.random.default_rng(0)
    source = problem_for(study, design_rows(study, read_data(study), ""))
    found = [
        fitted(dataclasses.replace(source, observations=simulate(source, random)[1])) for _ in range(150)
    ]
    rate = np.mean(["poor_fit" in warnings_of(findings) for findings in found])
    print(f"{name}: poor_fit in {rate:.1%}")
    assert rate <= 0.05
