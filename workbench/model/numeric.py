"""Evaluating expressions over arrays of parameter sets."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from workbench.arrays import Floats, Values
from workbench.model.symbols import Expr, names_in

_NUMPY = {
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "Absolute": np.abs,
    "Maximum": np.maximum,
    "Minimum": np.minimum,
    "Indicator": lambda x: np.heaviside(x, 1.0),
    "Step": lambda x: np.heaviside(x, 1.0),
    "inf": np.inf,
    "nan": np.nan,
}


def source(expression: Expr, slots: Mapping[Expr, str]) -> str:
    """Python source for an expression. Symbols become their `slots`, so no user's text reaches the source."""
    if expression in slots:
        return slots[expression]
    if expression.is_number:
        return f"({float(expression)!r})" if expression.is_extended_real else "nan"
    parts = [source(part, slots) for part in expression.args]
    if expression.is_Add or expression.is_Mul:
        return f"({(' + ' if expression.is_Add else ' * ').join(parts)})"
    if expression.is_Pow:
        return f"(1.0 / {parts[0]})" if expression.exp == -1 else f"({parts[0]} ** {parts[1]})"
    return f"{type(expression).__name__}({', '.join(parts)})"


@dataclass(frozen=True)
class Vectorised:
    """Expressions as a function of values by name. A result is NaN or infinite where it is undefined."""

    expressions: tuple[Expr, ...]

    def __call__(self, values: Values) -> Floats:
        """An array of shape (expressions, *shape), where shape is that of all the values broadcast."""
        names, function = self._compiled
        shape = np.broadcast_shapes(*{getattr(v, "shape", None) or _shape(v) for v in values.values()})
        results = np.empty((len(self.expressions), *shape))
        with np.errstate(all="ignore"):
            function(results, *(np.asarray(values[name], dtype=float) for name in names))
        return results

    @cached_property
    def _compiled(self) -> tuple[list[str], Callable[..., None]]:
        return _compile(self.expressions)

    def __reduce__(self) -> tuple[Any, ...]:
        return Vectorised, (self.expressions,)


def vectorised(expressions: Iterable[Expr]) -> Vectorised:
    return Vectorised(tuple(sp.S(expression) for expression in expressions))


def _shape(value: Any) -> tuple[int, ...]:
    return () if isinstance(value, float) else np.shape(value)


@lru_cache(maxsize=512)
def _compile(expressions: tuple[Expr, ...]) -> tuple[list[str], Callable[..., None]]:
    names = sorted(names_in(*expressions))
    slots = {sp.Symbol(name): f"v{k}" for k, name in enumerate(names)}
    lines = [f"def evaluate({', '.join(['results', *slots.values()])}):", "pass"]

    def assign(expression: Expr) -> str:
        # One line an operation: shared parts are computed once, and nesting never reaches Python's limit.
        if expression.args and expression not in slots and not expression.is_number:
            for part in expression.args:
                assign(part)
            lines.append(f"v{len(slots)} = {source(expression, slots)}")
            slots[expression] = f"v{len(slots)}"
        return source(expression, slots)

    for k, expression in enumerate(expressions):
        lines.append(f"results[{k}] = {assign(expression)}")
    namespace: dict[str, Any] = dict(_NUMPY)
    exec("\n    ".join(lines), namespace)
    return names, namespace["evaluate"]
