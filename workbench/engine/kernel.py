"""The compiled solver: one parameter set in each lane, each with its own time and step size.

Lanes wait for each other at the output times, where every step lands exactly. Gradients differentiate the
step itself, which is the same as applying the method to the forward sensitivity equations.
"""

import math
from collections.abc import Iterator, Sequence
from functools import reduce

from workbench.engine import explicit, implicit
from workbench.engine.code import Code, Variables
from workbench.engine.elementary import rough_power
from workbench.engine.equations import Equations
from workbench.engine.graph import (
    ONE,
    ZERO,
    Node,
    dot,
    finite,
    held,
    larger,
    node,
    smaller,
    tangents,
    total,
    where,
)
from workbench.engine.solution import Status
from workbench.engine.system import System

OUTPUTS = ("values", "totals", "value_gradients", "total_gradients")
ARGUMENTS = (
    *(f"ptr %{name}" for name in ("parameters", "times", *OUTPUTS, "status")),
    *(f"i64 %{name}" for name in ("first", "last", "count")),
    *(f"double %{name}" for name in ("start", "rtol", "atol")),
)

UNBORN = 1e-10
"""Without `atol`, what starts at zero has absolute error control until it is this share of the smallest
initial value. Relative control from zero would never accept a first step."""

_LEAST_SCALE = 1e-290
_EXTINCT = 1e-250
_STEP_BUDGET = 200_000
_STEPS_BETWEEN_REVIEWS = 64
_STEPS_WORTH_SWITCHING = 1_000
_SAFETY = 0.8
# Sensitivities may err this many times more than the states before they shorten a step.
_GRADIENT_SLACK = 3.0


def write_solver(code: Code, system: System, wrt: Sequence[int], stiff: bool) -> None:
    """Solve the sets from `first` to `last`. The status is 0 for each that this method finishes."""
    for first in code.each("%last", "%first", code.lanes):
        rows = code.rows(first, "%last")
        block = _Block(code, system, wrt, stiff, rows)
        targets = [
            [code.element(f"%{name}", row, code.integer("mul", "%count", output.count)) for row in rows]
            for name, output in zip(OUTPUTS, block.outputs, strict=True)
        ]
        for index in code.each("%count"):
            block.advance(code.read(code.element("%times", index)))
            for output, target in zip(block.outputs, targets, strict=True):
                code.scatter(output, target, index)
        code.scatter(block.status, [code.element("%status", row) for row in rows])


