"""Whether other assumptions for the same question give another answer."""

import dataclasses
from typing import Any

from workbench.findings import Caution, Findings
from workbench.runs.job import Outcome

_WIDE_GAP = 0.3
_VERDICTS = {"below": "is below 1", "above": "is above 1", "undecided": "may be on either side of 1"}


def with_disagreements(main: Outcome, others: dict[str, Outcome]) -> Outcome:
    """Each region is compared with the region of the same name. `others` are keyed by title."""
    regions = {}
    for name, found in main.regions.items():
        own = found.summary.get("r0")
        theirs = {
            title: o.regions[name].summary.get("r0") for title, o in others.items() if name in o.regions
        }
        clashes = [
            f'Under "{title}", {_said(r0)}.' for title, r0 in theirs.items() if r0 and _disagree(own, r0)
        ]
        if own and clashes:
            message = (
                f"The answer depends on the assumptions. Here {_said(own)}. {' '.join(clashes)} "
                "Trust neither until you can say which assumptions hold."
            )
            found = Findings(warnings=(Caution("alternatives_disagree", message),)) | found
        regions[name] = found
    return dataclasses.replace(main, regions=regions)


def _disagree(first: dict[str, Any] | None, second: dict[str, Any]) -> bool:
    """The verdicts differ by more than a near miss, the probabilities are far apart, or the intervals are."""
    if first is None or "withheld" in (first["verdict"], second["verdict"]):
        return False
    apart = first["interval"][1] < second["interval"][0] or second["interval"][1] < first["interval"][0]
    noise = 3 * (first["p_below_1_mcse"] + second["p_below_1_mcse"])
    gap = abs(first["p_below_1"] - second["p_below_1"])
    return bool(apart or gap > (_WIDE_GAP if first["verdict"] == second["verdict"] else noise))


def _said(r0: dict[str, Any]) -> str:
    low, high = r0["interval"]
    digits = next((n for n in range(3, 9) if high - low > 10 ** (2 - n) * high), 9)
    chance = f", P(R0 < 1) {r0['p_below_1']:.0%}" if r0["verdict"] == "undecided" else ""
    return f"R0 {_VERDICTS[r0['verdict']]} (95% interval {low:.{digits}g} to {high:.{digits}g}{chance})"
