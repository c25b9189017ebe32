import numpy as np
import pytest
from SALib.analyze import sobol as salib

from workbench.sensitivity import sobol
from workbench.sensitivity.sobol import Experiment, sobol_indices

V1, V2, V13 = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
ISHIGAMI_FIRST = np.array([V1, V2, 0]) / (V1 + V2 + V13)
ISHIGAMI_TOTAL = np.array([V1 + V13, V2, V13]) / (V1 + V2 + V13)
WEIGHTS = np.array([0, 1, 4.5, 9, 99, 99, 99, 99])


def ishigami(unit):
    x = np.pi * (2 * unit.T - 1)
    return (np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2)[:, None]


def g_function(unit):
    return ((abs(4 * unit - 2) + WEIGHTS) / (1 + WEIGHTS)).prod(axis=1, keepdims=True)


def history(function, inputs, factors=None, *, seed=1, tolerance=0.003, most=2**17, scale=(1.0,), **options):
    factors = factors or tuple((k,) for k in range(inputs))
    experiment = Experiment(
        function, np.asarray, inputs, factors, np.ones(len(scale)), np.array(scale), **options
    )
    return sobol_indices(experiment, seed=seed, tolerance=tolerance, max_samples=most)


def test_ishigami_indices_match_their_closed_forms():
    found = history(ishigami, 3, second_order=True)[-1]
    assert found.first.value[:, 0] == pytest.approx(ISHIGAMI_FIRST, abs=0.003)
    assert found.total.value[:, 0] == pytest.approx(ISHIGAMI_TOTAL, abs=0.003)
    assert found.second.value[:, 0] == pytest.approx([0, ISHIGAMI_TOTAL[2], 0], abs=0.003)


def test_g_function_indices_match_their_closed_forms():
    parts = 1 / (3 * (1 + WEIGHTS) ** 2)
    variance = (1 + parts).prod() - 1
    found = history(g_function, 8)[-1]
    assert found.first.value[:, 0] == pytest.approx(parts / variance, abs=0.003)
    assert found.total.value[:, 0] == pytest.approx(
        parts / (1 + parts) * (variance + 1) / variance, abs=0.003
    )


def test_a_group_takes_the_interaction_between_its_members():
    found = history(ishigami, 3, ((0, 2), (1,)))[-1]
    assert found.first.value[:, 0] == pytest.approx([ISHIGAMI_TOTAL[0], ISHIGAMI_FIRST[1]], abs=0.003)


def test_streamed_sums_give_salibs_indices_on_the_same_design():
    blocks = []

    def recorded(unit):
        blocks.append(ishigami(unit).reshape(5, -1))
        return blocks[-1].reshape(-1, 1)

    found = history(recorded, 3, tolerance=0, most=4096)[-1]
    results = np.hstack(blocks)[[0, 2, 3, 4, 1]].T.ravel()  # SALib's order is A, each AB, B
    problem = {"num_vars": 3, "names": ["a", "b", "c"]}
    theirs = salib.analyze(problem, results, calc_second_order=False, num_resamples=2, seed=1)
    assert found.total.value[:, 0] == pytest.approx(theirs["ST"], abs=1e-12)
    # SALib centres on the mean of every result, and the sums on that of A and B.
    assert found.first.value[:, 0] == pytest.approx(theirs["S1"], abs=1e-5)


def test_the_size_of_the_blocks_changes_nothing(monkeypatch):
    whole = history(g_function, 8, most=2048)[-1]
    monkeypatch.setattr(sobol, "_NUMBERS_IN_A_BLOCK", 2000)
    assert history(g_function, 8, most=2048)[-1].sums == pytest.approx(whole.sums, rel=1e-10, abs=1e-10)


def test_the_sample_doubles_until_two_in_a_row_meet_the_tolerance():
    steps = history(ishigami, 3, tolerance=0.01)
    assert [step.samples for step in steps] == [1024 * 2**k for k in range(len(steps))]
    assert [step.meets(0.01) for step in steps[-3:]] == [False, True, True]


def test_several_columns_get_a_mean_weighted_by_variance():
    found = history(lambda u: u * [1, 2, 0] + 1, 3, scale=(0.3, 0.7, np.nan))[-1]
    expected = np.array([[1, 0, np.nan, 0.2], [0, 1, np.nan, 0.8], [0, 0, np.nan, 0]])
    assert found.total.value == pytest.approx(expected, abs=0.003, nan_ok=True)


def test_a_rare_failure_is_counted_and_spoils_no_index():
    found = history(lambda u: np.where(u[:, 1:2] < 2e-4, np.nan, ishigami(u)), 3)[-1]
    assert found.failed / found.evaluated == pytest.approx(2e-4, rel=0.3)
    assert (found.failures[:, 1] < 2e-4).all()
    assert found.total.value[:, 0] == pytest.approx(ISHIGAMI_TOTAL, abs=0.004)


def test_an_infinite_variance_never_counts_as_converged():
    found = history(lambda u: u[:, :1] / u[:, 1:], 2, tolerance=0.5, most=2**14)[-1]
    assert found.samples == 2**14
    assert found.dominated


@pytest.mark.slow
def test_intervals_cover_the_true_indices_95_times_in_100():
    covered = []
    for seed in range(150):
        found = history(ishigami, 3, seed=seed, tolerance=0.02)[-1]
        for estimate, truth in ((found.first, ISHIGAMI_FIRST), (found.total, ISHIGAMI_TOTAL)):
            covered.append(abs(estimate.value[:, 0] - truth) <= estimate.margin[:, 0])
    assert 0.92 < np.mean(covered) < 0.98


def test_a_lone_factor_has_all_the_variance_however_heavy_its_tail():
    steps = history(lambda unit: 1 / unit[:, :1], 2, factors=((0,),))
    assert len(steps) == 2
    assert steps[-1].meets(0.003)
    assert (steps[-1].first.value.item(), steps[-1].total.value.item()) == (1, 1)
