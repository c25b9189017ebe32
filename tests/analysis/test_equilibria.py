import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tests.published import CASES, KINDS, Kind, leaky_vaccine, random_kind
from workbench.analysis.equilibria import equilibria
from workbench.engine.trajectories import simulate
from workbench.model.file import load_model
from workbench.model.numeric import vectorised


def found(model, **changed):
    return equilibria(model, model.defaults | changed)[0]


def leaky_levels(beta, c, mu, phi, theta, sigma, N):
    """The roots of Kribs-Zaleta and Velasco-Hernandez's quadratic, as shares."""
    a, b = sigma * beta, sigma * (mu + c - beta) + mu + theta + sigma * phi
    constant = (mu + c) * (mu + theta + phi) / beta - (mu + theta + sigma * phi)
    return sorted(root.real for root in np.roots([a, b, constant]) if not root.imag and root.real > 0)


@pytest.mark.parametrize(("kind", "form"), CASES)
def test_kinds_of_published_model_have_their_known_endemic_states(kind, form):
    model = KINDS[kind].model(form)
    states = equilibria(model, model.defaults, starts=32)[0].endemic
    assert len(states) == KINDS[kind].endemic
    assert sum(state.stable for state in states) == min(len(states), 1)
    for state in states:
        live = {name: value for name, value in state.state.items() if not np.isnan(value)}
        change = vectorised(model.derivatives[name] for name in live)(model.defaults | live)
        assert (abs(change) <= 1e-9 * np.array(list(live.values()))).all()


def check_leaky_vaccine(count, **options):
    random, model = np.random.default_rng(7), leaky_vaccine().model()
    spans = {
        "mu": (-5, -1),
        "phi": (-3, 1),
        "theta": (-5, -1),
        "sigma": (-2, -0.3),
        "c": (-1, 2),
        "N": (-6, 9),
    }
    p = {name: 10 ** random.uniform(*span, count) for name, span in spans.items()}
    lost = p["mu"] + p["theta"]
    p["beta"] = (
        random.uniform(0.3, 1.2, count)
        * (p["mu"] + p["c"])
        * (lost + p["phi"])
        / (lost + p["sigma"] * p["phi"])
    )
    counts = []
    for k, each in enumerate(equilibria(model, p, **options)):
        own = {name: values[k] for name, values in p.items()}
        levels = leaky_levels(**own)
        assert [state.state["I"] / own["N"] for state in each.endemic] == pytest.approx(levels, rel=1e-6), own
        assert [state.stable for state in each.endemic] == [False, True][2 - len(levels) :], own
        counts.append(len(levels))
    assert set(counts) == {0, 1, 2}


def test_both_states_of_a_backward_bifurcation_are_found_at_every_scale():
    check_leaky_vaccine(40)


@pytest.mark.slow
def test_no_state_is_missed_in_two_thousand_random_parameter_sets():
    check_leaky_vaccine(2000)


@pytest.mark.parametrize("r0", [1 + 1e-5, 1.01, 15, 1e4])
@pytest.mark.parametrize("people", [1e-6, 1, 1e8])
def test_a_rare_infection_with_slow_births_has_its_closed_form(people, r0):
    b, mu, leaving = people * 4e-5, 4e-5, 0.5 + 4e-5
    changed = {"b": b, "mu": mu, "alpha": 0.5, "delta": 0, "beta": r0 * leaving / people}
    free, endemic = found(load_model("sitr"), **changed).states
    assert endemic.state["I"] == pytest.approx(b / leaving * (1 - 1 / r0), rel=1e-7, abs=0)
    assert (free.stable, endemic.stable) == (False, True)


def test_on_the_threshold_there_is_no_endemic_state_and_no_claim_of_stability():
    (state,) = found(load_model("sitr"), beta=0.5, alpha=0.25, delta=0.125, b=0.125, mu=0.125).states
    assert state.stable is None


def test_the_zero_eigenvalue_of_a_conserved_total_is_not_instability():
    result = found(leaky_vaccine(beta=5.0).model())
    assert result.conserved == ({"S": 1, "V": 1, "I": 1},)
    (state,) = result.endemic
    assert (state.stable, state.neutral, state.eigenvalues[0]) == (True, 1, 0)
    assert [found(load_model("sir"), beta=beta).states[0].stable for beta in (0.05, 0.3)] == [True, False]


def test_a_route_switched_off_leaves_its_compartments_empty():
    (state,) = found(load_model("siptr"), beta=0.78, omega=0).endemic
    assert (state.state["z"], state.state["r"], state.stable) == (0, 0, True)
    assert state.state["p"] == pytest.approx(0.473 / 0.4897 * (1 - 0.4897 / 0.78))


def test_coexisting_strains_are_found_with_each_strain_alone():
    flows = "S >> I: a*S*I; S >> J: b*S*J; I > J: k*I*J; I > S: g*I; J > S: g*J"
    model = Kind("I J", {"S": 0.8, "I": 0.1, "J": 0.1}, {"a": 5, "b": 1.5, "k": 3, "g": 1}, flows).model()
    states = found(model).endemic
    assert sorted((s.state["I"] > 0, s.state["J"] > 0, s.stable) for s in states) == [
        (False, True, False),
        (True, False, False),
        (True, True, True),
    ]
    rates = vectorised(model.derivatives.values())
    end = solve_ivp(
        lambda t, y: rates(model.defaults | dict(zip("SIJ", y, strict=True))),
        (0, 200),
        [0.8, 0.1, 0.1],
        rtol=1e-10,
        atol=1e-12,
    ).y[:, -1]
    assert list(next(s for s in states if s.stable).state.values()) == pytest.approx(end, rel=1e-6)


def test_identical_strains_form_a_continuum_which_is_shown_once():
    states = found(KINDS["two strains"].model(), beta2=0.001, gamma2=0.3).endemic
    assert [state.isolated for state in states].count(False) == 1
    assert len(states) == 3


def test_a_model_without_infection_has_equilibria_too():
    flows = "> X: r*X*(1 - X/K); X > : a*X*Y; > Y: e*a*X*Y; Y > : d*Y"
    model = Kind("", {"X": 10, "Y": 1}, {"r": 1, "K": 100, "a": 0.1, "e": 0.5, "d": 1}, flows).model()
    states = {state.stable: list(state.state.values()) for state in found(model).states}
    assert states == {True: pytest.approx([20, 8]), False: pytest.approx([100, 0])}


@pytest.mark.slow
def test_wherever_a_random_model_comes_to_rest_a_stable_equilibrium_was_found():
    random, endemic = np.random.default_rng(5), 0
    for _ in range(150):
        kind = random_kind(random)
        model = kind.model()
        stable = [list(state.state.values()) for state in found(model).states if state.stable]
        starts = {name: 10 ** random.uniform(-2, 1, 6) for name in model.compartments}
        paths = simulate(model, [1e5, 1.37e5], initial=starts, rtol=1e-10).to_dataarray().to_numpy()
        for before, end in paths.transpose(1, 2, 0):
            if np.allclose(before, end, rtol=1e-7, atol=1e-9):
                assert any(np.allclose(end, state, rtol=1e-5, atol=1e-7) for state in stable), kind.text()
                endemic += end[model.compartments.index("I0")] > 1e-6
    assert endemic > 200
