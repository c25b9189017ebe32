import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from tests.engine.cases import case, robertson, stiff_seir
from workbench.engine import explicit, implicit
from workbench.engine.graph import Node
from workbench.engine.native import address, compiled
from workbench.engine.solution import Status
from workbench.engine.solve import solve


@pytest.mark.parametrize("method", [explicit, implicit])
def test_a_step_has_the_order_it_claims(method, monkeypatch, tmp_path):
    monkeypatch.setenv("WORKBENCH_CACHE", str(tmp_path))

    def write(code):
        t, h, y = (code.broadcast(name) for name in ("%t", "%h", "%y"))
        new, error = method.step(lambda at, z: [z[0] * z[0] * Node("cos", at)], t, h, [y])
        results = code.variables(2)
        results.set(new + error)
        code.scatter(results, ["%results"])

    step = compiled(
        f"order {method.__name__}", ("ptr %results", "double %t", "double %h", "double %y"), write
    )

    def errors(h):
        results = np.empty(2)
        step(address(results), 1.0, h, 1 / (1.2 - np.sin(1.0)))
        return results - [1 / (1.2 - np.sin(1.0 + h)), 0]

    assert_allclose(np.log2(errors(0.02) / errors(0.01)), [method.ORDER + 1, method.ORDER], atol=0.3)


def test_robertsons_problem_matches_radau():
    def rates(t, y):
        slow, back, fast = 0.04 * y[0], 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
        return [back - slow, slow - back - fast, fast]

    times = 4 * 10.0 ** np.arange(-1, 10)
    reference = solve_ivp(rates, (0, times[-1]), [1, 0, 0], "Radau", times, rtol=1e-9, atol=1e-20)
    solution = solve(*robertson(), times)
    assert solution.status[0] == Status.IMPLICIT
    assert_allclose(solution.values[0], reference.y.T, rtol=5e-6)


def test_a_stiff_epidemic_matches_radau_and_only_the_stiff_set_switches():
    def rates(t, y):
        s, e, i, _ = y
        return [
            (1 - s) / 70 - 800 * s * i,
            800 * s * i - (8760 + 1 / 70) * e,
            8760 * e - (50 + 1 / 70) * i,
            8760 * e,
        ]

    times = np.arange(0.0, 21)
    reference = solve_ivp(rates, (0, 20), [0.06, 0, 1e-4, 0], "Radau", times, rtol=1e-8, atol=1e-16)
    system, parameters = stiff_seir()
    solution = solve(system, parameters * [[1, 1, 1, 1], [1, 0.002, 1, 1]], times)
    assert list(solution.status) == [Status.IMPLICIT, Status.EXPLICIT]
    assert_allclose(solution.values[0], reference.y[:3].T, rtol=2e-5)
    assert_allclose(solution.totals[0, 1:, 0], np.diff(reference.y[3]), rtol=2e-5)


def test_a_stiff_set_follows_forcing_and_switches():
    system, parameters = case({"X": (1, "k*(2 + sin(t) + step(t - 5) - X)")}, k=1e6)
    solution, times = solve(system, parameters, [4, 9]), np.array([4, 9])
    assert solution.status[0] == Status.IMPLICIT
    assert_allclose(solution.values.ravel(), 2 + np.sin(times) - 1e-6 * np.cos(times) + [0, 1], rtol=1e-6)


def test_a_stiff_model_too_dense_to_compile_goes_to_lsoda(monkeypatch, tmp_path):
    monkeypatch.setenv("WORKBENCH_CACHE", str(tmp_path))
    monkeypatch.setattr(implicit, "_MOST_ELIMINATIONS", -1)
    system, parameters = case({"X": (1, "-r*X"), "Y": (1, "1e7*(X - Y)")}, totals=["X"], r=0.1)
    solution = solve(system, parameters, [10], wrt=["r"])
    assert solution.status[0] == Status.LSODA and not solution.failed[0]
    assert_allclose(solution.values.ravel(), np.exp(-1), rtol=1e-6)
    assert_allclose(solution.value_gradients.ravel(), -10 * np.exp(-1), rtol=1e-6)
    assert_allclose(solution.totals.item(), 10 * (1 - np.exp(-1)), rtol=1e-6)
