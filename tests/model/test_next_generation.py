import numpy as np
import pytest

from tests.published import KINDS, random_kind
from workbench.errors import InputError
from workbench.model.algebra import jacobian
from workbench.model.expressions import parse
from workbench.model.file import load_model, model_from_text
from workbench.model.next_generation import next_generation, spectral_radius
from workbench.model.steady import time_note


def equations(infected, initial, parameters, rates, new, extra=""):
    tables = {"initial": initial, "parameters": parameters, "equations": rates, "new_infections": new}
    lines = ['time_unit = "day"', f"infected = {infected.split()!r}"]
    for table, entries in tables.items():
        lines += [f"[{table}]", *(f"{name} = {value!r}" for name, value in entries.items())]
    return model_from_text("\n".join([*lines, extra]))


def r0(model, **changed):
    """R0, once the formula and the spectral radius are seen to agree."""
    derived, values = next_generation(model), model.defaults | changed
    np.testing.assert_allclose(derived.r0(values), spectral_radius(*derived.matrices(values)), rtol=1e-10)
    return derived.r0(values)


def sir(force="beta*S*I", extra="", initial=None, parameters=None, **rates):
    return equations(
        "I",
        {"S": 90, "I": 4, "R": 6} | (initial or {}),
        {"beta": 0.01, "gamma": 0.4, "mu": 0.1} | (parameters or {}),
        {"S": f"-{force}", "I": f"{force} - gamma*I", "R": "gamma*I"} | rates,
        {"I": force},
        extra,
    )


@pytest.mark.parametrize(
    ("name", "changed", "expected"),
    [
        ("sitr", {}, 0.962406),
        ("siptr", {}, 0.612620),
        ("siptr", {"beta": 0.78}, 1.592812),
        ("siuc", {}, 1.188208),
        ("svictr", {}, 0.112373),
        ("ssirc", {}, 1.886114),
        ("sir", {}, 3),
        ("seir", {}, 3),
    ],
)
def test_catalogue_models_have_their_known_r0(name, changed, expected):
    model = load_model(name)
    assert r0(model, **changed) == pytest.approx(expected, abs=1e-6)
    assert next_generation(model).formula is not None


def test_everyone_in_a_closed_population_is_susceptible():
    assert r0(sir()) == pytest.approx(2.5)
    assert r0(sir(S="-beta*S*I + mu*R", R="gamma*I - mu*R")) == pytest.approx(2.5)
    assert r0(sir(S="-beta*S*I + gamma*I", R="0", initial={"R": 0, "I": 10})) == pytest.approx(2.5)


def test_a_tally_of_cases_is_not_part_of_the_population():
    assert r0(sir(initial={"C": 4}, C="beta*S*I")) == pytest.approx(2.5)


def test_births_that_replace_deaths_keep_the_population():
    model = sir(S="mu*(S+I+R) - beta*S*I - mu*S", I="beta*S*I - (gamma+mu)*I", R="gamma*I - mu*R")
    assert r0(model) == pytest.approx(2)


def test_the_recovered_are_absent_at_first_even_if_they_can_be_reinfected():
    model = sir("beta*(S + R/2)*I", S="-beta*S*I", R="gamma*I - beta*R*I/2")
    assert r0(model) == pytest.approx(2.5)


def test_logistic_growth_settles_at_its_capacity_and_not_at_zero():
    model = sir(S="r*S*(1 - S/K) - mu*S - beta*S*I", parameters={"r": 0.5, "K": 1e6}, R="gamma*I - mu*R")
    capacities = np.array([50, 1e3, 1e6])
    np.testing.assert_allclose(r0(model, K=capacities), 0.01 * capacities * 0.8 / 0.4, rtol=1e-9)


def test_two_susceptible_classes_in_a_closed_population_must_be_given():
    parts = {"S": "-beta*S*I", "V": "-beta*V*I/2", "initial": {"V": 20}}
    with pytest.raises(InputError, match=r"leave S, V open(.|\n)*\[disease_free\]"):
        next_generation(sir("beta*(S + V/2)*I", **parts))
    assert r0(sir("beta*(S + V/2)*I", "[disease_free]\nS = 100\nV = 20", **parts)) == pytest.approx(2.75)


def test_a_population_with_no_births_is_taken_at_its_starting_size():
    assert r0(sir(S="-beta*S*I - mu*S")) == pytest.approx(2.5)


