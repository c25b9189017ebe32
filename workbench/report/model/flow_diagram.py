"""A model's compartments as boxes and its flows as arrows, laid out from the model alone."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from workbench.model.structure import CompartmentModel, Flow
from workbench.model.symbols import Expr, names_in, size, symbol
from workbench.model.transfers import transfers
from workbench.report import style
from workbench.report.blocks import Figure, Math, Span
from workbench.report.formulas import as_latex, as_text
from workbench.report.model.flow_grid import grid
from workbench.report.model.flow_routes import Points, Sheet

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.path import Path

_WIDEST_RATE = 1.0
_MOST_LABELLED_ARROWS = 90
_MOST_IN_CAPTION = 6
_MOST_INFLUENCES = 4


@dataclass(frozen=True)
class _Label:
    """A formula as an outline centred on 0, or as plain text where the maths font lacks its letters."""

    content: Path | str
    size: complex


def flow_diagram(model: CompartmentModel) -> Figure:
    flows = _merged(model)
    points = 14 if max(map(len, model.compartments)) < 6 else 11
    names = {name: _label(symbol(name), (), points) for name in model.compartments}
    rates, spelt_out = _rate_labels(model, flows)
    links = [(flow.source, flow.target) for flow in flows if flow.source and flow.target]
    cells = grid(
        model.compartments,
        links,
        [(f.source, f.target) for f in flows if f.new_infection and f.source and f.target],
    )

    box = complex(max(0.52, *(name.size.real + 0.2 for name in names.values())), 0.42)
    gaps = np.full(max(column for column, _ in cells.values()) + 1, 0.62)
    for flow, rate in rates.items():
        if flow.source and flow.target and abs(cells[flow.source][0] - cells[flow.target][0]) == 1:
            column = max(cells[flow.source][0], cells[flow.target][0])
            gaps[column] = max(gaps[column], rate.size.real + 0.24)
    across = np.cumsum(gaps + box.real)
    drivers = _influences(model, flows)
    down = 2.1 if drivers else 1.2
    centres = {name: complex(across[column], -down * row) for name, (column, row) in cells.items()}

    sheet = Sheet(centres.values(), box)
    lines = _routes(sheet, flows, centres)
    influences = [sheet.influence(centres[name], lines[flow]) for name, flow in drivers]
    labels = [(centres[name], label) for name, label in names.items()]
    for flow in sorted(rates, key=lambda flow: not (flow.source and flow.target)):
        end = 0 if flow.source is None else -1 if flow.target is None else None
        labels.append((sheet.label(lines[flow], rates[flow].size, end=end), rates[flow]))
    low, high = sheet.corners(0.08)

    boxes = {centre: name in model.infected for name, centre in centres.items()}
    caption: list[Span] = [
        "Boxes are compartments, and arrows are the flows between them, into the population and out of it."
    ]
    caption += [" Infected compartments are orange, and a heavy arrow is new infection."] * bool(
        model.infected
    )
    caption += [" A dotted line shows who infects another group."] * bool(influences)
    caption += [f" Rates are per {model.time_unit}.", *spelt_out]
    return Figure(
        "flow-diagram",
        partial(_draw, (low, high), box, boxes, lines, influences, labels),
        tuple(caption),
        "Flow diagram: "
        + ("; ".join(f"{a} to {b}" for a, b in links[:40]) or ", ".join(model.compartments[:40])),
        ((high - low).real, (high - low).imag),
    )


def _merged(model: CompartmentModel) -> list[Flow]:
    """One flow for each arrow, with its rate in the author's own terms where the model has them."""
    flows = transfers(model)
    named = {expression: symbol(name) for name, expression in model.definitions.items() if expression.args}
    rates = [model.written.rates[name] for name in model.flows] or [
        flow.rate.xreplace(named) for flow in flows
    ]
    ends: dict[tuple[str | None, str | None], list[tuple[Expr, bool]]] = {}
    for flow, rate in zip(flows, rates, strict=True):
        if flow.source != flow.target:
            ends.setdefault((flow.source, flow.target), []).append((rate, flow.new_infection))
    return [
        Flow(*pair, _total([rate for rate, _ in parts]), any(new for _, new in parts))
        for pair, parts in ends.items()
    ]


def _total(rates: list[Expr]) -> Expr:
    total = sp.Add(*rates)
    return sp.factor_terms(total) if len(rates) > 1 and size(total) < 60 else total


def _rate_labels(model: CompartmentModel, flows: list[Flow]) -> tuple[dict[Flow, _Label], list[Span]]:
    """The labels that fit beside their arrows, and the caption's account of the others."""
    if len(flows) > _MOST_LABELLED_ARROWS:
        return {}, [" They are given in the equations."]
    labels = {flow: _label(flow.rate, model.compartments, 11) for flow in flows if size(flow.rate) < 30}
    labels = {flow: label for flow, label in labels.items() if label.size.real <= _WIDEST_RATE}
    long = [flow for flow in flows if flow not in labels]
    if len(long) > _MOST_IN_CAPTION or any(size(flow.rate) > 80 for flow in long):
        return labels, [" Those too long to show here are in the equations."]
    notes: list[Span] = []
    for k, flow in enumerate(long, 1):
        labels[flow] = _Label(f"({k})", 0.2 + 0.14j)
        notes += [f" ({k}) is ", Math(flow.rate, model.compartments), "."]
    return labels, notes


