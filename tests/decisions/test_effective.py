import numpy as np
import pytest
from scipy.integrate import solve_ivp

from workbench.analysis.equilibria import equilibria
from workbench.decisions.effective import per_person
from workbench.model.file import load_model, model_from_text
from workbench.model.next_generation import next_generation

MODEL = """
time_unit = "day"
infected = ["I"]
[initial]
S = 999
I = 1
R = 0
[parameters]
beta = 0.5
[definitions]
N = "S + I + R"
[flows]
infection = {{ from = "S", to = "I", rate = "{}", new_infection = true }}
recovery = {{ from = "I", to = "R", rate = "{}" }}
"""


def test_it_is_r0_times_the_susceptible_share_through_an_outbreak(decide):
    found = decide([0.9], "[decisions]\nforecast_until = 30", model=MODEL.format("beta*S*I/N", "0.1*I"))
    rows = found.tables["effective_r"]

    def slopes(t, y):
        return [-0.9 * y[0] * y[1] / 1000, 0.9 * y[0] * y[1] / 1000 - 0.1 * y[1]]

    susceptible = solve_ivp(slopes, (0, 31), [999, 1], t_eval=rows["t"], rtol=1e-11, atol=1e-12).y[0]
    assert rows["rt_50"].tolist() == pytest.approx(9 * susceptible / 1000, rel=1e-3)
    latest = found.summary["decisions"]["effective_r"]
    assert (latest["t"], latest["median"]) == pytest.approx((10, 9 * susceptible[10] / 1000), rel=1e-4)


@pytest.mark.parametrize(
    ("infection", "recovery", "expected"),
    [
        ("beta*S*I/(N*(1 + I/100))", "0.1*I", 0.5 * 0.6 / 4 / 0.1),
        ("S*(1 - exp(-beta*I/N))", "0.1*I", 600 * (1 - np.exp(-0.15)) / 30),
        ("beta*S*I/N", "min(0.1*I, 10)", 90 / 10),
        ("S*(beta*I + 3)/N", "0.1*I", 3),
        ("beta*(1000 - I - R)*I/1000", "0.1*I", 3),
        ("beta*(1 - 0.5*step(t - 5))*S*I/N", "0.1*I", 1.5),
    ],
)
def test_it_is_infections_caused_over_infections_ended(infection, recovery, expected):
    model = model_from_text(MODEL.format(infection, recovery) + "[disease_free]\nS = 1000\nR = 0")
    assert per_person(model)({"beta": 0.5, "t": 7.0, "S": 600.0, "I": 300.0, "R": 100.0}) == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    ("name", "changes"), [("svictr", {"theta": 0.001, "beta": 2.0}), ("siptr", {"beta": 0.78})]
)
def test_it_is_r0_without_infection_and_1_at_an_endemic_equilibrium(name, changes):
    model = load_model(name)
    values = model.defaults | changes
    r0 = float(next_generation(model).r0(values))
    found = {
        e.kind: float(per_person(model)(values | dict(e.state))) for e in equilibria(model, values)[0].states
    }
    assert found == pytest.approx({"disease-free": r0, "endemic": 1}, rel=1e-6)


def test_it_is_left_out_where_the_data_observe_no_compartment(decide):
    assert "effective_r" not in decide([0.3], observe='value = "beta"').tables


def test_a_region_among_many_gets_it_and_nothing_else_unasked(decide):
    assert list(decide(np.linspace(0.05, 0.2, 300), alone=False).summary["decisions"]) == ["effective_r"]


def test_a_transmission_rate_that_has_fallen_below_zero_infects_nobody():
    model = model_from_text(MODEL.format("(beta - 0.1*t)*S*I/N", "0.1*I"))
    found = per_person(model)({"beta": 0.5, "t": np.array([1.0, 9.0]), "S": 600.0, "I": 300.0, "R": 100.0})
    assert found == pytest.approx([2.4, 0])


def test_a_rate_that_leaves_its_range_only_in_the_forecast_is_named(decide):
    parameters = 'k = { prior = "halfnormal(1)" }\nbeta = "0.3 - k*t"'
    found = decide([0.02], "[decisions]\nforecast_until = 30", parameters=parameters, observe='value = "I"')
    assert [warning.code for warning in found.warnings] == ["rate_out_of_range"]
