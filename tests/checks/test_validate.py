import json

import numpy as np
import pytest

from tests.studies import BY_DISTRICT, CONJUGATE, district_table, write_study
from workbench.api.validate import validate
from workbench.checks.calibration import calibration_findings
from workbench.checks.replicates import Design, Replicate, design_rows, replicate, simulate
from workbench.errors import InputError
from workbench.posterior.draws import Draws
from workbench.study.file import load_study, read_data
from workbench.study.problem import problem_for


def design_of(path, refit, truth=None):
    study = load_study(path)
    rows = design_rows(study, read_data(study), "")
    return Design(study, load_study(truth) if truth else study, rows, 1, refit)


def exact(problem, seed, weight=1.0):
    """The conjugate study's posterior, with the data given so much weight."""
    series = problem.observations["cases"]
    shape, rate = 2 + weight * series.low.sum(), 2 + weight * series.exposure.sum()
    rates = np.random.default_rng(seed).gamma(shape, 1 / rate, (1000, 1))
    return Draws(problem.space.free(rates).reshape(4, -1, 1), 1, {}, True, {})


def outcome(design, count):
    findings = calibration_findings([replicate(design, k) for k in range(count)])
    return findings.summary["validation"], [warning.code for warning in findings.warnings]


def test_an_exact_posterior_is_calibrated(tmp_path):
    found, codes = outcome(design_of(write_study(tmp_path), exact), 100)
    assert (found["calibrated"], codes, list(found["quantities"])) == (
        True,
        [],
        ["R0", "beta", "log-likelihood"],
    )


@pytest.mark.parametrize("weight", [4, 0], ids=["overconfident", "ignores the data"])
def test_a_wrong_posterior_is_caught(tmp_path, weight):
    found, codes = outcome(design_of(write_study(tmp_path), lambda *given: exact(*given, weight)), 100)
    assert (found["calibrated"], codes) == (False, ["miscalibrated"])


def test_a_wrong_likelihood_is_caught(tmp_path):
    noisy = write_study(tmp_path, CONJUGATE.replace('"poisson"', '"negbin(size=2)"'), name="noisy.toml")
    found, codes = outcome(design_of(write_study(tmp_path), exact, noisy), 60)
    assert codes == ["miscalibrated"]
    assert found["quantities"]["R0"]["coverage"]["90"] < 0.75


def test_replicates_without_convergence_or_a_result_are_counted():
    good = [Replicate({"k": 1}, {"k": (k + 0.5) / 16}, converged=k >= 2) for k in range(16)]
    findings = calibration_findings(good + [Replicate({"k": 1}, error="no fit")] * 4)
    found = findings.summary["validation"]
    assert (found["replicates"], found["not_converged"], found["no_result"]) == (20, 6, 4)
    assert found["quantities"]["k"]["coverage"]["50"] == 8 / 20
    assert "no fit" in findings.warnings[-1].message


def test_simulated_cells_keep_the_designs_times_gaps_and_censoring(tmp_path):
    text = CONJUGATE.replace('time = "day"', 'time = "day"\ncensored = { few = [0, 6] }')
    design = design_of(write_study(tmp_path, text, "day,cases\n0,8\n1,\n2,few\n5,10\n"), exact)
    source, random = problem_for(design.study, design.rows), np.random.default_rng(0)
    simulated = [simulate(source, random)[1]["cases"] for _ in range(30)]
    assert all(series.start.tolist() == [0, 2, 5] for series in simulated)
    low, high = (np.array([getattr(series, end) for series in simulated]) for end in ("low", "high"))
    assert (((low == 0) & (high == 6)) | ((low == high) & (low > 6))).all()
    assert (low < high).any(axis=0).all() and (low == high).any(axis=0).all()


def test_the_command_validates_one_regions_design_with_the_real_sampler(command, tmp_path):
    study = write_study(tmp_path, BY_DISTRICT, district_table())
    code, _, error = command("validate", study)
    assert code == 2 and '--region "Bantul"' in error
    options = ("--region", "sleman", "--replicates", 10, "--jobs", 1, "--out", "v", "--json")
    code, output, _ = command("validate", study, *options)
    found = json.loads(output)["validation"]
    assert (code, found["calibrated"], found["replicates"], found["not_converged"]) == (0, True, 10, 0)
    assert {path.stem for path in (tmp_path / "v" / "figures").iterdir()} == {
        "ranks",
        "coverage",
        "reliability",
    }


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"replicates": 3}, "--replicates"),
        ({"seed": -1}, "--seed"),
        ({"truth": "tristan"}, "the same series"),
    ],
)
def test_bad_options_are_refused(tmp_path, options, said):
    with pytest.raises(InputError, match=said):
        validate("validation/sitr", out=tmp_path / "v", **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "truth", "calibrated"),
    [("sitr", None, True), ("svictr", None, True), ("sitr-poisson", "validation/sitr", False)],
)
def test_the_bundled_designs(tmp_path, study, truth, calibrated):
    result = validate(
        f"validation/{study}", truth=truth, replicates=40 if calibrated else 100, out=tmp_path / "v"
    )
    assert result.summary["validation"]["calibrated"] == calibrated
    assert 0.25 < (result.tables["replicates"]["true R0"] < 1).mean() < 0.75
