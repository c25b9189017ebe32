import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.pooling.hierarchies import NORMAL, TABLE, exact_normal_posterior
from tests.studies import (
    BY_DISTRICT,
    CONJUGATE,
    EXAMPLES,
    SCHOOL,
    STATES,
    district_table,
    run_without_report,
    write_study,
)
from workbench.posterior.verdict import chance
from workbench.report.run.pooling_section import pooling_section
from workbench.runs.plan import plan_run

NUTS = '\n[sampler]\nmethod = "nuts"\n'
SHORT = "\n[sampler]\nmax_steps = 100\n"
TWO = {"Sleman": (18, 14, 20, 16), "Bantul": (8, 11, 7, 10)}
EMPTY = {"Nowhere": ("",) * 4}


def pooled(kind, study=BY_DISTRICT):
    return study.replace('"gamma(2, 2)"', f'"gamma(2, 2)", pooling = "{kind}"')


def codes(summary):
    return {warning["code"] for warning in summary["warnings"]}


def assert_share(event, expected):
    share, error, _ = chance(np.asarray(event), 2_000)
    assert share == pytest.approx(expected, abs=4 * error)


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    """A pooled run that has too few steps to converge."""
    folder = tmp_path_factory.mktemp("pooled")
    return run_without_report(
        write_study(folder, pooled("partial") + SHORT, district_table(TWO | EMPTY)), folder / "run"
    )


def test_a_region_without_data_does_not_stop_the_others(short):
    assert set(short.regions) == {*TWO, *EMPTY}
    assert codes(short.summary["regions"]["Nowhere"]) == {"region_failed"}
    assert short.summary["pooling"]["regions"] == 2


def test_if_the_whole_did_not_converge_no_region_has_a_verdict(short):
    assert not short.summary["pooling"]["converged"]
    for name in TWO:
        assert short.summary["regions"][name]["r0"]["verdict"] == "withheld"
        assert "not_converged" in codes(short.summary["regions"][name])
    assert "no pooled estimates" in pooling_section(short)[-1].text


def test_the_file_holds_the_centre_and_spread_with_their_priors(short):
    posterior, log_prior = short.posterior["posterior"], short.posterior["log_prior"]
    assert posterior["R0"].dims == ("chain", "draw", "region")
    assert posterior["beta.spread"].dims == short.posterior["prior"]["beta.spread"].dims == ("chain", "draw")
    assert set(log_prior.data_vars) == {"beta.centre", "beta.spread"}
    expected = stats.gamma(2, scale=0.5).logpdf(posterior["beta.centre"])
    assert log_prior["beta.centre"].to_numpy() == pytest.approx(expected, abs=1e-5)


def test_the_prior_probability_is_that_of_the_hierarchy_and_the_fit_that_of_the_region_alone(short):
    random, region = np.random.default_rng(0), short.summary["regions"]["Bantul"]
    assert short.summary["pooling"]["parameters"]["beta"]["spread_prior"] == "halfnormal(sd=0.77)"
    r0 = random.gamma(2, 0.5, 10**6) * np.exp(0.77 * random.standard_normal((2, 10**6)).prod(axis=0))
    assert region["r0"]["prior_p_below_1"] == pytest.approx(np.mean(r0 < 1), abs=0.007)
    assert region["alone"]["r0"]["prior_p_below_1"] == pytest.approx(stats.gamma(2).cdf(2), abs=0.001)
    assert region["fit"]["r0"]["estimate"] == pytest.approx(0.9, rel=1e-4)


@pytest.mark.parametrize("table", [None, {"Bantul": TWO["Bantul"]} | EMPTY], ids=["no regions", "one usable"])
def test_with_nothing_to_pool_the_prior_is_the_regions_own_and_a_warning_says_so(tmp_path, table):
    texts = (pooled("partial"), district_table(table)) if table else (pooled("partial", CONJUGATE),)
    summary = run_without_report(write_study(tmp_path, *texts), tmp_path / "run").summary
    assert "not_pooled" in codes(summary)
    assert "pooling" not in summary
    r0 = (summary["regions"]["Bantul"] if table else summary)["r0"]
    assert r0["p_below_1"] == pytest.approx(stats.gamma(38).cdf(42), abs=4 * r0["p_below_1_mcse"])


def test_a_run_that_stops_at_the_fit_says_that_it_did_not_pool(tmp_path):
    run = run_without_report(
        write_study(tmp_path, pooled("shared"), district_table(TWO)), tmp_path / "run", "fit"
    )
    assert "not_pooled" in codes(run.summary)


def test_a_study_can_choose_nuts_for_one_region(tmp_path):
    run = run_without_report(write_study(tmp_path, CONJUGATE + NUTS + "max_steps = 200"), tmp_path / "run")
    assert run.summary["posterior"]["sampler"]["method"] == "nuts"
    assert_share(run.posterior["posterior"]["R0"] < 1, stats.gamma(38).cdf(42))


