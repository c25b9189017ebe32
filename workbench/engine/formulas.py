"""Compiling a NumPy formula, by calling it once with stand-ins that record what is done to them."""

import operator
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike

from workbench.arrays import Floats
from workbench.engine import special
from workbench.engine.code import Code
from workbench.engine.elementary import power
from workbench.engine.graph import Node, node, where
from workbench.engine.native import Native, address, compiled

_WIDEST_VECTOR = 8
_ARGUMENTS = ("ptr %table", "i64 %length")
_COMPARISONS = {
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
}
_UFUNCS: dict[str, Callable[..., Node]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negative": operator.neg,
    "absolute": abs,
    "power": power,
    "log": lambda x: Node("log", x),
    "log1p": special.log1p,
    "xlogy": lambda x, y: where(x.equals(0), y - y, x * Node("log", y)),
    "xlog1py": lambda x, y: where(x.equals(0), y - y, x * special.log1p(y)),
    "gammaln": special.gammaln,
    "psi": special.digamma,
    "betaln": special.betaln,
}


def evaluate(formula: Callable[..., Any], *arguments: ArrayLike) -> Floats:
    """An elementwise formula's results, stacked: (results, *shape), with the arguments broadcast.

    It is compiled the first time. One that does anything not listed here is left to NumPy.
    """
    kernel, results = _kernel(formula, len(arguments))
    common = np.broadcast(*arguments)
    if kernel is None:
        with np.errstate(all="ignore"):
            return np.array(
                [np.broadcast_to(part, common.shape) for part in _each(formula(*arguments))], float
            )
    table = np.zeros((len(arguments) + results, common.size + _WIDEST_VECTOR))
    shaped = table[:, : common.size].reshape(len(table), *common.shape)
    for k, argument in enumerate(arguments):
        shaped[k] = argument
    kernel(address(table), common.size)
    return shaped[len(arguments) :]


class _Recorded(NDArrayOperatorsMixin):
    """Stands in for an array of numbers, or with `truth`, for the result of comparing them."""

    def __init__(self, value: Node, truth: bool = False) -> None:
        self.value, self.truth = value, truth

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        operation = _UFUNCS.get(ufunc.__name__) or _COMPARISONS.get(ufunc.__name__)
        if operation is None or method != "__call__" or options:
            return NotImplemented
        return _Recorded(operation(*map(_number, inputs)), ufunc.__name__ in _COMPARISONS)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is not np.where:
            return NotImplemented
        condition, yes, no = map(_number, arguments)
        return _Recorded(where(condition.equals(0), no, yes))

    def __bool__(self) -> bool:
        raise TypeError("a branch on the data cannot be recorded")


def _number(value: Any) -> Node:
    if not isinstance(value, _Recorded):
        return node(value)
    return where(value.value, 1, 0) if value.truth else value.value


def _each(results: Any) -> tuple[Any, ...]:
    return results if isinstance(results, tuple) else (results,)


@cache
def _kernel(formula: Callable[..., Any], count: int) -> tuple[Native | None, int]:
    """The kernel, which reads a table's first `count` rows and fills the rest, and how many those are."""

    def write(code: Code) -> None:
        stride = code.integer("add", "%length", _WIDEST_VECTOR)
        for index in code.each("%length", 0, code.lanes):
            column = code.element("%table", index)
            inputs = [_Recorded(code.load(code.element(column, k, stride))) for k in range(count)]
            for k, result in enumerate(_each(formula(*inputs)), count):
                code.store(code.element(column, k, stride), _number(result))

    # What the formula does is its only sure name, so it is written out once to look it up by.
    draft = Code(1)
    try:
        write(draft)
    except (TypeError, AttributeError):
        return None, 0
    results = len(_each(formula(*(_Recorded(Node("leaf")) for _ in range(count)))))
    return compiled(draft.module(""), _ARGUMENTS, write), results
