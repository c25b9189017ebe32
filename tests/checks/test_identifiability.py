import dataclasses

import numpy as np
import pytest
from scipy import optimize, stats

from tests.checks.cases import (
    checked,
    normal,
    poisson,
    priors,
    problem_from,
    quantities_of,
    quick_posterior,
    warnings_of,
)
from tests.studies import SCHOOL, STATES, problem_of
from workbench.calibration.optimum import Optimum, find_optimum
from workbench.checks.identifiability import check_identifiability
from workbench.model.next_generation import next_generation

FALL = stats.chi2.ppf(0.95, 1) / 2
WIDE = "lognormal(1, 1)"
COUNTS = (8, 11, 7, 10)


def roots(profile, low, best, high):
    """Where a profile known in closed form has fallen by enough."""
    return [optimize.brentq(lambda x: profile(best) - profile(x) - FALL, best, end) for end in (low, high)]


def poisson_rate(rate):
    return 36 * np.log(rate) - 40 * rate


def poisson_ratio(ratio):
    """Given their sum, the first of two counts with equal exposures is binomial."""
    return 36 * np.log(ratio) - (36 + 20) * np.log1p(ratio)


def test_a_poisson_rate_has_its_closed_form_interval_and_test(tmp_path):
    found = checked(problem_from(tmp_path, priors(beta=WIDE) + "gamma = 1", {"n": (poisson("beta"), COUNTS)}))
    statistic = 2 * (poisson_rate(0.9) - poisson_rate(1))
    assert found.summary["r0"]["profile_interval"] == pytest.approx(
        roots(poisson_rate, 0.1, 0.9, 3), rel=3e-4
    )
    assert found.summary["r0"]["likelihood_ratio"] == pytest.approx(
        {"statistic": statistic, "p_value": stats.chi2.sf(statistic, 1)}, rel=2e-3
    )
    assert not found.warnings


def test_r0_as_a_formula_is_profiled_the_same_alone_or_among_many(tmp_path):
    series = {"n": (poisson("beta"), COUNTS), "m": (poisson("gamma"), (5, 4, 6, 5))}
    problem = problem_from(tmp_path, priors(beta=WIDE, gamma=WIDE), series)
    posterior = quick_posterior(problem)
    alone, among = checked(problem, posterior), checked(problem, posterior, alone=False)
    assert alone.summary["r0"]["profile_interval"] == pytest.approx(
        roots(poisson_ratio, 0.1, 1.8, 9), rel=5e-4
    )
    assert alone.summary["r0"] == among.summary["r0"]
    assert (list(quantities_of(alone)), list(quantities_of(among))) == (["R0", "beta", "gamma"], ["R0"])


def test_r0_without_a_formula_is_profiled(tmp_path):
    mixing = np.array([[3, 1, 0.5], [1, 2, 1], [0.2, 1, 4]]) / 4
    lines = ['time_unit = "day"', 'infected = ["I0", "I1", "I2"]', "[initial]", "I0 = 1\nI1 = 1\nI2 = 1"]
    lines += ["[parameters]\nbeta = 1\ngamma = 1\n[flows]"]
    for k, row in enumerate(mixing):
        rate = " + ".join(f"{weight}*I{j}" for j, weight in enumerate(row))
        lines += [f'in{k} = {{ to = "I{k}", rate = "beta*({rate})", new_infection = true }}']
        lines += [f'out{k} = {{ from = "I{k}", rate = "gamma*I{k}" }}']
    (tmp_path / "groups.toml").write_text("\n".join(lines), encoding="utf-8")
    series = {"n": (poisson("beta"), COUNTS), "m": (poisson("gamma"), (5, 4, 6, 5))}
    problem = problem_from(tmp_path, priors(beta="lognormal(1, 0.5)", gamma=WIDE), series, "groups.toml")
    assert next_generation(problem.study.model).formula is None
    expected = abs(np.linalg.eigvals(mixing)).max() * np.array(roots(poisson_ratio, 0.1, 1.8, 9))
    assert checked(problem).summary["r0"]["profile_interval"] == pytest.approx(expected, rel=5e-4)


