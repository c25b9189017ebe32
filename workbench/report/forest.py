"""Every region's R0 and P(R0 < 1) in one figure."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from workbench.phrases import counted
from workbench.posterior.verdict import SURE
from workbench.report import style
from workbench.report.blocks import WIDTH, Figure
from workbench.report.wording import VERDICTS, Summary

if TYPE_CHECKING:
    import matplotlib.figure

MOST_NAMED = 60
_LOOKS = {"below": (style.BLUE, "o"), "undecided": (style.GREY, "s"), "above": (style.VERMILION, "D")}


@dataclass(frozen=True)
class Scale:
    """An axis for R0 that holds the line at 1 and every median."""

    low: float
    high: float
    logarithmic: bool

    def within(self, value: float | None) -> float:
        return self.high if value is None else min(max(value, self.low), self.high)

    def place(self, value: float | None) -> float:
        """From 0 at the left to 1 at the right."""
        ends = np.array([self.low, self.within(value), self.high])
        low, at, high = np.log(ends) if self.logarithmic else ends
        return float((at - low) / (high - low))


def answered(regions: Summary) -> dict[str, Summary]:
    """The `r0` of each region that has a verdict, highest median first."""
    found = {name: s["r0"] for name, s in regions.items() if s.get("r0", {}).get("verdict") in _LOOKS}
    return dict(
        sorted(found.items(), key=lambda item: -np.inf if item[1]["median"] is None else -item[1]["median"])
    )


def scale_for(r0s: dict[str, Summary]) -> Scale:
    """A few very wide intervals are cut off, rather than squeeze all the others."""
    values = np.array([[r0["median"], *r0["interval"]] for r0 in r0s.values()], dtype=float)
    middles, lows, highs = np.nan_to_num(values, nan=1.0).T
    reach = 10 * np.median(highs - lows)
    low = min(max(lows.min(), middles.min() - reach), 1)
    high = max(min(highs.max(), middles.max() + reach), 1)
    if low > 0 and high > 12 * low:
        return Scale(low / 1.15, high * 1.15, True)
    pad = 0.04 * (high - low) or 0.05
    return Scale(max(low - pad, 0), high + pad, False)


def forest_plot(r0s: dict[str, Summary], left_out: int) -> Figure:
    named, scale = len(r0s) <= MOST_NAMED, scale_for(r0s)
    cut = any(scale.within(end) != end for r0 in r0s.values() for end in r0["interval"])
    caption = (
        "Each region's R₀, as its median and 95% interval, and the probability that it is below 1. The "
        "dotted lines are at 5% and 95%, beyond which there is a verdict."
        + " The regions are too many to name here: the table has the same intervals with their names."
        * (not named)
        + " An interval that reaches the edge may run on beyond it." * cut
        + f" Not shown: {counted(left_out, 'region')} with no verdict." * bool(left_out)
    )
    alt = f"Forest plot of R0 in {counted(len(r0s), 'region')}. The table that follows has the same numbers."
    height = 1.2 + len(r0s) * (0.28 if len(r0s) < 15 else 0.16) if named else 5.5
    return Figure("regions", partial(_draw, r0s, named, scale), caption, alt, (WIDTH, height))


def _draw(r0s: dict[str, Summary], named: bool, scale: Scale, canvas: matplotlib.figure.Figure) -> None:
    from matplotlib.ticker import PercentFormatter

    left, right = canvas.subplots(1, 2, width_ratios=[3, 1.15])
    for verdict, (colour, marker) in _LOOKS.items():
        rows = {k + 1: r0 for k, r0 in enumerate(r0s.values()) if r0["verdict"] == verdict}
        if rows:
            middles, lows, highs = np.array(
                [list(map(scale.within, (r0["median"], *r0["interval"]))) for r0 in rows.values()]
            ).T
            dots = {"color": colour, "marker": marker, "ls": "", "ms": 4.5 if named else 2, "mew": 0}
            left.hlines(
                list(rows), lows, highs, color=colour, lw=1.3 if named else 0.5, alpha=1 if named else 0.5
            )
            left.plot(middles, list(rows), label=VERDICTS[verdict].capitalize(), **dots)
            right.plot([r0["p_below_1"] for r0 in rows.values()], list(rows), **dots)
    left.axvline(1, color=style.INK, lw=1)
    left.set(xscale="log" if scale.logarithmic else "linear", xlim=(scale.low, scale.high))
    left.set_xlabel("R₀ (logarithmic scale)" if scale.logarithmic else "R₀")
    right.set(xlim=(-0.07, 1.07), xticks=[0, 0.5, 1], xlabel="P(R₀ < 1)", yticks=[])
    right.xaxis.set_major_formatter(PercentFormatter(1))
    for edge in (1 - SURE, SURE):
        right.axvline(edge, color=style.GREY, lw=0.8, ls=":")
    margin = 0.6 if named else 0.01 * len(r0s)
    for axes in (left, right):
        axes.set_ylim(len(r0s) + margin, 1 - margin)
        axes.spines["left"].set_visible(False)
        axes.tick_params(axis="y", length=0)
        if named:
            axes.hlines(range(1, len(r0s) + 1), *axes.get_xlim(), color=style.PALE, lw=0.5, zorder=0)
    if named:
        left.set_yticks(range(1, len(r0s) + 1), [style.label(name, 28) for name in r0s], size=8.5)
    else:
        left.set(yticks=[], ylabel=f"{len(r0s):,} regions, in order of R₀")
    style.legend_above(canvas, left)
