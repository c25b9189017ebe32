"""A page as one HTML file that works offline, with its figures also saved beside it."""

import base64
import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import jinja2
from markupsafe import Markup

from workbench.names import file_name
from workbench.report import cells
from workbench.report.blocks import (
    Block,
    Callout,
    Details,
    Drawing,
    Figure,
    Heading,
    Link,
    Math,
    Page,
    Ranked,
    Strong,
    Text,
)
from workbench.report.formulas import as_mathml
from workbench.report.gaps import gap
from workbench.report.rendering import render


def write_page(page: Page, folder: Path) -> Path:
    """Writes report.html, and each figure as figures/NAME.png and .svg."""
    figures = list(_figures(page.blocks))
    images: dict[int, str | Callout] = {}
    stems: list[str] = []
    (folder / "figures" if figures else folder).mkdir(parents=True, exist_ok=True)
    for figure in figures:
        try:
            rendered = render(figure)
        except Exception as error:
            images[id(figure)] = gap(f"the figure “{figure.name}”", error)
            continue
        names = (file_name(f"{figure.name}-{k}" if k > 1 else figure.name) for k in itertools.count(1))
        stems.append(next(stem for stem in names if stem not in stems))
        (folder / "figures" / f"{stems[-1]}.png").write_bytes(rendered.png)
        (folder / "figures" / f"{stems[-1]}.svg").write_bytes(rendered.svg)
        images[id(figure)] = base64.b64encode(rendered.svg).decode("ascii")
    sections = [block for block in page.blocks if isinstance(block, Heading) and block.level == 2]
    html = _template().render(page=page, sections=sections, image=lambda figure: images[id(figure)])
    path = folder / "report.html"
    path.write_text(html, encoding="utf-8", errors="replace", newline="\n")
    return path


def _figures(blocks: Sequence[Block]) -> Iterator[Figure]:
    for block in blocks:
        if isinstance(block, Figure):
            yield block
        elif isinstance(block, Details):
            yield from _figures(block.blocks)
        elif isinstance(block, Callout) and isinstance(block.body, list):
            yield from _figures(block.body)


def _inline(text: Text) -> Markup:
    if isinstance(text, str):
        return Markup.escape(text)
    if isinstance(text, tuple):
        return Markup().join(map(_inline, text))
    if isinstance(text, Math):
        return Markup(as_mathml(text.sides, text.compartments))
    if isinstance(text, Link):
        return Markup('<a href="#{}">{}</a>').format(text.anchor, text.text)
    if isinstance(text, Drawing):
        return Markup(ElementTree.tostring(text.svg, encoding="unicode"))
    return Markup("<strong>{}</strong>" if isinstance(text, Strong) else "<code>{}</code>").format(text.text)


def _sort_key(value: Any) -> str:
    """A number as JavaScript reads it, or nothing for an absent one."""
    value = value.value if isinstance(value, Ranked) else value
    if not cells.is_number(value):
        return ""
    return f"{value:.12g}" if math.isfinite(value) else "Infinity" if value > 0 else "-Infinity"


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("workbench.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "inline": _inline,
        "kind": lambda block: type(block).__name__,
        "numeric_columns": cells.numeric_columns,
        "rows": cells.rows,
        "sort_key": _sort_key,
    }
    return environment.get_template("page.html")
