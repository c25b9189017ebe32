import pytest

from tests.studies import EXAMPLES
from workbench import bundled
from workbench.errors import InputError
from workbench.model.file import model_from_text
from workbench.model.symbols import symbol

FLOWS = (bundled.CATALOGUE / "sir.toml").read_text(encoding="utf-8")
EQUATIONS = (EXAMPLES / "closed-sir.toml").read_text(encoding="utf-8")


def test_flows_and_equations_give_the_same_model():
    flows, equations = model_from_text(FLOWS), model_from_text(EQUATIONS)
    assert flows.derivatives == equations.derivatives
    assert flows.new_infections == equations.new_infections


def test_definitions_may_use_each_other_in_any_order():
    text = FLOWS.replace("beta*S*I/N", "force*S") + '[definitions]\nforce = "beta*share"\nshare = "I/N"'
    assert model_from_text(text).derivatives == model_from_text(FLOWS).derivatives


def test_a_flow_may_share_a_name_with_its_parameter():
    model = model_from_text(FLOWS.replace("recovery =", "gamma ="))
    assert model.derivatives["R"] == symbol("gamma") * symbol("I")


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (FLOWS, "beta*S", "bta*S", r'model.toml, flows.infection: unknown name "bta"'),
        (FLOWS, 'to = "R"', 'too = "R"', r'flows.recovery: unknown key "too"\nDid you mean "to"'),
        (FLOWS, 'to = "R"', 'to = "r"', r'unknown compartment "r"\nDid you mean "R"'),
        (FLOWS, "[parameters]", "[paramters]", 'Did you mean "parameters"'),
        (FLOWS, '"day"', '"fortnight"', "time_unit: expected 'day', 'week', 'month' or 'year'"),
        (FLOWS, 'time_unit = "day"', "", "time_unit: this key is required"),
        (FLOWS, ", new_infection = true", "", "no flow is marked"),
        (FLOWS, '["I"]', '["R"]', "must enter an infected compartment"),
        (FLOWS, "value = 0.3", "value = -0.3", "outside its bounds"),
        (FLOWS, "value = 0.3", "value = nan", "finite number"),
        (FLOWS, "value = 0.3", "value = 0.3, range = [2, 1]", "low under high"),
        (FLOWS, "value = 0.3", "value = 0.3, range = [-1, 1]", "within the bounds"),
        (FLOWS, "N = {", "S = {", r"already a name under \[initial\]"),
        (FLOWS, "N = {", "R0 = {", "reserved"),
        (FLOWS, "N = {", '"a b" = {', "cannot be a name"),
        (FLOWS, '"N - I0"', '"N - I"', 'depends on the compartment "I"'),
        (FLOWS, "[flows]", '[definitions]\na = "b"\nb = "a"\n[flows]', "in terms of itself"),
        (FLOWS, "[flows]", '[equations]\nS = "0"\n[flows]', "only one of them"),
        (FLOWS, "format = 1", "format = 2", "Upgrade"),
        (EQUATIONS, 'R = "gamma*I"', "", 'no equation for "R"'),
        (EQUATIONS, '[new_infections]\nI = "beta*S*I/N"', "", r"\[new_infections\] is missing"),
    ],
    ids=lambda value: value[:20],
)
def test_a_faulty_model_is_refused_with_its_key_and_cause(text, old, new, message):
    with pytest.raises(InputError, match=message):
        model_from_text(text.replace(old, new))


@pytest.mark.parametrize("rule", ["{0}*({0} + 1)", "{0}^9", "sin({0})"])
def test_definitions_that_grow_without_limit_are_refused(rule):
    lines = [f'd{k + 1} = "{rule.format(f"d{k}")}"' for k in range(900)]
    with pytest.raises(InputError, match=r"definitions\.d\d+: .*(terms|exponent|nested)"):
        model_from_text("\n".join([FLOWS, '[definitions]\nd0 = "beta"', *lines]))


def test_too_many_compartments_are_refused():
    with pytest.raises(InputError, match="limit of 200"):
        model_from_text(FLOWS.replace("R = 0", "\n".join(f"X{k} = 0" for k in range(300))))