def test_a_closed_population_that_is_being_vaccinated_is_taken_at_the_start():
    parts = {"V": "mu*S", "initial": {"V": 25}}
    assert r0(sir(S="-beta*S*I - mu*S", **parts)) == pytest.approx(2.5)
    force = "beta*S*I/(S + I + R + V)"
    assert r0(sir(force, S=f"-{force} - mu*S", **parts), beta=1) == pytest.approx(2.5 * 100 / 125)
    with pytest.raises(InputError, match="leave S for good"):
        r0(sir("beta*(S + V/2)*I", S="-beta*S*I - mu*S", V="mu*S - beta*V*I/2", initial={"V": 0}))


@pytest.mark.parametrize("share", ["1", "0.5"])
def test_recovery_into_a_susceptible_class_does_not_make_it_empty(share):
    rates = {"S": f"-beta*S*I + {share}*gamma*I", "V": f"-beta*V*I/2 + (1 - {share})*gamma*I", "R": "0"}
    with pytest.raises(InputError, match="leave S, V open"):
        r0(sir("beta*(S + V/2)*I", initial={"V": 400}, **rates))


def test_vector_borne_r0_is_the_root_of_the_ross_macdonald_number():
    model = equations(
        "Ih Ev Iv",
        {"Sh": 99, "Ih": 1, "Sv": 500, "Ev": 0, "Iv": 0},
        {"a": 0.3, "b": 0.5, "c": 0.4, "r": 0.05, "g": 0.1, "L": 100, "k": 0.08},
        {
            "Sh": "-a*b*Sh*Iv/(Sh+Ih) + r*Ih",
            "Ih": "a*b*Sh*Iv/(Sh+Ih) - r*Ih",
            "Sv": "L - a*c*Sv*Ih/(Sh+Ih) - g*Sv",
            "Ev": "a*c*Sv*Ih/(Sh+Ih) - (g+k)*Ev",
            "Iv": "k*Ev - g*Iv",
        },
        {"Ih": "a*b*Sh*Iv/(Sh+Ih)", "Ev": "a*c*Sv*Ih/(Sh+Ih)"},
    )
    assert r0(model) ** 2 == pytest.approx(10 * 0.3**2 * 0.5 * 0.4 / (0.05 * 0.1) * 0.08 / 0.18)


@pytest.mark.parametrize("groups", [2, 3, 10])
def test_multi_group_r0_is_the_dominant_eigenvalue(groups):
    random = np.random.default_rng(groups)
    contact, sizes = random.uniform(0, 1e-3, (groups, groups)), random.uniform(100, 900, groups)
    each = range(groups)
    force = [f"S{i}*({' + '.join(f'c{i}_{j}*I{j}' for j in each)})" for i in each]
    model = equations(
        " ".join(f"I{i}" for i in each),
        {f"{c}{i}": float(v) for i in each for c, v in zip("SIZ", (sizes[i] - 1, 1, 0), strict=True)},
        {"gamma": 0.2} | {f"c{i}_{j}": float(contact[i, j]) for i in each for j in each},
        {
            f"{c}{i}": rate
            for i in each
            for c, rate in zip(
                "SIZ", (f"-{force[i]}", f"{force[i]} - gamma*I{i}", f"gamma*I{i}"), strict=True
            )
        },
        {f"I{i}": force[i] for i in each},
    )
    expected = abs(np.linalg.eigvals(sizes[:, None] * contact)).max() / np.array([0.2, 0.4])
    np.testing.assert_allclose(r0(model, gamma=np.array([0.2, 0.4])), expected, rtol=1e-10)
    assert (next_generation(model).formula is None) == (groups > 2)


def test_seasonal_rates_are_averaged_and_other_changes_are_taken_at_the_start():
    from scipy.special import i0

    seasonal = sir("beta*(1 + 0.5*cos(2*pi*t/365))*S*I")
    assert r0(seasonal) == pytest.approx(2.5)
    assert "averages" in time_note(seasonal)
    assert r0(sir("beta*exp(2*sin(2*pi*t/365 + 1))*S*I")) == pytest.approx(2.5 * i0(2), rel=1e-12)
    assert r0(sir("beta*(1 + sin(t)^2)*(1 + mu*cos(2*t))*S*I")) == pytest.approx(2.5 * (1.5 - 0.1 / 4))
    lockdown = sir("beta*(1 - 0.9*step(t - t0))*S*I", parameters={"t0": 10})
    assert r0(lockdown) == pytest.approx(2.5)
    assert "t = 0" in time_note(lockdown)
    assert time_note(sir()) == ""


