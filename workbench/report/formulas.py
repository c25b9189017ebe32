"""Expressions written as a modeller would: gains before losses, and rates before compartments.

Each function takes an expression, an equation or a matrix, or a tuple of them to be joined by "=". A string
stands for a name, and `sympy.Derivative(symbol("S"), TIME)` is written dS/dt.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from workbench.model.symbols import Absolute, Expr, Indicator, Maximum, Minimum, Step, names_in, symbol
from workbench.report.notations import Latex, MathML, Plain, name_parts

_FUNCTIONS = {Absolute: "abs", Indicator: "step", Step: "step", Maximum: "max", Minimum: "min"}


def as_text(sides: Expr, compartments: Sequence[str] = ()) -> str:
    """Text that `model.expressions.parse` reads back as the same expression."""
    return "".join(pieces(sides, Plain(), compartments))


def as_latex(sides: Expr, compartments: Sequence[str] = ()) -> str:
    """LaTeX for maths mode."""
    return "".join(pieces(sides, Latex(), compartments))


def as_mathml(sides: Expr, compartments: Sequence[str] = ()) -> str:
    """One <math> element for each term, because browsers do not break a line inside one."""
    return "<wbr>".join(
        f'<math displaystyle="true">{p}</math>' for p in pieces(sides, MathML(), compartments)
    )


def pieces(sides: Expr, notation: Plain, compartments: Sequence[str] = ()) -> list[str]:
    """The formula, cut where a line may break."""
    given = sides.args if isinstance(sides, sp.Eq) else sides if isinstance(sides, tuple) else (sides,)
    exact = [symbol(side) if isinstance(side, str) else sp.sympify(side, strict=True) for side in given]
    writer = _Writer(notation, tuple(compartments), "π" if "pi" in names_in(*exact) else "pi")
    written = writer.terms(exact[0])
    for side in exact[1:]:
        written[-1] += notation.operator("=")
        written += writer.terms(side)
    return written


@dataclass(frozen=True)
class _Writer:
    notation: Plain
    compartments: tuple[str, ...]
    pi: str

    def whole(self, expression: Expr) -> str:
        return "".join(self.terms(expression))

    def terms(self, expression: Expr) -> list[str]:
        if expression.is_Matrix:
            return [self.notation.matrix([list(map(self.whole, row)) for row in expression.tolist()])]
        written: list[str] = []
        for term in sorted(sp.Add.make_args(expression), key=lambda t: (_negative(t), self.rank(t))):
            mark = "-" if _negative(term) else "+" if written else ""
            written.append((mark and self.notation.operator(mark, leading=not written)) + self.unsigned(term))
        return written

    def rank(self, part: Expr) -> tuple[object, ...]:
        names = names_in(part)
        places = sorted(self.compartments.index(name) for name in names if name in self.compartments)
        capitals = any(name_parts(name)[0][:1].isupper() and name.isascii() for name in names)
        return (
            bool(places),
            part.is_Function,
            part.as_base_exp()[0].is_Add,
            places,
            "t" in names,
            bool(names),
            capitals,
            str(part),
        )

    def unsigned(self, term: Expr) -> str:
        """A product or a quotient, without its sign."""
        coefficient, rest = term.as_coeff_Mul()
        numbers = sp.fraction(abs(coefficient)) if coefficient.is_Rational else (abs(coefficient), sp.S.One)
        above, below = ([] if float(number) == 1 else [number] for number in numbers)
        for factor in sorted(sp.Mul.make_args(rest), key=self.rank):
            if factor.is_Pow and _negative(factor.exp):
                below.append(
                    factor.base if factor.exp == -1 else sp.Pow(factor.base, -factor.exp, evaluate=False)
                )
            elif factor != 1:
                above.append(factor)
        if not below:
            return self.product(above)
        if self.notation.stacked:
            top, bottom = (self.whole(f[0]) if len(f) == 1 else self.product(f) for f in (above, below))
            return self.notation.fraction(top, bottom)
        bottom = self.product(below)
        return self.notation.fraction(
            self.product(above), self.notation.bracket(bottom) if below[1:] else bottom
        )

    def product(self, factors: list[Expr]) -> str:
        spaced = any(f.is_Function or (f.is_Symbol and len(name_parts(f.name)[0]) > 1) for f in factors)
        return self.notation.product([self.factor(f) for f in factors or [sp.S.One]], spaced=spaced)

    def factor(self, part: Expr) -> str:
        notation = self.notation
        if part.is_Symbol or part is sp.pi:
            return notation.name(part.name if part.is_Symbol else self.pi)
        if part is sp.E:
            return notation.call("exp", [notation.number(1)])
        if _bare_number(part):
            return notation.number(int(part) if part.is_Integer else float(part))
        if part.is_Pow and part.exp == sp.S.Half:
            return notation.root(self.whole(part.base))
        if part.is_Pow:
            base, exponent = (
                self.factor(part.base),
                self.whole(part.exp) if notation.stacked else self.factor(part.exp),
            )
            return notation.power(
                notation.bracket(base) if part.base.is_Pow or part.base.is_Float else base, exponent
            )
        if part.is_Derivative:
            return notation.rate_of(self.factor(part.expr))
        if part.is_Function:
            return notation.call(
                _FUNCTIONS.get(part.func, part.func.__name__), list(map(self.whole, part.args))
            )
        if part.is_Add or part.is_Mul or (part.is_Number and part.is_finite):
            return notation.bracket(self.whole(part))
        return notation.name(str(part))


def _negative(term: Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_extended_negative)


def _bare_number(part: Expr) -> bool:
    return bool((part.is_Integer or part.is_Float) and not part.is_negative)
