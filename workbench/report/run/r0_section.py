"""R0 before and after the data, against the line at 1."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from workbench.arrays import Floats
from workbench.report import style
from workbench.report.answer import has_several_regions
from workbench.report.blocks import WIDTH, Block, Figure, Heading, Paragraph
from workbench.report.numbers import interval, probability
from workbench.report.run.draws import density, draws_of, extent
from workbench.report.wording import Summary, chance_below_1, r0_estimate
from workbench.runs.stored import Run

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes

_MOST_ROWS = 5
_NARROW = 0.04


@dataclass(frozen=True)
class _Reading:
    title: str
    r0: Summary
    prior: Floats
    posterior: Floats


def r0_section(run: Run) -> list[Block]:
    readings = [found for one in (run, *run.alternatives.values()) if (found := _reading(one))][:_MOST_ROWS]
    if not readings or has_several_regions(run.summary) or "r0" not in run.summary:
        return []
    r0 = run.summary["r0"]
    ends = np.array([end for one in readings for end in (extent(one.prior, 0.02), extent(one.posterior))])
    low, high = min(ends.min(), 0.95), max(ends.max(), 1.05)
    logarithmic = bool(low > 0 and high > 12 * low)
    scale = np.log if logarithmic else np.asarray
    narrow = [np.ptp(scale(pair)) < _NARROW * np.ptp(scale([low, high])) for pair in ends[1::2]]
    caption = (
        "Which values of R₀ are plausible before the data (the prior) and after them (the posterior). The "
        "share of a curve's area to the left of the line is the probability that R₀ is below 1. Each curve "
        "is scaled "
        "to the same height." + " A narrow posterior is shown again, enlarged, on the right." * any(narrow)
    )
    figure = Figure(
        "r0",
        partial(_draw, readings, (low, high), logarithmic, narrow),
        caption,
        " ".join(
            f"{one.title}: R0 {r0_estimate(one.r0)}; P(R0 < 1) {chance_below_1(one.r0)}." for one in readings
        ),
        (WIDTH, 2.9 if len(readings) == 1 else 0.8 + 1.65 * len(readings)),
    )
    text = (
        f"The priors alone give R₀ a 95% interval of {interval(*r0['prior_interval'], threshold=1)}, and a "
        f"probability of {probability(r0['prior_p_below_1'])} that it is below 1. The verdict is “below 1” "
        "when the probability after the data is at least 95%, and “above 1” when it is at most 5%. A ± "
        "after a probability is its Monte Carlo error: how much it would vary with another seed."
    )
    return [Heading("R₀ before and after the data"), figure, Paragraph(text)]


def _reading(run: Run) -> _Reading | None:
    if "r0" not in run.summary or has_several_regions(run.summary):
        return None
    prior, posterior = draws_of(run, "R0", "prior"), draws_of(run, "R0")
    if prior is None or posterior is None:
        return None
    return _Reading(run.record["title"], run.summary["r0"], prior.ravel(), posterior.ravel())


def _draw(
    readings: list[_Reading],
    limits: tuple[float, float],
    logarithmic: bool,
    narrow: list[bool],
    canvas: matplotlib.figure.Figure,
) -> None:
    grid = canvas.add_gridspec(len(readings), 1 + any(narrow))
    low, high = limits
    pad = (high / low) ** 0.07 if logarithmic else 0.07 * (high - low)
    for row, reading in enumerate(readings):
        axes = canvas.add_subplot(grid[row, 0])
        axes.set_xscale("log" if logarithmic else "linear")
        axes.set_xlim((low / pad, high * pad) if logarithmic else (max(low - pad, 0), high + pad))
        x, height = _curve(reading.prior, logarithmic)
        axes.fill_between(x, height, color=style.PALE, alpha=0.6, lw=0)
        axes.plot(x, height, color=style.GREY, lw=1.2, ls="--", label="Before the data")
        _posterior(axes, reading, logarithmic)
        if row == 0:
            style.legend_above(canvas, axes)
        if len(readings) > 1:
            axes.set_title(style.label(reading.title, 72), size=9.5)
        last = axes
        if narrow[row]:
            last = canvas.add_subplot(grid[row, 1])
            start, end = extent(reading.posterior, 0.0005)
            if start - (end - start) < 1 < end + (end - start):
                start, end = min(start, 1), max(end, 1)
            last.set_xlim(start - 0.1 * (end - start), end + 0.1 * (end - start))
            _posterior(last, reading, logarithmic=False)
        withheld = reading.r0["verdict"] == "withheld"
        said = "Not converged: unreliable" if withheld else f"P(R₀ < 1): {chance_below_1(reading.r0)}"
        last.text(
            1,
            0.97,
            said,
            transform=last.transAxes,
            ha="right",
            va="top",
            size=9.5,
        )
    for axes in canvas.axes:
        if (place := axes.get_subplotspec()) and place.is_last_row():
            scaled = axes.get_xscale() == "log"
            axes.set_xlabel("R₀ (logarithmic scale)" if scaled else "R₀ (new infections per infection)")


def _curve(draws: Floats, logarithmic: bool) -> tuple[Floats, Floats]:
    x, height = density(np.log(draws[draws > 0]) if logarithmic else draws)
    return np.exp(x) if logarithmic else x, height


def _posterior(axes: Axes, reading: _Reading, logarithmic: bool) -> None:
    x, height = _curve(reading.posterior, logarithmic)
    if x[0] < 1 < x[-1]:
        at = np.searchsorted(x, 1)
        x, height = np.insert(x, at, 1), np.insert(height, at, np.interp(1, x, height))
    for side, colour, text in (
        (x <= 1, style.BLUE, "After: below 1"),
        (x >= 1, style.ORANGE, "After: above 1"),
    ):
        axes.fill_between(x[side], height[side], color=colour, alpha=0.75, lw=0, label=text)
    axes.plot(x, height, color=style.INK, lw=0.9)
    axes.axvline(1, ymax=0.87, color=style.INK, lw=1.1, label="R₀ = 1")
    axes.set(ylim=(0, 1.22), yticks=[])
    axes.spines["left"].set_visible(False)
