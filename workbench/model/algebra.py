"""Symbolic linear algebra that stays small, or says that it cannot."""

import graphlib
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import sympy as sp
from scipy.sparse.csgraph import connected_components

from workbench.arrays import Flags
from workbench.model.symbols import Expr, size, symbol

# Sizes, never clocks, decide what is tried, so that every machine derives the same formula.
_LARGEST_BLOCK = 4
_LARGEST_RESULT = 5_000
_LARGEST_TO_TIDY = 400
_MOST_TERMS_TO_FACTOR = 150
_MOST_NAMES_TO_FACTOR = 12


def jacobian(expressions: Iterable[Expr], names: Iterable[str]) -> sp.Matrix:
    """Each expression's derivative by each name."""
    by = [symbol(name) for name in names]
    return sp.Matrix([[slope(expression, variable) for variable in by] for expression in expressions])


@lru_cache(maxsize=100_000)
def slope(expression: Expr, variable: Expr) -> Expr:
    """The derivative. Unlike SymPy's `diff`, it visits a shared part such as the population only once."""
    if variable not in _symbols(expression):
        return sp.S.Zero
    if expression.is_Symbol:
        return sp.S.One
    parts = expression.args
    inner = {k: slope(part, variable) for k, part in enumerate(parts) if variable in _symbols(part)}
    if expression.is_Add:
        return sp.Add(*inner.values())
    if expression.is_Mul:
        return sp.Add(*(sp.Mul(*parts[:k], change, *parts[k + 1 :]) for k, change in inner.items()))
    if expression.is_Pow:
        base, power = parts
        by_power = expression * sp.log(base) * inner[1] if 1 in inner else 0
        return power * base ** (power - 1) * inner.get(0, 0) + by_power
    return sp.Add(*(expression.fdiff(k + 1) * change for k, change in inner.items()))


@lru_cache(maxsize=100_000)
def _symbols(expression: Expr) -> frozenset[Expr]:
    return (
        frozenset([expression])
        if expression.is_Symbol
        else frozenset().union(*map(_symbols, expression.args))
    )


def is_positive(expression: Expr) -> bool:
    """Whether it is plainly positive when all its names are: it holds no subtraction."""
    if expression.is_Add or expression.is_Mul:
        return all(map(is_positive, expression.args))
    if expression.is_Pow:
        return is_positive(expression.base)
    return bool(expression.is_Symbol or (expression.is_number and expression.is_positive))


def pattern(matrix: sp.Matrix) -> Flags:
    """Where a matrix is not plainly zero."""
    return np.array([[entry != 0 for entry in row] for row in matrix.tolist()], dtype=bool)


def blocks(needs: Flags) -> list[list[int]]:
    """Groups of indices that all need each other, each group after those it needs."""
    count, labels = connected_components(needs, connection="strong")
    earlier: dict[int, set[int]] = {label: set() for label in range(count)}
    for i, j in zip(*np.nonzero(needs), strict=True):
        if labels[i] != labels[j]:
            earlier[labels[i]].add(labels[j])
    order = graphlib.TopologicalSorter(earlier).static_order()
    return [np.flatnonzero(labels == label).tolist() for label in order]


def reachable(needs: Flags, start: Flags) -> Flags:
    """`start`, and all that it needs, directly or not."""
    while ((further := start | needs[start].any(axis=0)) != start).any():
        start = further
    return start


def solve_linear(matrix: sp.Matrix, right: sp.Matrix) -> sp.Matrix | None:
    """The solution of matrix * x = right, or None if it would be too large to be of use."""
    solution = sp.zeros(*right.shape)
    for block in blocks(pattern(matrix)):
        if len(block) > _LARGEST_BLOCK:
            return None
        own = matrix.extract(block, block)
        names = sp.Matrix(len(block), len(block), lambda i, j: sp.Dummy() if own[i, j] != 0 else 0)  # noqa: B023
        entries = {name: entry for name, entry in zip(names, own, strict=True) if name != 0}
        determinant = tidy(names.det(method="berkowitz").xreplace(entries))
        if determinant == 0:
            return None
        adjugate = names.adjugate().xreplace(entries) if len(block) > 1 else sp.eye(1)
        found = adjugate * (right[block, :] - matrix[block, :] * solution)
        for k, row in enumerate(block):
            solution[row, :] = found[k, :] / determinant
            if max(map(size, solution[row, :])) > _LARGEST_RESULT:
                return None
    return solution


def tidy(expression: Expr) -> Expr:
    """A small rational expression in lowest terms, where that makes it no longer."""
    if size(expression) > _LARGEST_TO_TIDY:
        return expression
    # Starting shares such as 0.9 and 0.1 would leave a factor of 1.0.
    whole = {
        x: sp.Integer(round(x))
        for x in expression.atoms(sp.Float)
        if abs(x - round(x)) < 1e-15 * abs(x) < 1e-6
    }
    expression = expression.xreplace(whole)
    # Functions, roots and decimals stand aside, as factoring would otherwise rewrite or round them.
    opaque = expression.atoms(sp.Function, sp.Float) | {
        power for power in expression.atoms(sp.Pow) if not power.exp.is_Integer or abs(power.exp) > 4
    }
    aside = {part: sp.Dummy() for part in sorted(opaque, key=sp.default_sort_key)}
    rational = expression.xreplace(aside)
    if not all(map(_quick_to_factor, sp.Mul.make_args(rational))):
        return expression
    factored = sp.factor(rational).xreplace({v: k for k, v in aside.items()})
    factored = sp.Mul(
        *(
            _gathered(part.base) ** part.exp if part.is_Pow else _gathered(part)
            for part in sp.Mul.make_args(factored)
        )
    )
    return factored if size(factored) <= size(expression) else expression


def _gathered(part: Expr) -> Expr:
    """A sum with its commonest names taken outside brackets: b*(d + m) + c in place of b*d + b*m + c."""
    terms = sp.Add.make_args(part)
    counts = Counter(factor for term in terms for factor in sp.Mul.make_args(term) if factor.is_Symbol)
    common = max(sorted(counts, key=str), key=counts.__getitem__, default=None)
    if counts[common] < 2:
        return part
    inside = [term for term in terms if common in sp.Mul.make_args(term)]
    others = sp.Add(*(term for term in terms if term not in inside))
    return common * _gathered(sp.Add(*(term / common for term in inside))) + _gathered(others)


def _quick_to_factor(part: Expr) -> bool:
    return (
        len(_symbols(part)) <= _MOST_NAMES_TO_FACTOR
        and _terms(part.base if part.is_Pow else part)[0] <= _MOST_TERMS_TO_FACTOR
    )


def _terms(expression: Expr) -> tuple[float, float]:
    """Upper bounds on the terms above and below the line, once multiplied out over a common denominator."""
    if expression.is_Pow and expression.exp.is_Integer and abs(expression.exp) <= 4:
        above, below = (min(count, 1e9) ** abs(int(expression.exp)) for count in _terms(expression.base))
        return (above, below) if expression.exp > 0 else (below, above)
    if not (expression.is_Add or expression.is_Mul):
        return 1.0, 1.0
    above, below = _terms(expression.args[0])
    for top, bottom in map(_terms, expression.args[1:]):
        above = above * top if expression.is_Mul else above * bottom + top * below
        below *= bottom
    return above, below
