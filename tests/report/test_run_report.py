import copy
import dataclasses
import re
import shutil

import numpy as np
import pytest
from scipy import stats

from tests.studies import BY_DISTRICT, CONJUGATE, district_table, write_study
from workbench.api.run import run
from workbench.report.answer import answer_text
from workbench.report.run.draws import density
from workbench.report.run.opening import opening
from workbench.report.run.run_report import write_report

DECAY = 'time_unit = "day"\n[initial]\nX = 100\n[parameters]\nk = 0.1\n[equations]\nX = "-k*X"\n'
DECAY_STUDY = """
model = "decay.toml"
parameters.k = { prior = "lognormal(0.1, 1)" }
data = { file = "counts.csv", time = "date", censored = { few = [0, 60] } }
observe.cases = { value = "X", likelihood = "poisson" }
"""


def test_a_disagreement_is_the_first_thing_said(one_run, text_of, awkward):
    text = text_of(one_run.folder / "report.html")
    order = [
        awkward,
        "The answer depends on the assumptions",
        "Lead note.",
        "Other",
        "Later note.",
        "Methods",
    ]
    assert [text.index(part) for part in order] == sorted(text.index(part) for part in order)
    assert answer_text(one_run).splitlines()[2] == "The answer depends on the assumptions. Lead note."


def test_the_numbers_on_the_page_are_those_of_the_exact_posterior(one_run, text_of):
    text = text_of(one_run.folder / "report.html")
    shown = re.search(r"([\d.]+) \(([\d.]+) to ([\d.]+)\) ([\d.]+)% \(±([\d.]+)%\) undecided", text)
    *quantiles, percent, error = map(float, shown.groups())
    exact = stats.gamma(38, scale=1 / 42)
    assert quantiles == pytest.approx(exact.ppf([0.5, 0.025, 0.975]), abs=0.03)
    assert percent == pytest.approx(100 * exact.cdf(1), abs=4 * error)
    assert "under 0.1% above 1" in text


def test_a_report_is_rebuilt_to_the_byte(one_run, command, tmp_path):
    folder = shutil.copytree(one_run.folder, tmp_path / "moved")
    shutil.rmtree(folder / "figures")
    (folder / "report.html").unlink()
    assert command("report", folder)[0] == 0

    def files(root):
        return {path.relative_to(root): path.read_bytes() for path in root.rglob("*") if path.is_file()}

    assert files(folder) == files(one_run.folder)
    assert {"r0.png", "r0.svg", "fit.png", "traces.svg"} <= {path.name for path in files(folder)}


def test_a_damaged_folder_keeps_its_old_report(one_run, command, tmp_path):
    folder = shutil.copytree(one_run.folder, tmp_path / "damaged")
    (folder / "posterior.nc").write_bytes(b"cut short")
    code, _, error = command("report", folder)
    assert code == 2 and "posterior.nc" in error
    assert (folder / "report.html").read_bytes() == (one_run.folder / "report.html").read_bytes()
    assert command("report", tmp_path)[0] == 2


def test_a_withheld_verdict_shows_no_probability_or_interval(one_run, tmp_path, text_of):
    summary = copy.deepcopy(one_run.summary) | {"alternatives": {}}
    summary["r0"] |= {"verdict": "withheld", "p_below_1": 0.4321, "median": 0.777, "interval": [0.555, None]}
    summary["posterior"]["converged"] = False
    summary["warnings"] = [{"code": "not_converged", "message": "Try this."}]
    withheld = dataclasses.replace(one_run, summary=summary)
    text = text_of(write_report(withheld, tmp_path))
    assert text.index("No verdict") < text.index("Try this.") < text.index("Lead note.")
    figure = (tmp_path / "figures" / "r0.svg").read_text(encoding="utf-8")
    assert not re.search(r"43(\.2)?%|0\.777|0\.555", text + answer_text(withheld))
    assert "Not converged" in figure and "P(R" not in figure


