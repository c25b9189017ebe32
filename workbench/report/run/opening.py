"""The top of a run's report: the answer, its warnings, and the study's own notes."""

import pandas as pd

from workbench.phrases import counted, some
from workbench.report.answer import disagrees, has_several_regions, notes_of, tally
from workbench.report.blocks import (
    Block,
    Callout,
    Code,
    Details,
    Items,
    Paragraph,
    Ranked,
    Strong,
    Table,
    Text,
)
from workbench.report.numbers import probability
from workbench.report.wording import (
    VERDICTS,
    Summary,
    best_fit,
    chance_below_1,
    fragility,
    headline,
    r0_estimate,
    r0_numbers,
    warning_blocks,
)
from workbench.runs.stored import Run

_MEANING = (
    "R₀ is the number of new infections that one infection causes when nobody else is infected. Below 1, an "
    "infection that is introduced fades out. Above 1, it can spread."
)
_MOST_NAMED = 8


def opening(run: Run) -> list[Block]:
    notes = note_blocks(run)
    warnings = run.summary["warnings"]
    if disagrees(run):
        # The study's first paragraph is its author's account of the disagreement.
        lead = notes[:1] or [
            Paragraph("Trust no one of these answers until you can say which assumptions hold.")
        ]
        several = has_several_regions(run.summary)
        others = [w for w in warnings if several or w["code"] != "alternatives_disagree"]
        fragile = [Paragraph(f"Under the first assumptions: {text}") for text in fragility(run.summary)]
        body = [
            *lead,
            _side_by_side(run),
            *fragile,
            *_caveat(others),
            *([] if several else [Paragraph(_MEANING)]),
        ]
        answer = Callout("The answer depends on the assumptions", body, "answer")
        return [answer, *notes[1:], *warning_blocks(others), *_about_alternatives(run)]
    title, body = _answer(run.summary)
    body[1:1] = map(Paragraph, fragility(run.summary))
    if run.alternatives:
        body += [Paragraph("The same question under other assumptions:"), _side_by_side(run)]
    answer = Callout(title, body + _caveat(warnings), "answer")
    return [answer, *warning_blocks(warnings), *notes, *_about_alternatives(run)]


def note_blocks(run: Run) -> list[Block]:
    return [Paragraph(part) for part in notes_of(run)]


def verdict_text(r0: Summary) -> Text:
    if r0["verdict"] == "withheld":
        return (
            "The sampler did not converge, so no probability or interval is given for R₀. The warning says "
            "what to try."
        )
    median, low, high = r0_numbers(r0)
    return (
        "The probability that R₀ is below 1 is ",
        Strong(chance_below_1(r0)),
        ". R₀ is estimated at ",
        Strong(median),
        f", with a 95% interval of {low} to {high}. Before the data, the priors put the probability at "
        f"{probability(r0['prior_p_below_1'])}.",
    )


def _answer(summary: Summary) -> tuple[str, list[Block]]:
    if has_several_regions(summary):
        return _regional_answer(summary)
    if "r0" in summary:
        r0 = summary["r0"]
        return headline(r0), [Paragraph(verdict_text(r0)), Paragraph(_MEANING)]
    if "posterior" in summary:
        if not summary["posterior"]["converged"]:
            return "No estimates: the calculation did not settle", [
                Paragraph("The sampler did not converge.")
            ]
        text = (
            "The model names no infected compartments, so it has no R₀. Its parameters are estimated below."
        )
        return "The model was fitted, and has no R₀", [Paragraph(text)]
    body: list[Block] = []
    if best := summary.get("fit", {}).get("r0"):
        body.append(
            Paragraph(
                (
                    "At the best fit R₀ is ",
                    Strong(best_fit(best)),
                    ". ",
                    best["note"] or "The ± is one standard error.",
                )
            )
        )
    body.append(
        Paragraph(
            (
                "This run stopped at the best fit. For probabilities and intervals, use ",
                Code("workbench run"),
                ".",
            )
        )
    )
    return "A best fit, with no verdict yet", body


def _regional_answer(summary: Summary) -> tuple[str, list[Block]]:
    regions = summary["regions"]
    verdicts = {name: found["r0"]["verdict"] for name, found in regions.items() if "r0" in found}
    if not verdicts:
        text = "No verdict on R₀ is given, because the run stopped at the best fit or the model has no R₀."
        return tally(summary), [Paragraph(text)]
    groups = {
        "Very probably above 1": [name for name, verdict in verdicts.items() if verdict == "above"],
        "Very probably below 1": [name for name, verdict in verdicts.items() if verdict == "below"],
        "Not settled by the data": [name for name, verdict in verdicts.items() if verdict == "undecided"],
        "No verdict, as the sampler did not converge": [n for n, v in verdicts.items() if v == "withheld"],
        "Could not be fitted": [name for name in regions if name not in verdicts],
    }
    items: list[Text] = []
    for title, names in groups.items():
        listed = some(names, _MOST_NAMED)
        items += [(Strong(f"{title} ({len(names):,}): "), listed)] if names else []
    above, below = (sum(verdict == side for verdict in verdicts.values()) for side in ("above", "below"))
    title = (
        f"In this model R₀ is very probably below 1 in {_spelt(below)} of {len(regions)} regions, "
        f"and above 1 in {_spelt(above)}"
    )
    sure = " “Very probably” means at least 95%, so among many regions a few such verdicts may be wrong."
    return title, [Items(items), Paragraph(_MEANING + sure)]


def _spelt(count: int) -> str:
    """Small counts as words, so that they are not taken for values of R0."""
    return ("none", "one", "two", "three")[count] if count < 4 else f"{count:,}"


def _caveat(warnings: list[Summary]) -> list[Block]:
    if not warnings:
        return []
    return [
        Paragraph(
            Strong(
                f"Read the {counted(len(warnings), 'warning').removeprefix('1 ')} below before relying on "
                "this."
            )
        )
    ]


def _side_by_side(run: Run) -> Table:
    rows = []
    for one in (run, *run.alternatives.values()):
        summary = one.summary
        row: dict[str, Text | Ranked] = {"Assumptions": one.record["title"]}
        if has_several_regions(summary):
            row["Verdict"] = tally(summary)
        elif r0 := summary.get("r0"):
            row |= {
                "R₀ (95% interval)": Ranked(None, r0_estimate(r0)),
                "P(R₀ < 1)": Ranked(None, chance_below_1(r0)),
                "Verdict": VERDICTS[r0["verdict"]],
            }
        elif best := summary.get("fit", {}).get("r0"):
            row["R₀ at the best fit"] = best_fit(best)
        rows.append(row)
    return Table(pd.DataFrame(rows))


def _about_alternatives(run: Run) -> list[Block]:
    blocks: list[Block] = []
    for other in run.alternatives.values():
        warnings = other.summary["warnings"]
        count = f" ({counted(len(warnings), 'warning')})" if warnings else ""
        where = Paragraph(
            ("Its results are in ", Code(f"alternatives/{other.folder.name}"), " in the run's folder.")
        )
        about = [*note_blocks(other), *warning_blocks(warnings), where]
        blocks.append(Details(f"About the alternative, “{other.record['title']}”{count}", about))
    return blocks
