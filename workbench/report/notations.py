"""Three ways to write the parts of a formula: as our parser reads it, as LaTeX and as MathML."""

import re
import unicodedata
from collections.abc import Sequence
from html import escape

from workbench.report.numbers import exact

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi "
    "chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_GREEK = dict(zip(_GREEK_NAMES.split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", strict=True))
_COMMANDS = {letter: f"\\{name}" for name, letter in _GREEK.items()} | {"ε": r"\varepsilon", "φ": r"\varphi"}
_SUBSCRIPTED = re.compile(rf"({'|'.join(_GREEK)}|[^\W\d_])(?:_([^\W_]\w*)|(\d+))|({'|'.join(_GREEK)})([A-Z])")


def name_parts(name: str) -> tuple[str, str]:
    """A name's letter and subscript: β and 1 for "beta1", φ and inv for "phi_inv". A word stays whole."""
    name = unicodedata.normalize("NFKC", name)
    match = _SUBSCRIPTED.fullmatch(name)
    base, subscript = filter(None, match.groups()) if match else (name, "")
    return _GREEK.get(base, base), _GREEK.get(subscript, subscript.replace("_", ","))


def latex_letter(character: str) -> str | None:
    """The command for a Greek letter."""
    return _COMMANDS.get(character)


class Plain:
    """As in a model file."""

    stacked = False
    """Whether fractions and exponents are raised, and so need no brackets."""

    def name(self, name: str) -> str:
        return name

    def number(self, value: float) -> str:
        return repr(value)

    def bracket(self, inside: str) -> str:
        return f"({inside})"

    def operator(self, mark: str, *, leading: bool = False) -> str:
        return mark if leading else f" {mark} "

    def product(self, factors: Sequence[str], *, spaced: bool) -> str:
        return "*".join(factors)

    def fraction(self, above: str, below: str) -> str:
        return f"{above}/{below}"

    def power(self, base: str, exponent: str) -> str:
        return f"{base}^{exponent}"

    def root(self, inside: str) -> str:
        return f"sqrt({inside})"

    def call(self, function: str, arguments: Sequence[str]) -> str:
        return f"{function}({', '.join(arguments)})"

    def rate_of(self, name: str) -> str:
        return f"d{name}/dt"

    def matrix(self, rows: Sequence[Sequence[str]]) -> str:
        return "[" + ", ".join(f"[{', '.join(row)}]" for row in rows) + "]"


class Latex(Plain):
    """Without the surrounding dollars. Matrices need amsmath."""

    stacked = True

    def name(self, name: str) -> str:
        base, subscript = map(self._word, name_parts(name))
        return f"{base}_{{{subscript}}}" if subscript else base

    def _word(self, word: str) -> str:
        if len(word) <= 1 and word != "_":
            return _COMMANDS.get(word, word)
        letters = "".join(f"{{{_COMMANDS[c]}}}" if c in _COMMANDS else c for c in re.sub(r"[^\w,]", "", word))
        return letters if word.isdigit() else r"\mathrm{" + letters.replace("_", r"\_") + "}"

    def number(self, value: float) -> str:
        mantissa, _, exponent = exact(value).replace(",", "").partition("e")
        return rf"{mantissa} \times 10^{{{exponent}}}" if exponent else mantissa

    def bracket(self, inside: str) -> str:
        return rf"\left({inside}\right)"

    def product(self, factors: Sequence[str], *, spaced: bool) -> str:
        joined = factors[0]
        for factor in factors[1:]:
            joined += (r" \cdot " if factor[0].isdigit() else r" \, " if spaced else " ") + factor
        return joined

    def fraction(self, above: str, below: str) -> str:
        return rf"\frac{{{above}}}{{{below}}}"

    def power(self, base: str, exponent: str) -> str:
        return f"{base}^{{{exponent}}}"

    def root(self, inside: str) -> str:
        return rf"\sqrt{{{inside}}}"

    def call(self, function: str, arguments: Sequence[str]) -> str:
        if function == "abs":
            return rf"\left|{arguments[0]}\right|"
        head = r"\mathrm{step}" if function == "step" else f"\\{function}"
        return head + self.bracket(", ".join(arguments))

    def rate_of(self, name: str) -> str:
        return self.fraction(f"d{name}", "dt")

    def matrix(self, rows: Sequence[Sequence[str]]) -> str:
        return r"\begin{pmatrix} " + r" \\ ".join(" & ".join(row) for row in rows) + r" \end{pmatrix}"


class MathML(Plain):
    """The elements inside <math>, of the core that every current browser draws."""

    stacked = True

    def name(self, name: str) -> str:
        base, subscript = name_parts(name)
        return f"<msub>{self._word(base)}{self._word(subscript)}</msub>" if subscript else self._word(base)

    def _word(self, word: str) -> str:
        if word.isdigit():
            return f"<mn>{word}</mn>"
        upright = ' mathvariant="normal"' if word in _COMMANDS and word.isupper() else ""
        return f"<mi{upright}>{escape(word)}</mi>"

    def number(self, value: float) -> str:
        mantissa, _, exponent = exact(value).replace("-", "−").partition("e")
        scale = f"<mo>×</mo><msup><mn>10</mn><mn>{exponent}</mn></msup>" if exponent else ""
        return f"<mn>{mantissa}</mn>{scale}"

    def bracket(self, inside: str, marks: str = "()") -> str:
        # Stretching is left to where it is needed, since fonts without a maths table stretch badly.
        tall = any(tag in inside for tag in ("<mfrac", "<mtable", "<msqrt"))
        mark = "<mo>" if tall else '<mo stretchy="false">'
        return f"<mrow>{mark}{marks[0]}</mo>{inside}{mark}{marks[1]}</mo></mrow>"

    def operator(self, mark: str, *, leading: bool = False) -> str:
        return f'<mo form="{"prefix" if leading else "infix"}">{escape(mark).replace("-", "−")}</mo>'

    def product(self, factors: Sequence[str], *, spaced: bool) -> str:
        joined, gap = factors[0], f'<mspace width="{0.25 if spaced else 0.08}em"></mspace>'
        for factor in factors[1:]:
            joined += ("<mo>·</mo>" if re.match(r"(<m\w+>)*<mn>", factor) else gap) + factor
        return f"<mrow>{joined}</mrow>"

    def fraction(self, above: str, below: str) -> str:
        return f"<mfrac><mrow>{above}</mrow><mrow>{below}</mrow></mfrac>"

    def power(self, base: str, exponent: str) -> str:
        return f"<msup><mrow>{base}</mrow><mrow>{exponent}</mrow></msup>"

    def root(self, inside: str) -> str:
        return f"<msqrt>{inside}</msqrt>"

    def call(self, function: str, arguments: Sequence[str]) -> str:
        if function == "abs":
            return self.bracket(arguments[0], "||")
        return f"<mrow><mi>{function}</mi>{self.bracket('<mo>,</mo>'.join(arguments))}</mrow>"

    def rate_of(self, name: str) -> str:
        return self.fraction(f"<mi>d</mi>{name}", "<mi>d</mi><mi>t</mi>")

    def matrix(self, rows: Sequence[Sequence[str]]) -> str:
        body = "".join(f"<mtr>{''.join(f'<mtd>{cell}</mtd>' for cell in row)}</mtr>" for row in rows)
        return self.bracket(f"<mtable>{body}</mtable>")
