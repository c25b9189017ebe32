import numpy as np
import pytest
from scipy import stats

from workbench.sensitivity.prcc import REPLICATES, partial_rank_correlations, replicated_hypercubes


def ratio(x):
    return (x[:, 0] + 0.5) / (x[:, 1] + 0.05 * x[:, 2] + 0.3)


def by_residuals(x, y, k):
    others = np.column_stack([np.ones(len(x)), stats.rankdata(np.delete(x, k, axis=1), axis=0)])
    ranks = stats.rankdata(x[:, k]), stats.rankdata(y)
    return stats.pearsonr(*(r - others @ np.linalg.lstsq(others, r)[0] for r in ranks)).statistic


@pytest.mark.parametrize("function", [ratio, lambda x: 1.0 * (ratio(x) < 1)], ids=["smooth", "tied"])
def test_prcc_and_p_values_match_the_correlation_of_rank_residuals(function):
    x = replicated_hypercubes(800, 4, np.random.default_rng(1))
    found = partial_rank_correlations(x, function(x)[:, None])
    expected = np.array([by_residuals(x, function(x), k) for k in range(4)])
    t = expected * np.sqrt((800 - 5) / (1 - expected**2))
    assert found.coefficient.value[:, 0] == pytest.approx(expected, abs=1e-9)
    assert found.p_value[:, 0] == pytest.approx(2 * stats.t.sf(abs(t), 800 - 5), rel=1e-5)
    assert found.monotone.all()


def test_each_replicate_has_one_point_in_every_slice():
    x = replicated_hypercubes(10 * REPLICATES, 3, np.random.default_rng(1)).reshape(REPLICATES, 10, 3)
    assert (np.sort((10 * x).astype(int), axis=1) == np.arange(10)[:, None]).all()


def test_a_relation_that_turns_is_flagged():
    x = replicated_hypercubes(4096, 3, np.random.default_rng(1))
    found = partial_rank_correlations(x, ((x[:, 0] - 0.4) ** 2 + 0.3 * x[:, 1])[:, None])
    assert found.monotone[:, 0].tolist() == [False, True, True]


def test_an_input_that_fixes_the_output_leaves_the_others_at_zero():
    x = replicated_hypercubes(1024, 3, np.random.default_rng(1))
    found = partial_rank_correlations(x, np.exp(-x[:, :1]))
    assert found.coefficient.value[:, 0] == pytest.approx([-1, 0, 0], abs=1e-6)


@pytest.mark.slow
def test_intervals_cover_the_large_sample_value_about_95_times_in_100():
    def estimate(samples, seed):
        x = replicated_hypercubes(samples, 4, np.random.default_rng(seed))
        return partial_rank_correlations(x, ratio(x)[:, None]).coefficient

    truth = estimate(2**21, 1000).value
    covered = [abs(e.value - truth) <= e.margin for e in (estimate(4096, seed) for seed in range(300))]
    assert 0.92 < np.mean(covered) < 0.99
