import pickle

import numpy as np
import pytest

from workbench.errors import InputError
from workbench.model.assembly import Changes
from workbench.model.file import load_model, model_from_text
from workbench.model.next_generation import next_generation
from workbench.runs.files import summary_of
from workbench.runs.workers import workers
from workbench.sensitivity.local import local_indices
from workbench.sensitivity.stage import (
    check_sensitivity,
    model_sensitivity,
    posterior_sensitivity,
    study_sensitivity,
)
from workbench.study.file import load_study
from workbench.study.sensitivity_keys import SensitivityKeys

# By quadrature, to three decimals.
TOTALS = {
    "sitr": {"beta": 0.255, "b": 0.255, "mu": 0.266, "alpha": 0.244, "delta": 0.0},
    "siptr": {"beta": 0.251, "pi": 0.251, "mu": 0.277, "alpha": 0.242},
    "siuc": {"v": 0.414, "m2": 0.387, "m1": 0.105, "b": 0.104, "mu": 0.002},
    "svictr": {"theta": 0.370, "beta": 0.336, "theta1": 0.267, "beta1": 0.012, "gamma": 0.011},
    "ssirc": {"mu": 0.251, "x": 0.222, "beta": 0.222, "A": 0.222, "m": 0.102, "delta": 0.003},
}
LOCAL = {
    "sitr": {"beta": 1, "b": 1, "mu": -1.003759, "alpha": -0.962406, "delta": -0.033835, "gamma": 0},
    "svictr": {"beta": 0.840853, "theta": -0.873172, "theta1": 0.751439, "mu": 0.104795, "Delta": -0.053641},
    "ssirc": {"x": 1, "delta": 0.122807, "y": -0.022801, "n": -0.065147, "m": -0.985477, "mu": -1.049382},
}
LOGNORMAL = """
beta = { prior = "lognormal(0.3, 0.3)" }
gamma = { prior = "lognormal(0.1, 0.4)" }
I0 = { prior = "uniform(1, 5)" }
"""
THREE_GROUPS = """
time_unit = "day"
infected = ["A", "B", "C"]
initial = { A = 0.1, B = 0, C = 0 }
parameters = { a = 2, b = 0.7, c = 0.4, g = 1.5, unused = 1, z = 0 }
equations = { A = "a*A + b*B - g*A", B = "b*A + B + c*C - g*B", C = "c*B + (0.5 + z)*C - g*C" }
new_infections = { A = "a*A + b*B", B = "b*A + B + c*C", C = "c*B + (0.5 + z)*C" }
"""


@pytest.fixture
def study(tmp_path):
    def written(parameters, rest=""):
        path = tmp_path / "study.toml"
        path.write_text(f'model = "sir"\n[parameters]\n{parameters}\n{rest}', encoding="utf-8")
        return load_study(path)

    return written


def quick(model, **keys):
    model = load_model(model) if isinstance(model, str) else model
    return model_sensitivity(model, SensitivityKeys(**{"tolerance": 0.03} | keys), seed=1)


def picked(findings, measure, key, output="R0"):
    return {name: entry[key] for name, entry in findings.summary["sensitivity"][output][measure].items()}


def warned(findings):
    return {warning.code: warning.message for warning in findings.warnings}


@pytest.mark.parametrize("name", TOTALS)
def test_the_papers_sobol_totals_are_reached_from_their_model_files(name):
    totals = picked(quick(name, tolerance=0.001, max_samples=2**16), "sobol", "ST")
    assert {key: totals[key] for key in TOTALS[name]} == pytest.approx(TOTALS[name], abs=0.0015)
    assert all(value < 0.006 for key, value in totals.items() if key not in TOTALS[name])


@pytest.mark.parametrize("name", LOCAL)
def test_the_papers_local_indices_are_reached_from_their_model_files(name):
    indices = local_indices(load_model(name))
    assert {key: indices[key] for key in LOCAL[name]} == pytest.approx(LOCAL[name], abs=1e-6)


def test_local_indices_without_a_formula_match_eigenvalue_perturbation():
    model = model_from_text(THREE_GROUPS)
    assert next_generation(model).formula is None
    roots, vectors = np.linalg.eigh([[2, 0.7, 0], [0.7, 1, 0.4], [0, 0.4, 0.5]])
    root, (x, y, z) = roots[-1], vectors[:, -1]
    expected = {"a": 2 * x * x / root, "b": 1.4 * x * y / root, "c": 0.8 * y * z / root, "g": -1}
    assert local_indices(model) == pytest.approx(expected | {"unused": 0, "z": 0}, abs=1e-9)


