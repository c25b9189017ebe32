import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp
from scipy.special import erf, i0
from scipy.stats import poisson

from tests.engine.cases import case, model_of, sir
from workbench.engine.solution import Status
from workbench.engine.solve import solve
from workbench.engine.system import system_for
from workbench.engine.threads import limit_threads
from workbench.model.file import load_model
from workbench.model.numeric import vectorised


@pytest.mark.parametrize("rtol", [1e-4, 1e-6, 1e-10])
def test_logistic_growth_is_accurate_to_the_tolerance(rtol):
    system, parameters = case({"I": (1e-9, "r*I*(1 - I)")}, r=0.5)
    times = np.array([0, 10, 40, 80])
    exact = 1 / (1 + (1e9 - 1) * np.exp(-0.5 * times))
    assert_allclose(solve(system, parameters, times, rtol=rtol).values[0, :, 0], exact, rtol=3 * rtol)


@pytest.mark.parametrize("name", ["seir", "sitr", "siptr", "siuc", "svictr", "ssirc"])
def test_catalogue_models_match_scipy(name):
    model, times = load_model(name), np.arange(0.0, 31, 3)
    system = system_for(model, values=[model.scope[c] for c in model.compartments])
    rates = vectorised(model.derivatives.values())
    reference = solve_ivp(
        lambda t, y: rates(model.defaults | dict(zip(model.compartments, y, strict=True)) | {"t": t}),
        (0, 30),
        vectorised(model.initial.values())(model.defaults),
        "DOP853",
        times,
        rtol=1e-11,
        atol=1e-40,
        first_step=1e-4,
    )
    assert_allclose(solve(system, [list(model.defaults.values())], times).values[0], reference.y.T, rtol=5e-6)


@pytest.mark.parametrize("size", [1.0, 1e7])
def test_each_periods_total_is_relatively_accurate_from_first_case_to_last(size):
    system, parameters = sir(seed=1e-9 * size, size=size)
    times = np.arange(10.0, 400, 10)

    def rates(t, y):
        return [-0.6 * np.exp(y[1]), 0.6 * np.exp(y[0]) - 0.2]

    logs = solve_ivp(rates, (0, 400), [0, np.log(1e-9)], "DOP853", dense_output=True, rtol=1e-13, atol=1e-13)
    nodes, weights = np.polynomial.legendre.leggauss(30)
    exact = [5 * 0.6 * size * weights @ np.exp(logs.sol(t - 5 + 5 * nodes).sum(axis=0)) for t in times]
    assert exact[-1] < 1e-20 * size
    assert_allclose(solve(system, parameters, times).totals[0, :, 0], exact, rtol=1e-5)


def test_an_infection_that_fades_for_decades_comes_back_on_time():
    system, parameters = case({"I": (1e-3, "g*(t - 20)*I")}, g=1.0)
    assert_allclose(
        solve(system, parameters, [20, 40]).values[0, :, 0], [1e-3 * np.exp(-200), 1e-3], rtol=1e-4
    )


def test_an_infection_below_the_least_float_is_extinct_and_never_negative():
    system, parameters = case({"I": (1e-3, "g*(t - 20)*I")}, g=5.0)
    assert_array_equal(solve(system, parameters, [20, 40]).values[0, :, 0], [0, 0])


def test_a_long_chain_of_empty_compartments_fills_as_poisson_predicts():
    chain = {"X0": (1, "-k*X0")} | {f"X{i}": (0, f"k*(X{i - 1} - X{i})") for i in range(1, 20)}
    solution = solve(*case(chain, k=2.0), [2, 10])
    assert solution.status[0] == Status.EXPLICIT
    assert_allclose(solution.values[0], poisson.pmf(np.arange(20), [[4], [20]]), rtol=1e-5)


def test_the_solution_is_smooth_in_the_parameters():
    system, parameters = sir(seed=10, size=1e7)
    sets = np.repeat(parameters, 2000, axis=0)
    sets[:, 0] += np.linspace(0, 0.02, 2000)
    logs = np.log(solve(system, sets, np.arange(7.0, 100, 7)).totals)
    assert np.abs(np.diff(logs, 3, axis=0)).max() < 1e-6


def test_a_switch_falls_at_each_sets_own_time():
    system, _ = case({"X": (0, "step(t - on)*step(off - t)")}, values=["X", "step(t - on)"], on=1, off=2)
    sets = np.array([[1.25, 1.2501], [-3, 4], [0, 20], [5, 7], [8, 6], [11, 12]])
    times = np.array([0, 5, 10])
    solution = solve(system, sets, times)
    exact = np.maximum(np.minimum(sets[:, 1:], times) - np.maximum(sets[:, :1], 0), 0)
    assert_allclose(solution.values[..., 0], exact, rtol=1e-10)
    assert_array_equal(solution.values[..., 1], times >= sets[:, :1])


def test_a_step_with_no_slope_never_switches():
    system, _ = case({"X": (0, "step(a*t - b)")}, a=1, b=1)
    assert_allclose(solve(system, [[0, 1], [0, -1], [-1, -3], [2, 4]], [10]).values.ravel(), [0, 10, 3, 8])


@pytest.mark.parametrize(
    ("forcing", "exact"),
    [
        ("exp(40*(cos(2*pi*t/100 + 3) - 1))", 1000 * i0(40) * np.exp(-40)),
        ("exp(-((t - 617)/0.5)^2)", 0.5 * np.sqrt(np.pi) * erf(np.inf)),
        ("max(0, 1 - abs(t - 617)/0.5)", 0.5),
        (
            "max(0, sin(2*pi*t/100) - 0.999)",
            1000 / np.pi * (np.sqrt(1 - 0.999**2) - 0.999 * np.arccos(0.999)),
        ),
    ],
)
def test_forcing_is_not_stepped_over_from_rest(forcing, exact):
    solution = solve(*case({"X": (0, forcing)}, totals=[forcing]), [1000])
    assert solution.status[0] == Status.EXPLICIT
    assert_allclose([solution.values.item(), solution.totals.item()], exact, rtol=1e-5)