def test_a_run_stopped_at_the_fit_gives_the_estimate_and_no_verdict(tmp_path, text_of):
    result = run(write_study(tmp_path, CONJUGATE), out=tmp_path / "run", jobs=1, until="fit")
    text = text_of(result.folder / "report.html")
    # 36 counts over an exposure of 40 give 36/40 with a standard error of 6/40.
    assert "At the best fit R₀ is 0.90 ± 0.15" in text and "R0 = 0.90 ± 0.15" in str(result)
    assert "probability that" not in text and "emcee" not in text


def test_a_model_without_r0_and_with_censored_and_missing_dates(tmp_path, text_of):
    (tmp_path / "decay.toml").write_text(DECAY, encoding="utf-8")
    counts = "date,cases\n2021-03-01,98\n2021-03-02,91\n2021-03-03,\n2021-03-04,70\n2021-03-08,few\n"
    result = run(write_study(tmp_path, DECAY_STUDY, counts), out=tmp_path / "run", jobs=1, until="sample")
    text = text_of(result.folder / "report.html")
    assert "has no R₀" in text and "has no R0" in str(result)
    assert "3 observations and 1 censored cell." in text
    figure = (result.folder / "figures" / "fit.svg").read_text(encoding="utf-8")
    assert "Censored" in figure
    assert re.findall(r">(\d\d \w{3}|\d{4})</text>", figure) == [
        *(f"0{day} Mar" for day in range(1, 9)),
        "2021",
    ]


def test_regions_stopped_at_the_fit_are_listed(tmp_path, text_of):
    result = run(
        write_study(tmp_path, BY_DISTRICT, district_table()), out=tmp_path / "run", jobs=1, until="fit"
    )
    assert "Sleman 1.70 ± 0.21" in text_of(result.folder / "report.html")


@pytest.mark.parametrize("count", [64, pytest.param(514, marks=pytest.mark.slow)])
def test_many_regions_get_a_sketch_each_and_no_more_figures(
    count, many_regions, regional_run, tmp_path, text_of
):
    path = write_report(many_regions(count), tmp_path)
    page, text = path.read_text(encoding="utf-8"), text_of(path)
    assert page.count('<svg class="fit"') == count - 1 and page.count('<svg class="forest"') == count - 2
    assert len(list((tmp_path / "figures").iterdir())) == len(
        list((regional_run.folder / "figures").iterdir())
    )
    assert len(page) < 400_000 + 5_000 * count
    assert f"below 1 in one of {count} regions, and above 1 in one" in text
    assert "Could not be fitted (1): District 0" in text and "No rows." in text
    assert "District 1 – – – withheld" in text and "12.3%" not in text


def test_a_drawn_density_follows_the_true_one_and_stops_at_a_bound():
    x, height = density(np.random.default_rng(1).exponential(size=100_000) + 1)
    assert x.min() > 1
    np.testing.assert_allclose(height, np.exp(1 - x), atol=0.08)


@pytest.mark.slow
def test_yogyakarta_opens_with_its_finding(tmp_path, text_of):
    text = text_of(run("yogyakarta", out=tmp_path / "run", jobs=1).folder / "report.html")
    assert "One year of counts cannot settle" in text[:250]
    assert re.search(
        r"7\.\d\d \(4\.\d\d to 13\.\d\d\) under 0\.\d% above 1 .* 0\.96 \(0\.83 to 1\.11\) 7", text[:800]
    )


def test_a_fragile_verdict_is_said_beside_the_answer(regional_run):
    summary = copy.deepcopy(regional_run.summary)
    turning = {"name": "gamma", "kind": "parameter", "changes_verdict": True}
    for name, region in summary["regions"].items():
        region["checks"] = {"leans_on": [turning] * (name == "Bantul")}
    fragile = dataclasses.replace(regional_run, summary=summary)
    sentence = "A 10% error in the fixed value of gamma could change the verdict in 1 of 3 regions."
    assert sentence in answer_text(fragile)
    assert sentence in repr(opening(fragile)[0])
