"""Whole runs against answers from direct numerical integration of each posterior."""

import json

import numpy as np
import pytest

import workbench
from tests.studies import SCHOOL, STATES, run_without_report


def assert_quantiles(run, expected):
    """The share of draws under each true quantile is right within four Monte Carlo errors."""
    draws, ess = run.posterior["posterior"]["R0"].to_numpy(), run.summary["r0"]["ess_tail"]
    for share, value in zip((0.025, 0.5, 0.975), expected, strict=True):
        assert np.mean(draws < value) == pytest.approx(share, abs=4 * (share * (1 - share) / ess) ** 0.5)


def assert_means(run, **expected):
    """Each is text, so that its rounding is known."""
    for name, text in expected.items():
        found = run.summary["r0"] if name == "R0" else run.summary["posterior"]["parameters"][name]
        rounding = 0.5 * 10.0 ** -len(text.partition(".")[2])
        assert found["mean"] == pytest.approx(
            float(text), abs=4 * found["sd"] / found["ess_bulk"] ** 0.5 + rounding
        )


def assert_probability(run, expected):
    r0 = run.summary["r0"]
    assert r0["p_below_1"] == pytest.approx(expected, abs=4 * r0["p_below_1_mcse"] + 0.0005)


@pytest.fixture(scope="module")
def yogyakarta(tmp_path_factory):
    return workbench.run("yogyakarta", out=tmp_path_factory.mktemp("yogyakarta") / "run", jobs=1)


def test_yogyakartas_counts_need_r0_near_seven(yogyakarta):
    assert_quantiles(yogyakarta, (4.68, 7.16, 13.40))
    assert_means(yogyakarta, beta="0.992", alpha="0.1268", delta="0.01051")
    r0 = yogyakarta.summary["r0"]
    assert (r0["verdict"], r0["p_below_1_bound"]) == ("above", 0.001)
    assert r0["prior_p_below_1"] == pytest.approx(0.53, abs=0.01)


def test_yogyakartas_ratios_leave_it_undecided(yogyakarta):
    ratios = workbench.open_run(yogyakarta.folder / "alternatives" / "yogyakarta-ratios")
    assert_quantiles(ratios, (0.832, 0.960, 1.109))
    assert_probability(ratios, 0.710)
    assert yogyakarta.summary["alternatives"]["yogyakarta-ratios"]["r0"]["verdict"] == "undecided"


def test_the_disagreement_is_the_first_warning_and_no_probability_is_certain(yogyakarta):
    assert yogyakarta.summary["warnings"][0]["code"] == "alternatives_disagree"
    assert "under 0.1%" in str(yogyakarta)
    assert "= 0%" not in str(yogyakarta)


def test_the_summary_is_strict_json_with_the_documented_keys(yogyakarta):
    text = (yogyakarta.folder / "summary.json").read_text(encoding="utf-8")
    summary = json.loads(text, parse_constant=pytest.fail)
    assert summary["format"] == 1
    for part in (summary, summary["alternatives"]["yogyakarta-ratios"]):
        assert {"median", "mean", "interval", "p_below_1_mcse", "profile_interval"} <= set(part["r0"])
        assert {"mean", "sd", "median", "rhat", "ess_bulk"} <= set(part["posterior"]["parameters"]["beta"])
        assert part["fit"]["parameters"]["beta"]["estimate"] > 0
        assert part["sensitivity"]["R0"]["local"]["beta"] == pytest.approx(1)
        assert part["sensitivity"]["R0"]["prcc"]["beta"]["value"] > 0
        assert {"S1", "ST"} <= set(part["sensitivity"]["R0"]["sobol"]["beta"])


@pytest.mark.filterwarnings("ignore")
def test_arviz_opens_the_posterior_and_finds_the_same_diagnostics(yogyakarta):
    import arviz

    opened = arviz.from_netcdf(yogyakarta.folder / "posterior.nc")
    r0 = yogyakarta.summary["r0"]
    assert float(arviz.rhat(opened)["R0"]) == pytest.approx(r0["rhat"], rel=1e-6)
    assert float(arviz.ess(opened)["R0"]) == pytest.approx(r0["ess_bulk"], rel=1e-3)
    assert opened.log_likelihood["cases"].shape == opened.posterior_predictive["cases"].shape
    assert opened.observed_data["cases"].item() == 267


def test_the_copied_inputs_repeat_the_run(yogyakarta, tmp_path):
    again = run_without_report(yogyakarta.folder / "inputs" / "yogyakarta.toml", tmp_path / "again", "run")
    assert again.summary == yogyakarta.summary


def test_the_boarding_school(shared, tmp_path):
    run = run_without_report(SCHOOL[0], tmp_path / "run", data=shared / "data" / SCHOOL[1])
    assert_means(run, R0="3.222", beta="1.735", gamma="0.542")
    assert run.summary["r0"]["sd"] == pytest.approx(0.276, rel=0.04)
    assert run.summary["r0"]["p_below_1"] < 0.001


@pytest.mark.parametrize(
    ("state", "quantiles", "probability"),
    [("Texas", (0.99844, 0.99947, 1.00048), 0.854), ("Vermont", (0.98764, 0.99275, 0.99777), 0.997)],
)
def test_a_thin_ridge_and_a_state_with_suppressed_years(shared, tmp_path, state, quantiles, probability):
    run = run_without_report(STATES[0], tmp_path / "run", data=shared / "data" / STATES[1], regions=[state])
    assert_quantiles(run, quantiles)
    assert_probability(run, probability)
    assert run.summary["regions"][state]["r0"] == run.summary["r0"]


@pytest.mark.slow
def test_all_52_areas_converge(shared, tmp_path):
    run = run_without_report(STATES[0], tmp_path / "run", data=shared / "data" / STATES[1], jobs=None)
    assert [run.region(name).summary["posterior"]["converged"] for name in run.regions] == [True] * 52
