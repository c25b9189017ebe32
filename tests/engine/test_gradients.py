import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.engine.cases import case, differenced, robertson, sir, stiff_seir
from workbench.engine.fallback import solve_one
from workbench.engine.solution import Status
from workbench.engine.solve import solve


def lockdown():
    infection = "beta*(1 - cut*step(t - on)*step(on + length - t))*S*I"
    equations = {"S": (1, f"-{infection}"), "I": (0.01, f"{infection} - gamma*I + 0.001*step(t - on)")}
    return case(equations, totals=[infection], beta=0.6, gamma=0.2, cut=0.7, on=7.3, length=11.1)


def every_function():
    rate = "(1 + a*cos(w*t))*I^p*exp(-I) - min(I, cap)*sqrt(1 + J) + log(2 + sin(J))/9 - abs(I - a)/7"
    equations = {"I": ("a/2", rate), "J": (0, "max(I, a) - J")}
    return case(equations, values=["I/(J + w)", "p"], totals=["J^p"], a=0.3, w=0.7, p=0.9, cap=0.5)


CASES = [
    (sir, [0, 10, 25, 60], Status.EXPLICIT),
    (lockdown, [5, 10, 25, 40], Status.EXPLICIT),
    (every_function, [0, 1, 5, 20], Status.EXPLICIT),
    (robertson, [1, 100, 1e4], Status.IMPLICIT),
    (stiff_seir, [1, 4, 8], Status.IMPLICIT),
]


def assert_close_by_scale(found, expected, quantity, parameters):
    """To within 1e-4 of the gradient itself, or of a unit elasticity."""
    error = np.abs(found - expected)
    assert (error <= 1e-4 * (np.abs(expected) + np.abs(quantity[..., None] / parameters))).all()


@pytest.mark.parametrize(("make", "times", "status"), CASES)
def test_gradients_match_finite_differences(make, times, status):
    system, parameters = make()
    solution = solve(system, parameters, times, rtol=1e-7, wrt=system.parameters)
    values, totals = differenced(system, parameters, times)
    assert solution.status[0] == status
    assert_close_by_scale(solution.value_gradients[0], values, solution.values[0], parameters)
    assert_close_by_scale(solution.total_gradients[0], totals, solution.totals[0], parameters)


@pytest.mark.parametrize(("make", "times"), [entry[:2] for entry in CASES[:4]])
def test_lsoda_gives_the_same_answers_and_gradients(make, times):
    system, parameters = make()
    solution = solve(system, parameters, times, rtol=1e-9, wrt=system.parameters)
    found = solve_one(system, range(parameters.size), parameters[0], np.array(times, float), 0.0, 1e-6, 0.0)
    expected = ((solution.values, solution.value_gradients), (solution.totals, solution.total_gradients))
    for table, (quantity, gradients) in zip(found, expected, strict=True):
        assert_allclose(table[:, 0], quantity[0], rtol=1e-5)
        assert_close_by_scale(table[:, 1:].mT, gradients[0], quantity[0], parameters)


def test_gradients_are_accurate_while_the_states_are_at_rest():
    system, parameters = sir(seed=0.0)
    solution = solve(system, parameters, [50], wrt=["seed", "gamma"])
    assert_allclose(solution.value_gradients[0, 0, 1], [np.exp(0.4 * 50), 0], rtol=2e-5)


def test_switches_that_coincide_each_keep_their_own_jump():
    system, parameters = case({"X": (0, "2*step(t - a) + 5*step(t - b)")}, a=3.0, b=3.0)
    assert_allclose(solve(system, parameters, [10], wrt=["b", "a"]).value_gradients.ravel(), [-5, -2])


def test_a_gradient_does_not_depend_on_the_neighbouring_sets():
    system, parameters = lockdown()
    sets = parameters * np.random.default_rng(2).uniform(0.5, 1.4, (19, 5))
    together = solve(system, sets, [10, 30], wrt=system.parameters).total_gradients
    alone = [solve(system, [row], [10, 30], wrt=system.parameters).total_gradients[0] for row in sets]
    assert np.array_equal(together, alone)
