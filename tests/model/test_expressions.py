import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from workbench.errors import InputError
from workbench.model.expressions import parse
from workbench.model.numeric import vectorised
from workbench.model.symbols import symbol

VALUES = {
    "S": 2.0,
    "I": 3.0,
    "E": 5.0,
    "N": 7.0,
    "lambda": 0.5,
    "β": 0.25,
    "delta": 4.0,
    "Delta": 9.0,
    "t": 1.0,
}
SCOPE = {name: symbol(name) for name in VALUES}


def value(text):
    return vectorised([parse(text, SCOPE, "here", states="SIE")])(VALUES)[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("β*S*I/N - lambda*E", 0.25 * 6 / 7 - 2.5),
        ("Delta - delta", 5),
        ("-S^2", -4),
        ("S^-1", 0.5),
        ("2^3**2", 512),
        ("N/S/delta", 7 / 8),
        ("N - S - I", 2),
        ("1/2*S", 1),
        ("1e-3 + .5 + 2.", 2.501),
        ("0.1234567890123456", 0.1234567890123456),
        ("exp(1) * log(N) + sqrt(Delta) + sin(pi/2) + cos(t)", math.e * math.log(7) + 4 + math.cos(1)),
        ("min(S, I, 1) + max(S, I) + abs(S - N) + sqrt((S - N)^2)", 14),
        ("step(t - 1) + 2*step(t - delta) + 4*step(delta - t)", 5),
        ("β × S − I", -2.5),
    ],
)
def test_arithmetic_means_what_it_does_on_paper(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-15)


def test_pi_is_a_number_only_where_the_model_does_not_define_it():
    assert parse("pi", {"pi": symbol("pi")}, "here") == symbol("pi")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lamda*S", r'unknown name "lamda"\n    "lamda\*S"\n     \^{5}\nDid you mean "lambda"'),
        ("2S", "each product"),
        ("β(S + I)", r'write "β\*\(...\)"'),
        ("0,5*S", "decimals with a point"),
        ("(S + I", r'expected "\)", found the end'),
        ("", "found the end"),
        ("S/0", "division by zero"),
        ("sqrt(-1)", "not a finite real number"),
        ("exp(S, I)", "one value"),
        ("step(I - 3)", "fixed time"),
        ("step(sin(t))", "fixed time"),
        ("__import__('os').getcwd()", "not a function"),
        ("S.real", "expected an operator"),
        ("9^9^9^9", "exponent"),
        ("((S^99)^99)^99", "exponent"),
        ("exp(exp(exp(99)))", "finite"),
        ("1e999", "too large"),
        ("(" * 100 + "S" + ")" * 100, "nested"),
        ("-" * 2000 + "S", "nested"),
        ("S+" * 5000 + "S", "longer than the limit"),
    ],
)
def test_a_bad_expression_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        value(text)


PIECES = [*SCOPE, *"+-*/^(),.", "**", " ", "0", "1", "2", "99", "0.5", "1e300", "1e-300", "pi"]
CALLS = ["exp", "log", "sqrt", "sin", "cos", "abs", "step", ""]
WELL_FORMED = st.recursive(
    st.sampled_from([*SCOPE, "0", "1", "2", "99", "0.5", "1e300", "1e-300", "pi"]),
    lambda inner: (
        st.builds("({}{}{})".format, inner, st.sampled_from("+-*/^"), inner)
        | st.builds("{}(-{})".format, st.sampled_from(CALLS), inner)
        | st.builds("{}({})".format, st.sampled_from(CALLS), inner)
        | st.builds("{}({},{})".format, st.sampled_from(["min", "max"]), inner, inner)
    ),
    max_leaves=12,
)


@settings(derandomize=True, deadline=None, max_examples=400, database=None)
@given(WELL_FORMED | st.lists(st.sampled_from(PIECES + CALLS)).map("".join) | st.text())
def test_any_text_gives_a_number_or_our_own_error(text):
    try:
        result = value(text)
    except InputError as error:
        assert str(error).startswith("here: ")
    else:
        assert isinstance(result, float)


def test_a_product_typed_as_a_paper_prints_it_gets_its_stars():
    with pytest.raises(InputError, match=r'write "beta\*S\*I"'):
        parse("betaSI", {name: symbol(name) for name in ("b", "beta", "S", "I")}, "rate")
