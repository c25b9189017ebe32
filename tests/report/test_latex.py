import pandas as pd

from workbench.report.blocks import Math, Table
from workbench.report.latex import latex_table, latex_text


def test_users_text_cannot_become_a_command():
    assert latex_text("\\input{x} 5% & $a_b$ #1 ~^\nβ") == (
        r"\textbackslash{}input\{x\} 5\% \& \$a\_b\$ \#1 \textasciitilde{}\textasciicircum{} $\beta$"
    )


def test_a_table_aligns_numbers_and_guards_the_start_of_a_row():
    frame = pd.DataFrame({"a_b": ["[1]", Math("mu")], "n": [1234.5, None]})
    assert latex_table(Table(frame)).splitlines() == [
        r"\begin{tabular}{lr}",
        r"\toprule",
        r"a\_b & n \\",
        r"\midrule",
        r"{[}1{]} & 1,234 \\",
        r"$\mu$ & -- \\",
        r"\bottomrule",
        r"\end{tabular}",
    ]