def test_a_parameter_at_zero_is_named_and_one_with_no_effect_shows_as_such():
    findings = quick(model_from_text(THREE_GROUPS))
    assert "z" in warned(findings)["no_range"]
    assert picked(findings, "sobol", "no_effect") == dict.fromkeys("abcg", False) | {"unused": True}
    assert picked(findings, "prcc", "value")["unused"] == 0


def test_an_input_that_cancels_in_a_solve_has_no_effect():
    findings = quick("sir", outputs={"x": "value(N*exp(gamma)/(S + I + R) + beta, 20)"})
    assert picked(findings, "sobol", "no_effect", "x") == {
        "beta": False,
        "gamma": False,
        "N": True,
        "I0": True,
    }


def test_a_derived_parameter_stays_tied():
    free = load_model("ssirc")
    findings = quick(model_from_text(free.text, free.file, Changes("test", derived={"x": "1 - m"})))
    assert findings.summary["sensitivity"]["R0"]["local"]["m"] == pytest.approx(-19.985477, abs=1e-6)
    totals = picked(findings, "sobol", "ST")
    assert "x" not in totals
    assert totals["m"] > 0.85


def test_inputs_follow_a_studys_priors(study):
    findings = study_sensitivity(study(LOGNORMAL), seed=1)
    first = {"beta": np.expm1(0.09) / np.expm1(0.25), "gamma": np.expm1(0.16) / np.expm1(0.25), "I0": 0}
    total = {"beta": 1 - first["gamma"], "gamma": 1 - first["beta"], "I0": 0}
    assert picked(findings, "sobol", "S1") == pytest.approx(first, abs=0.01)
    assert picked(findings, "sobol", "ST") == pytest.approx(total, abs=0.01)
    assert findings.summary["sensitivity"]["R0"]["local"] == pytest.approx(
        {"beta": 1, "gamma": -1, "N": 0, "I0": 0}
    )
    assert not findings.warnings


def test_a_study_with_no_priors_varies_what_it_does_not_fix(study):
    findings = study_sensitivity(study("gamma = 0.3", "[sensitivity]\noutputs = 'R0 < 0.9'"), seed=1)
    assert findings.tables["sensitivity_inputs"]["parameter"].tolist() == ["beta", "N", "I0"]
    results = findings.summary["sensitivity"]
    assert (results["R0"]["share_below_1"], results["R0 < 0.9"]["share"]) == pytest.approx(
        (0.5, 0.25), abs=1e-3
    )


def test_a_heavy_tailed_r0_is_flagged_and_its_logarithm_analysed(study):
    priors = 'beta = { prior = "uniform(0, 1)" }\ngamma = { prior = "uniform(0, 1)" }'
    findings = study_sensitivity(study(priors, "[sensitivity]\nmax_samples = 32768"), seed=1)
    assert "extreme values" in warned(findings)["sobol_not_converged"]
    assert picked(findings, "sobol", "ST_interval")["beta"] == [0, 1]
    assert picked(findings, "sobol", "ST", "log(R0)") == pytest.approx({"beta": 0.5, "gamma": 0.5}, abs=0.01)


def test_failures_are_counted_and_placed_and_give_no_sobol_index():
    findings = quick("sir", outputs={"x": "sqrt(beta - 0.252) + gamma"})
    facts = summary_of(findings)["sensitivity"]["x"]
    assert facts["failed"] / facts["evaluated"] == pytest.approx(0.1, abs=0.002)
    assert "where beta is 0.2406 to 0.2514." in warned(findings)["failed_sets"]
    assert facts["sobol"]["beta"]["ST"] is None
    assert facts["constrained"]["beta"]["shapley"] > 0.9


@pytest.mark.parametrize("text", ["value(S + I + R - N, 50)", "value((S + I + R)/N, 50)", "R0 < 1", "3"])
def test_a_constant_output_is_named_and_gets_no_indices(text):
    findings = quick("sir", outputs={"x": text})
    facts = summary_of(findings)["sensitivity"]["x"]
    assert facts["constant"]
    assert "constant_output" in warned(findings)
    assert {entry["ST"] for entry in facts["sobol"].values()} == {None}
    assert all(index is None or abs(index) < 1e-6 for index in facts["local"].values())


