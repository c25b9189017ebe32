"""Figures of trajectories, of R0 over one or two parameters, and of equilibria along a parameter."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from workbench.analysis.bifurcation import Diagram
from workbench.model.structure import CompartmentModel
from workbench.report.blocks import WIDTH, Figure
from workbench.report.numbers import exact, number
from workbench.report.style import BLUE, COLOURS, GREY, INK, VERMILION, label, legend_above, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

_PANELS = 12
_MOST_DRAWN = 60


def trajectory_figures(
    model: CompartmentModel, paths: pd.DataFrame, name: str = "trajectories", caption: str = ""
) -> list[Figure]:
    """A panel for each compartment, as their scales differ, and a line for each run."""
    swept = list(paths.columns[: list(paths.columns).index("t")])
    runs = [run for _, run in paths.groupby(swept, sort=False)] if swept else [paths]
    varied = f", for each value of {' and '.join(swept)}" if swept else ""
    caption = caption or f"Each compartment through time{varied}."
    if len(runs) > _MOST_DRAWN:
        caption += f" {_MOST_DRAWN} of the {len(runs):,} runs are drawn."
        runs = [runs[k] for k in np.linspace(0, len(runs) - 1, _MOST_DRAWN).astype(int)]

    def figure(first: int) -> Figure:
        shown = model.compartments[first : first + _PANELS]
        columns = 2 if len(shown) == 4 else 3
        return Figure(
            f"{name}-{first // _PANELS + 1}" if first else name,
            lambda canvas: _draw_runs(canvas, panels(canvas, len(shown), columns), shown, runs, swept, model),
            caption,
            f"{', '.join(shown)} against time{varied}",
            (WIDTH, 0.6 + 1.65 * math.ceil(len(shown) / columns)),
        )

    return [figure(first) for first in range(0, len(model.compartments), _PANELS)]


def _draw_runs(
    canvas: Canvas,
    grid: list[Axes],
    shown: tuple[str, ...],
    runs: list[pd.DataFrame],
    swept: list[str],
    model: CompartmentModel,
) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize
    from matplotlib.ticker import EngFormatter

    colours: list[object] = list(COLOURS)
    if len(runs) > len(COLOURS):
        levels = np.array([run[swept[0]].iloc[0] for run in runs])
        scale = ScalarMappable(Normalize(levels.min(), levels.max()))
        colours = list(scale.to_rgba(levels))
        canvas.colorbar(scale, ax=grid, label=label(swept[0]), aspect=30)
    for axes, compartment in zip(grid, shown, strict=True):
        for run, colour in zip(runs, colours, strict=False):
            values = ", ".join(f"{name} = {exact(run[name].iloc[0])}" for name in swept)
            axes.plot(run["t"], run[compartment], color=colour, label=label(values, 50))
        axes.set_title(label(compartment, 22))
        axes.set_xlim(0, runs[0]["t"].iloc[-1])
        if not any((run[compartment] < -1e-6 * run[compartment].max()).any() for run in runs):
            axes.set_ylim(0, 1.05 * axes.dataLim.y1 if axes.dataLim.y1 > 0 else 1)
        if axes.dataLim.y1 >= 1e4:
            axes.yaxis.set_major_formatter(EngFormatter(sep=""))
    canvas.supxlabel(f"Time ({model.time_unit}s)", fontsize=10)
    if swept and len(runs) <= len(COLOURS):
        legend_above(canvas, grid[0], 4 if len(swept) == 1 else 2)


def r0_figure(model: CompartmentModel, grid: pd.DataFrame, name: str = "r0", caption: str = "") -> Figure:
    names = list(grid.columns[:-1])
    crosses = grid["R0"].min() < 1 < grid["R0"].max()
    side = "below" if grid["R0"].max() <= 1 else "above"
    threshold = "The dashed line is R₀ = 1." if crosses else f"R₀ is {side} 1 throughout."
    if grid["R0"].isna().any():
        threshold = (
            f"{threshold if grid['R0'].notna().any() else ''} It is undefined where the figure is blank."
        )
    what = f"R₀ against {' and '.join(names)}"

    def draw(canvas: Canvas) -> None:
        axes = canvas.subplots()
        (_draw_curve if len(names) == 1 else _draw_map)(axes, grid, model.defaults)
        axes.set_xlabel(_axis(model, names[0]))
        axes.set_ylabel("R₀" if len(names) == 1 else _axis(model, names[1]))
        if axes.get_legend_handles_labels()[0]:
            legend_above(canvas, axes)

    return Figure(
        name, draw, f"{caption or what + '.'} {threshold}", what, (WIDTH, 2.8 if len(names) == 1 else 4.2)
    )


def _draw_curve(axes: Axes, grid: pd.DataFrame, values: dict[str, float]) -> None:
    name = grid.columns[0]
    axes.plot(grid[name], grid["R0"], color=BLUE)
    axes.axhline(1, color=INK, linestyle="--", linewidth=1)
    if grid[name].min() <= values[name] <= grid[name].max():
        axes.axvline(
            values[name], color=GREY, linestyle=":", label=f"The model's value, {exact(values[name])}"
        )
    axes.set_ylim(bottom=0)
    axes.margins(x=0)


def _draw_map(axes: Axes, grid: pd.DataFrame, values: dict[str, float]) -> None:
    from matplotlib.colors import BoundaryNorm, ListedColormap
    from matplotlib.ticker import MaxNLocator

    side = math.isqrt(len(grid))
    x, y, r0 = (grid[column].to_numpy().reshape(side, side) for column in grid)
    known = r0[np.isfinite(r0)]
    if known.size:
        low, high = known.min(), np.quantile(known, 0.97)
        if high - low <= 1e-4 * high:  # R0 is flat, and the scale still needs a range
            low, high = 0.9 * low, 1.1 * high or 1.0
        ticks = np.array(MaxNLocator(5).tick_values(low, min(high, 1))) if low < 1 else np.zeros(0)
        above = np.array(MaxNLocator(5).tick_values(max(low, 1), high)) if high > 1 else np.zeros(0)
        ends = [1] if low < 1 <= known.max() or ticks.max(initial=0) >= 1 or above.min(initial=2) <= 1 else []
        levels = np.unique([*ticks[ticks < 1 - 1e-9], *ends, *above[above > 1 + 1e-9]])
        # Blue always means below 1, and red above, whatever the range.
        under = int((levels[:-1] < 1).sum())
        shades = [*np.linspace(0.12, 0.42, under), *np.linspace(0.58, 0.88, len(levels) - 1 - under)]
        colours = ListedColormap(_diverging(shades))
        filled = axes.contourf(
            x, y, np.minimum(r0, levels[-1]), levels, cmap=colours, norm=BoundaryNorm(levels, colours.N)
        )
        bar = axes.figure.colorbar(filled, ax=axes, label="R₀", ticks=levels)
        top = "+" if known.max() > levels[-1] else ""
        bar.set_ticklabels([*map(exact, levels[:-1]), exact(levels[-1]) + top])
        if known.min() < 1 < known.max():
            axes.contour(x, y, r0, [1], colors=INK, linestyles="--", linewidths=1.4)
    axes.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
    here = [values[name] for name in grid.columns[:2]]
    if x.min() <= here[0] <= x.max() and y.min() <= here[1] <= y.max():
        axes.plot(*here, "o", color=INK, markeredgecolor="white", markersize=7, label="The model's values")


def _diverging(shades: list[float]) -> list[tuple[float, ...]]:
    from matplotlib import colormaps

    return [colormaps["RdBu_r"](shade) for shade in shades]


def bifurcation_figure(model: CompartmentModel, diagram: Diagram, critical: list[float]) -> Figure:
    height = " + ".join(diagram.shown) if len(diagram.shown) <= 5 else "Infected"

    def draw(canvas: Canvas) -> None:
        axes, named = canvas.subplots(), set()
        for branch in diagram.branches:
            stable = bool(branch[0].equilibrium.stable)
            axes.plot(
                [point.value for point in branch],
                [sum(point.equilibrium.state[name] for name in diagram.shown) for point in branch],
                color=BLUE if stable else VERMILION,
                linestyle="-" if stable else "--",
                linewidth=2,
                label=None if stable in named else "Stable" if stable else "Unstable",
            )
            named.add(stable)
        inside = [value for value in critical if diagram.span[0] <= value <= diagram.span[1]]
        for k, value in enumerate(inside):
            axes.axvline(value, color=GREY, linestyle=":", linewidth=1.2, label=None if k else "R₀ = 1")
        top = axes.dataLim.y1 if axes.dataLim.y1 > 0 else 1
        axes.set(ylim=(-0.04 * top, 1.05 * top), xlim=diagram.span, xlabel=_axis(model, diagram.parameter))
        axes.set_ylabel(label(f"{height} at equilibrium"))
        if named:
            legend_above(canvas, axes)

    what = f"{height} at each equilibrium, against {diagram.parameter}"
    return Figure(
        "bifurcation", draw, f"{what}. The equilibria come from a numerical search.", what, (WIDTH, 3.4)
    )


def fold_sentence(diagram: Diagram) -> str:
    """Where the endemic state ends, if that is below the threshold."""
    fold = diagram.fold
    if fold is None:
        return "In this range, no stable endemic state was found with R₀ below 1."
    edge = " That is the end of the range, so it may go lower." if fold.value in diagram.span else ""
    return (
        f"A stable endemic state lasts down to R₀ = {number(fold.r0, 4)}, at {diagram.parameter} = "
        f"{number(fold.value, 4)}. Above that, R₀ < 1 does not promise elimination.{edge}"
    )


def _axis(model: CompartmentModel, name: str) -> str:
    about = model.parameters[name].about
    return label(f"{name} ({about})" if about else name, 55)
