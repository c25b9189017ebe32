import sys

import numpy as np
import pytest
from scipy import stats

from tests.pooling.hierarchies import NORMAL, TABLE, joint_of
from tests.studies import write_study
from workbench.errors import InputError
from workbench.runs.plan import plan_run


def with_spread(text):
    return NORMAL.replace('"partial"', f'"partial", spread = "{text}"')


def plan(folder, study, stage="run", regions=()):
    return plan_run(write_study(folder, study, TABLE), stage, None, list(regions), None)


@pytest.mark.parametrize(
    ("prior", "expected"),
    [
        ('"lognormal(1, 0.5)"', "halfnormal(sd=0.5)"),
        ('"normal(300, 20)", bounds = [-inf, inf]', "halfnormal(sd=20)"),
        ('"uniform(0, 5)"', "halfnormal(sd=1.7)"),
    ],
)
def test_the_default_spread_is_as_wide_as_the_prior_on_its_transformed_scale(tmp_path, prior, expected):
    population = joint_of(tmp_path, NORMAL.replace('"lognormal(1, 0.5)"', prior), TABLE).population
    assert population.spreads["beta"].text == expected


def test_a_regions_prior_adds_the_spread_to_the_centres(tmp_path):
    population = joint_of(tmp_path, with_spread("exponential(2)"), TABLE).population
    tops, free = population.draw_prior(np.random.default_rng(0), 40_000, 6)
    assert stats.kstest(tops[:, 0], stats.norm(0, 0.5).cdf).pvalue > 0.001
    assert stats.kstest(np.exp(tops[:, 1]), stats.expon(0, 0.5).cdf).pvalue > 0.001
    assert stats.kstest((free[:, 0] - tops[:, 0]) / np.exp(tops[:, 1]), "norm").pvalue > 0.001


def test_the_prior_is_cut_off_where_any_region_breaks_a_bound(tmp_path):
    study = NORMAL.replace("gamma = 1", 'gamma = { value = "1.3 - beta" }')
    population, random = joint_of(tmp_path, study, TABLE).population, np.random.default_rng(0)
    free = population.draw_prior(random, 40_000, 6)[1]
    centre, spread = random.normal(0, 0.5, (2, 200_000, 1))
    regions = centre + spread * random.standard_normal((200_000, 6))
    kept = regions[(regions < np.log(1.3)).all(axis=1)]
    assert free.max() < np.log(1.3)
    assert np.mean(free < 0) == pytest.approx(np.mean(kept < 0), abs=0.015)


@pytest.mark.parametrize(
    ("text", "said"),
    [("0.3", "halfnormal"), ("halfnorml(1)", "Did you mean"), ("uniform(-2, -1)", "within the bounds")],
)
def test_a_faulty_spread_is_refused_with_its_key(tmp_path, text, said):
    with pytest.raises(InputError, match=rf"(?s)parameters\.beta\.spread.*{said}"):
        plan(tmp_path, with_spread(text))


def test_emcee_is_refused_only_where_there_are_regions_to_pool(tmp_path):
    study = NORMAL + '[sampler]\nmethod = "emcee"'
    with pytest.raises(InputError, match=r"sampler\.method: emcee cannot sample pooled regions"):
        plan(tmp_path, study)
    assert plan(tmp_path, study, regions=["D1"]).main.regions == ["D1"]


@pytest.mark.parametrize("study", [NORMAL, NORMAL.replace("partial", "none") + '[sampler]\nmethod = "nuts"'])
def test_a_missing_nutpie_is_refused_before_any_work_unless_it_is_not_needed(tmp_path, monkeypatch, study):
    monkeypatch.setitem(sys.modules, "nutpie", None)
    with pytest.raises(InputError, match=r"pip install .*\[nuts\]"):
        plan(tmp_path, study)
    assert plan(tmp_path, study, "fit").main.stage == "fit"
