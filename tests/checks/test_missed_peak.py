import numpy as np
import pytest

from tests.checks.cases import normal, priors, problem_from
from workbench.calibration.optimum import Optimum, find_optimum
from workbench.checks.missed_peak import check_missed_peak


@pytest.mark.parametrize(("gain", "missed"), [(25, True), (8, False)])
def test_chains_that_missed_a_peak_lose_their_verdict_only_if_it_holds_probability(tmp_path, gain, missed):
    # The likelihood is flat but for a spike e^gain high and about a millionth as wide as the prior.
    spike = f"{(2 * gain) ** 0.5} * exp(-((beta - 0.5)/1e-6)^2)"
    flank = "(beta - 0.5) * 1e6 * exp(-((beta - 0.5)/1e-6)^2)"
    series = {"y": (normal(spike, 1), [(2 * gain) ** 0.5]), "z": (normal(flank, 1), [0])}
    problem = problem_from(tmp_path, priors(beta="uniform(0, 1)"), series)
    optimum = Optimum(np.zeros(1), np.zeros((1, 1)), np.zeros(1))
    random = np.random.default_rng(0)
    found = check_missed_peak(problem, optimum, problem.draw_prior(random, 400), random)
    assert [warning.code for warning in found.warnings] == ["not_converged"] * missed
    assert found.summary.get("r0") == ({"verdict": "withheld"} if missed else None)


@pytest.mark.parametrize(("visited", "missed"), [([0.5], True), ([1.5], True), ([0.5, 0.5, 1.5], False)])
def test_so_do_chains_that_stayed_on_one_of_two_equal_peaks(tmp_path, visited, missed):
    series = {"y": (normal("(beta - 1)^2", 0.01), [0.25])}
    problem = problem_from(tmp_path, priors(beta="lognormal(1, 0.7)"), series)
    random = np.random.default_rng(0)
    draws = problem.space.free(random.normal(random.choice(visited, (400, 1)), 0.01))
    assert bool(check_missed_peak(problem, find_optimum(problem, random), draws, random).warnings) == missed
