"""The section on what to measure next."""

from typing import Any

import pandas as pd

from workbench.phrases import counted
from workbench.report.answer import disagrees, has_several_regions
from workbench.report.blocks import Block, Heading, Paragraph, Ranked, Table
from workbench.report.decision_wording import best_to_measure, often, parameter_sentence, share_spread, spread
from workbench.report.run.projection_section import exposure_text
from workbench.report.wording import Summary
from workbench.runs.stored import Run

_MOST_LISTED = 10
_SIMULATED = (
    "Data were simulated from the posterior, so this takes the model as right. Each is good to ±5 points."
)


def measure_section(run: Run) -> list[Block]:
    if has_several_regions(run.summary):
        blocks = _by_region(run.summary["regions"])
    elif disagrees(run):
        blocks = [block for other in run.alternatives.values() for block in _between(run, other)]
        for one in (run, *run.alternatives.values()):
            own = _within(one)
            blocks += [Heading(f"If “{one.record['title']}” is right", 3), *own] if own else []
    else:
        blocks = _within(run)
    return [Heading("What to measure next"), *blocks] if blocks else []


def _measure(summary: Summary) -> Any:
    return summary.get("decisions", {}).get("measure_next", {})


def _within(run: Run) -> list[Block]:
    measure = _measure(run.summary)
    blocks: list[Block] = []
    if measure.get("one_sided"):
        side = "below" if run.summary["r0"]["p_below_1"] else "above"
        text = (
            f"Every draw has R₀ {side} 1. So any data simulated from them would agree, and more of the same "
            "would seem to change nothing. That is a fact about these assumptions, and no test of them."
        )
        blocks.append(Paragraph(text))
    if measure.get("parameters"):
        rows = [
            {
                "Parameter": name,
                "Doubt removed (95% interval)": share_spread(found | {"median": found["share"]}),
            }
            for name, found in list(measure["parameters"].items())[:_MOST_LISTED]
        ]
        doubt = (
            "the variance of the answer to “is R₀ below 1?”"
            if measure["about"] == "verdict"
            else "the variance of log R₀"
        )
        caption = (
            f"Doubt is {doubt}{'.' * (doubt[-1] != '”')} A parameter also counts for what it tells of the "
            "others, so the shares need not add up to 100%."
        )
        blocks += [
            Paragraph(parameter_sentence(measure)),
            *([Table(pd.DataFrame(rows), caption)] if rows[1:] else []),
        ]
    if chances := measure.get("more_periods"):
        rows = [
            {
                "More periods": counted(found["periods"], "period"),
                "Chance of a verdict": often(found["decided"]),
            }
            | {"That R₀ is below 1": often(found["below"]), "That it is above": often(found["above"])}
            for found in chances
        ]
        caption = (
            f"A period is one more row of every series. {_SIMULATED}{exposure_text(measure['next_period'])}"
        )
        if rough := [f"{found['periods']:,}" for found in chances if found["reweighted"] < 0.5]:
            caption += (
                f" For {', '.join(rough)} periods a summary of the data was used, which may understate it."
            )
        blocks.append(Table(pd.DataFrame(rows), caption))
    return blocks


def _between(run: Run, other: Run) -> list[Block]:
    """Where two sets of assumptions expect different things, which is what could tell them apart."""
    if not (_measure(run.summary) and _measure(other.summary)):
        return []
    first, second = (_measure(one.summary)["next_period"] for one in (run, other))
    series = {
        f"{name} in {first[name]['time']}": (first[name], second[name])
        for name in first
        if name in second and _same_data(run, other, name)
    }
    ours, theirs = (one.summary["posterior"]["parameters"] for one in (run, other))
    alike = run.study.original.text == other.study.original.text
    shared = [name for name in ours if name in theirs and alike and name in run.study.original.parameters]
    parameters = {name: (ours[name], theirs[name]) for name in shared}
    telling = [[name for name, pair in found.items() if _apart(*pair)] for found in (series, parameters)]
    rows = [
        [name, *map(spread, pair), _apart(*pair)] for name, pair in (*series.items(), *parameters.items())
    ]
    if not rows:
        return []
    sentences = []
    if telling[0]:
        sentences.append(
            f"The two expect very different things of {' and '.join(telling[0])}, so one more period of data "
            "would probably rule out at least one of them. It would not show that the other is right."
        )
    elif series:
        sentences.append("One more period of the same data is unlikely to tell the two apart.")
    if telling[1]:
        sentences.append(
            f"They disagree about {' and '.join(telling[1])}, so a direct measurement would test them."
        )
    columns = ["Measure", "This study", "The alternative", "Tells them apart"]
    caption = f"Medians and 95% intervals. The alternative is “{other.record['title']}”."
    return [
        Heading("To choose between the assumptions", 3),
        Paragraph(" ".join(sentences) or "They agree on the parameters that they share."),
        Table(pd.DataFrame(rows, columns=columns), caption + exposure_text(first)),
    ]


def _same_data(run: Run, other: Run, series: str) -> bool:
    tables = (one.tables["predictive"] for one in (run, other))
    first, second = (
        t.loc[t["series"] == series, ["time", "low", "high"]].to_numpy().tolist() for t in tables
    )
    return bool(first[-1:] == second[-1:])


def _apart(first: Summary, second: Summary) -> bool:
    ends = (*first["interval"], *second["interval"])
    return None not in ends and (ends[1] < ends[2] or ends[3] < ends[0])


def _by_region(regions: Summary) -> list[Block]:
    rows = []
    for name, summary in regions.items():
        if measure := _measure(summary):
            row: dict[str, Any] = {
                "Region": name,
                "Best to measure": ", ".join(best_to_measure(measure)) or None,
            }
            for found in measure.get("more_periods", []):
                title = f"After {counted(found['periods'], 'period')}"
                row[title] = Ranked(found["decided"], often(found["decided"]))
            rows.append(row)
    caption = (
        f"The chance of a verdict after more periods of data. {_SIMULATED} None is given where every draw is "
        "on one side of 1, as simulated data could only agree."
    )
    return [Table(pd.DataFrame(rows), caption, sortable=True)] if rows else []
