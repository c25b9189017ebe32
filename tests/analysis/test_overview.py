import numpy as np
import pytest
from scipy.special import i0, i1

from tests.published import KINDS, Kind, leaky_vaccine
from workbench.analysis.bifurcation import bifurcation
from workbench.analysis.indices import index_formulas
from workbench.analysis.thresholds import critical_values
from workbench.model.file import load_model
from workbench.model.numeric import vectorised
from workbench.sensitivity.local import local_indices


@pytest.mark.parametrize(
    "name", ["svictr", "ssirc", "two strains", "aquatic stage", "two patches with travel"]
)
def test_index_formulas_give_the_indices(name):
    model = KINDS[name].model() if name in KINDS else load_model(name)
    values = vectorised(index_formulas(model).values())(model.defaults)
    assert values == pytest.approx(list(local_indices(model).values()))


def test_the_many_terms_of_a_seasonal_average_are_left_unfactored():
    flows = "S >> I: beta*exp(e*cos(2*pi*t/365))*S*I; I > S: g*I"
    model = Kind("I", {"S": 0.9, "I": 0.1}, {"beta": 0.5, "e": 0.3, "g": 0.2}, flows).model()
    assert vectorised([index_formulas(model)["e"]])(model.defaults) == pytest.approx(0.3 * i1(0.3) / i0(0.3))


def test_critical_values_are_all_found_and_stay_within_bounds():
    model = leaky_vaccine().model()
    # R0 = 1 is (1 + mu)(0.31 + mu) = 3(0.07 + mu).
    assert critical_values(model, model.defaults)["mu"] == pytest.approx(sorted(np.roots([1, -1.69, 0.1])))
    ssirc = load_model("ssirc")
    assert critical_values(ssirc, ssirc.defaults)["m"] == []  # it would be 1.8


def test_a_critical_value_is_found_without_a_formula():
    model = KINDS["Ricker births"].model()
    assert critical_values(model, model.defaults)["r"] == pytest.approx([0.02 * np.exp(0.32)])


def test_the_diagram_finds_the_fold_of_a_backward_bifurcation():
    diagram = bifurcation(leaky_vaccine().model(), "beta", (1, 6))
    # The discriminant of the quadratic for I vanishes at sigma*beta = u + 2*sqrt(c'*sigma*(1 - sigma)*phi).
    fold = (0.2 * 1.01 - 0.08 + 2 * np.sqrt(1.01 * 0.2 * 0.8 * 0.3)) / 0.2
    assert diagram.fold.value == pytest.approx(fold, abs=1e-4)
    kinds = sorted((b[0].equilibrium.kind, b[0].equilibrium.stable) for b in diagram.branches)
    assert kinds == [(kind, stable) for kind in ("disease-free", "endemic") for stable in (False, True)]


def test_a_forward_bifurcation_has_no_fold():
    diagram = bifurcation(load_model("siuc"), "v", (0, 1))
    assert diagram.fold is None
    (branch,) = (b for b in diagram.branches if b[0].equilibrium.kind == "endemic")
    assert branch[0].value == pytest.approx(0.504962, abs=1e-4)
