"""Whether the sampler can be trusted: its diagnostics, its traces, and the parameters in pairs."""

from __future__ import annotations

import itertools
import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from workbench.arrays import Floats
from workbench.phrases import counted
from workbench.posterior.diagnostics import LEAST_ESS, MOST_RHAT
from workbench.report import style
from workbench.report.answer import has_several_regions
from workbench.report.blocks import WIDTH, Block, Figure, Heading, Paragraph, Table
from workbench.report.numbers import alike, exact
from workbench.report.run.draws import density, draws_of, extent
from workbench.report.run.parameter_section import posterior_of
from workbench.report.wording import Summary, shown_name
from workbench.runs.stored import Run

if TYPE_CHECKING:
    import matplotlib.figure

_MOST_PLOTTED = 6
_DOTS = 1200
_TRACE_POINTS = 150
_CELL = 0.92
"""The share of the pair plot's grid spacing that each panel fills."""


def sampler_section(run: Run) -> list[Block]:
    blocks: list[Block] = [Heading("The sampler")]
    if has_several_regions(run.summary):
        sampled = {name: found for name, found in run.summary["regions"].items() if "posterior" in found}
        if not sampled:
            return []
        converged = sum(found["posterior"]["converged"] for found in sampled.values())
        worst = min(
            sampled,
            key=lambda name: (
                sampled[name]["posterior"]["converged"],
                min(map(_ess, posterior_of(sampled[name]).values())),
            ),
        )
        text = f"The sampler converged in {converged:,} of {counted(len(sampled), 'sampled region')}."
        blocks.append(Paragraph(f"{text} What follows is for {worst}, where it did least well."))
        run = run.region(worst)
    if "posterior" not in run.summary:
        return []
    found = posterior_of(run.summary)
    outcome = "converged" if run.summary["posterior"]["converged"] else "did not converge"
    text = (
        f"The sampler {outcome}. Its separately started chains must agree (R-hat under {MOST_RHAT}) and be "
        f"worth at least {LEAST_ESS:,} independent draws of every quantity, and must not have missed "
        "another peak."
    )
    columns = {"rhat": "R-hat", "ess_bulk": "Effective draws", "ess_tail": "In the tails"}
    rows = [[shown_name(name), *map(entry.get, columns)] for name, entry in found.items()]
    formats = dict.fromkeys(columns.values(), "{:,.0f}".format) | {"R-hat": "{:.3f}".format}
    table = Table(pd.DataFrame(rows, columns=["Quantity", *columns.values()]), formats=formats)
    return [*blocks, Paragraph(text), table, *_figures(run, found)]


def _ess(entry: Summary) -> float:
    return float(entry.get("ess_bulk") or 0)


def _same(first: Summary, second: Summary) -> bool:
    ends = np.array([first["interval"], second["interval"]], dtype=float)
    return bool(np.allclose(ends[0], ends[1], rtol=1e-9, atol=0))


def _figures(run: Run, found: dict[str, Summary]) -> list[Block]:
    # A parameter that is R0 by another name would only repeat it.
    twins = [name for name in found if "R0" in found and name != "R0" and _same(found[name], found["R0"])]
    names = [name for name in found if name == "R0" or (name in run.study.priors and name not in twins)]
    chosen = sorted(names, key=lambda name: (name != "R0", _ess(found[name])))[:_MOST_PLOTTED]
    draws = {shown_name(n): values for n in names if n in chosen and (values := draws_of(run, n)) is not None}
    if not draws or run.posterior is None:
        return []
    walkers = int(run.posterior["posterior"].attrs.get("walkers", 1))
    which = f" Of {len(names)} quantities, these were the slowest to converge." * (len(names) > len(chosen))
    traces = Figure(
        "traces",
        partial(_traces, draws, walkers),
        "Draws after warm-up, with a colour for each chain. They should overlap, and drift neither up nor "
        "down." + which,
        f"Traces of {', '.join(draws)}.",
        (WIDTH, 0.5 + 1.25 * math.ceil(len(draws) / 2)),
    )
    side = min(1.3 + 1.05 * len(draws), WIDTH)
    pairs = Figure(
        "pairs",
        partial(_pairs, draws),
        "The posterior of each quantity, on the diagonal, and of each pair, with its rank correlation "
        "opposite. A "
        "thin slanting cloud means that the data fix a combination of the two better than either." + which,
        f"Scatter plots of posterior draws for each pair of {', '.join(draws)}.",
        (side, side - 0.3),
    )
    return [traces, pairs] if len(draws) > 1 else [traces]


def _is_wide(values: Floats) -> bool:
    """Whether a linear axis would squeeze half of the draws against 0."""
    return bool(np.all(values > 0) and extent(values)[1] > 15 * np.median(values))