def test_a_flow_can_start_at_a_corner_long_after_its_compartment_has_emptied():
    system, parameters = case({"C": (0, "1"), "X": (1, "max(0, C - 200) - X")})
    solution = solve(system, parameters, [203])
    assert solution.status[0] == Status.EXPLICIT
    assert_allclose(solution.values[0, 0, 1], 2 + np.exp(-3), rtol=1e-5)


def test_a_set_is_bitwise_independent_of_its_neighbours_and_of_threads():
    system, parameters = sir()
    sets = parameters * np.random.default_rng(1).lognormal(0, 1, (6001, 4))
    sets[::97, 1] = np.nan
    sets[5::301, 1] = 1e5
    times = np.arange(0.0, 60, 5)
    whole = solve(system, sets, times)
    try:
        limit_threads(1)
        backwards = solve(system, sets[::-1], times)
    finally:
        limit_threads(None)
    assert_array_equal(backwards.values[::-1], whole.values)
    with ThreadPoolExecutor(4) as pool:
        alone = list(pool.map(lambda row: solve(system, [row], times).totals[0], sets[:200]))
    assert_array_equal(alone, whole.totals[:200])


def test_failures_get_a_status_and_leave_their_neighbours_alone():
    system, _ = case({"X": ("1/x", "a*X^2")}, totals=["X"], a=1, x=1)
    solution = solve(system, [[1, 1], [np.nan, 1], [-1, 1], [1, 0], [np.inf, 1]], [0.5, 2])
    invalid = Status.INVALID
    assert list(solution.status) == [Status.DIVERGED, invalid, Status.EXPLICIT, invalid, invalid]
    assert (
        np.isnan(solution.values[solution.failed]).all() and np.isnan(solution.totals[solution.failed]).all()
    )
    assert_allclose(solution.values[2, :, 0], [2 / 3, 1 / 3], rtol=1e-6)


@pytest.mark.parametrize("rate", ["sqrt(1 - t)", "1/(1 - t)", "cos(1e9*t)", "exp(800*t)"])
def test_what_no_method_can_finish_fails_without_hanging(rate):
    solution = solve(*case({"X": (1, rate)}), [2])
    assert solution.failed[0] and np.isnan(solution.values).all()


def test_times_may_repeat_and_equal_the_start():
    system, parameters = case({"X": (1, "-k*X")}, totals=["k*X"], k=1.0, unused=3.0)
    solution = solve(system, parameters, [2, 2, 3, 3], start=2)
    assert_allclose(solution.values[0, :, 0], np.exp([0, 0, -1, -1]), rtol=1e-6)
    assert_allclose(solution.totals[0, :, 0], [0, 0, 1 - np.exp(-1), 0], rtol=1e-6)
    assert solve(system, parameters, [0]).values.item() == 1
    assert solve(system, parameters, []).values.shape == (1, 0, 1)
    assert solve(system, parameters[:0], [1]).totals.shape == (0, 1, 1)


def test_compartments_that_nothing_needs_are_not_solved():
    explosive = {"X": (1, "X^2")}
    system, parameters = case(explosive, values=["2*k", "3"], totals=["k*t"], k=4.0)
    solution = solve(system, parameters, [5], wrt=["k"])
    assert system.states == ()
    assert_allclose(solution.values[0, 0], [8, 3])
    assert_allclose([solution.totals.item(), solution.total_gradients.item()], [50, 12.5])
    assert solve(system_for(model_of(explosive)), np.empty((3, 0)), [1, 2]).values.shape == (3, 2, 0)


def test_an_absolute_tolerance_is_honoured():
    values = solve(*case({"X": (1, "-X")}), [1, 50], atol=1e-9).values.ravel()
    assert_allclose(values, np.exp([-1, -50]), rtol=1e-6, atol=3e-9)


@pytest.mark.parametrize(
    "wrong",
    [{"times": [2, 1]}, {"times": [-1]}, {"times": [np.nan]}, {"times": [1, np.inf]}, {"parameters": [[1.0]]},
     {"rtol": 0}, {"atol": -1}, {"wrt": ["S"]}, {"wrt": ["N", "N"]}],
)  # fmt: skip
def test_wrong_arguments_are_refused(wrong):
    system, parameters = sir()
    with pytest.raises(ValueError, match="expected"):
        solve(system, **({"parameters": parameters, "times": [1]} | wrong))


def test_a_system_survives_pickling():
    system, _ = case({"X": (1, "step(t - a)*max(X, a)")}, a=1)
    assert {system: "found"}[pickle.loads(pickle.dumps(system))] == "found"


def test_a_corner_in_the_states_is_found_in_each_set():
    system, _ = case({"X": (1, "min(X, cap)")}, cap=2)
    caps = np.linspace(1.5, 15, 200)
    solution = solve(system, caps[:, None], [3], wrt=["cap"])
    assert_allclose(solution.values.ravel(), caps * (4 - np.log(caps)), rtol=1e-6)
    assert_allclose(solution.value_gradients.ravel(), 3 - np.log(caps), rtol=1e-5)


def test_resting_on_a_corner_does_not_stall_the_solver():
    solution = solve(
        *case({"X": (0, "abs(1 - X)*(1 - X) + 1 - X"), "Y": (1, "-max(0, Y)")}), [500], atol=1e-9
    )
    assert solution.status[0] == Status.EXPLICIT
    assert_allclose(solution.values.ravel(), [1, 0], atol=1e-6)