def test_inputs_that_a_margin_joins_share_an_exact_index(study):
    priors = "".join(f'{name} = {{ prior = "uniform(0, 1)" }}\n' for name in "abc")
    rest = '[initial]\nS = "1 - a - b"\n[sensitivity]\noutputs = { y = "a + b + c" }'
    findings = study_sensitivity(study(priors, rest), seed=1)
    # On the triangle a + b has density 2s, and so variance 1/18; c has 1/12.
    assert picked(findings, "sobol", "ST", "y") == pytest.approx({"a + b": 0.4, "c": 0.6}, abs=0.01)
    assert picked(findings, "constrained", "shapley", "y") == pytest.approx(
        {"a": 0.2, "b": 0.2, "c": 0.6}, abs=0.025
    )
    assert "a and b" in warned(findings)["dependent_inputs"]


def test_indices_through_time_match_a_closed_form():
    text = 'time_unit = "day"\ninitial = { X = "a" }\nparameters = { a = 2, b = 1 }\nequations = { X = "b" }'
    table = quick(model_from_text(text), outputs="curve(X, 10)", tolerance=0.005, max_samples=8192).tables[
        "sensitivity_time_sobol"
    ]
    rows = table[table["parameter"] == "a"]
    assert rows["ST"].tolist() == pytest.approx((4 / (4 + rows["time"] ** 2)).tolist(), abs=0.005)


def test_a_peak_at_the_end_and_a_turning_relation_are_warned_of():
    findings = quick("sir", outputs=["peak(I, 20)", "(beta - 0.3)^2"])
    assert "100%" in warned(findings)["peak_not_reached"]
    assert "beta" in warned(findings)["not_monotone"]


def test_morris_effects_of_a_linear_output_are_its_slopes_times_the_ranges():
    findings = quick("sir", outputs={"x": "10*beta - 20*gamma"}, method="morris")
    assert picked(findings, "morris", "mu", "x") == pytest.approx(
        {"beta": 1.2, "gamma": -0.8, "N": 0, "I0": 0}
    )
    assert max(picked(findings, "morris", "sigma", "x").values()) < 1e-12


def test_blocks_that_travel_and_finish_in_any_order_change_no_digit():
    def backwards(function, tasks):
        return reversed([function(pickle.loads(pickle.dumps(task))) for task in reversed(list(tasks))])

    keys, model = SensitivityKeys(outputs="endemic(I)", max_samples=1024), load_model("ssirc")
    assert (
        model_sensitivity(model, keys, seed=3, mapper=backwards).summary
        == model_sensitivity(model, keys, seed=3).summary
    )


@pytest.mark.slow
def test_worker_processes_change_no_digit():
    keys, model = SensitivityKeys(outputs="total(infection, 0, 30)", max_samples=2048), load_model("sir")
    with workers(2) as pool:
        spread = model_sensitivity(model, keys, seed=3, mapper=pool.many)
    assert spread.summary == model_sensitivity(model, keys, seed=3).summary
    assert spread.summary != model_sensitivity(model, keys, seed=4).summary


def test_after_a_fit_along_a_ridge_neither_rate_alone_settles_r0(study):
    along, across, seeded = np.random.default_rng(1).standard_normal((3, 20_000))
    draws = np.column_stack(
        [0.3 * np.exp(0.3 * along + 0.001 * across), 0.1 * np.exp(0.3 * along), 3 + 0.1 * seeded]
    )
    findings = posterior_sensitivity(study(LOGNORMAL), draws, seed=1)
    assert max(picked(findings, "posterior", "S1").values()) < 0.01
    assert picked(findings, "posterior", "shapley") == pytest.approx(
        {"beta": 0.5, "gamma": 0.5, "I0": 0}, abs=0.01
    )


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ("tolerence = 0.1", 'Did you mean "tolerance"'),
        ('groups = { rates = ["beta", "gama"] }', r'(?s)sensitivity.groups.rates.*Did you mean "gamma"'),
        ('groups = { a = ["beta"], b = ["beta"] }', "already in a group"),
        ('outputs = { R0 = "beta" }', "reserved"),
        ('outputs = ["I"]', "study.toml, sensitivity.outputs"),
    ],
)
def test_a_fault_in_the_table_is_found_before_any_work(study, keys, advice):
    with pytest.raises(InputError, match=advice):
        check_sensitivity(study(LOGNORMAL, f"[sensitivity]\n{keys}"))
