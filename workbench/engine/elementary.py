"""exp, log, sin, cos and powers in plain vector arithmetic.

The C library's versions take one lane at a time, and would have to be found on each platform.
Each here reduces its argument to a short interval and sums a Taylor series there.
"""

import math
import struct
from collections.abc import Callable, Sequence
from functools import reduce

from workbench.engine.graph import ONE, ZERO, Node, fma, larger, node, smaller, where

# Adding this leaves a number's nearest integer in the low bits of the sum.
_ROUNDER = 1.5 * 2.0**52
# Constants split so that multiples of the leading parts are exact.
_LOG_2 = (0.6931471803691238, 1.9082149292705877e-10)
_HALF_PI = (1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21)


def power(base: Node, exponent: Node) -> Node:
    """By multiplication or a square root where the exponent allows."""
    k = exponent.number
    if k is None or not (abs(k) == 0.5 or (k.is_integer() and abs(k) <= 128)):
        return Node("pow", base, exponent)
    if k < 0:
        return ONE / power(base, -exponent)
    if k == 0.5:
        return Node("sqrt", base)
    half = power(base, node(k // 2)) if k > 1 else ONE
    return half * half * (base if k % 2 else ONE)


def rough_power(x: Node, exponent: float) -> Node:
    """x^-exponent within about 10%, for x ≥ 0: a float's bits are nearly its logarithm."""
    shifts = [k for k in range(1, 9) if round(exponent * 256) >> (8 - k) & 1]
    one = 1023 << 52
    result = _bits(one + sum(one >> k for k in shifts))
    for k in shifts:
        result = Node("bits_sub", result, Node("bits_lshr", x, _bits(k)))
    return result


def _bits(pattern: int) -> Node:
    return node(struct.unpack("<d", struct.pack("<Q", pattern))[0])


def _nearest(x: Node) -> Node:
    return (x + _ROUNDER) - _ROUNDER


def _odd(k: Node) -> Node:
    return ~(_nearest(k * 0.5) * 2).equals(k)


def series(x: Node, coefficients: Sequence[float]) -> Node:
    return reduce(lambda tail, c: fma(tail, x, c), reversed(coefficients), ZERO)


def _remainder(x: Node, k: Node, parts: Sequence[float]) -> Node:
    return reduce(lambda rest, part: fma(k, -part, rest), parts, x)


def _exp(x: Node) -> Node:
    x = smaller(710, larger(-746, x))
    k = _nearest(x * (1 / math.log(2)))
    result = series(_remainder(x, k, _LOG_2), [1 / math.factorial(n) for n in range(14)])
    # 2^k in two factors, since it can lie just outside the range of floats.
    half = _nearest(k * 0.5)
    for part in (half, k - half):
        result *= Node("bits_shl", part + (_ROUNDER + 1023), _bits(52))
    return result


def _log(x: Node) -> Node:
    subnormal = x < 1e-300
    normal = where(subnormal, x * 2.0**60, x)
    exponent = Node("bits_or", Node("bits_lshr", normal, _bits(52)), 2.0**52) - (2.0**52 + 1023)
    mantissa = Node("bits_or", Node("bits_and", normal, _bits(2**52 - 1)), ONE)
    high = mantissa > math.sqrt(2)
    mantissa = where(high, mantissa * 0.5, mantissa)
    exponent += where(high, 1, 0) - where(subnormal, 60, 0)
    s = (mantissa - 1) / (mantissa + 1)
    result = s * series(s * s, [2 / (2 * n + 1) for n in range(11)])
    result = _remainder(result, -exponent, _LOG_2[::-1])
    return where((x > 0) & (x < math.inf), result, where(x.equals(0), -math.inf, where(x > 0, x, math.nan)))


def _sine(x: Node, quarter_turns: int) -> Node:
    k = _nearest(x * (2 / math.pi))
    r = _remainder(x, k, _HALF_PI)
    sine = r * series(r * r, [(-1) ** n / math.factorial(2 * n + 1) for n in range(9)])
    cosine = series(r * r, [(-1) ** n / math.factorial(2 * n) for n in range(9)])
    k += quarter_turns
    result = where(_odd(k), cosine, sine)
    result = where(_odd(_nearest(fma(k, 0.5, -0.25))), -result, result)
    return where(abs(x) < 1e15, result, math.nan)


def _pow(x: Node, y: Node) -> Node:
    size = _exp(y * _log(abs(x)))
    of_negative = where(_nearest(y).equals(y), where(_odd(y), -size, size), math.nan)
    return where(y.equals(0), 1, where(x < 0, of_negative, size))


FUNCTIONS: dict[str, Callable[..., Node]] = {
    "exp": _exp,
    "log": _log,
    "sin": lambda x: _sine(x, 0),
    "cos": lambda x: _sine(x, 1),
    "pow": _pow,
}