class _Block:
    """The sets that share a vector. The unknowns are the states followed by this period's totals."""

    def __init__(self, code: Code, system: System, wrt: Sequence[int], stiff: bool, rows: list[str]) -> None:
        self.code, self.stiff, self.n = code, stiff, len(system.states)
        width = len(system.parameters)
        parameters = code.gather([code.element("%parameters", row, width) for row in rows], width)
        self.wrt = [parameters[k] for k in wrt]
        self.equations = Equations(system, parameters)
        self.start, self.rtol = code.broadcast("%start"), code.broadcast("%rtol")
        self.end = code.read(code.element("%times", code.integer("sub", "%count", 1)))
        self.instant = (self.end - self.start) * 1e-9

        n, totals, values, directions = self.n, len(system.totals), len(system.values), len(wrt)
        self.time, self.size, self.steps, self.next_review, self.status, self.excess, self.corner = (
            code.variables(1) for _ in range(7)
        )
        self.unknowns, self.floors = code.variables(n + totals), code.variables(n)
        self.passed = code.variables(len(self.equations.switches))
        self.sensitivities, self.proposed = (code.variables((n + totals) * directions) for _ in range(2))
        self.outputs = (
            code.variables(values),
            self.unknowns.part(n, totals),
            code.variables(values * directions),
            self.sensitivities.part(n * directions, totals * directions),
        )
        self._begin(parameters)

    def _begin(self, parameters: list[Node]) -> None:
        initial, atol = self.equations.initial(), self.code.broadcast("%atol")
        least = reduce(smaller, [where(y.equals(0), math.inf, abs(y)) for y in initial], node(math.inf))
        self.floor = where(
            atol > 0, atol / self.rtol, where(least < math.inf, least, 1) * UNBORN + _LEAST_SCALE
        )
        self.least_floor = larger(atol / self.rtol, _LEAST_SCALE)
        self.boundless = (total([abs(y) for y in initial]) + 1) * 1e10
        self.floors.set([self.floor] * self.n)
        self.unknowns.set(initial + [ZERO] * (self.unknowns.count - self.n))
        self.passed.set([where(switch.time < self.start, 1, 0) for switch in self.equations.switches])
        self.time.set([self.start])
        self.steps.set([0])
        self.corner.set([math.inf])
        self.next_review.set([_STEPS_BETWEEN_REVIEWS])
        # A switch that falls on the start has already happened as far as these rates go.
        begun = [where(switch.time <= self.start, 1, 0) for switch in self.equations.switches]
        states = self.unknowns.get()[: self.n]
        rates = self.equations.rates(self.start, states, begun)
        defined = reduce(
            Node.__and__, [s.time.equals(s.time) for s in self.equations.switches], finite(parameters)
        )
        self.status.set([where(defined & finite(states + rates), 0, Status.INVALID)])
        first = rough_power(ONE / self.rtol, 1 / explicit.ORDER) / _fastest(rates, states)
        self.size.set([smaller(larger(first, self.instant), self.end - self.start)])
        for column, seeds in self._directions():
            [rates] = tangents(initial, seeds)
            self._of(self.sensitivities, column).part(0, self.n).set(rates)
            self.status.set([Status.INVALID], only=~finite(rates))

    def advance(self, target: Node) -> None:
        """Reach the next output time, and fill the outputs."""
        values, totals, value_gradients, total_gradients = self.outputs
        totals.set([0] * totals.count)
        for column, _ in self._directions():
            self._of(total_gradients, column).set([0] * totals.count)
        if self.unknowns.count:
            with self.code.while_any(lambda: self._running(target)) as running:
                if self.equations.switches:
                    self._switch(running)
                self._review(self._step(running, target))
        unknowns = self.unknowns.get()
        self.status.set([Status.DIVERGED], only=self.status.get()[0].equals(0) & ~finite(unknowns))
        results = self.equations.values(target, unknowns[: self.n])
        values.set(results)
        for column, seeds in self._directions():
            self._of(value_gradients, column).set(self._carried(results, unknowns, column, seeds))

    def _running(self, target: Node) -> Node:
        return (self.time.get()[0] < target) & self.status.get()[0].equals(0)

    def _switch(self, running: Node) -> None:
        """Pass the switches that are due, one at a time, since each has its own jump in the gradients."""
        switches = self.equations.switches

        def due() -> list[Node]:
            pairs = zip(switches, self.passed.get(), strict=True)
            return [running & flag.equals(0) & (switch.time <= self.time.get()[0]) for switch, flag in pairs]

        with self.code.while_any(lambda: reduce(Node.__or__, due())) as switching:
            before, after, moment, taken = self.passed.get(), [], ZERO, ZERO.equals(1)
            for switch, flag, is_due in zip(switches, before, due(), strict=True):
                after.append(where(is_due & ~taken, 1, flag))
                moment = where(is_due & ~taken, switch.time, moment)
                taken |= is_due
            self.passed.set(after)
            [t], states = self.time.get(), self.unknowns.get()[: self.n]
            for column, seeds in self._directions():
                [[delay]] = tangents([moment], seeds)
                own = self._of(self.sensitivities, column)
                sides = zip(
                    own.get(), *(self.equations.rates(t, states, s) for s in (before, after)), strict=True
                )
                own.set([s + (old - new) * delay for s, old, new in sides], only=switching & ~delay.equals(0))

    def _step(self, running: Node, target: Node) -> Node:
        """Try one step in each running lane, and give the lanes that are due a review."""
        method = implicit if self.stiff else explicit
        [t], [size], unknowns, passed = (
            self.time.get(),
            self.size.get(),
            self.unknowns.get(),
            self.passed.get(),
        )
        corners = self.equations.corners(t, unknowns[: self.n], passed)
        stop = smaller(self.corner.get()[0], target) if corners else target
        for switch, flag in zip(self.equations.switches, passed, strict=True):
            stop = smaller(where(flag > 0, math.inf, switch.time), stop)
        longest = self.equations.longest_step(t, unknowns[: self.n], self.instant)
        reach = t + (size if longest.number is not None else smaller(longest, size))
        # Taking the step as a difference of times keeps their rounding out of the solution.
        arrival = smaller(reach, stop)
        h = held(arrival - t)
        new, errors = method.step(lambda at, z: self.equations.rates(at, z[: self.n], passed), t, h, unknowns)

        scales = _scales(unknowns, new, self._floors(unknowns, size, running))
        error = self._with_gradients(_squared(errors, scales), unknowns, new, errors, scales)
        error = smaller(error * (ONE / (self.rtol * self.rtol)), 1e30)

        accepted = running & (error <= 1)
        if corners:
            share = self._share_before(corners, self.equations.corners(arrival, new[: self.n], passed))
            clear = (share >= 1) | (h <= self.instant)
            self.corner.set([where(clear, math.inf, t + larger(h * share, self.instant * 0.5))], only=running)
            accepted &= clear
        self.unknowns.set(new, only=accepted)
        for column, _ in self._directions():
            self._of(self.sensitivities, column).set(self._of(self.proposed, column).get(), only=accepted)
        self.time.set([arrival], only=accepted)
        factor = larger(smaller(rough_power(error, 0.5 / method.ORDER) * _SAFETY, 8), 0.1)
        # A step cut short to land somewhere says nothing against the longer one that was planned.
        size = where((factor >= 1) & (arrival < t + size), larger(size, h * factor), h * factor)
        self.size.set([size], only=running)
        steps = self.steps.get()[0] + where(running, 1, 0)
        self.steps.set([steps])
        return running & ((steps >= self.next_review.get()[0]) | _collapsed(size, t))

    def _floors(self, unknowns: list[Node], size: Node, running: Node) -> list[Node]:
        """What to add to each unknown's size in judging its error. A state uses its floor up as it grows."""
        # A flow that starts at a corner, as max(0, x) does, has no relative accuracy however short the step.
        least = where(size < self.instant, self.floor, self.least_floor)
        floors = [larger(f - abs(y), least) for f, y in zip(self.floors.get(), unknowns, strict=False)]
        self.floors.set(floors, only=running)
        return floors + [self.floor] * (len(unknowns) - self.n)

    def _share_before(self, old: list[tuple[Node, Node]], new: list[tuple[Node, Node]]) -> Node:
        """How much of the step to take instead if it turned a corner, which error estimates miss."""
        share = ONE
        for (before, size), (after, _) in zip(old, new, strict=True):
            change, negligible = abs(after - before), (size + self.least_floor) * self.rtol
            turned = (before * after < 0) & (change > negligible)
            share = smaller(where(turned, larger(abs(before) * 0.99, negligible * 0.5) / change, 1), share)
        return share

    def _with_gradients(
        self, error: Node, unknowns: list[Node], new: list[Node], errors: list[Node], scales: list[Node]
    ) -> Node:
        """Propose the sensitivities' step, and count its error too: they can move while the states rest."""
        if not self.wrt:
            return error
        self.excess.set([0])
        for column, seeds in self._directions():
            carried = self._carried(new + errors, unknowns, column, seeds)
            proposed, own_errors = carried[: len(new)], carried[len(new) :]
            self._of(self.proposed, column).set(proposed)
            per_unit = dot(seeds.values(), [ONE / where(abs(p) > 1e-100, abs(p), 1) for p in seeds])
            floors = [scale * per_unit + _LEAST_SCALE for scale in scales]
            own_scales = _scales(self._of(self.sensitivities, column).get(), proposed, floors)
            own, [worst] = _squared(own_errors, own_scales), self.excess.get()
            self.excess.set([larger(smaller(own, math.inf), worst)])
        return larger(self.excess.get()[0] * _GRADIENT_SLACK**-2, error)

    def _review(self, due: Node) -> None:
        """Give up on a set that is stuck, out of steps, or better left to the implicit method."""
        with self.code.if_any(due):
            [t], [size], [steps] = self.time.get(), self.size.get(), self.steps.get()
            states = self.unknowns.get()[: self.n]
            self.next_review.set([steps + _STEPS_BETWEEN_REVIEWS], only=due)
            outputs = self.code.counted("%count")
            stuck = _collapsed(size, t)
            hopeless = stuck | (steps > outputs * 10 + _STEP_BUDGET)
            if not self.stiff:
                unstable = size * _fastest(self.equations.rates(t, states, self.passed.get()), states) > 1
                hopeless |= unstable & (self.end - t > size * (outputs * 4 + _STEPS_WORTH_SWITCHING))
            diverged = stuck & (total([abs(y) for y in states]) > self.boundless)
            self.status.set([where(diverged, Status.DIVERGED, Status.UNFINISHED)], only=due & hopeless)
            # Near the least float only rounding noise would be left, and it could grow back with either sign.
            _extinguish(self.unknowns.part(0, self.n), due)
            for column, _ in self._directions():
                _extinguish(self._of(self.sensitivities, column).part(0, self.n), due)

    def _directions(self) -> Iterator[tuple[str, dict[Node, Node]]]:
        """A compiled loop over `wrt`: the column, and each parameter's rate of change, 1 or 0."""
        for column in self.code.each(len(self.wrt)):
            current = self.code.counted(column)
            yield column, {parameter: where(current.equals(k), 1, 0) for k, parameter in enumerate(self.wrt)}

    def _of(self, table: Variables, column: str) -> Variables:
        return table.column(column, len(self.wrt))

    def _carried(
        self, results: list[Node], unknowns: list[Node], column: str, seeds: dict[Node, Node]
    ) -> list[Node]:
        """The derivatives of results of the unknowns, by the parameter of this column."""
        moved = dict(zip(unknowns, self._of(self.sensitivities, column).get(), strict=True))
        return tangents(results, seeds | moved)[0]


def _fastest(rates: Sequence[Node], states: Sequence[Node]) -> Node:
    """The largest rate on the Jacobian's diagonal. No compartmental eigenvalue is over twice it."""
    diagonal = [tangents([rate], {state: ONE})[0][0] for rate, state in zip(rates, states, strict=False)]
    return reduce(lambda most, entry: larger(abs(entry), most), diagonal, ZERO)


def _scales(old: Sequence[Node], new: Sequence[Node], floors: Sequence[Node]) -> list[Node]:
    return [larger(abs(a), abs(b)) + floor for a, b, floor in zip(old, new, floors, strict=True)]


def _squared(errors: Sequence[Node], scales: Sequence[Node]) -> Node:
    ratios = [error / scale for error, scale in zip(errors, scales, strict=True) if error.number != 0]
    return total([dot(ratios[k::3], ratios[k::3]) for k in range(3)])


def _collapsed(size: Node, t: Node) -> Node:
    return size <= abs(t) * 1e-15 + 1e-100


def _extinguish(variables: Variables, lanes: Node) -> None:
    variables.set([where(abs(value) < _EXTINCT, 0, value) for value in variables.get()], only=lanes)
