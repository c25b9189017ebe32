"""Small SVG pictures that are quick to make, for pages with hundreds of regions. page.css styles them."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import pandas as pd

from workbench.arrays import Floats
from workbench.report.blocks import Drawing
from workbench.report.numbers import exact, number

_LEFT, _RIGHT, _TOP, _BOTTOM = 72, 590, 28, 130
_FOREST = 120


def fit_sketch(title: str, rows: pd.DataFrame) -> Drawing:
    """One series against the model, from `fit_section.fitted_series`."""
    start, low, high, middle = (rows[key].to_numpy(float) for key in ("start", "low", "high", "middle"))
    band = [rows[key].to_numpy(float) for key in ("predicted_2.5", "predicted_97.5") if key in rows]
    heights = np.concatenate([low, high, middle, *band, [0]])
    least, most = (float(end(heights[np.isfinite(heights)])) for end in (np.min, np.max))
    most = most if most > least else least + 1
    x = (
        np.interp(start, (start[0], start[-1]), (_LEFT + 10, _RIGHT - 10))
        if len(start) > 1
        else np.array([(_LEFT + _RIGHT) / 2])
    )

    def y(values: Floats) -> Floats:
        return np.asarray(np.interp(values, (least, most), (_BOTTOM, _TOP)))

    svg = _svg("fit", 600, 156, f"Observed and fitted {title}")
    _path(svg, "rule", [_line([_LEFT, _LEFT, _RIGHT], [_TOP, _BOTTOM, _BOTTOM])])
    if band:
        _path(svg, "band", [_line(np.append(x, x[::-1]), y(np.append(band[0], band[1][::-1])))])
    _path(
        svg, "", [_line(x, y(middle)) if len(x) > 1 else _line([x[0] - 12, x[0] + 12], y(middle.repeat(2)))]
    )
    _path(
        svg,
        "censored",
        map(
            _line,
            zip(x[low < high], x[low < high], strict=True),
            zip(y(low[low < high]), y(high[low < high]), strict=True),
        ),
    )
    _path(
        svg, "dots", (f"M{a:.0f} {b:.0f}h0" for a, b in zip(x[low == high], y(low[low == high]), strict=True))
    )
    times = rows["time"].tolist()
    labels = [
        (_LEFT, 16, "start", title),
        (_LEFT - 5, _TOP + 4, "end", _short(most)),
        (_LEFT - 5, _BOTTOM + 4, "end", _short(least)),
    ]
    labels += (
        [(_LEFT, 150, "start", times[0]), (_RIGHT, 150, "end", times[-1])]
        if times[1:]
        else [(int(x[0]), 150, "middle", times[0])]
    )
    for across, down, anchor, text in labels:
        SubElement(svg, "text", {"x": str(across), "y": str(down), "text-anchor": anchor}).text = str(text)
    return Drawing(svg)


def interval_sketch(low: float, middle: float, high: float, line: float) -> Drawing:
    """One row of a forest plot. Each argument is a place from 0 to 1 across it."""
    left, dot, right, rule = 3 + (_FOREST - 6) * np.clip([low, middle, high, line], 0, 1)
    svg = _svg("forest", _FOREST, 18, "The interval against the line at 1")
    _path(svg, "rule", [_line([rule, rule], [0, 18])])
    _path(svg, "", [_line([left, right], [9, 9])])
    _path(svg, "dots", [f"M{dot:.0f} 9h0"])
    return Drawing(svg)


def _svg(kind: str, width: int, height: int, label: str) -> Element:
    return Element(
        "svg",
        {
            "class": kind,
            "viewBox": f"0 0 {width} {height}",
            "width": str(width),
            "role": "img",
            "aria-label": label,
        },
    )


def _line(x: Iterable[float], y: Iterable[float]) -> str:
    points = [f"{a:.0f} {b:.0f}" for a, b in zip(x, y, strict=True) if b == b]
    return "M" + " ".join(points) if points else ""


def _path(svg: Element, kind: str, parts: Iterable[str]) -> None:
    if commands := "".join(parts):
        SubElement(svg, "path", {"class": kind, "d": commands})


def _short(value: float) -> str:
    return f"{value:.1e}" if abs(value) >= 1e6 else exact(value) if value.is_integer() else number(value)
