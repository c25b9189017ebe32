import numpy as np
import pytest

from workbench.pooling.cautions import prior_conflicts, prior_driven
from workbench.posterior.verdict import r0_summary
from workbench.study.priors import parse_prior


@pytest.mark.parametrize(
    ("prior", "value", "warned"),
    [
        ("halfnormal(0.05)", 0.2, True),
        ("halfnormal(0.5)", 1e-5, False),
        ("lognormal(1, 2)", np.exp(-6), True),
        ("lognormal(1, 0.5)", 1.8, False),
        ("uniform(0, 100)", 0.01, False),
        ("normal(0, 1)", -3, True),
    ],
)
def test_a_value_conflicts_with_its_prior_only_where_the_density_is_low(prior, value, warned):
    assert bool(prior_conflicts({"x": parse_prior(prior)}, {"x": np.array([value])})) == warned


@pytest.mark.parametrize(
    ("before", "after", "said"),
    [
        ((0, 0.5), (0.1, 0.45), "remove only"),
        ((-1, 0.5), (-0.1, 0.055), "verdict comes from the priors"),
        ((-1, 0.5), (-1, 0.05), None),
        ((0, 0.5), (0, 0.01), None),
    ],
)
def test_an_answer_that_the_pooled_data_hardly_moved_is_called_prior_driven(before, after, said):
    random = np.random.default_rng(0)
    prior, draws = random.lognormal(*before, 50_000), random.lognormal(*after, (4, 1_000))
    found = prior_driven(r0_summary(draws, prior, 4_000, converged=True), draws.ravel(), prior)
    assert [said in caution.message for caution in found] == [True] * bool(said)
