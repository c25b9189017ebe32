import numpy as np
import pytest

from workbench.report.decision_wording import lever_sentence

BETAS = np.linspace(0.201, 0.3, 100)
WORST = BETAS[94]


def model(factor, lever):
    return f"""
time_unit = "day"
infected = ["I"]
[initial]
S = 999
I = 1
[parameters]
beta = 0.3
u = {lever}
[flows]
infection = {{ from = "S", to = "I", rate = "({factor})*beta*S*I/1000", new_infection = true }}
recovery = {{ from = "I", to = "S", rate = "0.1*I" }}
"""


@pytest.fixture
def lever(decide):
    def entry(name, draws=BETAS, **study):
        found = decide(
            draws, f'[decisions]\nlevers = ["{name}"]', observe='value = "beta"', alone=False, **study
        )
        return found.summary["decisions"]["levers"][name]

    return entry


def test_an_estimated_lever_is_scaled_until_95_percent_of_draws_are_below_1(lever):
    found = lever("beta")
    assert (found["status"], found["by_factor"], found["p_below_1"]) == ("found", True, 0.95)
    assert found["change"] == pytest.approx(0.1 / WORST - 1, rel=1e-5)
    assert "lower beta by 67%" in lever_sentence("beta", found)


def test_a_fixed_lever_is_given_a_value(lever):
    found = lever("gamma")
    assert found["needed"]["median"] == pytest.approx(WORST, rel=1e-5)
    assert "raise gamma from 0.1 to 0.3." in lever_sentence("gamma", found)


def test_a_lever_at_zero_is_raised(lever):
    found = lever("u", model=model("1 - u", "{ value = 0, bounds = [0, 1] }"))
    assert found["change"] == pytest.approx(1 - 0.1 / WORST, rel=1e-5)
    assert "raise u from 0 to 0.67." in lever_sentence("u", found)


def test_a_lever_that_is_not_enough_within_its_bounds_says_how_near_it_comes(lever):
    found = lever("u", model=model("1 - u", "{ value = 0, bounds = [0, 0.6] }"))
    assert (found["status"], found["change"]) == ("none", pytest.approx(0.6))
    assert found["p_below_1"] == pytest.approx(0.495, abs=0.006)
    assert lever_sentence("u", found).startswith("No change in u within its bounds")


def test_a_narrow_dip_is_found_beyond_a_rise(lever):
    factor = "min(1 + u, 0.3 + 30*(u - 7)^2)"
    found = lever("u", model=model(factor, "{ value = 1, bounds = [0, 100] }"))
    assert found["needed"]["median"] == pytest.approx(7 - np.sqrt((0.1 / WORST - 0.3) / 30), rel=1e-5)


def test_where_both_directions_help_the_smaller_change_comes_first(lever):
    found = lever("u", model=model("4*u*(1 - u)", "{ value = 0.6, bounds = [0, 1] }"))
    reach = np.sqrt(1 - 0.1 / WORST) / 2
    assert (found["change"], found["opposite_change"]) == pytest.approx((reach - 0.1, -reach - 0.1), rel=1e-5)


def test_a_lever_that_r0_does_not_depend_on_has_no_effect(lever):
    assert lever("I0")["status"] == "no_effect"
    tied = lever("gamma", 10 * BETAS, parameters='r = { prior = "lognormal(2, 1)" }\nbeta = "r * gamma"')
    assert (tied["status"], tied["followers"]) == ("no_effect", ["beta"])


def test_a_lever_may_not_push_what_follows_it_out_of_bounds(lever):
    parameters = 'beta = { prior = "lognormal(0.3, 1)" }\nv = 0.1\nu = "2*v"'
    found = lever("v", model=model("1 - u", "{ value = 0, bounds = [0, 0.5] }"), parameters=parameters)
    assert found["status"] == "none"


def test_no_change_is_needed_where_r0_is_already_below_1(lever):
    assert lever("beta", BETAS / 10)["status"] == "already"


def test_the_rates_are_those_at_the_end_of_the_data(lever):
    assert lever("beta", model=model("1 - step(t - 3)", 0))["status"] == "already"
    halved = lever("beta", model=model("1 - 0.5*step(t - 3)", 0))
    assert halved["change"] == pytest.approx(0.2 / WORST - 1, rel=1e-5)
