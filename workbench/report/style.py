"""The look of every figure. The colours are Okabe and Ito's, which colour-blind readers can tell apart."""

from __future__ import annotations

import math
import textwrap
from typing import TYPE_CHECKING, Any

from workbench.phrases import one_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
INK, GREY, PALE = "#1c2530", "#6b7580", "#dde2e7"
COLOURS = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, INK, GREY)

SETTINGS: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.formatter.limits": (-4, 7),
    "axes.formatter.useoffset": False,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.7,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    # A fixed height spares matplotlib from measuring every axis to place each title.
    "axes.titley": 1.0,
    "date.converter": "concise",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 10,
    "grid.color": PALE,
    "grid.linewidth": 0.6,
    "image.cmap": "cividis",
    "legend.fontsize": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "lines.markersize": 4,
    # Text stays text in SVG: the files are smaller, and a browser supplies glyphs that our font lacks.
    "svg.fonttype": "none",
    "svg.hashsalt": "workbench",
    "text.color": INK,
    "text.parse_math": False,
    "xtick.color": GREY,
    "xtick.labelcolor": INK,
    "xtick.labelsize": 9,
    "ytick.color": GREY,
    "ytick.labelcolor": INK,
    "ytick.labelsize": 9,
}


def label(text: str, width: int = 40, lines: int = 1) -> str:
    """Users' text made fit for a figure: printable, wrapped, cut short, and not hidden from a legend."""
    wrapped = textwrap.wrap(one_line(text), width)
    shown = "\n".join(wrapped[:lines]) + ("…" if len(wrapped) > lines else "")
    return f" {shown}" if shown.startswith("_") else shown


def panels(canvas: Figure, count: int, columns: int) -> list[Axes]:
    """`count` axes in rows of at most `columns`."""
    columns = min(columns, count)
    grid = canvas.add_gridspec(math.ceil(count / columns), columns)
    return [canvas.add_subplot(grid[k]) for k in range(count)]


def legend_above(canvas: Figure, axes: Axes, columns: int = 4) -> None:
    """One legend for the whole figure, clear of the data, from the labelled artists of `axes`."""
    handles, labels = axes.get_legend_handles_labels()
    canvas.legend(
        handles, labels, loc="outside upper left", ncols=columns, columnspacing=1.4, handlelength=1.6
    )
