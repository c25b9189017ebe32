"""Advancing one chain of the No-U-Turn sampler, by nutpie. Hoffman and Gelman 2014, JMLR 15:1593-1623."""

import importlib
import math
import warnings
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from workbench.arrays import Floats
from workbench.work import Arrays

_DEEPEST_TREE = 8


class Chart(Protocol):
    """Coordinates in which a posterior is close to a standard normal. A `position` is a point in them."""

    def density(self, position: Floats) -> tuple[float, Floats]:
        """The log density and its gradient. It is -inf where impossible, and NaN if the solver failed."""

    def point(self, position: Floats) -> Floats: ...

    def position(self, point: Floats) -> Floats: ...


class SmoothTarget(Protocol):
    """A posterior with a gradient. Points are arrays (count, dimensions) on unbounded scales."""

    def start(self, random: np.random.Generator) -> Floats:
        """Possible points, roughly from the posterior."""

    def chart(self, points: Floats) -> Chart:
        """Coordinates that suit the posterior around these points."""


@dataclass(frozen=True)
class NutsLeg:
    """Goes on from the last of the chain's `recent` points. nutpie cannot resume, so each leg tunes anew."""

    target: SmoothTarget
    recent: Floats | None
    tuning: int
    draws: int
    acceptance: float
    seed: int


def advance(leg: NutsLeg) -> Arrays:
    """`points` (draws, dimensions), the `gradients` used in all, and counts for the steps after tuning."""
    nutpie = _nutpie()
    recent = leg.target.start(np.random.default_rng(leg.seed)) if leg.recent is None else leg.recent
    chart = leg.target.chart(recent)
    first, calls = chart.position(recent[-1]), _Calls(chart, leg.tuning)
    model = nutpie.compiled_pyfunc.from_pyfunc(
        len(first),
        lambda: calls.density,
        lambda *_: calls.keep,
        [np.dtype(float)],
        [(1,)],
        ["unused"],
        make_initial_point_fn=lambda _: first.copy(),
    )
    # A blocking call would swallow Ctrl-C and return a shorter chain. The raw trace is the same in every
    # version of Python, which the converted one is not.
    running = nutpie.sample(
        model,
        draws=leg.draws,
        tune=leg.tuning,
        chains=1,
        cores=1,
        seed=leg.seed,
        target_accept=leg.acceptance,
        maxdepth=_DEEPEST_TREE,
        progress_bar=False,
        blocking=False,
        return_raw_trace=True,
    )
    try:
        trace = running.wait()
    except KeyboardInterrupt as interruption:
        calls.error = interruption
        running.cancel()
    finally:
        if calls.error is not None:
            raise calls.error
    diverging = trace.get_arrow_trace()[1][0].column("diverging").to_pylist()
    return {
        "points": np.array([chart.point(position) for position in calls.positions[leg.tuning :]]),
        "divergences": np.array(sum(diverging[leg.tuning :])),
        "gradients": np.array(calls.gradients),
        "proposals": np.array(calls.proposals),
        "failed_solves": np.array(calls.failures),
    }


class _Calls:
    """What nutpie calls from its own thread. An exception there would be a Rust panic, so it is held."""

    def __init__(self, chart: Chart, tuning: int) -> None:
        self.chart, self.tuning = chart, tuning
        self.positions: list[Floats] = []
        self.error: BaseException | None = None
        self.gradients = self.proposals = self.failures = 0

    def density(self, position: Floats) -> tuple[float, Floats]:
        if self.error is None:
            try:
                with np.errstate(all="ignore"):
                    height, gradient = self.chart.density(position)
            except BaseException as error:
                self.error = error
            else:
                tuned = len(self.positions) >= self.tuning
                self.gradients += 1
                self.proposals += tuned
                self.failures += tuned and math.isnan(height)
                if math.isfinite(height) and np.isfinite(gradient).all():
                    return height, gradient
        return -math.inf, np.zeros(len(position))

    def keep(self, position: Floats) -> dict[str, Floats]:
        self.positions.append(np.array(position))
        return {"unused": np.zeros(1)}


def _nutpie() -> Any:
    # On Python 3.11 it imports the old ArviZ, which once a day prints a notice and writes a file to say so.
    # Of two workers that write it at the same moment, one fails.
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        try:
            importlib.import_module("nutpie.compiled_pyfunc")
        except OSError:
            importlib.import_module("nutpie.compiled_pyfunc")
    return importlib.import_module("nutpie")
