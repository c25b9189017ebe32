"""Many regions: a forest plot, a sortable table, and each region's own fit and warnings."""

from typing import Any

import pandas as pd

from workbench.phrases import counted
from workbench.report.answer import has_several_regions, outcome_of
from workbench.report.blocks import Block, Details, Heading, Link, Paragraph, Ranked, Strong, Table
from workbench.report.forest import MOST_NAMED, Scale, answered, forest_plot, scale_for
from workbench.report.numbers import ABSENT
from workbench.report.run.fit_section import fitted_series
from workbench.report.run.opening import verdict_text
from workbench.report.run.parameter_section import estimate_blocks
from workbench.report.run.sketches import fit_sketch, interval_sketch
from workbench.report.run.time_axes import with_unit
from workbench.report.wording import Summary, best_fit, chance_below_1, r0_estimate, warning_blocks
from workbench.runs.stored import Run

_MOST_SKETCHED = 4


def region_section(run: Run) -> list[Block]:
    if not has_several_regions(run.summary):
        return []
    regions = run.summary["regions"]
    r0s = answered(regions)
    scale = scale_for(r0s) if len(r0s) > MOST_NAMED else None
    rows = [_row(run, name, f"region-{k}", scale) for k, name in enumerate(regions, 1)]
    columns = max((list(row) for row in rows), key=lambda names: len(names))
    caption = "Click a heading to sort by it, or a region for its fit and warnings."
    return [
        Heading("The regions compared"),
        *([forest_plot(r0s, len(regions) - len(r0s))] if r0s else []),
        Table(pd.DataFrame(rows, columns=columns), caption, sortable=True),
    ]


def each_region_section(run: Run) -> list[Block]:
    if not has_several_regions(run.summary):
        return []
    band = (
        "" if run.record["stage"] == "fit" else " The band is where it expects 95% of observations to fall."
    )
    key = f"The dots are the data and the line is the model.{band} An orange bar is a censored cell."
    details = [_details(run, name, f"region-{k}") for k, name in enumerate(run.regions, 1)]
    return [Heading("Each region"), Paragraph(key), *details]


def _row(run: Run, name: str, anchor: str, scale: Scale | None) -> dict[str, Any]:
    summary: Summary = run.summary["regions"][name]
    row: dict[str, Any] = {"Region": Link(name, anchor)}
    r0, fit = summary.get("r0"), summary.get("fit", {})
    if r0 and r0["verdict"] != "withheld":
        row["R₀ (95% interval)"] = Ranked(r0["median"], r0_estimate(r0))
        if scale:
            low, high = r0["interval"]
            row[""] = interval_sketch(*map(scale.place, (low, r0["median"], high, 1)))
        row["P(R₀ < 1)"] = Ranked(r0["p_below_1"], chance_below_1(r0))
    elif fit and not r0:
        if "r0" in fit:
            row["R₀ at the best fit"] = Ranked(fit["r0"]["estimate"], best_fit(fit["r0"]))
        row["AIC"] = Ranked(fit["aic"], f"{fit['aic']:,.1f}")
    row["Verdict" if run.record["stage"] != "fit" and run.study.model.infected else "Result"] = outcome_of(
        summary
    )
    return row | {"Warnings": Ranked(len(summary["warnings"]), str(len(summary["warnings"]) or ABSENT))}


def _details(run: Run, name: str, anchor: str) -> Details:
    region = run.region(name)
    summary, clock = region.summary, run.clock
    blocks: list[Block] = [Paragraph(verdict_text(summary["r0"]))] if "r0" in summary else []
    for other in run.alternatives.values():
        if r0 := other.summary.get("regions", {}).get(name, {}).get("r0"):
            text = f"Under “{other.record['title']}”: R₀ {r0_estimate(r0)}, P(R₀ < 1) {chance_below_1(r0)}."
            blocks.append(Paragraph(text))
    blocks += warning_blocks(summary["warnings"])
    series = list(fitted_series(region).items())[:_MOST_SKETCHED]
    blocks += [fit_sketch(with_unit(title, rows, clock), rows) for title, rows in series]
    if "error" not in summary:
        blocks += estimate_blocks(summary)
    warned = f", {counted(len(summary['warnings']), 'warning')}" if summary["warnings"] else ""
    return Details(
        (Strong(name), f": {outcome_of(summary)}{warned}"), blocks, len(run.regions) <= MOST_NAMED, anchor
    )
