"""The page and the terminal's text for simulation-based calibration."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from workbench.arrays import Floats
from workbench.report import style
from workbench.report.blocks import WIDTH, Block, Callout, Figure, Heading, Page, Paragraph, Table
from workbench.report.numbers import number, percent
from workbench.report.plain_text import plain_text
from workbench.report.wording import Summary, shown_name, warning_blocks
from workbench.runs.files import read_json, read_tables

if TYPE_CHECKING:
    import matplotlib.figure

_MOST_PANELS = 12


def validation_text(summary: Summary) -> str:
    found = summary["validation"]
    table = [Table(_table(found))] if found["quantities"] else []
    return plain_text([_answer(found), *table, *warning_blocks(summary["warnings"])])


def write_validation(source: Path, folder: Path) -> Path:
    """Writes report.html and figures/ into `folder`, from the results in `source`."""
    from workbench.report.page import write_page

    record, summary = read_json(source / "run.json"), read_json(source / "summary.json")
    found, tables = summary["validation"], read_tables(source / "tables")
    origin = (
        f"the priors and likelihood of another study, {record['truth']}" if record["truth"] else "the priors"
    )
    method = (
        f"Each replicate draws true values from {origin}, simulates data with this study's times, exposures "
        "and censoring, and fits them as a run would. All data here are simulated. This tests the "
        "calculation, and cannot show that the model is true of real data."
    )
    blocks: list[Block] = [
        _answer(found),
        *warning_blocks(summary["warnings"]),
        Paragraph(method),
    ]
    ranks = {
        shown_name(name): tables["replicates"][f"rank {name}"].to_numpy(float)
        for name in list(found["quantities"])[:_MOST_PANELS]
    }
    blocks += _rank_blocks(found, ranks) if ranks else []
    blocks += _reliability_blocks(tables["reliability"]) if "reliability" in tables else []
    subtitle = " · ".join(
        filter(None, ("Simulation-based calibration", record["region"], f"seed {record['seed']}"))
    )
    return write_page(Page(record["title"], blocks, subtitle), folder)


def _answer(found: Summary) -> Callout:
    return Callout(_headline(found), " ".join(_facts(found)), "answer")


def _headline(found: Summary) -> str:
    if not found["quantities"]:
        return "No replicate could be fitted"
    outcome = "No miscalibration was found" if found["calibrated"] else "The stated uncertainty fails"
    return f"{outcome} in {found['replicates']:,} simulated data sets"


def _facts(found: Summary) -> list[str]:
    count = found["replicates"]
    low, high = _chance_range(count, 0.9) / count
    facts = [
        f"By chance alone, 90% intervals would cover between {percent(low)} and {percent(high)} of the time."
    ]
    if verdicts := found.get("verdicts"):
        facts.append(
            f"R₀ was truly below 1 in {verdicts['truly_below_1']:,}. The data decided the verdict in "
            f"{verdicts['decided']:,}, wrongly in {verdicts['wrong']:,}, where the stated probabilities "
            f"imply {verdicts['expected_wrong']:.1f}."
        )
    stuck = found["not_converged"]
    facts.append(f"{stuck:,} did not converge, and are counted with the rest." if stuck else "All converged.")
    return [*facts, f"The poor_fit warning was raised in {found['poor_fit']:,}."]


def _table(found: Summary) -> pd.DataFrame:
    return pd.DataFrame(
        {"Quantity": shown_name(name)}
        | {f"In {level}% interval": f"{share:.1%}" for level, share in entry["coverage"].items()}
        | {"Uniform ranks, p": number(entry["ranks_p_value"], 2)}
        for name, entry in found["quantities"].items()
    )


def _chance_range(count: Any, share: Any) -> Floats:
    """The central 95% of a binomial count."""
    from scipy import stats

    return np.array(stats.binom.interval(0.95, count, share))


def _rank_blocks(found: Summary, ranks: dict[str, Floats]) -> list[Block]:
    rows = -(-len(ranks) // 3)
    return [
        Heading("Ranks"),
        Figure(
            "ranks",
            partial(_draw_ranks, ranks),
            "The share of the posterior that lay below the true value. The bars should be level, 19 in 20 of "
            "them ending within the grey band. A U shape means intervals that are too narrow, a hump too "
            "wide, and a slope a bias.",
            f"Histograms of the ranks of {', '.join(ranks)}.",
            (WIDTH, 0.5 + 1.6 * rows),
        ),
        Heading("Coverage"),
        Figure(
            "coverage",
            partial(_draw_coverage, dict(list(ranks.items())[: len(style.COLOURS)])),
            "How often intervals of each width held the true value. The grey band is the 95% range of "
            "chance.",
            "Coverage against the interval's stated probability, for each quantity.",
            (5.4, 3.6),
        ),
        Table(_table(found), "How often the true value lay within each equal-tailed interval."),
    ]


def _reliability_blocks(table: pd.DataFrame) -> list[Block]:
    figure = Figure(
        "reliability",
        partial(_draw_reliability, table),
        "Replicates grouped by the probability that they stated, with the number in each group. Each grey "
        "bar is the 95% range of chance if the stated probability is right.",
        "The share of replicates with R0 below 1 against the stated probability.",
        (4.6, 3.6),
    )
    return [Heading("Stated P(R₀ < 1) against the truth"), figure]


def _draw_ranks(ranks: dict[str, Floats], canvas: matplotlib.figure.Figure) -> None:
    for axes, (name, values) in zip(style.panels(canvas, len(ranks), 3), ranks.items(), strict=True):
        known = values[~np.isnan(values)]
        bins = int(np.clip(len(known) // 20, 4, 20))
        axes.axhspan(*_chance_range(len(known), 1 / bins), color=style.PALE, lw=0)
        axes.hist(known, bins, range=(0, 1), color=style.BLUE, alpha=0.8, rwidth=0.85)
        axes.set(title=style.label(name, 22), xlim=(0, 1), xticks=[0, 0.5, 1])
    canvas.supxlabel("Rank of the true value", size=10)
    canvas.supylabel("Replicates", size=10)


def _draw_coverage(ranks: dict[str, Floats], canvas: matplotlib.figure.Figure) -> None:
    axes, levels = canvas.subplots(), np.linspace(0.01, 0.99, 99)
    count = len(next(iter(ranks.values())))
    axes.fill_between(100 * levels, *(100 * _chance_range(count, levels) / count), color=style.PALE, lw=0)
    for name, values in ranks.items():
        covered = (abs(values - 0.5) <= levels[:, None] / 2).mean(axis=1)
        axes.plot(100 * levels, 100 * covered, lw=1.2, label=style.label(name, 18), zorder=2 + (name == "R₀"))
    axes.set(xlim=(0, 100), ylim=(0, 100), xlabel="Interval (%)", ylabel="Held the true value (%)")
    canvas.legend(loc="outside right upper")


def _draw_reliability(table: pd.DataFrame, canvas: matplotlib.figure.Figure) -> None:
    axes = canvas.subplots()
    counts, stated = table["replicates"].to_numpy(), table["stated"].to_numpy()
    shares = table["below_1"].to_numpy() / counts
    axes.plot([0, 100], [0, 100], color=style.GREY, lw=0.8, ls="--")
    axes.vlines(100 * stated, *(100 * _chance_range(counts, stated) / counts), color=style.PALE, lw=7)
    axes.plot(100 * stated, 100 * shares, "o", color=style.BLUE, ms=6)
    for x, y, count in zip(100 * stated, 100 * shares, counts, strict=True):
        axes.annotate(f"{count:,.0f}", (x, y), (7, -7), textcoords="offset points", size=8.5)
    axes.set(xlim=(-4, 110), ylim=(-6, 104), xlabel="Stated P(R₀ < 1) (%)", ylabel="R₀ was below 1 (%)")
