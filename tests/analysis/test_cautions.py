import dataclasses

import numpy as np
import pytest

from tests.published import CASES, KINDS, Kind, leaky_vaccine
from workbench.analysis.cautions import r0_cautions
from workbench.model.file import catalogue, load_model, model_from_text

SIR = Kind(
    "I",
    {"S": 990, "I": 10, "R": 0},
    {"b": 20.0, "mu": 0.02, "beta": 0.001, "gamma": 0.3},
    "> S: b; S >> I: beta*S*I; I > R: gamma*I",
    deaths={"S I R": "mu"},
)


def messages(model, **changed):
    return " ".join(f"{each.code}: {each.message}" for each in r0_cautions(model, model.defaults | changed))


def with_flows(flows, **changed):
    return dataclasses.replace(SIR, flows=f"{SIR.flows}; {flows}", **changed)


@pytest.mark.parametrize("name", catalogue())
def test_catalogue_models_raise_no_alarm_over_wide_draws(name):
    model, random = load_model(name), np.random.default_rng(1)
    draws = {
        name: np.minimum(own.value * random.lognormal(0, 1.5, (4, 500)), own.bounds[1])
        for name, own in model.parameters.items()
    }
    assert r0_cautions(model, draws) == r0_cautions(model, model.defaults) == ()


@pytest.mark.parametrize(("kind", "form"), CASES)
def test_kinds_of_published_model_raise_only_their_own_cautions(kind, form):
    model = KINDS[kind].model(form)
    assert tuple(each.code for each in r0_cautions(model, model.defaults)) == KINDS[kind].cautions


def test_a_backward_bifurcation_is_named_only_for_draws_that_reach_it():
    model = leaky_vaccine(1e8).model()  # the endemic state lasts from beta = 2.812, and R0 = 1 at 4.04
    assert "backward_bifurcation" in messages(model, beta=np.linspace(1, 2.82, 4000))
    assert messages(model, beta=np.linspace(1, 2.80, 4000)) == ""
    assert messages(model, beta=np.linspace(4.05, 9, 4000)) == ""


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        (with_flows("> I: b/100"), "imported_infection: Infection enters I "),
        (with_flows("> I: mu*I/2"), "unmarked_infection: The inflow into I "),
        (with_flows("> I: I"), "would not empty even without new infections"),
        (with_flows(">> I: -2*beta*S*I"), "New infections into I are negative"),
        (with_flows("I >> R: gamma*I", infected="I R"), "from I to R is marked as a new infection"),
        (with_flows("R > : I", infected="I R"), "R loses members even when it is empty"),
        (with_flows("> S: 2*mu*S"), "no finite, non-negative state"),
    ],
)
def test_a_broken_assumption_is_named(kind, expected):
    assert expected in messages(kind.model())


@pytest.mark.parametrize("form", ["flows", "equations"])
def test_an_unmarked_route_is_named_unless_it_cannot_change_r0(form):
    more = {"infected": "I J", "initial": SIR.initial | {"J": 0}}
    assert "The inflow from S to J is not" in messages(
        with_flows("S > J: beta*S*J; J > : J", **more).model(form)
    )
    assert messages(with_flows("R > I: beta*R*I/9").model(form)) == ""


def test_a_new_infection_term_that_is_not_in_its_equation_is_named():
    head, tail = SIR.text("equations").split("[new_infections]")
    model = model_from_text(f"{head}[new_infections]{tail.replace('beta*S*I', 'beta*S*I/(S + I + R)')}")
    assert "The term for I under [new_infections] differs" in messages(model)


def test_a_given_state_that_is_unstable_or_not_at_rest_is_named():
    allee = dataclasses.replace(SIR, flows="> S: mu*S*S/100; S >> I: beta*S*I; I > R: gamma*I")
    assert "unstable_disease_free" in messages(model_from_text(allee.text() + "\n[disease_free]\nS = 100"))
    assert "disease_free_not_at_rest" in messages(model_from_text(SIR.text() + "\n[disease_free]\nS = 100"))
