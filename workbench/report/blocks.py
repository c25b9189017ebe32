"""What a page is made of. Every string in a block is text, and is escaped by whatever writes it out."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from workbench.model.symbols import Expr

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

    import matplotlib.figure
    import pandas as pd

WIDTH = 6.8
"""A figure's usual width in inches: the text width of an A4 page."""


@dataclass(frozen=True)
class Strong:
    text: str


@dataclass(frozen=True)
class Code:
    """Something to be typed: a command, a key or a file's name."""

    text: str


@dataclass(frozen=True)
class Math:
    """A SymPy expression, equation or matrix. Several are joined by "=", and a string is a name such as "R0".

    It is set on a line of its own as a block, and within the line as part of a `Text`. In products and sums,
    the `compartments` come last and in that order.
    """

    sides: Expr | tuple[Expr, ...]
    compartments: tuple[str, ...] = ()


@dataclass(frozen=True)
class Drawing:
    """An SVG element set within the page, for pictures that are too many to draw with matplotlib."""

    svg: Element


@dataclass(frozen=True)
class Link:
    """Leads to the `Details` on the same page that has this `anchor`."""

    text: str
    anchor: str


Span = str | Strong | Code | Link | Math | Drawing
Text = Span | tuple[Span, ...]
"""Plain text, or a run of spans: `("R0 is ", Strong("above 1"), ".")`."""


@dataclass(frozen=True)
class Heading:
    """Level 2 starts a section and is listed in the page's contents. Level 3 is a part of one."""

    text: str
    level: Literal[2, 3] = 2


@dataclass(frozen=True)
class Paragraph:
    text: Text


@dataclass(frozen=True)
class Items:
    """A bulleted list."""

    items: Sequence[Text]


@dataclass(frozen=True)
class Callout:
    """A box that stands out. Its body is a text or a list of blocks."""

    title: str
    body: Text | list[Block] = ""
    kind: Literal["answer", "warning", "note"] = "note"


@dataclass(frozen=True)
class Ranked:
    """A table's cell that shows `text` and sorts by `value`."""

    value: float | None
    text: Text


@dataclass(frozen=True, eq=False)
class Table:
    """A frame's columns, without its index. A cell is a number, a flag, a `Text` or a `Ranked`.

    `formats` turns a column's values into text, in place of `numbers.number`; sorting goes by the values.
    """

    frame: pd.DataFrame
    caption: Text = ""
    formats: Mapping[str, Callable[[Any], Text]] = field(default_factory=dict)
    sortable: bool = False


@dataclass(frozen=True)
class Figure:
    """`draw` is given an empty matplotlib figure of `size` inches, with the house style in force.

    `name` becomes the name of its files. `alt` says what the figure shows to someone who cannot see it.
    """

    name: str
    draw: Callable[[matplotlib.figure.Figure], object]
    caption: Text
    alt: str
    size: tuple[float, float] = (WIDTH, 3.0)


@dataclass(frozen=True)
class Details:
    """Blocks that are folded away until asked for. They are unfolded in print, unless `printed` is off."""

    summary: Text
    blocks: Sequence[Block]
    printed: bool = True
    anchor: str = ""


Block = Heading | Paragraph | Items | Callout | Table | Figure | Math | Drawing | Details


@dataclass(frozen=True)
class Page:
    title: str
    blocks: Sequence[Block]
    subtitle: Text = ""