def test_an_end_that_reaches_a_bound_is_open(tmp_path):
    series = {"n": (poisson("beta"), (0, 0, 0, 0))}
    found = checked(problem_from(tmp_path, priors(beta="halfnormal(1)") + "gamma = 1", series))
    assert found.summary["r0"]["profile_interval"] == [None, pytest.approx(FALL / 40, rel=1e-3)]
    assert quantities_of(found)["beta"]["verdict"] == "upper limit only"
    series = {"n": (poisson("beta"), COUNTS)}
    found = checked(problem_from(tmp_path, priors(beta="uniform(0.3, 0.97)") + "gamma = 1", series))
    low = roots(poisson_rate, 0.1, 0.9, 3)[0]
    assert found.summary["r0"]["profile_interval"] == [pytest.approx(low, rel=1e-3), None]
    assert found.summary["r0"]["likelihood_ratio"] is None


def test_a_dispersion_at_zero_leaves_its_bound_along_the_profile(tmp_path):
    counts = np.array([88, 112, 101])
    keys = 'value = "beta"\nexposure = 100\nlikelihood = "negbin(size=1/cv^2)"'
    found = checked(
        problem_from(tmp_path, priors(beta=WIDE, cv="halfnormal(0.1)") + "gamma = 1", {"n": (keys, counts)})
    )
    sizes = np.geomspace(1, 1e7, 4_000)[:, None]

    def profile(beta):
        return stats.nbinom.logpmf(counts, sizes, sizes / (sizes + 100 * beta)).sum(axis=1).max()

    expected = roots(profile, 0.5, counts.mean() / 100, 2)
    assert found.summary["r0"]["profile_interval"] == pytest.approx(expected, rel=5e-4)
    assert quantities_of(found)["cv"]["verdict"] == "upper limit only"
    assert not found.warnings


@pytest.mark.parametrize(
    ("value", "seen", "r0"),
    [
        ("beta*gamma", "beta*gamma", "only in combination"),
        ("beta + 2*gamma", "beta + 2*gamma", "only in combination"),
        ("beta/gamma", "beta/gamma", "identified"),
        ("beta + gamma^2", "1 combination of them", "only in combination"),
    ],
)
def test_what_the_data_cannot_separate_is_named(tmp_path, value, seen, r0):
    found = checked(problem_from(tmp_path, priors(beta=WIDE, gamma=WIDE), {"n": (poisson(value), COUNTS)}))
    assert (
        f"cannot separate beta and gamma: they determine only {seen}." in warnings_of(found)["unidentifiable"]
    )
    assert quantities_of(found)["R0"]["verdict"] == r0
    expected = (
        pytest.approx(roots(poisson_rate, 0.1, 0.9, 3), rel=1e-3) if r0 == "identified" else [None, None]
    )
    assert found.summary["r0"]["profile_interval"] == expected


def test_a_flat_ridge_is_not_closed_by_a_partners_prior(tmp_path):
    parameters = priors(beta=WIDE, gamma="uniform(0.5, 2)")
    found = checked(problem_from(tmp_path, parameters, {"n": (poisson("beta*gamma"), COUNTS)}))
    assert found.summary["r0"]["profile_interval"] == [None, None]
    assert "the bound of 2 on gamma" in quantities_of(found)["R0"]["note"]


def test_a_parameter_with_no_effect_is_named(tmp_path):
    found = checked(problem_from(tmp_path, priors(beta=WIDE, gamma=WIDE), {"n": (poisson("beta"), COUNTS)}))
    assert "say nothing about gamma" in warnings_of(found)["unidentifiable"]
    assert found.summary["r0"]["profile_interval"] == [None, None]


