import numpy as np
import pytest
from scipy.integrate import solve_ivp

from workbench.errors import InputError

TIED = 'r = { prior = "lognormal(2, 1)" }\nbeta = "r * gamma"'


def infections(before, after, start, end):
    """New infections from `start` to `end` in the catalogue's SIR. Rates are functions of t: beta, gamma."""

    def leg(rates, state, span):
        def slopes(t, y):
            beta, gamma = rates(t)
            return [-beta * y[0] * y[1] / 1000, beta * y[0] * y[1] / 1000 - gamma * y[1]]

        return solve_ivp(slopes, span, state, rtol=1e-11, atol=1e-12, method="DOP853").y[:, -1]

    state = leg(before, [999, 1], (0, start))
    return state[0] - leg(after, state, (start, end))[0]


def scenario(changes, start=4.5, until=29):
    return (
        f"[decisions]\nforecast_until = {until}\n[scenarios.a]\nfrom = {start}\nparameters = {{ {changes} }}"
    )


def outcome(found):
    return found.summary["decisions"]["scenarios"]["a"]


def test_cases_averted_are_paired_by_draw_and_match_scipy(decide):
    betas = [0.15, 0.4, 0.9]
    found = outcome(decide(betas, scenario('beta = "0.5*beta"'), observe='total = "infection"\nexposure = 2'))
    pairs = [
        [infections(lambda t, b=b: (b, 0.1), lambda t, b=b * f: (b, 0.1), 4.5, 30) for f in (1, 0.5)]
        for b in betas
    ]
    low, middle, high = sorted(without - changed for without, changed in pairs)
    assert found["infections_averted"]["median"] == pytest.approx(middle, rel=1e-4)
    assert found["averted"]["cases"]["interval"] == pytest.approx([2 * low, 2 * high], rel=1e-4)
    shares = [1 - changed / without for without, changed in pairs]
    assert found["averted"]["cases"]["share"]["median"] == pytest.approx(np.median(shares), rel=1e-4)
    assert (found["r0"]["median"], found["r0"]["p_below_1"]) == pytest.approx((2, 1 / 3))


def test_a_change_to_the_same_value_averts_exactly_nothing(decide):
    found = decide([0.2, 0.5], scenario('beta = "beta"', start=0))
    assert outcome(found)["averted"]["cases"]["interval"] == [0, 0]
    assert not found.warnings


def test_the_row_that_holds_the_date_keeps_its_cases_from_before_it(decide):
    first = decide([0.5], scenario("beta = 0")).tables["scenarios"].iloc[0]
    assert first["time"] == "day 4"
    assert first["expected_50"] == pytest.approx(infections(*[lambda t: (0.5, 0.1)] * 2, 4, 4.5), rel=1e-5)


def test_cases_in_a_gap_in_the_data_are_averted_too(decide):
    found = outcome(decide([0.5], scenario("beta = 0", 2), counts="day,cases\n0,1\n1,1\n2,\n3,\n4,1\n5,1\n"))
    assert found["averted"]["cases"]["median"] == pytest.approx(found["infections_averted"]["median"])


@pytest.mark.parametrize(
    ("changes", "rates", "warned"),
    [
        ("gamma = 0.2", (0.6, 0.2), ["scenario_tied"]),
        ('gamma = 0.2, beta = "beta"', (0.3, 0.2), []),
        ('beta = "beta/2"', (0.15, 0.1), []),
        ('r = "r - 1"', (0.2, 0.1), []),
        ('beta = "gamma", gamma = "beta"', (0.1, 0.3), []),
        ('beta = "beta - 1"', (0, 0.1), ["scenario_bounded"]),
    ],
)
def test_fixed_estimated_and_derived_parameters_change_and_others_follow(decide, changes, rates, warned):
    found = decide([3.0], scenario(changes), parameters=TIED)
    without, changed = (
        infections(lambda t: (0.3, 0.1), lambda t, r=r: r, 4.5, 30) for r in ((0.3, 0.1), rates)
    )
    assert outcome(found)["averted"]["cases"]["median"] == pytest.approx(without - changed, rel=1e-4)
    assert outcome(found)["r0"]["median"] == pytest.approx(rates[0] / rates[1])
    assert [warning.code for warning in found.warnings] == warned


def test_a_rate_that_varies_in_time_is_scaled_and_r0_is_that_of_the_date(decide):
    parameters = 'b0 = { prior = "lognormal(1, 1)" }\nbeta = "b0 * (1 - 0.5*step(t - 3))"'
    found = outcome(decide([0.8], scenario('beta = "0.5*beta"'), parameters=parameters))
    without, changed = (
        infections(lambda t: (0.8 if t < 3 else 0.4, 0.1), lambda t, b=b: (b, 0.1), 4.5, 30)
        for b in (0.4, 0.2)
    )
    assert found["averted"]["cases"]["median"] == pytest.approx(without - changed, rel=1e-4)
    assert (found["r0_without"]["median"], found["r0"]["median"]) == pytest.approx((4, 2))
    with pytest.raises(InputError, match="a multiple of itself"):
        decide([0.8], scenario("beta = 0.1"), parameters=parameters)
