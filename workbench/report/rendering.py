"""A figure as PNG and SVG, laid out once, with no display and no change to matplotlib's global state."""

from __future__ import annotations

import io
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from workbench.report.blocks import Figure
from workbench.report.numbers import exact
from workbench.report.style import SETTINGS

if TYPE_CHECKING:
    from matplotlib.axis import Axis

_DOTS_PER_INCH = 160
_MOST_DOTS = 8000
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclass(frozen=True)
class Rendered:
    png: bytes
    svg: bytes


def render(figure: Figure) -> Rendered:
    import matplotlib.figure
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.backends.backend_svg import FigureCanvasSVG

    with _house_style():
        dpi = min(_DOTS_PER_INCH, _MOST_DOTS / max(figure.size))
        canvas = matplotlib.figure.Figure(figure.size, dpi, layout="constrained")
        raster: Any = FigureCanvasAgg(canvas)
        figure.draw(canvas)
        for axes in canvas.axes:
            _plain_ticks(axes.xaxis)
            _plain_ticks(axes.yaxis)
        # `savefig` would draw each file twice. This way the layout is found while the PNG is drawn, and kept.
        png, svg = io.BytesIO(), io.StringIO()
        raster.print_png(png, metadata={"Software": None}, pil_kwargs={"compress_level": 3})
        canvas.set_layout_engine("none")
        vector: Any = FigureCanvasSVG(canvas)
        vector.print_svg(svg, metadata={"Date": None, "Creator": None})
    return Rendered(png.getvalue(), _NOT_IN_XML.sub(" ", svg.getvalue()).encode("utf-8", "replace"))


@contextmanager
def _house_style() -> Iterator[None]:
    import matplotlib.style

    with matplotlib.style.context(["default", SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        yield


def _plain_ticks(axis: Axis) -> None:
    """Few ticks, where the figure chose none itself. Matplotlib's own logarithmic labels need mathtext."""
    from matplotlib import ticker

    dots = axis.axes.bbox.width / 1.5 if axis is axis.axes.xaxis else axis.axes.bbox.height
    room = min(max(round(2.6 * dots / _DOTS_PER_INCH), 3), 9)
    if type(axis.get_major_locator()) is ticker.AutoLocator:
        axis.set_major_locator(ticker.MaxNLocator(min(room, 6), steps=[1, 2, 5, 10]))
    if not isinstance(axis.get_major_formatter(), ticker.LogFormatter):
        return
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: exact(value)))
    axis.set_minor_locator(ticker.NullLocator())
    if type(axis.get_major_locator()) is ticker.LogLocator:
        low, high = sorted(axis.get_view_interval())
        decades = math.log10(high / low)
        if decades < 0.8:
            axis.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2, 5, 10]))
        else:
            marks = (1, 2, 5) if 3 * decades <= room + 1 else (1, 3) if 2 * decades <= room + 1 else (1,)
            axis.set_major_locator(ticker.LogLocator(subs=marks, numticks=max(room, 5)))
