import re
from xml.etree import ElementTree

import numpy as np
import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from workbench.errors import InputError
from workbench.model.expressions import parse
from workbench.model.numeric import vectorised
from workbench.model.symbols import TIME, symbol
from workbench.report.formulas import as_latex, as_mathml, as_text

NAMES = ["a", "β", "lambda", "S", "I", "E", "t"]
SCOPE = {name: symbol(name) for name in NAMES}
VALUES = dict(zip(NAMES, np.random.default_rng(1).uniform(0.3, 2, (len(NAMES), 5)), strict=True))

ATOMS = st.sampled_from([*NAMES, "2", "3", "0.1", "1e-7", "pi", "step(t - a)"])
TEXTS = st.recursive(
    ATOMS,
    lambda inner: (
        st.builds("({}){}({})".format, inner, st.sampled_from("+-*/^"), inner)
        | st.builds("{}({})".format, st.sampled_from(["-", "exp", "log", "sqrt", "sin", "abs", "1/"]), inner)
        | st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner)
    ),
    max_leaves=7,
)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(TEXTS)
def test_plain_text_reads_back_as_the_same_function(text):
    try:
        expression = parse(text, SCOPE, "test")
    except InputError:
        assume(False)
    again = parse(as_text(expression, ["S", "I"]), SCOPE, "test")
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(vectorised([again])(VALUES), vectorised([expression])(VALUES), rtol=1e-9)
    ElementTree.fromstring(f"<p>{as_mathml(expression).replace('<wbr>', '')}</p>")


def test_gains_come_before_losses_and_rates_before_compartments():
    expression = parse("-I*S*β/E + a*I - S*lambda", SCOPE, "test")
    assert as_text(expression, ["S", "I"]) == "a*I - lambda*S - β*S*I/E"


def test_a_parameter_called_pi_is_kept_apart_from_the_number():
    expression = symbol("pi") + sp.pi
    assert parse(as_text(expression), {"pi": symbol("pi")}, "test") == expression


@pytest.mark.parametrize(
    ("name", "latex", "letters"),
    [
        ("β", r"\beta", ["β"]),
        ("lambda", r"\lambda", ["λ"]),
        ("Delta", r"\Delta", ["Δ"]),
        ("S1", "S_{1}", ["S", "1"]),
        ("m_2", "m_{2}", ["m", "2"]),
        ("phi_inv", r"\varphi_{\mathrm{inv}}", ["φ", "inv"]),
        ("betaH", r"\beta_{H}", ["β", "H"]),
        ("music", r"\mathrm{music}", ["music"]),
        ("death_rate", r"\mathrm{death\_rate}", ["death_rate"]),
    ],
)
def test_names_are_set_as_a_paper_would(name, latex, letters):
    assert as_latex(name) == latex
    assert re.findall(r">([^<]+)</m[in]>", as_mathml(name)) == letters


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("β/(a + lambda)", r"\frac{\beta}{a + \lambda}"),
        ("(a^β)^S", r"\left(a^{\beta}\right)^{S}"),
        ("(a/β)^2.5", r"\left(\frac{a}{\beta}\right)^{2.5}"),
        ("abs(a - β)", r"\left|a - \beta\right|"),
        ("max(a, 1e-7)", r"\max\left(a, 1 \times 10^{-7}\right)"),
        ("3*2^a", r"3 \cdot 2^{a}"),
        ("1/sqrt(a)", r"\frac{1}{\sqrt{a}}"),
    ],
)
def test_latex_keeps_the_meaning(text, latex):
    assert as_latex(parse(text, SCOPE, "test")) == latex


def test_equations_and_matrices():
    rate = sp.Derivative(symbol("S"), TIME)
    assert as_latex((rate, -symbol("a") * symbol("S"))) == r"\frac{dS}{dt} = -a S"
    assert (
        as_latex(sp.Matrix([[symbol("a"), 0], [-1, 2]])) == r"\begin{pmatrix} a & 0 \\ -1 & 2 \end{pmatrix}"
    )
