"""Pooled regions: what they have in common, and each one's estimate pooled and alone."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from workbench.phrases import counted
from workbench.report import style
from workbench.report.blocks import WIDTH, Block, Details, Figure, Heading, Paragraph, Ranked, Table
from workbench.report.forest import MOST_NAMED
from workbench.report.numbers import ABSENT, estimate, probability
from workbench.report.run.parameter_section import posterior_of
from workbench.report.wording import Summary, chance, shown_name
from workbench.runs.stored import Run

if TYPE_CHECKING:
    import matplotlib.figure

_MOST_COMPARED = 4


def pooling_section(run: Run) -> list[Block]:
    if (pooling := run.summary.get("pooling")) is None:
        return []
    blocks: list[Block] = [Heading("Pooling"), Paragraph(_assumed(pooling)), Paragraph(_which_numbers(run))]
    if not pooling["converged"]:
        return [*blocks, Paragraph("The sampler did not converge, so no pooled estimates are shown.")]
    blocks.append(_population_table(pooling))
    regions = {name: found for name, found in run.summary["regions"].items() if "alone" in found}
    varying = [name for name, found in pooling["parameters"].items() if found["pooling"] == "partial"]
    names = ["R0"] * bool(run.study.model.infected) + (varying or list(pooling["parameters"]))
    blocks.append(_figure(names[0], regions))
    for name in names[:_MOST_COMPARED]:
        title = f"{shown_name(name)} in each region, pooled and alone"
        blocks.append(Details(title, [_comparison_table(name, regions)]))
    sampler = pooling["sampler"]
    text = (
        f"All regions were sampled together, in {sampler['chains']} chains of the No-U-Turn sampler. Of the "
        f"{pooling['draws']:,} steps kept, {sampler['divergences'] or 'none'} diverged."
    )
    return [*blocks, Paragraph(text)]


def _assumed(pooling: Summary) -> str:
    def named(kind: str) -> str:
        return ", ".join(name for name, found in pooling["parameters"].items() if found["pooling"] == kind)

    text = f"The {counted(pooling['regions'], 'region')} with results were fitted together."
    if names := named("partial"):
        text += (
            f" Their values of {names} are taken to scatter about a common centre, so a region with few "
            "cases is drawn towards the others, and one with many is left much as it was."
        )
    if names := named("shared"):
        text += f" They are taken to have exactly the same {names}."
    return f"{text} Each region's numbers therefore depend on which other regions are in the run."


def _which_numbers(run: Run) -> str:
    text = (
        "Medians, intervals, probabilities and verdicts in this report are pooled, unless marked “alone”. "
        "Best fits, their standard errors, AIC and profile intervals come from each region's own data alone."
    )
    if r0 := next((found["r0"] for found in run.summary["regions"].values() if "r0" in found), None):
        text += f" Before the data, the pooled prior put P(R₀ < 1) at {probability(r0['prior_p_below_1'])}."
    return text


def _population_table(pooling: Summary) -> Table:
    rows, caption = [], ["What the regions have in common."]
    for name, found in pooling["parameters"].items():
        if found["pooling"] == "shared":
            rows.append([name, "Shared by all regions", _estimate(found["value"])])
            continue
        rows += [
            [name, "Centre: a typical region", _estimate(found["centre"])],
            [name, "Spread between regions", _estimate(found["spread"])],
            [name, "Expected in another such region", _estimate(found["another_region"])],
        ]
        caption.append(
            f"The spread of {name} is a standard deviation on the {found['scale']} scale, with the prior "
            f"{found['spread_prior']}."
        )
    return Table(
        pd.DataFrame(rows, columns=["Parameter", "Quantity", "Median (95% interval)"]), " ".join(caption)
    )


def _pair(name: str, summary: Summary) -> tuple[Summary, Summary | None]:
    """A quantity pooled, and alone if the region converged alone."""
    alone = summary["alone"]
    own = alone["r0"] if name == "R0" else alone["parameters"][name]
    return posterior_of(summary)[name], own if alone["converged"] else None


def _estimate(found: Summary, name: str = "") -> Ranked:
    text = estimate(found["median"], *found["interval"], threshold=1 if name == "R0" else None)
    return Ranked(found["median"], text)


def _comparison_table(name: str, regions: Summary) -> Table:
    rows = []
    for region, summary in regions.items():
        pooled, alone = _pair(name, summary)
        row = {"Region": region, "Pooled": _estimate(pooled, name)}
        row["Alone"] = _estimate(alone, name) if alone else Ranked(None, "not converged")
        if name == "R0":
            for title, r0 in (("P(R₀ < 1) pooled", pooled), ("P(R₀ < 1) alone", alone)):
                shown = chance(r0["p_below_1"], None, r0["p_below_1_bound"]) if r0 else ABSENT
                row[title] = Ranked(r0["p_below_1"] if r0 else None, shown)
        rows.append(row)
    return Table(pd.DataFrame(rows), "Medians and 95% intervals.", sortable=True)


def _ends(found: Summary | None) -> Any:
    """The interval's ends with the median between them, and NaN for what is not known."""
    values = (found["interval"][0], found["median"], found["interval"][1]) if found else (None,) * 3
    return np.array(values, dtype=float)


def _figure(name: str, regions: Summary) -> Figure:
    values = {region: np.array(list(map(_ends, _pair(name, found)))) for region, found in regions.items()}
    order = sorted(values, key=lambda region: np.nan_to_num(np.ptp(values[region][1]), nan=np.inf))
    named = len(order) <= MOST_NAMED
    caption = (
        f"Each region's {shown_name(name)}, as its median and 95% interval, alone and pooled. "
        "Regions whose own data say most are at the top."
    )
    alt = f"{name} in {counted(len(order), 'region')}, pooled and alone. The next table has the same numbers."
    height = 1.2 + len(order) * (0.34 if len(order) < 15 else 0.17) if named else 5.5
    draw = partial(_draw, name, order if named else [], np.array([values[region] for region in order]))
    return Figure("pooling", draw, caption, alt, (WIDTH, height))


def _draw(name: str, labels: list[str], values: Any, canvas: matplotlib.figure.Figure) -> None:
    """`values` is (regions, pooled and alone, the three of `_ends`)."""
    axes, rows = canvas.subplots(), np.arange(len(values))
    for k, text, colour, face in ((1, "Alone", style.GREY, "white"), (0, "Pooled", style.BLUE, style.BLUE)):
        low, middle, high = values[:, k].T
        at = rows + 0.18 - 0.36 * k
        axes.hlines(at, low, high, color=colour, lw=(1.5 - 0.6 * k) * (1 if labels else 0.4))
        axes.plot(middle, at, "o", color=colour, mfc=face, ms=3.8 if labels else 1.5, mew=0.8, label=text)
    known = values[np.isfinite(values)]
    wide = bool(known.size and known.min() > 0 and known.max() > 12 * known.min())
    axes.set(xscale="log" if wide else "linear", ylim=(len(values) - 0.4, -0.6))
    axes.set_xlabel(style.label(shown_name(name)) + " (logarithmic scale)" * wide)
    if name == "R0":
        axes.axvline(1, color=style.INK, lw=1)
    if labels:
        axes.set_yticks(rows, [style.label(region, 28) for region in labels], size=8.5)
        axes.set_yticks(rows[:-1] + 0.5, minor=True)
        axes.grid(axis="y", which="minor", lw=0.4)
    else:
        axes.set(yticks=[], ylabel=counted(len(values), "region"))
    axes.spines["left"].set_visible(False)
    axes.tick_params(axis="y", which="both", length=0)
    style.legend_above(canvas, axes)
