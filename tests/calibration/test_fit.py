import numpy as np
import pytest
from scipy import stats

from tests.checks.cases import normal, poisson, priors, problem_from
from tests.studies import CONJUGATE, SCHOOL, problem_of, write_study
from workbench.calibration.optimum import find_optimum
from workbench.calibration.stage import fit_findings
from workbench.errors import InputError


def fit(problem):
    return fit_findings(problem, find_optimum(problem, np.random.default_rng(1))).summary["fit"]


def changed(folder, *pairs):
    text = CONJUGATE
    for old, new in pairs:
        text = text.replace(old, new)
    return fit(problem_of(write_study(folder, text)))


def test_a_poisson_rate_has_its_textbook_estimate_error_and_aic(tmp_path):
    found = changed(tmp_path)
    height = stats.poisson(9).logpmf([8, 11, 7, 10]).sum()
    assert found["parameters"]["beta"]["estimate"] == pytest.approx(0.9, rel=1e-4)
    assert found["r0"]["standard_error"] == pytest.approx(36**0.5 / 40, rel=1e-3)
    assert (found["log_likelihood"], found["aic"]) == pytest.approx((height, 2 - 2 * height))
    assert found["starts_at_best"] == found["starts"]


def test_a_normal_mean_and_sigma_have_their_textbook_errors(tmp_path):
    found = changed(
        tmp_path, ('"poisson"', '"normal(lambda)"'), ("gamma = 1", 'lambda = { prior = "halfcauchy(1)" }')
    )["parameters"]
    sigma = np.std([8, 11, 7, 10])
    assert found["lambda"]["estimate"] == pytest.approx(sigma, rel=1e-4)
    assert found["lambda"]["standard_error"] == pytest.approx(sigma / 8**0.5, rel=1e-3)
    assert found["beta"]["standard_error"] == pytest.approx(sigma / 20, rel=1e-3)


def test_an_estimate_at_a_bound_says_so(tmp_path):
    beta = changed(tmp_path, ("gamma(2, 2)", "uniform(0, 0.5)"))["parameters"]["beta"]
    assert beta["estimate"] == pytest.approx(0.5, abs=1e-6)
    assert beta["standard_error"] is None
    assert "at its bound, 0.5" in beta["note"]


def test_counts_with_no_extra_scatter_fit_no_better_than_poisson(tmp_path):
    found = changed(
        tmp_path, ('"poisson"', '"negbin(1/cv^2)"'), ("gamma = 1", 'cv = { prior = "halfnormal(1)" }')
    )
    assert found["log_likelihood"] == pytest.approx(stats.poisson(9).logpmf([8, 11, 7, 10]).sum(), abs=1e-5)
    assert "at its bound, 0" in found["parameters"]["cv"]["note"]
    assert found["parameters"]["beta"]["standard_error"] == pytest.approx(0.15, rel=1e-3)


def test_a_ratio_has_an_error_though_its_parts_have_none(tmp_path):
    found = changed(tmp_path, ('"beta"', '"beta/gamma"'), ("gamma = 1", 'gamma = { prior = "gamma(2, 2)" }'))
    assert all("only in combination" in each["note"] for each in found["parameters"].values())
    assert found["r0"]["standard_error"] == pytest.approx(0.15, rel=1e-3)


def test_r0_has_no_error_when_it_leans_on_a_parameter_the_data_never_see(tmp_path):
    found = changed(tmp_path, ("gamma = 1", 'gamma = { prior = "gamma(2, 2)" }'))
    assert "no effect" in found["parameters"]["gamma"]["note"]
    assert found["r0"]["standard_error"] is None


def test_data_that_no_parameters_can_produce_are_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot produce observe\.cases"):
        changed(tmp_path, ('"beta"', '"-beta"'))


def test_the_boarding_school_maximum(shared):
    found = fit(problem_of(SCHOOL[0], shared / "data" / SCHOOL[1]))
    assert (found["log_likelihood"], found["r0"]["estimate"]) == pytest.approx((-60.835, 3.191), abs=1e-3)


def test_a_maximum_on_a_derived_parameters_bound_is_reached_by_sliding_along_it(tmp_path):
    # beta = a - b may not be negative, and the data want b above a, so the two meet at the overall mean.
    parameters = priors(a="uniform(0, 2)", b="uniform(0, 2)") + 'beta = "a - b"'
    series = {"y": (poisson("a"), [8, 11, 7, 10]), "z": (poisson("b"), [13, 16, 12, 15])}
    found = fit(problem_from(tmp_path, parameters, series))
    height = stats.poisson(11.5).logpmf([8, 11, 7, 10, 13, 16, 12, 15]).sum()
    assert found["log_likelihood"] == pytest.approx(height, abs=1e-5)
    assert found["parameters"]["a"]["estimate"] == pytest.approx(1.15, rel=1e-3)
    assert "derived parameter" in found["parameters"]["a"]["note"]
    assert found["starts_at_best"] > 10


def test_so_is_one_where_a_compartment_starts_empty(tmp_path):
    parameters = priors(a="gamma(2, 4)", b="gamma(2, 4)")
    series = {"y": (poisson("a"), [8, 11, 7, 10]), "z": (poisson("b"), [3, 6, 2, 5])}
    found = fit(problem_from(tmp_path, parameters, series, extra='[initial]\nR = "1 - a - b"'))
    assert found["parameters"]["a"]["estimate"] == pytest.approx(36 / 52, rel=1e-3)


def test_a_rate_a_million_times_under_its_flat_priors_range_is_found(tmp_path):
    # Anywhere else the curve is flat at zero, with no slope to follow.
    cells = 100 * np.exp(-0.5 * np.arange(1, 9)) + np.tile([1, -1], 4)
    series = {"y": (normal("100*exp(-1e7*b*(t + 1))", 1), cells)}
    found = fit(problem_from(tmp_path, priors(b="uniform(0, 1)"), series))
    assert found["parameters"]["b"]["estimate"] == pytest.approx(5e-8, rel=0.02)
