"""The prior's share, conflict, and fixed values, against the normal and gamma posteriors' closed forms."""

import numpy as np
import pytest
from scipy import stats

from tests.checks.cases import checked, normal, poisson, priors, problem_from, warnings_of

COUNTS = {"n": (poisson("beta"), (8, 11, 7, 10))}


def one_rate(folder, prior, series=COUNTS):
    return checked(problem_from(folder, priors(beta=prior) + "gamma = 1", series))


@pytest.mark.parametrize(
    "parameters", [priors(beta="lognormal(1, 0.2)"), priors(x="normal(0, 0.2)") + 'beta = "exp(x)"\n']
)
def test_the_shares_match_a_normal_posterior_on_either_scale(tmp_path, parameters):
    series = {"y": (normal("log(beta)", 0.2), (-0.1, -0.2, 0.0))}
    found = checked(problem_from(tmp_path, parameters + "gamma = 1", series))
    prior = found.summary["checks"]["prior"]

    def chance(prior_power=1, data_power=1):
        return stats.norm.cdf(0.1 * 75 * data_power / np.sqrt(25 * prior_power + 75 * data_power))

    assert prior["contraction"]["R0"] == pytest.approx(0.75, abs=0.02)
    assert prior["data_share"] == pytest.approx(0.75, abs=0.15)
    assert found.summary["r0"]["bayes_factor"] == pytest.approx(chance() / (1 - chance()), rel=0.12)
    moved = {part: np.ptp(prior["power_scaling"][part]) for part in ("prior", "likelihood")}
    assert moved["prior"] == pytest.approx(chance(0.8) - chance(1.25), abs=0.003)
    assert moved["likelihood"] == pytest.approx(chance(1, 1.25) - chance(1, 0.8), abs=0.008)
    assert not found.warnings


def test_the_bayes_factor_is_a_bound_where_no_draw_crosses_1(tmp_path):
    r0 = one_rate(tmp_path, "lognormal(1, 1)", {"n": (poisson("beta"), (30, 28, 33, 29))}).summary["r0"]
    assert (r0["bayes_factor"], r0["bayes_factor_bound"]) == (pytest.approx(0.001, rel=0.01), "at most")


def test_a_narrow_prior_drives_the_verdict(tmp_path):
    message = warnings_of(one_rate(tmp_path, "lognormal(0.9, 0.03)"))["prior_driven"]
    assert 'The verdict "below 1" comes from the priors' in message


def test_a_verdict_that_the_priors_support_dictates_is_called_an_assumption(tmp_path):
    counts = {"n": (poisson("beta"), (30, 28, 33, 29))}
    assert "is an assumption" in warnings_of(one_rate(tmp_path, "uniform(1, 10)", counts))["prior_driven"]
    assert "prior_driven" not in warnings_of(one_rate(tmp_path, "uniform(0, 10)", counts))


def test_a_prior_on_another_parameter_drives_r0_though_r0_contracts(tmp_path):
    parameters = priors(r="lognormal(2, 1)", gamma="lognormal(0.3, 0.3)") + 'beta = "r*gamma"'
    found = checked(
        problem_from(tmp_path, parameters, {"y": (normal("beta - gamma", 0.02), (0.3, 0.31, 0.29))})
    )
    assert found.summary["checks"]["prior"]["contraction"]["R0"] > 0.9
    assert "The data do favour R0 above 1" in warnings_of(found)["prior_driven"]


def test_an_r0_that_nothing_estimated_affects_is_called_so(tmp_path):
    found = checked(
        problem_from(tmp_path, priors(k="lognormal(1, 1)"), {"n": (poisson("k"), (8, 11, 7, 10))})
    )
    assert list(warnings_of(found)) == ["prior_driven"]
    assert found.summary["r0"]["profile_interval"] == [None, None]


@pytest.mark.parametrize(
    ("prior", "said"),
    [
        ("lognormal(0.1, 0.5)", "pull beta to about"),
        ("normal(2, 0.01)", "fit far better with beta lower"),
        ("uniform(0.1, 0.5)", "press beta against its bound of 0.5"),
    ],
)
def test_a_prior_far_from_the_data_conflicts(tmp_path, prior, said):
    assert said in warnings_of(one_rate(tmp_path, prior))["prior_conflict"]


@pytest.mark.parametrize(
    "prior",
    [
        "uniform(0, 1000)",
        "uniform(0.01, 1000)",
        "loguniform(1e-12, 2)",
        "halfnormal(500)",
        "halfcauchy(0.1)",
        "exponential(0.002)",
        "normal(0, 100)",
        "gamma(0.05, 0.001)",
        "lognormal(100, 5)",
    ],
)
def test_a_wide_prior_neither_conflicts_nor_drives(tmp_path, prior):
    assert not one_rate(tmp_path, prior).warnings


def test_a_model_without_r0_is_checked(tmp_path):
    model = 'time_unit = "day"\n[initial]\nX = 100\n[parameters]\nk = 1\n[equations]\nX = "-k*X"\n'
    (tmp_path / "decay.toml").write_text(model, encoding="utf-8")
    series = {"n": (poisson("X", 1), (103, 58, 39, 21, 15))}
    found = checked(problem_from(tmp_path, priors(k="lognormal(1, 1)"), series, "decay.toml"))
    assert (list(found.summary), found.warnings) == (["checks"], ())
    assert found.summary["checks"]["identifiability"]["quantities"]["k"]["verdict"] == "identified"


def test_fixed_values_move_r0_as_the_growth_rate_implies(tmp_path):
    """Early on the data fix beta*S/N - gamma, so R0 = (1 + growth/gamma) N/S."""
    parameters = priors(beta="lognormal(1, 1)", I0="lognormal(1, 1)") + "gamma = 0.2\nN = 1e7"
    counts = np.round(100 * np.exp(0.3 * np.arange(8))).astype(int)
    initial = "[initial]\nS = 1e7\n"
    problem = problem_from(tmp_path, parameters, {"n": (poisson("I", 100), counts)}, extra=initial)
    found = checked(problem)
    gamma = found.tables["fixed_values"].set_index("name").loc["gamma"]
    assert gamma[["through_formula", "through_fit"]].tolist() == pytest.approx([-1, 0.2 / 0.5], abs=0.01)
    assert [(v["name"], v["changes_verdict"]) for v in found.summary["checks"]["leans_on"]] == [
        ("gamma", False)
    ]


def test_a_verdict_that_turns_on_an_initial_value_names_it(tmp_path):
    """In SITR the data fix beta*S(0), while R0 takes S from births and deaths."""
    parameters = priors(beta="lognormal(0.26, 0.3)", i0="lognormal(1e-5, 1)")
    series = {"n": (poisson("I", 1e8), np.round(1000 * np.exp(-0.01 * np.arange(0, 12))).astype(int))}
    initial = '[initial]\nS = 1\nI = "i0"\nT = 0\nR = 0'
    found = checked(problem_from(tmp_path, parameters, series, "sitr", initial))
    [start] = [v for v in found.summary["checks"]["leans_on"] if v["kind"] == "initial value"]
    assert start == {
        "name": "S",
        "kind": "initial value",
        "elasticity": pytest.approx(-1, abs=0.02),
        "changes_verdict": True,
    }
