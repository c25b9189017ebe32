"""SciPy's LSODA, one set at a time, for what the compiled methods could not finish."""

import math
import threading
import warnings
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from workbench.arrays import Floats
from workbench.engine.code import Code
from workbench.engine.equations import Equations, switches_in
from workbench.engine.graph import ZERO, Node, tangents
from workbench.engine.kernel import UNBORN
from workbench.engine.native import Native, address, compiled
from workbench.engine.system import System, fingerprint

_EVALUATIONS = 30_000
_EVALUATIONS_AN_OUTPUT = 200
# Older SciPy keeps LSODA's state in globals.
_one_at_a_time = threading.Lock()


class _Unfinished(Exception):
    pass


def solve_one(
    system: System,
    wrt: Sequence[int],
    parameters: Floats,
    times: Floats,
    start: float,
    rtol: float,
    atol: float,
) -> tuple[Floats, Floats] | None:
    """Values and totals, each (times, 1 + wrt, outputs) with the gradients after the quantity; or None."""
    with _one_at_a_time, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            return _Set(system, wrt, parameters).solve(times, start, rtol, atol)
        except _Unfinished:
            return None


class _Set:
    """The unknowns are a table: states and totals across; they and each of their sensitivities down."""

    def __init__(self, system: System, wrt: Sequence[int], parameters: Floats) -> None:
        self.function, self.n = _evaluator(system), len(system.states)
        rows, switches = 1 + len(wrt), len(switches_in(system))
        self.unknowns = np.zeros((rows, self.n + len(system.totals)))
        self.inputs = np.zeros((rows, 2 + switches + 2 * (self.n + len(parameters))))
        self.clock, self.passed, self.states, self.moved, fixed, seeds = _split(
            self.inputs, 2, switches, self.n, self.n, len(parameters)
        )
        fixed[:] = parameters
        seeds[range(1, rows), wrt] = 1
        sizes = np.abs(parameters[list(wrt)])
        self.units = np.append(1, np.where(sizes > 0, sizes, 1))[:, None]
        widths = (self.unknowns.shape[1], self.n, switches, len(system.values))
        self.results = np.zeros((rows, 2, sum(widths) + 1))
        self.rates, self.initial, self.switch_times, self.values, self.longest = _split(
            self.results[:, 1], *widths
        )
        self.left = _EVALUATIONS

    def solve(self, times: Floats, start: float, rtol: float, atol: float) -> tuple[Floats, Floats]:
        self.clock[:, 1] = (times[-1] - start) * 1e-9
        self._evaluate(start, self.unknowns)
        self.unknowns[:, : self.n] = self.initial
        sizes = np.abs(self.initial[0])
        atol = atol or rtol * UNBORN * min(sizes[sizes > 0], default=1.0)
        switch_times, t = self.switch_times.copy(), start
        self.passed[:] = switch_times[0] < start
        values, totals = [], []
        for target in times:
            self.left += _EVALUATIONS_AN_OUTPUT
            self.unknowns[:, self.n :] = 0
            while t < target:
                for k in np.flatnonzero((self.passed[0] == 0) & (switch_times[0] <= t)):
                    before = self._evaluate(t, self.unknowns)[0]
                    self.passed[:, k] = 1
                    self.unknowns[1:] += np.outer(
                        switch_times[1:, k], before - self._evaluate(t, self.unknowns)[0]
                    )
                stop = min([target, *switch_times[0, self.passed[0] == 0]])
                t = self._integrate(t, stop, rtol, atol)
            self._evaluate(target, self.unknowns)
            values.append(self.values.copy())
            totals.append(self.unknowns[:, self.n :].copy())
        return np.array(values), np.array(totals)

    def _integrate(self, t: float, stop: float, rtol: float, atol: float) -> float:
        """Go towards `stop`, no further than forcing allows one step to go, and give the time reached."""
        from scipy.integrate import LSODA

        shape = self.unknowns.shape
        rates = self._evaluate(t, self.unknowns)
        if not np.isfinite(rates).all():
            raise _Unfinished
        stop = min(stop, t + self.longest[0, 0])
        if stop - t <= 4 * math.ulp(t):
            return stop
        # A sensitivity can jump into motion from zero, so it is judged against its own unknown.
        floors = np.full(shape, atol)
        floors[1:] += 1e-4 * rtol * np.abs(np.append(self.states[0], rates[0, self.n :] * (stop - t)))
        solver = LSODA(
            lambda at, flat: self._evaluate(at, flat.reshape(shape)).ravel(),
            t,
            self.unknowns.flatten(),
            stop,
            rtol=max(rtol / 100, 1e-13),
            atol=(floors / self.units).ravel(),
        )
        while solver.status == "running":
            solver.step()
            if self.left < 0 or solver.status == "failed" or not np.isfinite(solver.y).all():
                raise _Unfinished
        self.unknowns[:] = solver.y.reshape(shape)
        return stop

    def _evaluate(self, t: float, unknowns: Floats) -> Floats:
        """Bring every result up to date, and give the rates."""
        self.left -= 1
        self.clock[:, 0], self.states[:], self.moved[1:] = t, unknowns[0, : self.n], unknowns[1:, : self.n]
        self.function(address(self.inputs), address(self.results), len(self.inputs))
        self.results[0, 1] = self.results[0, 0]
        return self.rates.copy()


def _split(table: Floats, *widths: int) -> list[Floats]:
    return np.split(table, np.cumsum(widths), axis=1)


@lru_cache(maxsize=32)
def _evaluator(system: System) -> Native:
    """For each row of inputs: every quantity of the System, then their derivatives in the row's direction."""
    n, width, switches = len(system.states), len(system.parameters), len(switches_in(system))

    def write(code: Code) -> None:
        for first in code.each("%count", 0, code.lanes):
            rows, count = code.rows(first, "%count"), 2 + switches + 2 * (n + width)
            inputs = iter(code.gather([code.element("%inputs", row, count) for row in rows], count))
            (t, margin), passed, states, moved, parameters, seeds = (
                [next(inputs) for _ in range(size)] for size in (2, switches, n, n, width, width)
            )
            equations = Equations(system, parameters)
            results: list[Node] = [
                *equations.rates(t, states, passed),
                *equations.initial(),
                *(switch.time for switch in equations.switches),
                *equations.values(t, states),
            ]
            [rates] = tangents(results, dict(zip(states + parameters, moved + seeds, strict=True)))
            outputs = code.variables(2 * len(results) + 2)
            outputs.set([*results, equations.longest_step(t, states, margin), *rates, ZERO])
            code.scatter(outputs, [code.element("%results", row, outputs.count) for row in rows])

    return compiled(f"evaluator {fingerprint(system)}", ("ptr %inputs", "ptr %results", "i64 %count"), write)
