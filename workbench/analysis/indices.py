"""What papers print beside a local index: its formula, and R0 with the parameter 10% lower and higher."""

import numpy as np
import sympy as sp

from workbench.model.algebra import slope, tidy
from workbench.model.next_generation import next_generation
from workbench.model.numeric import vectorised
from workbench.model.structure import CompartmentModel
from workbench.model.symbols import Expr, Maximum, Minimum, size, symbol

_LARGEST_FORMULA = 250


def index_formulas(model: CompartmentModel) -> dict[str, Expr]:
    """(dR0/dp)(p/R0) for each parameter, or nothing if R0 has no short formula.

    Where R0 is the larger of several terms, as with two strains, they hold for the term that leads now.
    """
    formula = next_generation(model).formula
    if formula is None or size(formula) > _LARGEST_FORMULA:
        return {}
    leading = _leading(formula, model.defaults)
    if leading == 0:
        return {}
    return {name: tidy(_elasticity(leading, symbol(name))) for name in model.parameters}


def r0_changed(model: CompartmentModel, factor: float) -> dict[str, float]:
    """R0 with each parameter in turn multiplied by `factor`, even past its bounds, as papers' tables do."""
    factors = np.where(np.eye(len(model.parameters)), factor, 1)
    sets = {name: value * row for (name, value), row in zip(model.defaults.items(), factors, strict=True)}
    return dict(zip(sets, next_generation(model).r0(sets).tolist(), strict=True)) if sets else {}


def _leading(expression: Expr, values: dict[str, float]) -> Expr:
    if not expression.has(Maximum, Minimum):
        return expression
    if isinstance(expression, Maximum | Minimum):
        sides = vectorised(expression.args)(values)
        side = sides.argmax() if isinstance(expression, Maximum) else sides.argmin()
        return _leading(expression.args[side], values)
    return expression.func(*(_leading(part, values) for part in expression.args))


def _elasticity(expression: Expr, parameter: Expr) -> Expr:
    """Factor by factor, which gives the short sums that one would write on paper."""
    if expression.is_Mul:
        return sp.Add(*(_elasticity(factor, parameter) for factor in expression.args))
    if expression.is_Pow and not expression.exp.has(parameter):
        return expression.exp * _elasticity(expression.base, parameter)
    return parameter * slope(expression, parameter) / expression
