"""The expression parser. It knows a fixed list of operations, so a file from a stranger never runs code."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NoReturn

import sympy as sp

from workbench import limits
from workbench.errors import InputError, quoted, suggest
from workbench.model.symbols import TIME, Absolute, Expr, Maximum, Minimum, Step, depth, names_in, size
from workbench.phrases import one_line

_FUNCTIONS: dict[str, Callable[..., Expr]] = {
    "exp": sp.exp,
    "log": sp.log,
    "sqrt": sp.sqrt,
    "sin": sp.sin,
    "cos": sp.cos,
    "abs": Absolute,
    "step": Step,
    "min": Minimum,
    "max": Maximum,
}
_NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{_NAME.pattern})|(?P<mark>\*\*|\S)"
)
# Operators as they arrive when pasted from a paper or a word processor.
_TYPESET = str.maketrans("−–×·⋅∗÷", "--****/")
_NAMES_COME_FROM = "Names come from [parameters], [initial] and [definitions]."
_EXACT_BITS = 200


def is_name(text: str) -> bool:
    """Whether an expression could refer to something by this name."""
    return _NAME.fullmatch(text) is not None


def mentioned(text: str) -> set[str]:
    """The names in an expression's text, apart from those of the functions it calls."""
    tokens = _tokens(text[: limits.EXPRESSION_CHARACTERS])
    return {
        token.text
        for token, following in pairwise(tokens)
        if token.kind == "name" and not (following.text == "(" and token.text in _FUNCTIONS)
    }


def parse(
    text: str | float,
    scope: Mapping[str, Expr],
    where: str,
    *,
    states: Collection[str] = (),
    hint: str = _NAMES_COME_FROM,
) -> Expr:
    """The expression, with each name replaced by what `scope` says it stands for.

    `where` is the file and key for messages, and `hint` is added to one about an unknown name.
    `states` are the compartments, which may not appear inside `step`.
    """
    if not isinstance(text, str):
        if not abs(text) < 1e308:
            raise InputError(f"{where}: expected a finite number, found {quoted(text)}")
        text = repr(text)
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise InputError(
            f"{where}: longer than the limit of {limits.EXPRESSION_CHARACTERS:,} characters.\n"
            "Name its parts under [definitions]."
        )
    return _Parser(text, scope, where, states, hint).whole()


def number(text: str | float, where: str) -> float:
    """A number, which may be written as arithmetic such as "1/840"."""
    return float(parse(text, {}, where, hint="Only numbers and arithmetic can stand here."))


@dataclass(frozen=True)
class _Token:
    kind: str
    text: str
    position: int


def _tokens(text: str) -> list[_Token]:
    found = _TOKEN.finditer(text.translate(_TYPESET))
    return [*(_Token(m.lastgroup or "", m.group(), m.start()) for m in found), _Token("end", "", len(text))]


def _as_product(text: str, names: Collection[str]) -> list[str]:
    """Known names that spell the text, as when a paper's vSI is typed as printed."""
    spelt: dict[int, list[str]] = {0: []}
    for start in range(len(text)):
        for name in names if start in spelt else ():
            if text.startswith(name, start):
                spelt.setdefault(start + len(name), [*spelt[start], name])
    return spelt.get(len(text), [])