def test_r0_is_undefined_where_infections_never_end():
    model = sir(I="beta*S*I - gamma*I + mu*I")
    assert np.isnan(r0(model, mu=0.5))
    assert np.isnan(next_generation(model).r0(model.defaults | {"mu": 0.5, "beta": -0.01}))


def test_a_stage_that_nobody_leaves_does_not_spoil_r0():
    model = equations(
        "I C",
        {"S": 99, "I": 1, "C": 0},
        {"beta": 0.01, "gamma": 0.4},
        {"S": "-beta*S*I", "I": "beta*S*I - gamma*I", "C": "gamma*I"},
        {"I": "beta*S*I"},
    )
    assert r0(model) == pytest.approx(2.5)


@pytest.mark.parametrize("form", ["flows", "equations"])
@pytest.mark.parametrize("kind", KINDS)
def test_kinds_of_published_model_have_their_textbook_r0(kind, form):
    assert r0(KINDS[kind].model(form)) == pytest.approx(KINDS[kind].r0, rel=1e-9)


def test_vectors_that_cannot_replace_themselves_carry_nothing():
    assert r0(KINDS["aquatic stage"].model(), f=0.2) == 0


def test_derivatives_agree_with_sympy():
    model = sir()
    expression = parse("S^beta*exp(-I/S)*log(R + S)/sqrt(S + I) + max(S, 2*I)*abs(sin(S))", model.scope, "")
    point = {model.scope[name]: value for name, value in {"S": 1.3, "I": 0.4, "R": 2, "beta": 0.7}.items()}
    ours = jacobian([expression], ["S", "I", "beta"]).subs(point)
    for name, found in zip(["S", "I", "beta"], ours, strict=True):
        assert float(found) == pytest.approx(float(expression.diff(model.scope[name]).subs(point)))


@pytest.mark.parametrize("count", [15, pytest.param(300, marks=pytest.mark.slow)])
def test_r0_is_below_1_exactly_when_the_infected_block_is_stable(count):
    """The reference knows only the list of flows: it finds the resting state and the Jacobian itself."""
    random, sides = np.random.default_rng(2002), []
    for _ in range(count):
        kind = random_kind(random)
        names, moves = list(kind.initial), [(s, t, compile(r, "", "eval")) for s, t, r, _ in kind.moves()]

        def change(state, kind=kind, names=names, moves=moves):
            values = kind.parameters | dict(zip(names, state, strict=True))
            flows = [(source, target, eval(rate, values)) for source, target, rate in moves]
            return np.array([sum(r * ((n == t) - (n == s)) for s, t, r in flows) for n in names])

        def slopes(state, change=change):
            return np.array([change(state + 1e-30j * unit).imag / 1e-30 for unit in np.eye(len(state))]).T

        ill = np.isin(names, kind.infected.split())
        state = np.where(ill, 0.0, 1.0)
        state[~ill] -= np.linalg.solve(slopes(state)[~ill][:, ~ill], change(state)[~ill])
        growth = np.linalg.eigvals(slopes(state)[ill][:, ill]).real.max()
        from_flows, from_equations = r0(kind.model("flows")), r0(kind.model("equations"))
        assert (from_flows < 1) == (growth < 0), kind.text()
        assert from_equations == pytest.approx(from_flows, rel=1e-10), kind.text()
        # Sharper than a sign: dividing every transmission rate by R0 must land on the threshold.
        for _, _, rate, is_new in kind.moves():
            kind.parameters[rate.split("*")[0]] /= float(from_flows) if is_new else 1
        assert abs(np.linalg.eigvals(slopes(state)[ill][:, ill]).real.max()) < 1e-10, kind.text()
        sides.append(growth < 0)
    assert 0.2 <= np.mean(sides) <= 0.8


def test_negative_new_infections_have_no_r0_rather_than_a_positive_one():
    new = np.array([[2.0, 1.0], [1.0, 2.0]])
    found = spectral_radius(np.array([new, -new]), np.array([np.eye(2)] * 2))
    np.testing.assert_allclose(found, [3, np.nan])
