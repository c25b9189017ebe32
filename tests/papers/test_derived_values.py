"""Values derived independently from each paper's equations, reached here from the model files alone."""

import re
from functools import cache
from pathlib import Path

import pytest

from workbench.api.analyze import analyze
from workbench.model.expressions import parse
from workbench.model.file import load_model
from workbench.papers.comparison import DIFFERS, comparisons
from workbench.papers.file import NAMES, load_paper
from workbench.report.pages.papers_page import comparison_rows

DOCS = Path(__file__).parents[2] / "docs" / "papers.md"


@cache
def analysed(name, **changed):
    return analyze(name, changed).summary


@cache
def compared(name):
    return comparisons(load_paper(name))


def to_its_digits(text):
    return pytest.approx(float(text), abs=0.51 * 10 ** -len(text.partition(".")[2]), rel=0)


@pytest.mark.parametrize(
    ("name", "changed", "expected"),
    [
        ("sitr", {}, "0.962406015"),
        ("siptr", {}, "0.612620"),
        ("siptr", {"beta": 0.78}, "1.592812"),
        ("siptr", {"beta": 0.78, "omega": 0.035}, "1.592812"),
        ("siuc", {}, "1.188208"),
        ("siuc", {"v": 0.8}, "1.584277"),
        ("siuc", {"m1": 0, "m2": 0}, "9.41"),
        ("svictr", {}, "0.112373"),
        ("svictr", {"theta": 0}, "0.886026"),
        ("ssirc", {}, "1.88611"),
    ],
)
def test_r0(name, changed, expected):
    assert analysed(name, **changed)["r0"] == to_its_digits(expected)


@pytest.mark.parametrize(
    ("name", "formula"),
    [
        ("sitr", "beta*b/(mu*(delta + mu + alpha))"),
        ("siptr", "beta*pi/(mu*(alpha + mu))"),
        ("siuc", "v*(b + m1)/((mu + m2)*(1 + mu + m2))"),
        (
            "svictr",
            "(theta1 + mu)/(theta1 + mu + theta)*(beta*(sigma + mu + delta) + beta1*gamma)"
            "/((Delta + mu + 1)*(sigma + mu + delta))",
        ),
        ("ssirc", "x*beta*delta*A/((mu + n + y)*(mu + delta)*(mu + m))"),
    ],
)
def test_the_formula_is_the_one_derived_on_paper(name, formula):
    scope = load_model(name).scope
    assert parse(analysed(name)["r0_formula"], scope, "") == parse(formula, scope, "")


@pytest.mark.parametrize(
    ("name", "changed", "expected"),
    [
        ("sitr", {}, "beta 1.000000 b 1.000000 mu -1.003759 alpha -0.962406 delta -0.033835"),
        ("siptr", {}, "omega 0.000000"),
        ("svictr", {}, "beta 0.840853 theta -0.873172 theta1 0.751439 beta1 0.159147 gamma 0.159147"),
        ("svictr", {}, "mu 0.104795 sigma -0.091451 delta -0.065845 Delta -0.053641"),
        ("ssirc", {}, "beta 1.000000 x 1.000000 delta 0.122807 y -0.022801 n -0.065147"),
        ("ssirc", {}, "m -0.985477 mu -1.049382"),
        ("ssirc", {"x": "1 - m"}, "m -19.985"),
    ],
)
def test_local_indices(name, changed, expected):
    for parameter, index in re.findall(r"(\w+) (\S+)", expected):
        assert analysed(name, **changed)["local_indices"][parameter] == to_its_digits(index)


@pytest.mark.parametrize(
    ("name", "changed", "kind", "expected"),
    [
        ("siptr", {"beta": 0.78}, "endemic", "0.627821 0.013176 0.039269 0.137685 0.182050"),
        ("siptr", {"beta": 0.78, "omega": 0.035}, "endemic", "0.627821 0.013055 0.119435 0.103216 0.136474"),
        ("siuc", {}, "endemic", "1.697651 0.005831 0.094104 0.178328"),
        ("svictr", {}, "disease-free", "2261002 15566282 0.0 0.0 0.0 0.0"),
        ("ssirc", {}, "endemic", "8.587561 0.472308 26.283487 33.926842 0.657087"),
    ],
)
def test_the_one_stable_state(name, changed, kind, expected):
    (stable,) = (each for each in analysed(name, **changed)["equilibria"] if each["stable"])
    assert stable["kind"] == kind
    assert list(stable["state"].values()) == [to_its_digits(text) for text in expected.split()]


def test_siuc_is_above_its_threshold():
    summary = analysed("siuc")
    assert summary["critical_values"]["v"] == [to_its_digits("0.504962")]
    assert summary["equilibria"][0]["eigenvalues"][0] == {"real": to_its_digits("0.1917"), "imag": 0}


@pytest.mark.parametrize(
    ("name", "about", "side", "expected"),
    [
        ("sitr", "Month in which S is lowest", "computed", "13"),
        ("sitr", "Month in which R is highest", "computed", "29"),
        ("sitr", "Eigenvalue that decides that stability", "printed", "0.0155"),
        ("sitr", "Eigenvalue that decides that stability", "computed", "-0.010"),
        ("svictr", "The paper's formula for R0", "computed", "1.0987"),
        ("svictr", "The paper's formula for R0, with Table 1's Delta", "computed", "1.072522"),
        ("svictr", "Index of mu in the paper's own formula", "computed", "-0.0186"),
        ("ssirc", "Value of A that the second R0 would need", "computed", "1.0229"),
    ],
)
def test_values_that_explain_a_difference(name, about, side, expected):
    (row,) = (each for each in compared(name) if each.figure.about == about)
    assert getattr(row, side) == (to_its_digits(expected),)


def test_infection_dies_out_in_svictr_and_not_in_siuc():
    fates = {
        n: {each.computed for each in compared(n) if each.figure.compute == "fate"}
        for n in ("svictr", "siuc")
    }
    assert fates == {"svictr": {"dies out"}, "siuc": {"persists"}}


def test_thirteen_of_the_fourteen_cells_of_ssirc_agree():
    rows = [each for each in compared("ssirc") if each.figure.compute == "r0_changed"]
    assert sorted(match for row in rows for match in row.matches) == [False] + [True] * 13
    assert analysed("ssirc")["r0_minus_10"]["x"] == to_its_digits("1.6975")


@pytest.mark.parametrize("name", NAMES)
def test_a_cause_is_recorded_exactly_where_a_figure_differs(name):
    for each in compared(name):
        assert bool(each.figure.cause) == (each.outcome == DIFFERS), each


def markdown(name):
    table = comparison_rows(compared(name))
    rows = [table.columns, ["---"] * len(table.columns), *table.to_numpy()]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows).replace("*", r"\*")


@pytest.mark.parametrize("name", NAMES)
def test_the_table_in_the_docs_is_what_is_computed(name):
    assert markdown(name) in DOCS.read_text(encoding="utf-8"), (
        f"docs/papers.md should hold:\n{markdown(name)}"
    )
