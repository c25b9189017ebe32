"""Pictures of the forecast, the scenarios and the effective reproduction number."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from workbench.report import style
from workbench.report.run.time_axes import time_axis, with_unit
from workbench.tables.clock import Clock

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes

_SCENARIO_LOOKS = (style.ORANGE, style.GREEN, style.PURPLE, style.VERMILION, style.SKY)
_FORECAST_BANDS = (("predicted", "#cce3f0", "95%, observed"), ("expected", "#7fb8da", "95%, expected"))
MOST_DRAWN = len(_SCENARIO_LOOKS)


def draw_forecast(
    series: dict[str, tuple[pd.DataFrame, pd.DataFrame]], clock: Clock, canvas: matplotlib.figure.Figure
) -> None:
    """Each series has its fitted rows and its rows ahead."""
    panels = style.panels(canvas, len(series), 1)
    for axes, (name, (past, ahead)) in zip(panels, series.items(), strict=True):
        past = past.tail(max(5 * len(ahead), 40))
        rows = pd.concat([past, ahead], ignore_index=True)
        x = clock.positions(rows["start"])
        for prefix, colour, text in _FORECAST_BANDS:
            axes.fill_between(
                x, rows[f"{prefix}_2.5"], rows[f"{prefix}_97.5"], color=colour, lw=0, label=text
            )
        axes.plot(x, rows["expected_50"], color=style.BLUE, label="Expected")
        _mark(axes, x[len(past) - 1], "Last data")
        _observed(axes, past, clock)
        _frame(axes, x, with_unit(name, rows, clock))
    _finish(canvas, panels, clock, 5)


def draw_scenarios(
    series: dict[str, tuple[pd.DataFrame, pd.DataFrame]], clock: Clock, canvas: matplotlib.figure.Figure
) -> None:
    """Each series has its fitted and forecast rows, and its rows in every scenario."""
    panels = style.panels(canvas, len(series), 1)
    for axes, (name, (past, rows)) in zip(panels, series.items(), strict=True):
        # A row without a time stands for a gap in the data, and is longer than the others.
        rows = rows[rows["time"] != ""]
        without = rows.drop_duplicates("start").sort_values("start")
        earlier = past[past["start"] < without["start"].min()].tail(max(3 * len(without), 20))
        renamed = without.drop(columns=without.filter(like="expected_").columns)
        renamed.columns = renamed.columns.str.replace("without_", "expected_")
        baseline = pd.concat([earlier, renamed], ignore_index=True)
        _course(axes, baseline, clock, style.GREY, "No change")
        for colour, (title, own) in zip(_SCENARIO_LOOKS, rows.groupby("scenario", sort=False), strict=False):
            lead = baseline[baseline["start"] < own["start"].min()].tail(1)
            _course(axes, pd.concat([lead, own]), clock, colour, style.label(str(title), 20, 2))
        _observed(axes, past[past["start"] >= baseline["start"].min()], clock)
        _frame(axes, clock.positions(baseline["start"]), with_unit(name, baseline, clock))
    _finish(canvas, panels, clock, 4 if len(panels[0].lines) <= 4 else 3)


def draw_effective(
    rows: pd.DataFrame, clock: Clock, data_end: float, canvas: matplotlib.figure.Figure
) -> None:
    axes = canvas.subplots()
    x, bands = clock.positions(rows["t"]), rows[["rt_2.5", "rt_50", "rt_97.5"]].replace(np.inf, np.nan)
    axes.fill_between(x, bands["rt_2.5"], bands["rt_97.5"], color="#cce3f0", lw=0, label="95% interval")
    axes.plot(x, bands["rt_50"], color=style.BLUE, label="Median")
    axes.axhline(1, color=style.INK, lw=1)
    if rows["t"].max() > data_end:
        _mark(axes, clock.positions([data_end])[0], "End of the data")
    _frame(axes, x, "Effective reproduction number")
    _finish(canvas, [axes], clock, 3)


def _course(axes: Axes, rows: pd.DataFrame, clock: Clock, colour: str, text: str) -> None:
    x = clock.positions(rows["start"])
    axes.fill_between(x, rows["expected_2.5"], rows["expected_97.5"], color=colour, alpha=0.2, lw=0)
    axes.plot(x, rows["expected_50"], color=colour, label=text, marker="o" if len(rows) < 3 else "")


def _observed(axes: Axes, rows: pd.DataFrame, clock: Clock) -> None:
    if len(rows := rows[rows["low"] == rows["high"]]):
        size = 4 if len(rows) < 100 else 2
        axes.plot(
            clock.positions(rows["start"]), rows["low"], "o", color=style.INK, ms=size, label="Observed"
        )


def _mark(axes: Axes, x: Any, text: str) -> None:
    axes.axvline(x, color=style.GREY, lw=1, ls=":", label=text)


def _frame(axes: Axes, x: Any, title: str) -> None:
    axes.set_ylabel(style.label(title, 24, 2))
    axes.grid(axis="y")
    time_axis(axes, x)


def _finish(canvas: matplotlib.figure.Figure, panels: list[Axes], clock: Clock, columns: int) -> None:
    panels[-1].set_xlabel(clock.axis_label)
    style.legend_above(canvas, panels[0], columns)