class _Parser:
    """Recursive descent. Each result is checked as it is built, before a huge one can be built on."""

    def __init__(
        self, text: str, scope: Mapping[str, Expr], where: str, states: Collection[str], hint: str
    ) -> None:
        self.text, self.scope, self.where, self.states, self.hint = text, scope, where, states, hint
        self.pending = _tokens(text)[::-1]
        self.depth = 0

    def whole(self) -> Expr:
        expression = self.sum()
        if self.pending[-1].kind != "end":
            self.unexpected("an operator")
        return expression

    def sum(self) -> Expr:
        first = self.pending[-1]
        terms = [self.product()]
        while operator := self.take("+", "-"):
            terms.append(self.product() if operator.text == "+" else -self.product())
        return self.checked(sp.Add(*terms), first) if len(terms) > 1 else terms[0]

    def product(self) -> Expr:
        first = self.pending[-1]
        factors = [self.signed()]
        while operator := self.take("*", "/"):
            factor = self.signed()
            if operator.text == "/" and factor.is_Number and factor.is_zero:
                self.fail("division by zero", operator)
            factors.append(factor if operator.text == "*" else sp.Pow(factor, -1))
        return self.checked(sp.Mul(*factors), first) if len(factors) > 1 else factors[0]

    def signed(self) -> Expr:
        self.depth += 1
        if self.depth > limits.EXPRESSION_NESTING:
            self.fail(f"nested more than {limits.EXPRESSION_NESTING} deep", self.pending[-1])
        if sign := self.take("+", "-"):
            result = self.signed() if sign.text == "+" else -self.signed()
        else:
            result = self.atom()
            if operator := self.take("^", "**"):
                result = self.power(result, self.signed(), operator)
        self.depth -= 1
        return result

    def power(self, base: Expr, exponent: Expr, operator: _Token) -> Expr:
        self.check_exponent(exponent, operator)
        # Exact roots of numbers cost a factorisation each.
        inexact = base.is_number and exponent.is_number and not exponent.is_Integer
        return self.checked(sp.Pow(base.evalf(17) if inexact else base, exponent), operator)

    def atom(self) -> Expr:
        token = self.pending[-1]
        if self.take("("):
            inside = self.sum()
            self.close()
            return inside
        if token.kind not in ("number", "name"):
            self.unexpected('a number, a name or "("')
        self.pending.pop()
        if token.kind == "number":
            value = float(token.text)
            if math.isinf(value):
                self.fail("this number is too large", token)
            return sp.Integer(int(value)) if value.is_integer() and value < 2**53 else sp.Float(value)
        if self.take("("):
            return self.call(token)
        if token.text in self.scope:
            return self.scope[token.text]
        if token.text not in ("pi", "π"):
            advice = f"{suggest(token.text, self.scope)} {self.hint}" if self.scope else self.hint
            if factors := _as_product(token.text, self.scope):
                advice = f'For a product write "{"*".join(factors)}". {advice.strip()}'
            self.fail(f"unknown name {quoted(token.text)}", token, advice)
        return sp.pi

    def call(self, name: _Token) -> Expr:
        if name.text not in _FUNCTIONS:
            product = f'For a product write "{name.text}*(...)"; for a compartment, its name alone.'
            advice = product if name.text in self.scope else f"The functions are {', '.join(_FUNCTIONS)}."
            self.fail(f"{quoted(name.text)} is not a function", name, advice)
        arguments = [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        self.close()
        several = name.text in ("min", "max")
        if several != (len(arguments) > 1):
            self.fail(f"{name.text} takes {'two or more values' if several else 'one value'}", name)
        function = _FUNCTIONS[name.text]
        if function is Step:
            self.check_step(arguments[0], name)
        result = arguments[0].evalf(17) if arguments[0].is_number and not several else arguments[0]
        if not several:
            return self.checked(function(result), name)
        for argument in arguments[1:]:
            result = function(result, argument)
        return self.checked(result, name)

    def check_step(self, argument: Expr, name: _Token) -> None:
        nested = any(part.has(TIME) for part in argument.atoms(sp.Function))
        if nested or argument.diff(TIME).has(TIME) or not names_in(argument).isdisjoint(self.states):
            self.fail("step switches at a fixed time", name, 'Write "step(t - t0)", with t0 a parameter.')

    def check_exponent(self, exponent: Expr, token: _Token) -> None:
        if exponent.is_number and abs(exponent) > limits.EXPONENT:
            self.fail(f"an exponent is beyond the limit of {limits.EXPONENT}", token)

    def checked(self, expression: Expr, token: _Token) -> Expr:
        if size(expression) > limits.EXPRESSION_TERMS:
            self.fail(f"more than {limits.EXPRESSION_TERMS:,} terms once written out", token)
        if depth(expression) > limits.EXPRESSION_NESTING:
            self.fail(f"nested more than {limits.EXPRESSION_NESTING} deep once written out", token)
        for part in sp.Mul.make_args(expression):
            if part.is_Pow:
                self.check_exponent(part.exp, token)
            if part.is_number and not (part.is_real and abs(part) < 1e308):
                self.fail("this is not a finite real number", token)
        coefficient, rest = expression.as_coeff_Mul()
        if coefficient.is_Rational and max(abs(coefficient.p), coefficient.q).bit_length() > _EXACT_BITS:
            return sp.Float(float(coefficient)) * rest
        return expression

    def take(self, *marks: str) -> _Token | None:
        return self.pending.pop() if self.pending[-1].text in marks else None

    def close(self) -> None:
        if not self.take(")"):
            self.unexpected('")"')

    def unexpected(self, expected: str) -> NoReturn:
        token = self.pending[-1]
        advice = ""
        if token.text == ",":
            advice = "Write decimals with a point, as in 0.5."
        elif token.kind in ("name", "number") or token.text == "(":
            advice = 'Write each product with "*", as in "2*beta*S".'
        elif token.text in ("[", "]", "{", "}"):
            advice = "Use round brackets."
        found = "the end" if token.kind == "end" else quoted(token.text)
        self.fail(f"expected {expected}, found {found}", token, advice)

    def fail(self, problem: str, token: _Token, advice: str = "") -> NoReturn:
        first = max(0, token.position - 60)
        shown = one_line(self.text[first : token.position + 40])
        marker = " " * (token.position - first + 1) + "^" * min(max(len(token.text), 1), 40)
        raise InputError(f'{self.where}: {problem}\n    "{shown}"\n    {marker}\n{advice}'.rstrip())
