import numpy as np
import pytest
from scipy import integrate, special

from workbench.errors import InputError
from workbench.model.file import load_model, model_from_text
from workbench.sensitivity.outputs import outputs_of, read_output

BETA = np.array([0.2, 0.3, 0.9])
MEASLES = """
time_unit = "year"
infected = ["E", "I"]
initial = { S = 0.99, E = 0, I = 0.01 }
parameters = { beta = 1200, sigma = 45, gamma = 73, mu = 0.0125 }
equations = { S = "mu - beta*S*I - mu*S", E = "beta*S*I - (sigma + mu)*E", I = "sigma*E - (gamma + mu)*I" }
new_infections = { E = "beta*S*I" }
"""
CYCLING = """
time_unit = "day"
initial = { X = 1, Y = 1 }
parameters = { b = 3 }
equations = { X = "1 + X^2*Y - (b + 1)*X", Y = "b*X - X^2*Y" }
"""


def evaluate(text, model="sir", level=1, **values):
    model = load_model(model) if isinstance(model, str) else model
    return read_output("x", text, model, "outputs").quantity(model.defaults | values, level)


def sir(beta):
    def rates(t, y):
        return [-beta * y[0] * y[1] / 1000, beta * y[0] * y[1] / 1000 - 0.1 * y[1]]

    options = {"rtol": 1e-11, "atol": 1e-12, "dense_output": True, "events": lambda t, y: rates(t, y)[1]}
    return integrate.solve_ivp(rates, (0, 200), [999, 1], "DOP853", **options)


def test_a_peak_and_its_time_match_the_closed_form_and_scipy():
    turn = 100 / BETA
    assert evaluate("peak(I, 200)", beta=BETA)[:, 0] == pytest.approx(
        1000 - turn * (1 + np.log(999 / turn)), rel=1e-6
    )
    times = [sir(beta).t_events[0][0] for beta in BETA]
    assert evaluate("peak_time(I, end=200)", beta=BETA)[:, 0] == pytest.approx(times, rel=1e-4)


def test_a_curve_that_only_falls_or_only_rises_peaks_at_an_end():
    assert evaluate("peak_time(I, 10)", beta=np.array([0.01, 0.3]))[:, 0] == pytest.approx([0, 10])


def test_values_totals_and_curves_match_scipy():
    path = sir(0.3).sol
    assert evaluate("value(I/N, 30)")[0, 0] == pytest.approx(path(30)[1] / 1000, rel=1e-6)
    assert evaluate("total(infection, 10, 30)")[0, 0] == pytest.approx(path(10)[0] - path(30)[0], rel=1e-6)
    assert evaluate("total(infection, 0, 30)")[0, 0] == pytest.approx(999 - path(30)[0], rel=1e-6)
    assert evaluate("curve(I, 100)")[0] == pytest.approx(path(np.arange(2, 101, 2))[1], rel=1e-6)


def test_formulas_and_events_may_use_r0():
    assert evaluate("1 - 1/R0", beta=BETA)[:, 0] == pytest.approx(1 - 0.1 / BETA)
    assert evaluate("R0 < 2.5", beta=BETA)[:, 0].tolist() == [1, 0, 0]
    assert evaluate("peak(I, 200) > 200", beta=BETA)[:, 0].tolist() == [0, 1, 1]
    assert np.isnan(evaluate("R0 < 1", gamma=-1.0)).all()


def test_a_closed_epidemic_rests_at_its_final_size():
    r0 = BETA / 0.1
    left = -special.lambertw(-0.999 * r0 * np.exp(-r0)).real / r0
    assert evaluate("endemic(S/N)", beta=BETA)[:, 0] == pytest.approx(left, rel=1e-5)
    assert not evaluate("endemic(I)", beta=BETA).any()


def test_the_endemic_level_survives_troughs_too_deep_for_a_solver():
    beta, mu = np.array([50, 150, 1200]), 0.0125
    r0 = beta * 45 / ((45 + mu) * (73 + mu))
    found = evaluate("endemic(I)", model_from_text(MEASLES), 0, beta=beta)
    assert found[:, 0] == pytest.approx(np.maximum(mu * (r0 - 1) / beta, 0), rel=1e-4)


def test_a_model_that_cycles_has_no_endemic_level():
    found = evaluate("endemic(Y)", model_from_text(CYCLING), 0, b=np.array([1.5, 3]))
    assert found[:, 0] == pytest.approx([1.5, np.nan], rel=1e-5, nan_ok=True)


def test_a_model_with_no_r0_gets_its_compartments_through_time():
    outputs = outputs_of(model_from_text(CYCLING), {}, "outputs")
    assert [(output.name, output.kind) for output in outputs] == [("X", "curve"), ("Y", "curve")]


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("I", r"value\(I, 30\)"),
        ("peek(I, 10)", 'Did you mean "peak"'),
        ("peak(I)", r"expected peak\(of, end\)"),
        ("peak(J, 10)", 'unknown name "J"'),
        ("total(infection, 5, 5)", "after the start"),
        ("value(I, -1)", "days from 0"),
        ("curve(I, 10) < 3", "many values"),
        ("R0 < beta", "Only numbers"),
        ("endemic(I*t)", "change with time"),
        ("peak(I, 10)/peak(R, 10)", "one of these"),
        ("2*peak(I, 10)", "one of these"),
    ],
)
def test_an_output_that_cannot_be_read_says_how_to_write_it(text, advice):
    with pytest.raises(InputError, match=advice):
        evaluate(text)
