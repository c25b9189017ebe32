"""A run's answer as plain text, for a terminal or a notebook."""

import re
import textwrap
from collections import Counter

from workbench.findings import warning_line
from workbench.phrases import counted
from workbench.report.decision_wording import decision_lines
from workbench.report.numbers import estimate
from workbench.report.wording import (
    VERDICTS,
    Summary,
    best_fit,
    chance_below_1,
    fragility,
    r0_estimate,
    verdict_lines,
)
from workbench.runs.stored import Run

_WIDTH = 100
_MOST_LISTED = 12


def answer_text(run: Run) -> str:
    summary = run.summary
    title = run.record["title"] + (f" ({name})" if (name := only_region(run)) else "")
    parts = [[title], _result(summary)]
    if disagrees(run):
        lead = " ".join(["The answer depends on the assumptions.", *notes_of(run)[:1]])
        parts.insert(1, textwrap.wrap(lead.replace("₀", "0"), _WIDTH))
    for other in run.alternatives.values():
        codes = ", ".join(dict.fromkeys(warning["code"] for warning in other.summary["warnings"]))
        lines = _result(other.summary) + ([f"Its warnings are in the report: {codes}"] if codes else [])
        parts.append([f"Alternative: {other.record['title']}", *(f"  {line}" for line in lines)])
    for warning in summary["warnings"]:
        text = warning_line(warning)
        parts.append(textwrap.wrap(text, _WIDTH, subsequent_indent="  ", break_on_hyphens=False))
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def notes_of(run: Run) -> list[str]:
    """The paragraphs of the study's notes."""
    return [part.strip() for part in re.split(r"\n\s*\n", run.study.keys.notes) if part.strip()]


def disagrees(run: Run) -> bool:
    return any(warning["code"] == "alternatives_disagree" for warning in run.summary["warnings"])


def only_region(run: Run) -> str:
    """The region's name, if the run or the view has just one."""
    return run.region_name or (run.regions[0] if len(run.regions) == 1 else "")


def has_several_regions(summary: Summary) -> bool:
    return len(summary.get("regions", {})) > 1


def outcome_of(summary: Summary) -> str:
    """One region's result in a word or two."""
    if "error" in summary:
        return "failed"
    if "r0" in summary:
        return VERDICTS[summary["r0"]["verdict"]]
    return "fitted" if summary.get("posterior", {}).get("converged", True) else "not converged"


def tally(summary: Summary) -> str:
    """ "Of 52 regions: below 1 (30), undecided (22)"."""
    counts = Counter(map(outcome_of, summary["regions"].values()))
    order = (*VERDICTS.values(), "fitted", "not converged", "failed")
    listed = ", ".join(f"{outcome} ({counts[outcome]:,})" for outcome in order if counts[outcome])
    return f"Of {counted(len(summary['regions']), 'region')}: {listed}"


def _result(summary: Summary) -> list[str]:
    fragile = [line for text in fragility(summary) for line in textwrap.wrap(text, _WIDTH - 2)]
    if has_several_regions(summary):
        return [tally(summary), *_region_lines(summary["regions"]), *fragile]
    if "r0" in summary:
        return verdict_lines(summary["r0"]) + fragile + _decisions(summary)
    if "posterior" in summary:
        if not summary["posterior"]["converged"]:
            return ["The sampler did not converge, so its numbers are not an answer."]
        found = summary["posterior"]["parameters"]
        lines = [f"  {name} = {estimate(p['median'], *p['interval'])}" for name, p in found.items()]
        return ["The model has no R0. Medians and 95% intervals:", *lines, *_decisions(summary)]
    if "fit" not in summary:
        return []
    fit = summary["fit"]
    found = ({"R0": fit["r0"]} if "r0" in fit else {}) | fit["parameters"]
    return [
        f"Best fit ± standard error (log-likelihood {fit['log_likelihood']:,.2f}, AIC {fit['aic']:,.1f}):",
        *(f"  {name} = {best_fit(p)}   {p['note']}".rstrip() for name, p in found.items()),
        *(["For P(R0 < 1), use `workbench run`."] if "r0" in fit else []),
    ]


def _decisions(summary: Summary) -> list[str]:
    wrapper = textwrap.TextWrapper(_WIDTH - 2, "- ", "  ", break_on_hyphens=False)
    return [line for text in decision_lines(summary) for line in wrapper.wrap(text)]


def _region_lines(regions: Summary) -> list[str]:
    if len(regions) > _MOST_LISTED:
        return ["Each region is in the report and in tables/regions.csv."]
    rows = []
    for name, found in regions.items():
        r0, best = found.get("r0"), found.get("fit", {}).get("r0")
        if r0 and r0["verdict"] != "withheld":
            rows.append(
                [name, outcome_of(found), f"P(R0 < 1): {chance_below_1(r0)}", f"R0 = {r0_estimate(r0)}"]
            )
        else:
            rows.append(
                [name, outcome_of(found), f"best R0 = {best_fit(best)}" if best and not r0 else "", ""]
            )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [("  " + "   ".join(map(str.ljust, row, widths))).rstrip() for row in rows]
