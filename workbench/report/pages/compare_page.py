"""The page of `workbench compare`, and what it prints. Both come from its summary.json alone."""

import dataclasses
from pathlib import Path
from typing import Any

import pandas as pd

from workbench.phrases import counted
from workbench.report.blocks import Block, Callout, Details, Heading, Items, Page, Paragraph, Ranked, Table
from workbench.report.forest import answered, forest_plot
from workbench.report.numbers import ABSENT, percent, probability
from workbench.report.page import write_page
from workbench.report.wording import VERDICTS, Summary, best_fit, chance_below_1, r0_estimate, warning_blocks
from workbench.runs.files import read_json

_NO_VERDICT = {"failed": "failed", "fit_only": "best fit only", "withheld": "withheld", "sampled": "no R₀"}
_MOST_REGIONS_PRINTED = 12
_METHOD = (
    "The score (elpd, by PSIS-LOO) is how well a run predicts each observation from all the others; higher "
    "is better. A run is clearly worse if it is more than 4, and more than two standard errors, behind. The "
    "weights give the mixture of runs that predicts best (stacking). They are not the chances that each "
    "model is true."
)
_LIMITS = (
    "Leaving out one observation of a series tests how a model fills a gap, not how it forecasts. The best "
    "of these runs may still fit poorly, and each model's R₀ is its own: an average is only as meaningful "
    "as they are alike."
)


def write_compare_report(folder: Path, draft: Path) -> Path:
    return write_page(compare_page(read_json(folder / "summary.json")), draft)


def compare_page(summary: Summary) -> Page:
    return Page("Runs compared", compare_blocks(summary, brief=False))


def compare_blocks(summary: Summary, *, brief: bool) -> list[Block]:
    """`brief` is for the terminal, where each run's warnings are given by their codes alone."""
    warnings = warning_blocks(summary["warnings"])
    if "regions" in summary:
        return [*_regions(summary["regions"], warnings, brief)]
    runs, groups = summary["runs"], summary["groups"]
    blocks: list[Block] = [_side_by_side(runs, brief)]
    blocks += [Callout("Averaged over the runs", _average(g), "answer") for g in groups if g["average"]]
    blocks += warnings
    if (r0s := answered({name: run for name, run in runs.items() if run["r0"]})) and not brief:
        caption = (
            "Each run's R₀, as its median and 95% interval, and the probability that it is below 1. An "
            "interval that reaches the edge may run on beyond it."
        )
        alt = "Forest plot of R0 in each run. The table above has the same numbers."
        blocks.append(dataclasses.replace(forest_plot(r0s, 0), name="runs", caption=caption, alt=alt))
    blocks += [Heading("Which predicts best"), *_rankings(summary)]
    blocks += [Paragraph(text) for text in (_METHOD, _LIMITS)[: 2 - brief] if groups]
    return blocks if brief else [*blocks, Heading("Each run's warnings"), *_own_warnings(runs)]


def _side_by_side(runs: Summary, brief: bool) -> Table:
    rows = []
    for name, run in runs.items():
        r0, row = run["r0"], {"Run": name} | ({} if brief else {"Study": run["title"]})
        best = f"{best_fit(run['r0_at_best_fit'])}" if run["r0_at_best_fit"] else ABSENT
        codes = ", ".join(dict.fromkeys(warning["code"] for warning in run["warnings"]))
        row |= {"R₀ (95% interval)": r0_estimate(r0) if r0 else best}
        row |= {"P(R₀ < 1)": chance_below_1(r0) if r0 else ABSENT}
        row |= {"Verdict": VERDICTS[r0["verdict"]] if r0 else _NO_VERDICT[run["status"]]}
        rows.append(row | {"Warnings": codes or ABSENT})
    errors = any(run["r0_at_best_fit"] for run in runs.values())
    return Table(pd.DataFrame(rows), "A best fit is shown ± one standard error, where it has one." * errors)


