"""The data against what the fitted model predicts."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from workbench.phrases import counted
from workbench.report import style
from workbench.report.answer import has_several_regions
from workbench.report.blocks import WIDTH, Block, Details, Figure, Heading, Paragraph, Table
from workbench.report.numbers import ABSENT, exact, number
from workbench.report.run.time_axes import time_axis, with_unit
from workbench.runs.stored import Run
from workbench.tables.clock import Clock

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes

_Panel = tuple[str, pd.DataFrame]
"""A series' name and some of its rows."""

_FEW_ROWS = 3
_PANELS = 3
_ROWS_ACROSS = 200
_MOST_SERIES = 24
_MOST_TABULATED = 200


def fit_section(run: Run) -> list[Block]:
    series = {} if has_several_regions(run.summary) else fitted_series(run)
    if not series:
        return []
    rows = pd.concat(series.values())
    sampled = "predicted_2.5" in rows
    caption = (
        "The data against the model. The bands are where the fitted model expects half, and 95%, of "
        "observations to fall, allowing for both chance and uncertainty about the parameters."
        if sampled
        else "The data against the model at its best fit."
    )
    if (rows["low"] < rows["high"]).any():
        caption += " A censored cell is known only to lie within its bar."
    names = list(series)[:_MOST_SERIES]
    blocks: list[Block] = [Heading("How well the model fits"), Paragraph(_coverage(run, rows))]
    long = [name for name in names if len(series[name]) > 1.5 * _ROWS_ACROSS]
    short = [(name, series[name]) for name in names if name not in long]
    groups = [short[first : first + _PANELS] for first in range(0, len(short), _PANELS)]
    groups += [_stretches(name, series[name]) for name in long]
    blocks += [_figure(group, run.clock, caption) for group in groups]
    if len(series) > len(names):
        blocks.append(Paragraph(f"The other {len(series) - len(names)} series are in the run's tables."))
    if len(rows) <= _MOST_TABULATED:
        blocks.append(
            _table(rows) if len(rows) <= 6 else Details("The numbers", [_table(rows)], printed=False)
        )
    return blocks


def fitted_series(run: Run) -> dict[str, pd.DataFrame]:
    """Each series' rows, with the model's `middle`: its posterior median, or else its best fit."""
    for table, column in (("predictive", "expected_50"), ("fitted", "fitted")):
        if table in run.tables:
            rows = run.tables[table].rename(columns={column: "middle"})
            return {str(name): part for name, part in rows.groupby("series", sort=False)}
    return {}


def _coverage(run: Run, rows: pd.DataFrame) -> str:
    observed, censored = rows[rows["low"] == rows["high"]], int((rows["low"] < rows["high"]).sum())
    text = f"The fit uses {counted(len(observed), 'observation')}"
    text += f" and {counted(censored, 'censored cell')}." if censored else "."
    if "posterior" in run.summary and not run.summary["posterior"]["converged"]:
        return f"{text} The sampler did not converge, so the bands are unreliable."
    if len(rows) <= len(run.study.priors):
        return (
            f"{text} With {counted(len(run.study.priors), 'parameter')} to adjust, a close fit is to be "
            "expected, and is no evidence that the model is right."
        )
    if "predicted_2.5" in rows and len(observed):
        inside = observed["low"].between(observed["predicted_2.5"], observed["predicted_97.5"]).sum()
        text += f" The model's 95% band holds {inside:,} of the {len(observed):,}."
    return text


def _table(rows: pd.DataFrame) -> Table:
    def span(low: float, high: float, show: Any = exact) -> str:
        return ABSENT if math.isnan(low) else show(low) if low == high else f"{show(low)} to {show(high)}"

    def rounded(value: float) -> str:
        return exact(value) if value.is_integer() else number(value)

    columns = {
        "Series": rows["series"],
        "Time": rows["time"],
        "Observed": list(map(span, rows["low"], rows["high"])),
    }
    columns["Model"] = list(map(number, rows["middle"]))
    if "predicted_2.5" in rows:
        ends = rows[["predicted_2.5", "predicted_97.5"]].to_numpy(float)
        columns["95% band"] = [span(low, high, rounded) for low, high in ends]
    return Table(pd.DataFrame(columns))


def _stretches(name: str, rows: pd.DataFrame) -> list[_Panel]:
    """A long series cut into consecutive parts, so that single rows and seasons can be made out."""
    count = min(math.ceil(len(rows) / _ROWS_ACROSS), 4)
    return [(name, rows.iloc[part]) for part in np.array_split(range(len(rows)), count)]


