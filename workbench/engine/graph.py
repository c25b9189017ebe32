"""Arithmetic recorded as a graph, to be differentiated and compiled.

A Node is one number, or one truth value, in each SIMD lane. Nothing here mixes lanes, and nothing is left
for the compiler to reorder, which is why a set's result cannot depend on its neighbours.
"""

from __future__ import annotations

import itertools
from collections.abc import Container, Iterable, Mapping, Sequence

_serials = itertools.count()


class Node:
    """`depth` is that of the innermost loop or branch whose results the node needs."""

    __slots__ = ("args", "depth", "number", "op", "serial")

    def __init__(self, op: str, *args: Operand, number: float | None = None, depth: int = 0) -> None:
        self.op, self.number = op, number
        self.args: tuple[Node, ...] = tuple(map(node, args))
        self.depth: int = max([depth, *(arg.depth for arg in self.args)])
        self.serial = next(_serials)

    def __add__(self, other: Operand) -> Node:
        other = node(other)
        return other if self.number == 0 else self if other.number == 0 else Node("add", self, other)

    def __sub__(self, other: Operand) -> Node:
        other = node(other)
        return self if other.number == 0 else -other if self.number == 0 else Node("sub", self, other)

    def __mul__(self, other: Operand) -> Node:
        other = node(other)
        for factor, rest in ((self, other), (other, self)):
            if factor.number in (0, 1, -1):
                return ZERO if factor.number == 0 else rest if factor.number == 1 else -rest
        return Node("mul", self, other)

    def __truediv__(self, other: Operand) -> Node:
        return Node("div", self, other)

    def __neg__(self) -> Node:
        return Node("neg", self) if self.number is None else node(-self.number)

    def __abs__(self) -> Node:
        return Node("abs", self)

    def __lt__(self, other: Operand) -> Node:
        return Node("less", self, other)

    def __le__(self, other: Operand) -> Node:
        return Node("at_most", self, other)

    def __gt__(self, other: Operand) -> Node:
        return Node("less", other, self)

    def __ge__(self, other: Operand) -> Node:
        return Node("at_most", other, self)

    def equals(self, other: Operand) -> Node:
        return Node("equal", self, other)

    def __and__(self, other: Node) -> Node:
        return Node("and", self, other)

    def __or__(self, other: Node) -> Node:
        return Node("or", self, other)

    def __invert__(self) -> Node:
        return Node("not", self)

    def __bool__(self) -> bool:
        raise TypeError("a Node differs by lane: choose with where()")


Operand = Node | float


def node(value: Operand) -> Node:
    return value if isinstance(value, Node) else Node("constant", number=float(value))


ZERO, ONE = node(0), node(1)


def fma(a: Operand, b: Operand, c: Operand) -> Node:
    """a·b + c, in one instruction where the processor has it."""
    a, b, c = node(a), node(b), node(c)
    plain = a.number in (0, 1, -1) or b.number in (0, 1, -1) or c.number == 0
    return a * b + c if plain else Node("fma", a, b, c)


def dot(weights: Iterable[Operand], terms: Iterable[Node], start: Node = ZERO) -> Node:
    for weight, term in zip(weights, terms, strict=True):
        start = fma(weight, term, start)
    return start


def total(terms: Sequence[Node]) -> Node:
    """The sum, added in pairs so that the additions can overlap."""
    if len(terms) <= 1:
        return terms[0] if terms else ZERO
    return total(terms[: len(terms) // 2]) + total(terms[len(terms) // 2 :])


def where(condition: Node, yes: Operand, no: Operand) -> Node:
    yes, no = node(yes), node(no)
    return yes if yes.number is not None and yes.number == no.number else Node("where", condition, yes, no)


def larger(a: Operand, b: Operand) -> Node:
    """The larger, or `b` if either is NaN."""
    return where(node(a) > b, a, b)


def smaller(a: Operand, b: Operand) -> Node:
    """The smaller, or `b` if either is NaN."""
    return where(node(a) < b, a, b)


def held(value: Node) -> Node:
    """The same value, which differentiation treats as a constant."""
    return Node("held", value)


def finite(terms: Sequence[Node]) -> Node:
    return total([Node("sub", term, term) for term in terms]).equals(0)


def ordered(outputs: Iterable[Node], known: Container[Node] = ()) -> list[Node]:
    """The nodes that the outputs need, short of those known, each after its arguments."""
    found: set[Node] = set()
    pending = list(outputs)
    while pending:
        current = pending.pop()
        if current not in found and current not in known:
            found.add(current)
            pending += current.args
    return sorted(found, key=lambda each: each.serial)


def tangents(outputs: Sequence[Node], *directions: Mapping[Node, Node]) -> list[list[Node]]:
    """For each direction, how fast the outputs change as its keys change at the given rates."""
    nodes = ordered(outputs)
    results = []
    for direction in directions:
        rates = dict(direction)
        for each in nodes:
            if each not in rates and not rates.keys().isdisjoint(each.args):
                rate = _tangent(each, [rates.get(arg, ZERO) for arg in each.args])
                if rate.number != 0:
                    rates[each] = rate
        results.append([rates.get(output, ZERO) for output in outputs])
    return results


def _tangent(result: Node, rates: list[Node]) -> Node:
    x, y, dx, dy = result.args[0], result.args[-1], rates[0], rates[-1]
    match result.op:
        case "add":
            return dx + dy
        case "sub":
            return dx - dy
        case "neg":
            return -dx
        case "mul":
            return fma(dx, y, x * dy)
        case "fma":
            return fma(dx, result.args[1], fma(x, rates[1], dy))
        case "div":
            return fma(-result, dy, dx) * (ONE / y)
        case "abs":
            return where(x >= 0, dx, -dx)
        case "where":
            return where(x, rates[1], dy)
        case "exp":
            return result * dx
        case "log":
            return _scaled(dx, ONE / x)
        case "sin":
            return Node("cos", x) * dx
        case "cos":
            return -Node("sin", x) * dx
        case "sqrt":
            return _scaled(dx, node(0.5) / result)
        case "pow":
            by_exponent = where(x.equals(0), 0, result * Node("log", x))
            return _scaled(dx, y * Node("pow", x, y - 1)) + _scaled(dy, by_exponent)
    return ZERO


def _scaled(rate: Node, slope: Node) -> Node:
    """Their product, which is 0 where the rate is, even if the slope is infinite."""
    return rate * slope if rate.number is not None else where(rate.equals(0), 0, rate * slope)