def _average(group: Summary) -> str:
    average = group["average"]
    text = (
        f"With {', '.join(group['ranking'])} weighted by how they predict, P(R₀ < 1) is "
        f"{probability(average['p_below_1'])}."
    )
    low, high = map(probability, average["range"])
    if len(average["range_over"]) == 1:
        return f"{text} {average['range_over'][0]} predicts clearly best, and alone gives {low}."
    spread = f"runs from {low} to {high}" if low != high else f"is {low} in each"
    return (
        f"{text} Among the {len(average['range_over'])} that the data cannot tell from the best, it {spread}."
    )


def _rankings(panel: Summary) -> list[Block]:
    blocks: list[Block] = [_ranking(group) for group in panel["groups"]]
    left = [
        f"{n} is not ranked: {run['not_ranked']}." for n, run in panel["runs"].items() if run["not_ranked"]
    ]
    return [*blocks, Items(left)] if left else blocks


def _ranking(group: Summary) -> Table:
    def with_error(value: float, error: float | None) -> Ranked:
        return Ranked(value, f"{value:z,.1f}" + (f" ± {error:,.1f}" if error is not None else ""))

    rows = [
        {
            "Run": name,
            "Score": with_error(score["elpd"], score["elpd_error"]),
            "Behind the best": with_error(-score["difference"], score["difference_error"]) if k else None,
            "Clearly worse": score["clearly_worse"] if k else None,
            "Weight": score["weight"],
            "Cells with high k": score["unreliable_cells"],
        }
        for k, (name, score) in enumerate(group["ranking"].items())
    ]
    caption = f"On the same {counted(group['cells'], 'observation')}. The ± is one standard error."
    return Table(pd.DataFrame(rows), caption, {"Weight": percent})


def _own_warnings(runs: Summary) -> list[Block]:
    warned = {name: run["warnings"] for name, run in runs.items() if run["warnings"]}
    blocks: list[Block] = [
        Details(f"{name}: {counted(len(found), 'warning')}", warning_blocks(found))
        for name, found in warned.items()
    ]
    return blocks or [Paragraph("No run has a warning.")]


def _regions(panels: Summary, warnings: list[Block], brief: bool) -> list[Block]:
    names = list(dict.fromkeys(name for panel in panels.values() for name in panel["runs"]))
    rows, details = [], []
    for region, panel in panels.items():
        title, runs, groups = region or "(data without regions)", panel["runs"], panel["groups"]
        average = groups[0]["average"] if len(groups) == 1 else None
        row: list[Any] = [title, *(_chance(runs.get(name)) for name in names)]
        row += [Ranked(average["p_below_1"], probability(average["p_below_1"])) if average else None]
        row += [_best(groups), len(panel["warnings"]) + sum(len(run["warnings"]) for run in runs.values())]
        rows.append(row)
        body: list[Block] = [
            _side_by_side(runs, brief),
            *(Paragraph(_average(g)) for g in groups if g["average"]),
        ]
        body += [*warning_blocks(panel["warnings"]), *_rankings(panel), *_own_warnings(runs)]
        details.append(Details(title, body, printed=False))
    columns = ["Region", *(f"In {name}" for name in names), "Averaged", "Predicts best", "Warnings"]
    caption = "P(R₀ < 1) in each run. Regions are matched by name, and compared one at a time."
    if brief and len(rows) > _MOST_REGIONS_PRINTED:
        caption += f" These are the first of {len(rows):,}: --out and --json give them all."
        rows = rows[:_MOST_REGIONS_PRINTED]
    table = Table(pd.DataFrame(rows, columns=columns), caption, sortable=True)
    rest: list[Block] = [Paragraph(_METHOD), Paragraph(_LIMITS), Heading("Each region"), *details]
    return [table, *warnings, *([] if brief else rest)]


def _chance(run: Summary | None) -> Ranked | None:
    if run is None:
        return None
    r0 = run["r0"]
    return Ranked(r0.get("p_below_1"), chance_below_1(r0)) if r0 else Ranked(None, _NO_VERDICT[run["status"]])


def _best(groups: list[Summary]) -> str:
    if len(groups) != 1:
        return "separate rankings" if groups else "not ranked"
    close = [name for name, score in groups[0]["ranking"].items() if not score["clearly_worse"]]
    return close[0] if len(close) == 1 else "no clear winner"
