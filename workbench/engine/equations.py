"""A System's expressions as graphs, for given parameters."""

import math
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

from workbench.engine.elementary import power
from workbench.engine.graph import ONE, ZERO, Node, dot, larger, node, smaller, tangents, total, where
from workbench.engine.system import System
from workbench.model.symbols import TIME, Expr, Step, symbol

_RADIANS_A_STEP = 0.5
_KINKS = ("Absolute", "Maximum", "Minimum", "Indicator")


@dataclass(frozen=True)
class Switch:
    """A `step()`: when it switches, which is never if it does not use time, and its value either side."""

    time: Node
    before: Node
    after: Node


class Equations:
    """Inside the rates a `step()` is held to one side, by its flag in `passed`, for a whole step."""

    def __init__(self, system: System, parameters: Sequence[Node]) -> None:
        self.system = system
        self._rates = (*system.derivatives, *system.totals)
        self._parameters = dict(zip(map(symbol, system.parameters), parameters, strict=True))
        self._fixed: dict[Expr, bool] = {}
        self._steps = switches_in(system)
        self.switches = [self._switch(step) for step in self._steps]

    def initial(self) -> list[Node]:
        known = dict(self._parameters)
        return [self._lower(expression, known) for expression in self.system.initial]

    def rates(self, t: Node, states: Sequence[Node], passed: Sequence[Node]) -> list[Node]:
        """The states' derivatives, then what the totals integrate."""
        known = self._known(t, states, passed)
        return [self._lower(expression, known) for expression in self._rates]

    def values(self, t: Node, states: Sequence[Node]) -> list[Node]:
        known = self._known(t, states)
        return [self._lower(expression, known) for expression in self.system.values]

    def longest_step(self, t: Node, states: Sequence[Node], margin: Node) -> Node:
        """A step that cannot pass over a season or a pulse, which error control would never see from rest."""
        known, longest = self._known(t, states), node(math.inf)
        for part in _parts(self._rates):
            kind = type(part).__name__
            if kind not in ("sin", "cos", "exp", *_KINKS) or TIME not in part.free_symbols:
                continue
            if kind not in ("sin", "cos") and not part.free_symbols <= {TIME, *self._parameters}:
                continue
            u = self._argument(part, known)
            [[slope]] = tangents([u], {t: ONE})
            if kind in _KINKS:
                # Newton's step to the corner, and just past it.
                limit = where(u * slope < 0, abs(u / slope) + margin, math.inf)
            else:
                limit = (abs(u) * 0.5 + 1 if kind == "exp" else node(_RADIANS_A_STEP)) / abs(slope)
            longest = smaller(larger(margin, limit), longest)
        return longest

    def corners(self, t: Node, states: Sequence[Node], passed: Sequence[Node]) -> list[tuple[Node, Node]]:
        """For each min, max and abs: what changes sign at its corner, and the size of the terms in that."""
        known, found = self._known(t, states, passed), []
        for part in _parts(self._rates):
            if type(part).__name__ in _KINKS and not self._is_fixed(part):
                terms = [term for arg in part.args for term in (arg.args if arg.is_Add else [arg])]
                size = total([abs(self._lower(term, known)) for term in terms])
                found.append((self._argument(part, known), size))
        return found

    def _argument(self, function: Expr, known: dict[Expr, Node]) -> Node:
        return reduce(operator.sub, [self._lower(arg, known) for arg in function.args])

    def _known(self, t: Node, states: Sequence[Node], passed: Sequence[Node] = ()) -> dict[Expr, Node]:
        known = self._parameters | dict(zip(map(symbol, self.system.states), states, strict=True)) | {TIME: t}
        for step, switch, flag in zip(self._steps, self.switches, passed, strict=False):
            known[step] = where(flag > 0, switch.after, switch.before)
        return known

    def _switch(self, step: Expr) -> Switch:
        slope, offset = (
            self._lower(part, self._parameters | {TIME: ZERO})
            for part in (step.args[0].diff(TIME), step.args[0])
        )
        flat, level = slope.equals(0), where(offset >= 0, 1, 0)
        before, after = (where(flat, level, where(on, 1, 0)) for on in (slope < 0, slope > 0))
        return Switch(where(flat, math.inf, -offset / slope), before, after)

    def _lower(self, expression: Expr, known: dict[Expr, Node]) -> Node:
        if expression not in known:
            known[expression] = self._operation(expression, known)
        return known[expression]

    def _operation(self, expression: Expr, known: dict[Expr, Node]) -> Node:
        if expression.is_number:
            return node(float(expression) if expression.is_extended_real else math.nan)
        if expression.is_Add or expression.is_Mul:
            return self._polynomial(expression.args if expression.is_Add else [expression], known)
        x, y = (self._lower(expression.args[k], known) for k in (0, -1))
        match type(expression).__name__:
            case "Pow":
                return power(x, y)
            case "exp" | "log" | "sin" | "cos" as name:
                return Node(name, x)
            case "Absolute":
                return abs(x)
            case "Maximum":
                return where(x >= y, x, where(x < y, y, math.nan))
            case "Minimum":
                return where(x <= y, x, where(x > y, y, math.nan))
            case "Indicator" | "Step":
                return where(x >= 0, 1, where(x < 0, 0, math.nan))
        raise TypeError(f"the engine cannot compute {type(expression).__name__}")

    def _polynomial(self, terms: Sequence[Expr], known: dict[Expr, Node]) -> Node:
        """A sum of products, with like terms collected so that their coefficients are computed once a set."""
        collected: dict[tuple[Expr, ...], Node] = {}
        for term in terms:
            factors = term.args if term.is_Mul else (term,)
            moving = tuple(factor for factor in factors if not self._is_fixed(factor))
            fixed = [self._lower(factor, known) for factor in factors if factor not in moving]
            collected[moving] = collected.get(moving, ZERO) + reduce(operator.mul, fixed, ONE)
        # What takes longest to compute goes last, so that the rest need not wait for it.
        products = []
        for moving, coefficient in collected.items():
            parts = [self._lower(factor, known) for factor in sorted(moving, key=_slowness)]
            products.append(
                (max(map(_slowness, moving), default=0), coefficient, reduce(operator.mul, parts, ONE))
            )
        products.sort(key=lambda product: product[0])
        plain = total([term for slow, weight, term in products if not slow and weight.number == 1])
        rest = [(weight, term) for slow, weight, term in products if slow or weight.number != 1]
        return dot([weight for weight, _ in rest], [term for _, term in rest], plain)

    def _is_fixed(self, expression: Expr) -> bool:
        if expression not in self._fixed:
            self._fixed[expression] = expression.free_symbols <= self._parameters.keys()
        return self._fixed[expression]


def switches_in(system: System) -> list[Expr]:
    parts = _parts((*system.derivatives, *system.totals))
    return [part for part in parts if isinstance(part, Step) and TIME in part.free_symbols]


def _parts(expressions: Sequence[Expr]) -> Iterator[Expr]:
    """Each distinct subexpression, in an order that is the same in every process."""
    seen, pending = set(), list(expressions)
    while pending:
        if (part := pending.pop()) not in seen:
            seen.add(part)
            pending += part.args
            yield part


def _slowness(factor: Expr) -> int:
    return 0 if factor.is_Symbol else 1 if factor.is_Add else 2
