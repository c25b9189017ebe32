from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

from tests.studies import problem_of, write_study
from workbench.posterior.diagnostics import diagnose
from workbench.posterior.ensemble import rescue, still_arriving
from workbench.posterior.sampling import sample
from workbench.posterior.verdict import chance, r0_summary
from workbench.study.transforms import Transform


@dataclass
class Known:
    """A target whose posterior is exactly `log_posterior`, inside a wide normal prior."""

    log_posterior: object
    dimension: int

    def draw_prior(self, random, count):
        return random.normal(0, 10, (count, self.dimension))

    def log_densities(self, free):
        prior = -(free**2).sum(axis=1) / 200
        return prior, self.log_posterior(free) - prior


def columns(free):
    return {f"x{k}": column for k, column in enumerate(free.T)}


def follows(values, law, ess):
    """Whether the mean and variance are within four Monte Carlo errors."""
    mean_error, variance_error = law.std() / ess**0.5, law.var() * ((law.stats("k") + 2) / ess) ** 0.5
    return (
        abs(values.mean() - law.mean()) < 4 * mean_error
        and abs(values.var() - law.var()) < 4 * variance_error
    )


def test_a_thin_correlated_gaussian_is_recovered_variance_included():
    scales = np.array([1e-2, 1, 5])
    correlation = np.array([[1, 0.999, -0.5], [0.999, 1, -0.5], [-0.5, -0.5, 1]])
    law = stats.multivariate_normal([1, -2, 3], correlation * np.outer(scales, scales))
    draws = sample(Known(law.logpdf, 3), columns, seed=1)
    assert draws.converged
    ess = min(found.ess_bulk for found in draws.diagnostics.values())
    whitened = np.linalg.solve(np.linalg.cholesky(law.cov), (draws.flat - law.mean).T)
    assert all(follows(values, stats.norm(), ess) for values in whitened)


def conjugate_draws(folder):
    problem = problem_of(write_study(folder))
    draws = sample(problem, lambda free: problem.quantities(problem.space.natural(free)), seed=1)
    return (
        problem.space.natural(draws.flat),
        stats.gamma(38, scale=1 / 42),
        draws.diagnostics["beta"].ess_bulk,
    )


def test_a_conjugate_count_model_is_recovered(tmp_path):
    assert follows(*conjugate_draws(tmp_path))


def test_a_missing_jacobian_fails_the_same_check(tmp_path, monkeypatch):
    constrain = Transform.constrain
    monkeypatch.setattr(Transform, "constrain", lambda self, free: (constrain(self, free)[0], 0.0))
    assert not follows(*conjugate_draws(tmp_path))


def test_separate_modes_get_their_right_shares():
    def two_modes(free):
        near, far = (
            stats.multivariate_normal([at, at], s**2).logpdf(free) for at, s in ((-6, 0.3), (6, 0.6))
        )
        return np.logaddexp(np.log(0.25) + near, np.log(0.75) + far)

    draws = sample(Known(two_modes, 2), columns, seed=1)
    share, error, _ = chance(draws.free[..., 0] < 0, 0)
    assert draws.converged
    assert share == pytest.approx(0.25, abs=4 * error)


def test_a_landmark_leads_to_a_mode_too_narrow_for_the_prior_to_find():
    def needle(free):
        wide, narrow = (
            stats.multivariate_normal([at] * 3, s**2).logpdf(free) for at, s in ((0, 1), (15, 1e-3))
        )
        return np.logaddexp(wide, narrow)

    draws = sample(
        Known(needle, 3), columns, seed=1, landmarks=(np.full((1, 3), 15.0), 1e-6 * np.eye(3)[None])
    )
    share, error, _ = chance(draws.free[..., 0] > 10, 0)
    assert share == pytest.approx(0.5, abs=4 * error)


def test_a_spent_budget_is_not_called_convergence():
    def ring(free):
        return -(((free**2).sum(axis=1) - 25) ** 2) * 100

    draws = sample(Known(ring, 3), columns, seed=1, max_steps=200)
    assert not draws.converged
    assert draws.settings["steps"] <= 200


def test_a_drift_that_all_walkers_share_is_not_called_convergence():
    noise = np.random.default_rng(0).normal(size=(4, 64, 48))
    assert diagnose(noise.reshape(4, -1), 64).converged
    assert not diagnose((noise + np.linspace(0, 1, 48)).reshape(4, -1), 64).mixed


def test_only_stranded_walkers_are_moved():
    random = np.random.default_rng(0)
    points = random.normal(size=(10, 6, 2))
    points[3] += 50
    moved = rescue(points, -(points**2).sum(axis=2) / 2, random)
    assert (moved != points[:, -1]).any(axis=1).tolist() == [k == 3 for k in range(10)]
    assert abs(moved).max() < 5


def test_where_no_draw_crosses_one_the_probability_has_a_bound_and_an_error():
    r0 = np.random.default_rng(0).lognormal(2, 0.1, (4, 1000))
    summary = r0_summary(r0, r0.ravel() / 7, 2000, converged=True)
    assert (summary["verdict"], summary["p_below_1_bound"]) == ("above", 0.002)
    assert summary["p_below_1_mcse"] > 0
    assert r0_summary(r0, r0.ravel(), 2000, converged=False)["verdict"] == "withheld"


@pytest.mark.slow
def test_the_stated_monte_carlo_error_matches_the_scatter_between_seeds():
    def banana(free):
        return -(free[:, 0] ** 2) / 2 - (free[:, 1] - free[:, 0] ** 2) ** 2 / (2 * 0.3**2)

    found = [chance(sample(Known(banana, 2), columns, seed=seed).free[..., 0] < 0.5, 0) for seed in range(60)]
    scores = np.array([(share - stats.norm.cdf(0.5)) / error for share, error, _ in found])
    assert stats.chi2(60).ppf(0.001) < (scores**2).sum() < stats.chi2(60).ppf(0.999)


def test_a_round_is_not_kept_while_walkers_are_still_arriving_from_a_plateau():
    heights = -np.random.default_rng(0).chisquare(3, (4, 64, 48)) / 2
    assert not still_arriving(heights, 3)
    heights[2, 5, :2] = -100
    assert still_arriving(heights, 3)
    # A broad, low mode that is visited throughout is part of the posterior.
    heights[:, ::2] -= 60 * (np.arange(48) % 3 == 0)
    assert not still_arriving(heights, 3)
