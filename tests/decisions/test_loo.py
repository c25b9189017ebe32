import numpy as np
import pytest
from scipy import stats

from workbench.decisions.loo import leave_one_out, stacking_weights


def conjugate(counts):
    draws = np.random.default_rng(1).gamma(2 + counts.sum(), 1 / (0.2 + len(counts)), (4, 2000, 1))
    return stats.poisson.logpmf(counts, draws)


def test_scores_match_exact_leave_one_out():
    counts = np.array([8, 11, 7, 10, 15, 4, 9, 12])
    rate = 0.2 + len(counts) - 1
    found = leave_one_out(conjugate(counts))
    assert found.elpd == pytest.approx(
        stats.nbinom.logpmf(counts, 2 + counts.sum() - counts, rate / (rate + 1)), abs=0.04
    )
    assert (found.pareto_k < found.good_k).all()


def test_an_outlier_has_a_high_pareto_k():
    found = leave_one_out(conjugate(np.array([8, 11, 7, 10, 70])))
    assert found.pareto_k[-1] > found.good_k


def test_a_cell_that_every_draw_fits_alike_keeps_its_score():
    assert leave_one_out(np.full((4, 100, 2), -1.5)).elpd == pytest.approx([-1.5, -1.5])


def test_stacking_matches_a_closed_form():
    # The maximum of 7 log(0.1 + 0.8 w) + 3 log(0.9 - 0.8 w) is at w = 0.75; the third run adds nothing.
    densities = np.array([[0.9, 0.1, 0.1]] * 7 + [[0.1, 0.9, 0.1]] * 3)
    assert stacking_weights(np.log(densities)) == pytest.approx([0.75, 0.25, 0], abs=1e-5)


def test_runs_that_predict_identically_share_the_weight():
    assert stacking_weights(np.tile([[-1.0], [-3.0]], 2)) == pytest.approx([0.5, 0.5])