@lru_cache(maxsize=256)
def _label(expression: Expr, compartments: tuple[str, ...], points: float) -> _Label:
    from matplotlib.font_manager import FontProperties
    from matplotlib.path import Path
    from matplotlib.textpath import text_to_path

    latex = as_latex(expression, compartments).replace(r"\frac", r"\dfrac")
    if not latex.isascii() or (expression.is_Symbol and len(expression.name) > 24):
        text = style.label(as_text(expression, compartments), 24)
        return _Label(text, complex(sum(0.08 if ord(c) < 0x2E80 else 0.14 for c in text), 0.15))
    font = FontProperties(family="STIXGeneral", math_fontfamily="stix")
    vertices, codes = text_to_path.get_text_path(font, f"${latex}$", ismath=True)
    inches = np.array(vertices) * points / 72 / text_to_path.FONT_SCALE
    drawn = inches[np.array(codes) != Path.CLOSEPOLY]
    low, high = drawn.min(axis=0), drawn.max(axis=0)
    return _Label(Path(inches - (low + high) / 2, codes), complex(*(high - low)))


def _routes(sheet: Sheet, flows: list[Flow], centres: dict[str, complex]) -> dict[Flow, Points]:
    """Short arrows choose first, then long ones, then births and deaths."""
    ends = {
        flow: (centres[flow.source], centres[flow.target]) for flow in flows if flow.source and flow.target
    }
    lines = {}
    for flow, (start, end) in sorted(ends.items(), key=lambda item: abs(item[1][1] - item[1][0])):
        lines[flow] = sheet.link(start, end, paired=(end, start) in ends.values())
    for flow in sorted(
        (flow for flow in flows if flow not in ends), key=lambda flow: flow.source is not None
    ):
        lines[flow] = sheet.stub(centres[flow.source or flow.target or ""], arriving=flow.source is None)
    return lines


def _influences(model: CompartmentModel, flows: list[Flow]) -> list[tuple[str, Flow]]:
    """Infected compartments that drive an infection in another population, as a vector drives a host's."""
    found = []
    pairs = [{flow.source, flow.target} for flow in flows if flow.source and flow.target]
    for flow in (flow for flow in flows if flow.new_infection and flow.target):
        reached = {flow.target}
        while more := {name for pair in pairs if pair & reached for name in pair} - reached:
            reached |= more
        above = sp.numer(
            flow.rate.xreplace({symbol(name): value for name, value in model.definitions.items()})
        )
        found += [(name, flow) for name in model.infected if name in names_in(above) - reached]
    return found if len(found) <= _MOST_INFLUENCES else []


def _draw(
    corners: tuple[complex, complex],
    box: complex,
    boxes: dict[complex, bool],
    lines: dict[Flow, Points],
    influences: list[Points],
    labels: list[tuple[complex, _Label]],
    canvas: matplotlib.figure.Figure,
) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import FancyBboxPatch, PathPatch, Polygon
    from matplotlib.path import Path
    from matplotlib.transforms import Affine2D, BboxTransformTo

    canvas.set_layout_engine("none")
    low, extent = corners[0], corners[1] - corners[0]
    to_unit = Affine2D().translate(-low.real, -low.imag).scale(1 / extent.real, 1 / extent.imag)
    inches = to_unit + BboxTransformTo(canvas.bbox)
    for centre, infected in boxes.items():
        corner = centre - box / 2
        fill, edge = ("#fdebc8", style.ORANGE) if infected else ("#e1eff8", style.BLUE)
        shape = FancyBboxPatch(
            (corner.real, corner.imag), box.real, box.imag, "round,pad=0,rounding_size=0.07"
        )
        shape.set(facecolor=fill, edgecolor=edge, linewidth=1.2, transform=inches)
        canvas.add_artist(shape)
    for line in influences:
        canvas.add_artist(
            Line2D(line.real, line.imag, color=style.VERMILION, ls=":", lw=1.1, transform=inches)
        )
    for flow, line in lines.items():
        colour = (
            style.VERMILION
            if flow.new_infection
            else style.INK
            if flow.source and flow.target
            else style.GREY
        )
        way = (line[-1] - line[-3]) / abs(line[-1] - line[-3]) * (0.115 if flow.new_infection else 0.09)
        head = line[-1] + way * np.array([0, -1 + 0.38j, -1 - 0.38j])
        shaft = np.append(line[np.abs(line - line[-1]) > abs(way)], line[-1] - 0.9 * way)
        width = 2 if flow.new_infection else 1
        canvas.add_artist(
            Line2D(shaft.real, shaft.imag, color=colour, lw=width, solid_capstyle="butt", transform=inches)
        )
        canvas.add_artist(
            Polygon(np.column_stack([head.real, head.imag]), color=colour, lw=0, transform=inches)
        )
    for centre, label in labels:
        if isinstance(label.content, str):
            canvas.text(
                centre.real, centre.imag, label.content, ha="center", va="center", size=9, transform=inches
            )
        else:
            outline = Path(np.add(label.content.vertices, (centre.real, centre.imag)), label.content.codes)
            canvas.add_artist(PathPatch(outline, color=style.INK, lw=0.15, transform=inches))