def _traces(draws: dict[str, Floats], walkers: int, canvas: matplotlib.figure.Figure) -> None:
    panels = style.panels(canvas, len(draws), 2)
    for axes, (name, values) in zip(panels, draws.items(), strict=True):
        # The file holds each walker's draws end to end. A drift shows only in the order they were drawn.
        in_order = values.reshape(len(values), walkers, -1).transpose(0, 2, 1).reshape(len(values), -1)
        kept = np.unique(np.linspace(0, in_order.shape[1] - 1, _TRACE_POINTS).astype(int))
        axes.plot(kept, in_order[:, kept].T, lw=0.6, alpha=0.8)
        axes.set(ylabel=style.label(name, 12, 2), yscale="log" if _is_wide(values) else "linear", xmargin=0)
        if axes in panels[(len(panels) - 1) // 2 * 2 :]:
            axes.set_xlabel("Draw")
        else:
            axes.set_xticks([])


def _pairs(draws: dict[str, Floats], canvas: matplotlib.figure.Figure) -> None:
    """All panels are drawn in one axes, which takes a fraction of the time of an axes for each."""
    axes, count = canvas.subplots(), len(draws)
    scaled = [_scaled(values.ravel()) for values in draws.values()]
    kept = np.unique(np.linspace(0, len(scaled[0][0]) - 1, _DOTS).astype(int))
    ranks = pd.DataFrame(np.column_stack([places for places, _ in scaled])).corr("spearman").to_numpy()
    dots, frames = [np.empty((0, 2))], []
    for column, row in itertools.combinations_with_replacement(range(count), 2):
        bottom = count - 1 - row
        frames.append(
            np.array([[0, _CELL], [0, 0], [_CELL, 0], [np.nan, np.nan]]) + np.array([column, bottom])
        )
        if row == column:
            x, height = density(scaled[row][0])
            axes.fill_between(
                column + np.clip(x, 0, _CELL),
                bottom,
                bottom + 0.74 * height,
                color=style.BLUE,
                alpha=0.6,
                lw=0,
            )
            continue
        points = np.column_stack([scaled[column][0][kept], scaled[row][0][kept]])
        dots.append(points[((points >= 0) & (points <= _CELL)).all(axis=1)] + (column, bottom))
        if math.isfinite(rank := ranks[row, column]):
            look = {"weight": "bold"} if abs(rank) > 0.7 else {"color": style.GREY}
            axes.text(
                row + _CELL / 2,
                count - 1 - column + _CELL / 2,
                f"{rank:z.2f}".replace("-", "−"),
                look,
                ha="center",
                va="center",
            )
    axes.plot(*np.concatenate(dots).T, "o", ms=1.8, mew=0, color=style.BLUE, alpha=0.3, rasterized=True)
    axes.plot(*np.concatenate(frames).T, color=style.GREY, lw=0.7, clip_on=False)
    across = {k + place: text for k, (_, ticks) in enumerate(scaled) for place, text in ticks.items()}
    up = {
        count - 1 - k + place: text
        for k, (_, ticks) in enumerate(scaled)
        for place, text in ticks.items()
        if k
    }
    axes.set_xticks(list(across), list(across.values()), rotation=90, size=8)
    axes.set_yticks(list(up), list(up.values()), size=8)
    for k, name in enumerate(draws):
        axes.text(
            k + _CELL / 2,
            count - 1 - k + 0.79,
            style.label(name, 12),
            ha="center",
            va="baseline",
            weight="bold",
        )
    axes.set(xlim=(0, count), ylim=(0, count))
    axes.spines[:].set_visible(False)


def _scaled(values: Floats) -> tuple[Floats, dict[float, str]]:
    """Draws as places across a panel, and the labels of its ticks by place."""
    from matplotlib.ticker import MaxNLocator

    wide = _is_wide(values)
    values = np.log10(values) if wide else values
    low, high = extent(values)
    low, high = low - 0.05 * (high - low), high + 0.05 * (high - low)
    ticks = [
        t for t in MaxNLocator(4, steps=[1, 2, 5, 10], integer=wide).tick_values(low, high) if low < t < high
    ]
    texts = [exact(10**tick) for tick in ticks] if wide else _tick_texts(ticks)
    places = [(tick - low) / (high - low) * _CELL for tick in ticks]
    return (values - low) / (high - low) * _CELL, dict(zip(places, texts, strict=True))


def _tick_texts(ticks: list[float]) -> list[str]:
    short = [exact(0 if abs(tick) < 1e-9 * max(map(abs, ticks)) else tick) for tick in ticks]
    return short if len(set(short)) == len(short) else alike(*ticks)
