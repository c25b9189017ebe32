import numpy as np
import pytest
from scipy import stats

from workbench.decisions import more_data

RATE = 'beta = { prior = "gamma(2, 2)" }\ngamma = 1'
DRAWS = np.random.default_rng(1).gamma(38, 1 / 42, 8000)


def exact_chances(exposure):
    """Under a gamma(38, 42) posterior, the chances that Poisson counts with this exposure in all decide."""
    counts = np.arange(int(3 * exposure) + 100)
    weights = stats.nbinom(38, 42 / (42 + exposure)).pmf(counts)
    below = stats.gamma(38 + counts, scale=1 / (42 + exposure)).cdf(1)
    return weights[below >= 0.95].sum(), weights[below <= 0.05].sum()


def more_periods(decide, exposure, periods):
    observe = f'value = "beta"\nexposure = {exposure}'
    found = decide(DRAWS, f"[decisions]\nmore_periods = {periods}", parameters=RATE, observe=observe)
    return found.summary["decisions"]["measure_next"]["more_periods"]


def test_the_chance_of_deciding_matches_the_conjugate_closed_form(decide):
    found = more_periods(decide, 30, [1, 4, 15, 60])
    for one in found:
        # Three standard errors of 500 data sets.
        assert (one["below"], one["above"]) == pytest.approx(exact_chances(30 * one["periods"]), abs=0.065)
    assert found[0]["reweighted"] > 0.9
    assert found[-1]["reweighted"] == 0


def test_collapsed_weights_do_not_pass_for_a_verdict(decide, monkeypatch):
    """The data pin one parameter down, and R0 turns on another: no amount of them decides anything."""
    random = np.random.default_rng(2)
    draws = np.column_stack([random.lognormal(0, 0.3, 8000), random.lognormal(0, 0.5, 8000)])
    study = {
        "parameters": f'{RATE}\nk = {{ prior = "lognormal(1, 1)" }}',
        "observe": 'value = "k"\nexposure = 1e8',
    }

    def decided():
        found = decide(draws, "[decisions]\nmore_periods = 1", **study)
        return found.summary["decisions"]["measure_next"]["more_periods"][0]["decided"]

    assert decided() < 0.01
    monkeypatch.setattr(more_data, "LEAST_ESS", 0)
    assert decided() > 0.5


def test_the_share_of_doubt_matches_the_bivariate_normal(decide):
    logs = np.random.default_rng(3).normal(0, [0.2, 0.1], (8000, 2))
    parameters = 'beta = { prior = "gamma(2, 2)" }\ngamma = { prior = "gamma(2, 2)" }'
    found = decide(
        np.exp(logs), "[decisions]\nmore_periods = []", parameters=parameters, observe='value = "beta"'
    )
    measure = found.summary["decisions"]["measure_next"]
    assert (measure["about"], list(measure["parameters"])) == ("verdict", ["beta", "gamma"])
    # Sheppard's formula, for an input that explains 0.8 or 0.2 of the variance of log R0.
    shares = [one["share"] for one in measure["parameters"].values()]
    assert shares == pytest.approx(2 / np.pi * np.arcsin([0.8, 0.2]), abs=0.03)


def test_nothing_is_simulated_where_no_draw_crosses_1(decide):
    found = decide(DRAWS + 2, "[decisions]\nmore_periods = 3", parameters=RATE, observe='value = "beta"')
    measure = found.summary["decisions"]["measure_next"]
    assert measure["one_sided"]
    assert "more_periods" not in measure
    assert "parameters" not in measure  # beta is R0 by another name


def test_data_that_are_all_zeros_decide_nothing_even_in_a_drifting_chain(decide):
    observe = 'value = "beta"\nexposure = 1e-12'
    found = decide(np.sort(DRAWS), "[decisions]\nmore_periods = 50", parameters=RATE, observe=observe)
    assert found.summary["decisions"]["measure_next"]["more_periods"][0]["decided"] == 0
