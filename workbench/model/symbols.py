"""The symbols and functions that expressions are made of.

Beyond sums, products, powers, `exp`, `log`, `sin` and `cos`, an expression or its derivatives can hold only
the five functions below. SymPy's own versions are slow to build and differentiate to delta functions.
"""

from functools import lru_cache
from typing import Any

import sympy as sp

Expr = Any
"""A SymPy expression. SymPy ships no type annotations."""


def symbol(name: str) -> Expr:
    """The one symbol that stands for a name. With assumptions, SymPy would bring in its own Abs."""
    return sp.Symbol(name)


TIME = symbol("t")


def names_in(*expressions: Expr) -> set[str]:
    """The names that the expressions use."""
    return {s.name for expression in expressions for s in expression.free_symbols}


def replace(expression: Expr, by_name: dict[str, Expr]) -> Expr:
    """The expression with names replaced by expressions or numbers."""
    return expression.xreplace({symbol(name): sp.S(value) for name, value in by_name.items()})


@lru_cache(maxsize=50_000)
def size(expression: Expr) -> int:
    """How many numbers, names and operations the expression has when written out."""
    return 1 + sum(size(part) for part in expression.args)


@lru_cache(maxsize=50_000)
def depth(expression: Expr) -> int:
    """How deeply operations are nested in the expression when written out."""
    return 1 + max(map(depth, expression.args), default=0)


class Indicator(sp.Function):  # type: ignore[misc]
    """1 where the argument is at least 0, else 0. It comes from differentiating min, max and abs."""

    @classmethod
    def eval(cls, x: Expr) -> Expr:
        return sp.Integer(1 if x >= 0 else 0) if x.is_comparable else None

    def fdiff(self, argindex: int = 1) -> Expr:
        return sp.S.Zero


class Step(Indicator):
    """`step(t - t0)`: an Indicator that is linear in time and free of compartments. Solvers restart at it."""


class Absolute(sp.Function):  # type: ignore[misc]
    """`abs(x)`."""

    @classmethod
    def eval(cls, x: Expr) -> Expr:
        return abs(x) if x.is_comparable else None

    def fdiff(self, argindex: int = 1) -> Expr:
        return 2 * Indicator(self.args[0]) - 1


class Maximum(sp.Function):  # type: ignore[misc]
    """`max(a, b)`."""

    @classmethod
    def eval(cls, a: Expr, b: Expr) -> Expr:
        return max(a, b) if a.is_comparable and b.is_comparable else None

    def fdiff(self, argindex: int = 1) -> Expr:
        first = Indicator(self.args[0] - self.args[1])
        return first if argindex == 1 else 1 - first


class Minimum(sp.Function):  # type: ignore[misc]
    """`min(a, b)`."""

    @classmethod
    def eval(cls, a: Expr, b: Expr) -> Expr:
        return min(a, b) if a.is_comparable and b.is_comparable else None

    def fdiff(self, argindex: int = 1) -> Expr:
        first = Indicator(self.args[1] - self.args[0])
        return first if argindex == 1 else 1 - first
