import _thread
import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytest

from workbench.posterior.nuts import GRADIENTS_A_STEP, divergence_cautions, sample_nuts
from workbench.posterior.verdict import chance


@dataclass
class Known:
    """A density in coordinates that are left as they are."""

    density: Any
    middles: tuple = (1.0,)

    def start(self, random):
        return random.choice(self.middles) + 0.1 * random.standard_normal((1, 2))

    def chart(self, points):
        return self

    def point(self, position):
        return position

    position = point


def normal(x):
    return -(x @ x) / 2, -x


def columns(points):
    return zip("xy", points.T, strict=True)


def test_a_normal_is_sampled_within_the_monte_carlo_error():
    draws = sample_nuts(Known(normal), columns, seed=1)
    share, error, _ = chance((draws.free**2).sum(axis=2) < 2, 0)
    assert draws.converged
    assert share == pytest.approx(1 - np.exp(-1), abs=4 * error)
    assert not divergence_cautions(draws)


def test_chains_in_separate_modes_spend_the_budget_and_do_not_converge():
    target = Known(lambda x: normal(x - 30 * np.sign(x[0])), (-30, 30))
    middles = itertools.cycle((-30, 30))
    target.start = lambda random: next(middles) + random.standard_normal((1, 2))
    draws = sample_nuts(target, columns, seed=1, max_steps=2_000)
    assert not draws.converged
    assert draws.settings["steps"] == 2_000
    assert set(draws.diagnostics) == {"x", "y"}


def test_divergences_are_counted_and_warned_of():
    draws = sample_nuts(
        Known(lambda x: normal(x) if x[0] > 0 else (np.nan, x)), columns, seed=1, max_steps=300
    )
    assert draws.free[..., 0].min() > 0
    assert draws.settings["divergences"] == draws.settings["failed_solves"] > 0
    assert [caution.code for caution in divergence_cautions(draws)] == ["divergences"]


def test_an_exception_in_the_density_reaches_the_caller_as_itself():
    with pytest.raises(ZeroDivisionError):
        sample_nuts(Known(lambda x: normal(x) if x[0] > 0 else 1 / 0), columns, seed=1)


def test_ctrl_c_stops_the_sampler_and_a_resumed_run_equals_an_unbroken_one():
    unbroken, calls, saved = sample_nuts(Known(normal), columns, seed=1, max_steps=300), itertools.count(), {}

    def memo(name, compute):
        return saved[name] if name in saved else saved.setdefault(name, compute())

    def interrupted(x):
        if saved and next(calls) == 50:
            _thread.interrupt_main()
        return normal(x)

    with pytest.raises(KeyboardInterrupt):
        sample_nuts(Known(interrupted), columns, seed=1, max_steps=300, memo=memo)
    assert len(saved) == 1
    resumed = sample_nuts(Known(normal), columns, seed=1, max_steps=300, memo=memo)
    assert np.array_equal(resumed.free, unbroken.free)


@pytest.mark.slow
def test_long_steps_spend_the_budget_sooner():
    def ridge(x):
        across, along = 1e3 * (x[0] - x[1]), x[0] + x[1]
        return -(across**2 + along**2) / 2, -1e3 * across * np.array([1, -1]) - along

    settings = sample_nuts(Known(ridge), columns, seed=1, max_steps=3_000).settings
    assert settings["gradients"] > 4 * GRADIENTS_A_STEP * 3_000
    assert settings["steps"] < 3_000
