"""The special functions that likelihoods need, as graphs. Each is for positive arguments."""

import math
import operator
from functools import reduce

from workbench.engine.elementary import series
from workbench.engine.graph import ONE, Node, held, larger, smaller, tangents, where

_STIRLING_FROM = 10
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156)


def log1p(x: Node) -> Node:
    """For x > -1. The last factor undoes the rounding of 1 + x."""
    rounded = x + 1
    undo = where(x < 1e300, x / (rounded - 1), 1)
    return where(rounded.equals(1), x, Node("log", rounded) * undo)


def gammaln(x: Node) -> Node:
    small = x < _STIRLING_FROM
    rising = where(small, reduce(operator.mul, [x + k for k in range(_STIRLING_FROM)]), 1)
    z = where(small, x + _STIRLING_FROM, x)
    stirling = (z - 0.5) * Node("log", z) - z + 0.5 * math.log(2 * math.pi) + _correction(z)
    return where(x <= 0, math.inf, stirling - Node("log", rising))


def digamma(x: Node) -> Node:
    x = held(x)
    return tangents([gammaln(x)], {x: ONE})[0][0]


def betaln(a: Node, b: Node) -> Node:
    a, b, both = smaller(a, b), larger(a, b), a + b
    # For a large b, the two log-gammas are nearly equal, and their difference is taken term by term.
    careful = a - (b - 0.5) * log1p(a / b) - a * Node("log", both) + (_correction(b) - _correction(both))
    return gammaln(a) + where(b < _STIRLING_FROM, gammaln(b) - gammaln(both), careful)


def _correction(x: Node) -> Node:
    inverse = ONE / x
    return inverse * series(inverse * inverse, _STIRLING)
