"""docs/verdict.md against the source."""

import re
from pathlib import Path

import pytest

import workbench
from workbench.checks import conflict, fit, fixed_values, identifiability, prior_share
from workbench.posterior import diagnostics

SOURCE = Path(workbench.__file__).parent
PAGE = (Path(__file__).parents[2] / "docs" / "verdict.md").read_text(encoding="utf-8")
ROWS = {
    code: line
    for line in PAGE.partition("## Warnings")[2].partition("\n## ")[0].splitlines()
    if line.startswith("| `")
    for code in re.findall(r"`(\w+)`", line.split("|")[1])
}


def test_the_page_lists_exactly_the_codes_that_are_raised():
    raising = re.compile(r'(?:\bCaution|\.warn|\bcheck)\(\s*"([a-z0-9_]+)",')
    raised = {code for path in SOURCE.rglob("*.py") for code in raising.findall(path.read_text("utf-8"))}
    assert set(ROWS) == raised


@pytest.mark.parametrize(
    ("code", "text"),
    [
        ("not_converged", f"{diagnostics.MOST_RHAT} or more"),
        ("not_converged", f"under {diagnostics.LEAST_ESS:,} effective draws"),
        ("not_converged", f"under {diagnostics.LEAST_TAIL_ESS} in the tails"),
        ("prior_driven", f"remove under {prior_share.LEAST_CONTRACTION:.0%}"),
        ("prior_driven", f"supply under {prior_share.LEAST_DATA_SHARE:.0%}"),
        ("prior_driven", f"({prior_share.LEAST_UNLESS_IDENTIFIED:.0%} if R0"),
        ("prior_driven", f"Bayes factor of {prior_share.LEAST_BAYES_FACTOR}"),
        ("prior_conflict", f"p under {conflict.CONFLICT}"),
        ("too_regular", f"p under {fit.LEVELS['underdispersion']}"),
        *(("", f"| {fit.LEVELS[test]} |") for test in ("runs", "overdispersion", "coverage")),
        ("", f"p over {fit.BEYOND_DOUBT}, and the model explains over {fit.SLIGHT:.0%}"),
        ("", f"reach them (p under {fit.UNREACHABLE})"),
        ("", f"under {identifiability.NARROW:.0%} of the prior |"),
        ("", f"a {fixed_values.CHANGE:.0%} error"),
    ],
)
def test_the_thresholds_are_those_in_force(code, text):
    assert text in ROWS.get(code, PAGE)
