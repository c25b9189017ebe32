"""Figures of sensitivity indices: tornado, scatter, convergence, heat map and time plots."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from workbench.report.blocks import WIDTH, Figure
from workbench.report.sensitivity.sensitivity_tables import Indices
from workbench.report.style import BLUE, COLOURS, GREY, INK, ORANGE, PALE, SKY, label, legend_above, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

_MOST_BARS = 15
_MOST_LINES = 6
_MOST_SCATTERS = 8
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (7, 2)))

# For each table: its panel's title, the label of its axis, and its columns with their names in a legend.
_PANELS = {
    "local": ("Local index", "% change for a 1% rise", {"index": ""}),
    "prcc": ("PRCC", "rank correlation", {"prcc": ""}),
    "sobol": ("Sobol", "share of variance", {"ST": "Sobol total", "S1": "Sobol alone"}),
    "morris": ("Morris μ*", "mean size of effect", {"mu_star": ""}),
    "constrained": ("Shapley", "share of variance", {"shapley": ""}),
    "posterior": (
        "After the fit",
        "share of variance",
        {"shapley": "Shapley effect", "S1": "Removed if known"},
    ),
}


def tornado(indices: Indices, name: str, kinds: list[str]) -> Figure:
    """A panel of bars for each of the tables `kinds`, each in its own order."""
    ranked = {kind: indices.ranked(kind, next(iter(_PANELS[kind][2]))) for kind in kinds}
    bars = min(max(map(len, ranked.values())), _MOST_BARS)

    def draw(canvas: Canvas) -> None:
        for axes, kind in zip(panels(canvas, len(kinds), 3), kinds, strict=True):
            title, unit, columns = _PANELS[kind]
            _bars(axes, ranked[kind].head(bars), columns, signed=kind in ("local", "prcc"))
            axes.set(title=title, xlabel=unit, ylim=(bars - 0.4, -0.6))
            if kind == "prcc":
                axes.set_xlim(-1.05, 1.05)
            if len(columns) > 1:
                canvas.legend(loc="outside upper right", ncols=2)

    cut = f" The {bars} largest are shown." if max(map(len, ranked.values())) > bars else ""
    signs = " Orange bars raise it and blue ones lower it." if {"local", "prcc"} & set(kinds) else ""
    subject = f"What {indices.label} depends on{' over the whole time' if 'curves' in indices.tables else ''}"
    if kinds == ["posterior"]:
        subject = f"Where the uncertainty in {indices.label} comes from after the fit"
    caption = f"{subject}, largest first.{signs} Lines are 95% intervals.{cut}"
    size = (WIDTH if len(kinds) > 1 else 0.7 * WIDTH, 1.3 + 0.26 * max(bars, 2))
    return Figure(name, draw, caption, f"Bar charts of the sensitivity indices of {indices.label}.", size)


def _bars(axes: Axes, rows: pd.DataFrame, columns: dict[str, str], *, signed: bool) -> None:
    height = 0.74 / len(columns)
    for k, (column, legend) in enumerate(columns.items()):
        places, values = np.arange(len(rows)) + (k + 0.5) * height - 0.37, rows[column].to_numpy(float)
        colours = [ORANGE if value > 0 else BLUE for value in values] if signed else ("#3d4b5c", SKY)[k]
        axes.barh(places, values, height, color=colours, label=legend or None)
        if f"{column}_low" in rows:
            axes.hlines(places, rows[f"{column}_low"], rows[f"{column}_high"], color="black", linewidth=1)
    axes.set_yticks(range(len(rows)), [label(name, 16) for name in rows["parameter"]])
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.grid(axis="x")


def scatter(indices: Indices, name: str, leading: list[str]) -> Figure:
    sample, shown = indices.tables["sample"], leading[:_MOST_SCATTERS]
    results = sample["result"]
    wide = results.min() > 0 and results.max() > 100 * results.min()
    columns = 3 if len(shown) in (5, 6) else 4

    def draw(canvas: Canvas) -> None:
        for k, (axes, parameter) in enumerate(zip(panels(canvas, len(shown), columns), shown, strict=True)):
            values = sample[f"{parameter} value"]
            axes.plot(values, results, ".", color=BLUE, alpha=0.45, markersize=3, rasterized=True)
            axes.set(xlabel=label(parameter, 20), yscale="log" if wide else "linear")
            if indices.name == "R0" and results.min() < 1 < results.max():
                axes.axhline(1, color=INK, linewidth=0.8, linestyle="--")
            axes.locator_params(axis="x", nbins=3)
            axes.ticklabel_format(axis="x", scilimits=(-3, 4))  # long numbers would run into each other
            axes.tick_params(labelleft=k % columns == 0)
            axes.set_ylabel("" if k % columns else label(indices.label, 22))

    caption = f"{indices.label} against its leading inputs, for {len(sample)} of the Latin-hypercube samples."
    size = (min(WIDTH, 0.8 + 2.2 * len(shown)), 0.2 + 1.8 * math.ceil(len(shown) / columns))
    return Figure(name, draw, caption, f"Scatter plots of {indices.label} against each input.", size)


def convergence(indices: Indices, name: str) -> Figure:
    steps = indices.tables["convergence"]

    def draw(canvas: Canvas) -> None:
        left, right = panels(canvas, 2, 2)
        _lines(left, steps, "samples", "ST", _leading(indices))
        widest = steps.drop_duplicates("samples")
        right.plot(widest["samples"], widest["widest_margin"].clip(1e-6, 1), "o-", color=INK)
        right.axhline(indices.facts["tolerance"], color=GREY, linestyle="--", label="tolerance")
        right.legend()
        left.set(title="Total index", ylim=(0, None))
        right.set(title="Widest interval, ±", ylim=(0, None))
        ticks = widest["samples"].tolist()[:: -math.ceil(len(widest) / 4)]
        for axes in (left, right):
            axes.set(xscale="log", xlabel="samples")
            axes.set_xticks(ticks, [f"{count:,}" for count in ticks])
            axes.minorticks_off()
        legend_above(canvas, left, _MOST_LINES)

    caption = f"How the Sobol indices of {indices.label} settled as the sample doubled, with 95% intervals."
    return Figure(
        name, draw, caption, "The total indices and their intervals against sample size.", (WIDTH, 2.6)
    )


def through_time(indices: Indices, name: str, time_unit: str) -> Figure:
    band = indices.tables["curves"]
    measures = [("time_sobol", "ST", "Sobol total", (0, 1.02)), ("time_prcc", "prcc", "PRCC", (-1.03, 1.03))]
    measures = [measure for measure in measures if measure[0] in indices.tables]

    def draw(canvas: Canvas) -> None:
        top, *rest = canvas.subplots(1 + len(measures), sharex=True, squeeze=False)[:, 0]
        top.fill_between(band["time"], band["low"], band["high"], color=PALE)
        top.plot(band["time"], band["median"], color=INK)
        top.set(ylabel=label(indices.label, 20, 2), xlim=(0, band["time"].max()))
        for axes, (table, column, title, limits) in zip(rest, measures, strict=True):
            _lines(axes, indices.tables[table], "time", column, _leading(indices))
            axes.set(ylabel=title, ylim=limits)
            axes.grid(axis="y")
        [top, *rest][-1].set_xlabel(f"time ({time_unit}s)")
        lines = {
            text: line for axes in rest for line, text in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        if lines:
            canvas.legend(
                lines.values(), lines, loc="outside upper left", ncols=_MOST_LINES, columnspacing=1.4
            )

    caption = f"{indices.label} through time (median and middle 95%), and the indices of its leading inputs."
    size = (WIDTH, 2.2 + 1.4 * len(measures))
    return Figure(name, draw, caption, f"Sensitivity indices of {indices.label} against time.", size)


def _leading(indices: Indices) -> list[str]:
    """The inputs that matter most, overall or at any time. A group comes before its members."""
    names: list[str] = []
    for table, column in (("time_sobol", "ST"), ("sobol", "ST"), ("time_prcc", "prcc")):
        if table in indices.tables:
            rows = indices.ranked(table, column)
            names += rows["parameter"][rows[column].abs() > (0.001 if column == "ST" else 0.1)].tolist()
    return list(dict.fromkeys(names))[:_MOST_LINES]


def _lines(axes: Axes, table: pd.DataFrame, along: str, column: str, names: list[str]) -> None:
    for name, colour, dashes in zip(names, COLOURS, _DASHES, strict=False):
        if len(rows := table[table["parameter"] == name]):
            axes.plot(rows[along], rows[column], color=colour, linestyle=dashes, label=label(name, 12))
            ends = rows[f"{column}_low"], rows[f"{column}_high"]
            axes.fill_between(rows[along], *ends, color=colour, alpha=0.18, linewidth=0)


def heat_map(values: pd.DataFrame, name: str, unit: str, caption: str) -> Figure:
    """Shares between 0 and 1, under the frame's own row and column labels. NaN is left blank."""
    values = values.iloc[: 2 * _MOST_BARS, :_MOST_BARS]
    cells = values.to_numpy(float)
    top = max(float(np.nanmax(cells)), 0.01)

    def draw(canvas: Canvas) -> None:
        axes = canvas.subplots()
        mesh = axes.pcolormesh(cells, cmap="Blues", vmin=0, vmax=top, edgecolors="white", linewidth=1)
        canvas.colorbar(mesh, label=unit, aspect=12).outline.set_visible(False)
        for row, column in np.argwhere(np.isfinite(cells)):
            colour = "white" if cells[row, column] > 0.6 * top else INK
            text = f"{cells[row, column]:.{2 if top > 0.2 else 3}f}"
            axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", color=colour, fontsize=8)
        slant: dict[str, Any] = (
            {"rotation": 40, "ha": "right"} if cells.shape[1] * max(map(len, values.columns)) > 45 else {}
        )
        axes.set_xticks(
            np.arange(cells.shape[1]) + 0.5, [label(text, 16) for text in values.columns], **slant
        )
        axes.set_yticks(np.arange(len(cells)) + 0.5, [label(text, 24) for text in values.index])
        axes.invert_yaxis()
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)

    size = (min(WIDTH, 2.8 + 0.6 * cells.shape[1]), 1.1 + 0.32 * len(cells))
    return Figure(name, draw, caption, f"A heat map. {caption}", size)