def test_a_profile_slides_along_the_bound_of_a_derived_parameter(tmp_path):
    parameters = priors(beta=WIDE, a=WIDE, b=WIDE) + 'gamma = "2 - beta - a - b"'
    series = {
        name: (normal(value, 0.1), (0.6, 0.6)) for name, value in zip("xyz", ("beta", "a", "b"), strict=True)
    }
    found = checked(problem_from(tmp_path, parameters, series))

    def profile(a):
        return -((a - 0.6) ** 2 + max(a + 1.2 - 2, 0) ** 2 / 2) / 0.01

    assert quantities_of(found)["a"]["interval"] == pytest.approx(roots(profile, 0, 0.6, 2), abs=5e-4)
    series = {name: (keys, (0.66, 0.66)) for name, (keys, _) in series.items()}
    found = checked(problem_from(tmp_path, parameters, series))

    def pressed(a):
        return -((a - 0.66) ** 2 + max(a + 1.32 - 2, 0) ** 2 / 2) / 0.01

    assert quantities_of(found)["a"]["interval"] == pytest.approx(roots(pressed, 0, 0.66, 2), abs=5e-4)


def test_a_higher_likelihood_on_a_profile_replaces_the_fit(tmp_path):
    problem = problem_from(tmp_path, priors(beta=WIDE) + "gamma = 1", {"n": (poisson("beta"), COUNTS)})
    wrong = problem.space.free(np.array([[0.6]]))
    draws = wrong + np.random.default_rng(0).normal(0, 0.1, (50, 1))
    optimum, found = check_identifiability(
        problem, Optimum(wrong[0], wrong, np.zeros(1)), draws, every_parameter=True
    )
    assert problem.space.natural(optimum.free[None])[0] == pytest.approx([0.9], rel=1e-4)
    assert found.summary["r0"]["profile_interval"] == pytest.approx(
        roots(poisson_rate, 0.1, 0.9, 3), rel=5e-4
    )


def test_the_interval_spans_two_equal_peaks(tmp_path):
    series = {"x": (normal("(beta - 2)^2", 0.1), (1, 1))}
    found = checked(problem_from(tmp_path, priors(beta="uniform(0, 5)") + "gamma = 1", series))
    reach = np.sqrt(1 + 0.1 * np.sqrt(FALL))
    assert found.summary["r0"]["profile_interval"] == pytest.approx([2 - reach, 2 + reach], rel=5e-4)


def test_the_boarding_school_has_its_known_interval_and_no_warning(shared):
    found = checked(problem_of(SCHOOL[0], shared / "data" / SCHOOL[1]))
    assert found.summary["r0"]["profile_interval"] == pytest.approx([2.765, 3.697], abs=1e-3)
    profile = found.tables["profiles"].query("name == 'R0'")
    best = profile.loc[profile["log_likelihood"].idxmax()]
    assert (best["value"], best["log_likelihood"]) == pytest.approx((3.191, -60.835), abs=1e-3)
    assert not found.warnings


def test_a_thin_ridge_ends_where_scipy_says(shared):
    problem = problem_of(STATES[0], shared / "data" / STATES[1], "Texas")
    optimum, draws = quick_posterior(problem, count=5_000)
    top = problem.log_densities(optimum.free[None])[1][0]
    for end in checked(problem, (optimum, draws)).summary["r0"]["profile_interval"]:

        def fall(others, end=end):
            return top - problem.log_densities(np.array([[np.log(end), *others]]))[1][0]

        assert optimize.minimize(fall, optimum.free[1:], method="Nelder-Mead").fun == pytest.approx(
            FALL, abs=0.01
        )


def test_one_year_in_yogyakarta_cannot_pin_down_r0():
    found = checked(problem_of("yogyakarta"))
    assert set(warnings_of(found)) == {"unidentifiable", "prior_driven", "prior_conflict"}
    assert "cannot separate beta, alpha and delta" in warnings_of(found)["unidentifiable"]
    assert found.summary["r0"]["profile_interval"][1] is None
    assert found.summary["checks"]["fit"]["verdict"] == "cannot be judged"