@pytest.mark.slow
def test_strong_and_weak_regions_together_match_the_exact_normal_hierarchy(tmp_path):
    run = run_without_report(write_study(tmp_path, NORMAL, TABLE), tmp_path / "run")
    assert run.summary["pooling"]["converged"]
    assert run.summary["pooling"]["sampler"]["divergences"] == 0
    posterior = run.posterior["posterior"]
    spreads, weights, means, sds = exact_normal_posterior()
    for edge in (0.1, 0.2, 0.5):
        assert_share(posterior["beta.spread"] < edge, weights[spreads < edge].sum())
    for k, draws in enumerate([posterior["beta.centre"], *posterior["R0"].transpose("region", ...)]):
        for edge in weights @ (means[:, [k]] + sds[:, [k]] * [-1.5, 0, 1.5]):
            assert_share(np.log(draws) < edge, weights @ stats.norm(means[:, k], sds[:, k]).cdf(edge))
    assert [block.name for block in pooling_section(run) if hasattr(block, "draw")] == ["pooling"]


@pytest.mark.slow
def test_a_shared_parameter_has_the_posterior_of_all_the_counts_and_an_odd_region_is_named(tmp_path):
    counts = TWO | {"Odd": (0, 0, 1, 0), "Usual": (9, 8, 10, 9)}
    run = run_without_report(
        write_study(tmp_path, pooled("shared"), district_table(counts)), tmp_path / "run"
    )
    r0 = run.posterior["posterior"]["R0"]
    assert (r0 == r0.isel(region=0)).all()
    assert_share(r0.isel(region=0) < 0.9, stats.gamma(2 + np.sum(list(counts.values()))).cdf(0.9 * 162))
    assert "pooling_conflict" in codes(run.summary["regions"]["Odd"])
    assert "pooling_conflict" not in codes(run.summary["regions"]["Usual"])


@pytest.mark.slow
def test_the_numbers_depend_on_neither_the_jobs_nor_an_interruption(tmp_path, short):
    study = write_study(tmp_path, pooled("partial") + SHORT, district_table(TWO | EMPTY))

    def interrupt(stage, done, total):
        if stage == "Sampling" and done > 50:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_without_report(study, tmp_path / "run", progress=interrupt)
    assert run_without_report(study, tmp_path / "run", jobs=2, resume=True).summary == short.summary


@pytest.mark.slow
@pytest.mark.parametrize(
    ("example", "region", "shares"),
    [
        ("yogyakarta", None, {4.68: 0.025, 7.16: 0.5, 13.40: 0.975}),
        ("yogyakarta-ratios", None, {0.832: 0.025, 1: 0.710, 1.109: 0.975}),
        (STATES, "Texas", {0.99844: 0.025, 1: 0.854, 1.00048: 0.975}),
        (STATES, "Vermont", {0.98764: 0.025, 0.99275: 0.5, 0.99777: 0.975}),
        (SCHOOL, None, {}),
    ],
    ids=["yogyakarta", "ratios", "texas", "vermont", "school"],
)
def test_nuts_agrees_with_quadrature_and_with_emcee(tmp_path, request, example, region, shares):
    bundled = isinstance(example, str)
    name, data = (
        (example, None) if bundled else (example[0], request.getfixturevalue("shared") / "data" / example[1])
    )
    job = plan_run(name, "sample", data, [], None).main
    data, runs = data or next(iter(job.dataset.files.values())), {}
    shutil.copy(EXAMPLES / "closed-sir.toml", tmp_path)
    for method in ("nuts", "emcee"):
        lines = [line for line in job.study.text.splitlines() if not line.startswith("alternatives")]
        study = write_study(tmp_path, "\n".join(lines) + NUTS.replace("nuts", method))
        runs[method] = run_without_report(
            study, tmp_path / method, data=data, regions=[region] * bool(region)
        )
        assert runs[method].summary["posterior"]["converged"]
    for edge, share in shares.items():
        assert_share(runs["nuts"].posterior["posterior"]["R0"] < edge, share)
    first, second = (run.summary["r0"] for run in runs.values())
    error = np.hypot(*(r0["sd"] / np.sqrt(r0["ess_bulk"]) for r0 in (first, second)))
    assert first["mean"] == pytest.approx(second["mean"], abs=4 * error)


@pytest.mark.slow
def test_on_simulated_districts_pooling_finds_the_spread_and_helps_the_small_ones(tmp_path):
    from benchmarks.pooling import DATA_SETS, SMALL, SPREAD, error, simulated_districts

    # The dozen small districts of one data set are too few to measure a ratio of errors.
    results, tables = zip(*(simulated_districts(tmp_path, seed) for seed in range(DATA_SETS)), strict=True)
    assert all(result.summary["pooling"]["converged"] for result in results)
    spreads = [result.summary["pooling"]["parameters"]["r"]["spread"] for result in results]
    standard_error = np.linalg.norm([spread["sd"] for spread in spreads]) / DATA_SETS
    assert standard_error < SPREAD / 5
    assert np.mean([spread["mean"] for spread in spreads]) == pytest.approx(SPREAD, abs=3 * standard_error)
    small = pd.concat(tables).query(f"women == {SMALL}")
    assert error(small, "pooled") < 0.7 * error(small, "alone")
