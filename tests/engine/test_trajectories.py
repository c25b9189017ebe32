import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.engine.cases import model_of
from workbench.engine.trajectories import simulate
from workbench.errors import InputError

DECAY = model_of({"X": ("x0", "-k*X"), "Y": (0, "k*X")}, k=0.5, x0=4)


def test_parameters_and_initial_values_vary_by_draw():
    times, rates, starts = np.array([1, 2.5]), np.array([[0.1], [1], [2]]), np.array([[1], [2], [3]])
    out = simulate(
        DECAY, times, parameters=pd.DataFrame({"k": rates[:, 0], "x0": 9}), initial={"Y": [1, 2, 3]}
    )
    assert out["X"].dims == ("draw", "time") and list(out["time"]) == [1, 2.5]
    assert_allclose(out["X"], 9 * np.exp(-rates * times), rtol=3e-6)
    assert_allclose(out["X"] + out["Y"], 9 + starts + 0 * times)


def test_the_models_own_values_make_one_draw():
    assert_allclose(simulate(DECAY, 2)["X"], [[4 / np.e]], rtol=1e-6)


def test_failed_draws_are_warned_of_and_labelled():
    model = model_of({"X": (1, "k*X^2")}, k=1)
    with pytest.warns(RuntimeWarning, match="2 of 3 draws.*not a finite number.*without bound"):
        out = simulate(model, [2], parameters={"k": [0.25, 1, np.nan]}, rtol=1e-8)
    assert list(out["status"]) == ["explicit", "diverged", "invalid"]
    assert_allclose(out["X"][:, 0], [2, np.nan, np.nan], rtol=1e-6)


def test_a_compartment_may_share_a_coordinates_name():
    out = simulate(model_of({"time": (0, "2"), "status": (1, "0")}), [3])
    assert out["time"].dims == ("draw", "time_")
    assert_allclose([out["time"].item(), out["status"].item()], [6, 1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"times": [2, 1]}, "times: expected finite numbers in ascending order"),
        ({"times": [-1, 1]}, "none below 0"),
        ({"times": []}, "times: expected a number"),
        ({"times": pd.date_range("2020", periods=2)}, "times: expected a number"),
        ({"parameters": {"K": 1}}, 'Did you mean "k"'),
        ({"parameters": {"X": 1}}, 'has no "X"'),
        ({"parameters": {"k": "fast"}}, "parameters, k: expected a number"),
        ({"parameters": {"k": None}}, "parameters, k: expected a number"),
        ({"parameters": {"k": [[1, 2]]}}, "flat list"),
        ({"parameters": {"k": -1}}, r"outside its bounds \[0, inf\]"),
        ({"parameters": [1, 2]}, "values by name"),
        ({"parameters": {"k": [1, 2]}, "initial": {"X": [1, 2, 3]}}, "k has 2, X.0. has 3"),
        ({"rtol": 0}, "rtol: expected"),
        ({"atol": "small"}, "atol: expected"),
    ],
)
def test_bad_input_is_refused_by_name(arguments, message):
    with pytest.raises(InputError, match=message):
        simulate(DECAY, **({"times": [1]} | arguments))