def test_pooled_or_unconverged_draws_get_no_check_of_the_prior(tmp_path):
    parameters = priors(beta="lognormal(3, 0.02)") + "gamma = 1"
    problem = problem_from(tmp_path, parameters, {"n": (poisson("beta"), COUNTS)})
    optimum, draws = quick_posterior(problem)
    assert "prior_conflict" in warnings_of(checked(problem, (optimum, draws)))
    stuck = optimum, dataclasses.replace(draws, converged=False)
    for found in (checked(problem, (optimum, draws), pooled=True), checked(problem, stuck)):
        assert set(found.summary["checks"]) == {"identifiability", "fit"}
        assert found.summary["r0"]["profile_interval"] == pytest.approx(
            roots(poisson_rate, 0.1, 0.9, 3), rel=1e-3
        )


def test_an_end_that_only_a_prior_bound_makes_is_not_called_identified(tmp_path):
    series = {"n": (poisson("beta"), COUNTS), "m": (normal("gamma", 5), (1, 1, 1, 1))}
    found = checked(problem_from(tmp_path, priors(beta=WIDE, gamma="uniform(0.5, 2)"), series))
    assert quantities_of(found)["R0"]["verdict"] == "limited by another's bound"
    assert quantities_of(found)["beta"] | {"interval": 0} == {
        "interval": 0,
        "verdict": "identified",
        "note": "",
    }


def test_a_share_near_its_bound_is_identified(tmp_path):
    series = {"x": (normal("beta", 0.02), (0.99, 1.0, 0.98))}
    found = checked(problem_from(tmp_path, priors(beta="uniform(0, 1)") + "gamma = 0.1", series))
    assert quantities_of(found)["beta"]["verdict"] == "identified, at its bound"
    assert not found.warnings


@pytest.mark.parametrize("width", [1e-3, pytest.param(1e-4, marks=pytest.mark.slow)])
def test_a_thin_curved_ridge_never_gives_too_short_an_interval(tmp_path, width):
    """The data fix a + b = beta tightly and beta loosely, so a can be as large as beta, with b at 0."""
    series = {"x": (normal("a + b - beta", width), (0, 0)), "y": (normal("beta", 0.1), (1, 1))}
    parameters = priors(beta=WIDE, a="lognormal(0.05, 0.5)", b=WIDE) + "gamma = 1"
    found = quantities_of(checked(problem_from(tmp_path, parameters, series)))["a"]
    gave_up = width < 1e-3 and "did not settle" in found["note"]
    assert found["interval"] == [None, None if gave_up else pytest.approx(1 + 0.1 * np.sqrt(FALL), rel=2e-3)]


def test_r0_of_1_is_tested_however_steeply_the_likelihood_falls(tmp_path):
    series = {"x": (normal("1/beta^4", 1e-4), (1 / 81, 1 / 81))}
    found = checked(problem_from(tmp_path, priors(beta=WIDE) + "gamma = 1", series))
    assert found.summary["r0"]["likelihood_ratio"]["statistic"] == pytest.approx(
        2 * (80 / 81e-4) ** 2, rel=0.02
    )


def test_an_interval_spans_two_sharp_peaks_far_apart(tmp_path):
    problem = problem_from(
        tmp_path,
        priors(beta="lognormal(1, 0.7)") + "gamma = 1",
        {"y": (normal("(beta - 1)^2", 1e-4), [0.25])},
    )
    random = np.random.default_rng(0)
    draws = problem.space.free(random.choice([0.5, 1.5], (400, 1)) + 1e-4 * random.normal(size=(400, 1)))
    _, found = check_identifiability(problem, find_optimum(problem, random), draws, every_parameter=True)
    reach = (0.25 + 1.96e-4) ** 0.5
    assert quantities_of(found)["R0"]["interval"] == pytest.approx([1 - reach, 1 + reach], abs=1e-5)
