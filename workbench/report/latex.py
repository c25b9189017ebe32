"""Tables and text as LaTeX, to paste into a paper."""

from workbench.report.blocks import Code, Link, Math, Strong, Table, Text
from workbench.report.cells import numeric_columns, rows
from workbench.report.formulas import as_latex
from workbench.report.notations import latex_letter

# Square brackets and a star are braced because, after the end of a row, LaTeX would read them as options.
_SPECIAL = (
    {mark: f"\\{mark}" for mark in "&%$#_{}"}
    | {mark: f"{{{mark}}}" for mark in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "–": "--",
        "−": "$-$",
        "±": r"$\pm$",
        "≤": r"$\le$",
        "≥": r"$\ge$",
        "₀": "$_0$",
    }
)


def latex_text(text: Text) -> str:
    """Text that LaTeX prints as it stands."""
    if isinstance(text, tuple):
        return "".join(map(latex_text, text))
    if isinstance(text, Math):
        return f"${as_latex(text.sides, text.compartments)}$"
    if isinstance(text, Strong | Code):
        return f"\\text{'bf' if isinstance(text, Strong) else 'tt'}{{{latex_text(text.text)}}}"
    if isinstance(text, Link):
        return latex_text(text.text)
    return "".join(map(_character, text)) if isinstance(text, str) else ""


def latex_table(table: Table) -> str:
    """A `tabular` for the booktabs package, inside a `table` if it has a caption."""
    lines = [
        rf"\begin{{tabular}}{{{''.join('r' if numeric else 'l' for numeric in numeric_columns(table))}}}",
        r"\toprule",
        " & ".join(latex_text(str(column)) for column in table.frame.columns) + r" \\",
        r"\midrule",
        *(" & ".join(latex_text(text) for _, text in row) + r" \\" for row in rows(table)),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    if table.caption:
        caption = rf"\caption{{{latex_text(table.caption)}}}"
        lines = [r"\begin{table}", r"\centering", caption, *lines, r"\end{table}"]
    return "\n".join(lines) + "\n"


def _character(character: str) -> str:
    if greek := latex_letter(character):
        return f"${greek}$"
    return _SPECIAL.get(character, character if character.isprintable() else " ")
