"""Symbolic linear algebra that stays small, or says that it cannot."""

import graphlib

import numpy as np
import sympy as sp
from scipy.sparse.csgraph import connected_components

from workbench.arrays import Flags
from workbench.model.symbols import Expr, names_in, size

# Sizes, never clocks, decide what is tried, so that every machine derives the same formula.
_LARGEST_BLOCK = 4
_LARGEST_RESULT = 5_000
_LARGEST_TO_TIDY = 400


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
    if size(expression) > _LARGEST_TO_TIDY or len(names_in(expression)) > 20 or _weight(expression) > 1e6:
        return expression
    # Functions, roots and decimals stand aside, as factoring would otherwise rewrite or round them.
    opaque = expression.atoms(sp.Function, sp.Float) | {
        power for power in expression.atoms(sp.Pow) if not power.exp.is_Integer or abs(power.exp) > 4
    }
    aside = {part: sp.Dummy() for part in sorted(opaque, key=sp.default_sort_key)}
    factored = sp.factor(expression.xreplace(aside)).xreplace({v: k for k, v in aside.items()})
    return factored if size(factored) <= size(expression) else expression


def _weight(expression: Expr) -> float:
    """An upper bound on the number of terms of an expression multiplied out over a common denominator."""
    return max(_terms(expression))


def _terms(expression: Expr) -> tuple[float, float]:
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