def _figure(parts: list[_Panel], clock: Clock, caption: str) -> Figure:
    beside = all(len(rows) <= _FEW_ROWS for _, rows in parts)
    size = (min(2.8 + 1.7 * len(parts), WIDTH), 2.9) if beside else (WIDTH, 1.4 + 1.7 * len(parts))
    alt = f"Observed and fitted {', '.join(dict(parts))} over time."
    return Figure("fit", partial(_draw, parts, clock, beside), caption, alt, size)


def _draw(parts: list[_Panel], clock: Clock, beside: bool, canvas: matplotlib.figure.Figure) -> None:
    panels = style.panels(canvas, len(parts), len(parts) if beside else 1)
    one_series = len(dict(parts)) == 1
    timed = [axes for axes, (_, rows) in zip(panels, parts, strict=True) if len(rows) > _FEW_ROWS]
    for axes in [] if one_series else timed[1:]:
        axes.sharex(timed[0])
    for axes, (name, rows) in zip(panels, parts, strict=True):
        few = len(rows) <= _FEW_ROWS
        x = np.arange(len(rows)) if few else clock.positions(rows["start"])
        (_model_as_bars if few else _model_as_curve)(axes, x, rows)
        _data(axes, x, rows)
        axes.set_ylabel(style.label(with_unit(name, rows, clock), 26, 2))
        axes.grid(axis="y")
        if few:
            axes.set_xticks(x, [style.label(str(time), 14) for time in rows["time"]])
            axes.set_xlim(-0.7, len(rows) - 0.3)
        else:
            time_axis(axes, x)
        if beside or axes is panels[-1]:
            axes.set_xlabel(clock.axis_label)
    limits = [end for axes in panels for end in axes.get_ylim()]
    for axes in panels if one_series else []:
        axes.set_ylim(min(limits), max(limits))
    fullest = max(panels, key=lambda axes: len(axes.get_legend_handles_labels()[1]))
    style.legend_above(canvas, fullest, 5)


def _bands(rows: pd.DataFrame) -> list[tuple[Any, Any, dict[str, Any]]]:
    levels = (("2.5", "97.5", "#cce3f0", "95% band"), ("25", "75", "#8fc1df", "50% band"))
    return [
        (rows[f"predicted_{low}"], rows[f"predicted_{high}"], {"color": colour, "label": text, "lw": 0})
        for low, high, colour, text in levels
        if "predicted_2.5" in rows
    ]


def _model_as_curve(axes: Axes, x: Any, rows: pd.DataFrame) -> None:
    for low, high, look in _bands(rows):
        axes.fill_between(x, low, high, **look)
    axes.plot(x, rows["middle"], color=style.BLUE, lw=1.6 if len(rows) < 100 else 1, label="Model")


def _model_as_bars(axes: Axes, x: Any, rows: pd.DataFrame) -> None:
    for low, high, look in _bands(rows):
        axes.bar(x, high - low, 0.45, low, **look)
    axes.hlines(rows["middle"], x - 0.225, x + 0.225, color=style.BLUE, label="Model")
    axes.use_sticky_edges = False
    axes.update_datalim([(0, 0)])
    axes.margins(y=0.08)


def _data(axes: Axes, x: Any, rows: pd.DataFrame) -> None:
    low, high = rows["low"].to_numpy(float), rows["high"].to_numpy(float)
    size = 6 if len(rows) <= _FEW_ROWS else 4 if len(rows) < 100 else 2.5
    axes.plot(x[low == high], low[low == high], "o", color=style.INK, ms=size, mew=0, label="Observed")
    censored = low < high
    ends = np.concatenate([low[censored], high[censored]])
    axes.update_datalim([(0, end) for end in ends[np.isfinite(ends)]], updatex=False)
    axes.autoscale_view()
    bottom, top = axes.get_ylim()
    least = axes.dataLim.ymin
    bottom = 0 if 0 <= least < 0.35 * top else bottom
    if censored.any():
        bars = (np.clip(end[censored], bottom, top) for end in (low, high))
        axes.vlines(x[censored], *bars, color=style.VERMILION, lw=size / 2, label="Censored")
    axes.set_ylim(bottom, top)
    # A count of 0 sits on the axis, and would be cut in half.
    axes.lines[-1].set(clip_on=False, in_layout=False, zorder=3)
