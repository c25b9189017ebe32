import json
import shutil

import numpy as np
import pytest
from scipy import stats

from tests.studies import BY_DISTRICT, CONJUGATE, COUNTS, district_table, run_without_report, write_study
from workbench.api.compare import compare
from workbench.bundled import STUDIES
from workbench.errors import InputError

RENAMED = CONJUGATE.replace("[observe.cases]", '[observe."new/cases"]\ncolumn = "cases"')
RUNS = {
    "base": (CONJUGATE, COUNTS, "sample"),
    "doubled": (RENAMED.replace("exposure = 10", "exposure = 5"), COUNTS, "sample"),
    "density": (CONJUGATE.replace('"poisson"', '"normal(sigma=3)"'), COUNTS, "sample"),
    "outlier": (CONJUGATE, COUNTS + "4,90\n", "sample"),
    "fit": (CONJUGATE, COUNTS, "fit"),
    "districts": (BY_DISTRICT, district_table({"Bantul": (8, 11, 7, 10), "Sleman": (18, 14, 20)}), "sample"),
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    for name, (study, counts, stage) in RUNS.items():
        run_without_report(write_study(folder, study, counts), folder / name, stage)
    return folder


def codes(result):
    return [warning["code"] for warning in result.summary["warnings"]]


def test_runs_on_the_same_cells_are_scored_as_exact_leave_one_out_and_averaged(runs):
    result = compare([runs / "base", runs / "doubled"])
    (group,), counts = result.summary["groups"], np.array([8, 11, 7, 10])
    mean = 0
    for name, exposure in (("base", 10), ("doubled", 5)):
        rate = 2 + 3 * exposure
        exact = stats.nbinom.logpmf(counts, 38 - counts, rate / (rate + exposure)).sum()
        assert group["ranking"][name]["elpd"] == pytest.approx(exact, abs=0.08)
        mean += group["ranking"][name]["weight"] * stats.gamma(38, scale=1 / (2 + 4 * exposure)).cdf(1)
    assert group["average"]["p_below_1"] == pytest.approx(mean, abs=0.02)
    assert codes(result) == ["few_observations", "models_disagree"]


@pytest.mark.parametrize(("other", "reason"), [("density", "a density"), ("outlier", "of 4 and 5 cells")])
def test_runs_on_other_observations_are_shown_and_not_ranked(runs, other, reason):
    result = compare([runs / "base", runs / other])
    assert (result.summary["groups"], codes(result)) == ([], ["different_data"])
    assert reason in " ".join(repr(result).split())
    assert result.table["p_below_1"].notna().all()


def test_a_cell_that_sways_its_fit_is_warned_of_and_paths_tell_equal_names_apart(runs, tmp_path):
    result = compare([runs / "outlier", shutil.copytree(runs / "outlier", tmp_path / "copy" / "outlier")])
    assert codes(result) == ["loo_unreliable", "few_observations"]
    assert "copy/outlier" in result.summary["runs"]


def test_withheld_and_fit_only_runs_give_no_probability_and_no_rank(runs, tmp_path):
    path = shutil.copytree(runs / "base", tmp_path / "stuck") / "summary.json"
    summary = json.loads(path.read_text(encoding="utf-8"))
    summary["posterior"]["converged"], summary["r0"]["verdict"] = False, "withheld"
    path.write_text(json.dumps(summary), encoding="utf-8")
    result = compare([runs / "base", path.parent, runs / "fit"], out=tmp_path / "out")
    assert result.table["status"].tolist() == ["sampled", "withheld", "fit_only"]
    assert result.table["p_below_1"].notna().tolist() == [True, False, False]
    assert not result.summary["groups"]
    assert "stuck is not ranked: its sampler did not converge" in repr(result)


def test_many_regions_are_compared_one_at_a_time(runs, tmp_path):
    copy = shutil.copytree(runs / "districts", tmp_path / "copy")
    result = compare([runs / "districts", copy, runs / "base"], out=tmp_path / "out")
    regions = result.summary["regions"]
    assert {name: [g["cells"] for g in found["groups"]] for name, found in regions.items()} == {
        "Bantul": [4],
        "Sleman": [3],
        "": [],
    }
    assert regions["Bantul"]["groups"][0]["average"]["p_below_1"] == pytest.approx(0.753, abs=0.02)
    assert "In 2 of 3 regions" in repr(result)


@pytest.mark.parametrize(
    ("names", "words"),
    [(["base"], "two or more"), (["base", "base"], "twice"), (["base", "."], "not a run folder")],
)
def test_what_cannot_be_compared_is_refused(runs, names, words):
    with pytest.raises(InputError, match=words):
        compare([runs / name for name in names])


def test_the_command_prints_json_and_writes_a_report_that_can_be_rebuilt(runs, command, tmp_path):
    code, out, _ = command("compare", runs / "base", runs / "doubled", "--out", "both", "--json")
    assert code == 0
    assert json.loads(out) == json.loads((tmp_path / "both" / "summary.json").read_text(encoding="utf-8"))
    (tmp_path / "both" / "report.html").unlink()
    assert command("report", "both")[0] == 0
    assert "Which predicts best" in (tmp_path / "both" / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_registry_series_cannot_tell_the_five_papers_models_apart(shared, tmp_path):
    data = shared / "data" / "scotland_phs_incidence_1997-2021_cut.csv"
    studies = sorted((STUDIES / "comparison").glob("*.toml"))
    done = [run_without_report(study, tmp_path / study.stem, data=data) for study in studies]
    for run in done:
        prior_on_r0 = run.summary["posterior"]["parameters"]["reproduction"]["median"]
        assert run.summary["r0"]["median"] == pytest.approx(prior_on_r0, rel=1e-9)
    (group,) = compare([run.folder for run in done]).summary["groups"]
    assert (group["cells"], len(group["average"]["range_over"])) == (25, 5)
