"""Blocks as plain text, so that the terminal says what the page says, less figures and folded parts."""

import textwrap
from collections.abc import Iterator, Sequence

from workbench.report import cells
from workbench.report.blocks import Block, Callout, Code, Heading, Items, Math, Paragraph, Strong, Table, Text
from workbench.report.formulas import as_text

_WIDTH = 100
# A legacy Windows console has none of these.
_ASCII = str.maketrans({"₀": "0", "−": "-", "–": "-", "±": "+/-"})


def plain_text(blocks: Sequence[Block]) -> str:
    return "\n\n".join(_paragraphs(blocks))


def _paragraphs(blocks: Sequence[Block]) -> Iterator[str]:
    for block in blocks:
        match block:
            case Heading(text):
                yield f"{_line(text)}\n{'-' * len(text)}"
            case Paragraph(text):
                yield _wrapped(text)
            case Math():
                yield _wrapped(block, "    ", "        ")
            case Items(items):
                yield "\n".join(_wrapped(item, "- ", "  ") for item in items)
            case Callout(title, body):
                yield "\n".join(
                    [_line(title), plain_text(body) if isinstance(body, list) else _wrapped(body)]
                )
            case Table():
                yield "\n".join([*_rows(block), _wrapped(block.caption)]).rstrip()


def _line(text: Text) -> str:
    if isinstance(text, tuple):
        return "".join(map(_line, text))
    if isinstance(text, Math):
        return as_text(text.sides, text.compartments)
    if isinstance(text, Strong | Code):
        return _line(text.text)
    return text.translate(_ASCII) if isinstance(text, str) else ""


def _wrapped(text: Text, first: str = "", rest: str = "") -> str:
    wrapper = textwrap.TextWrapper(_WIDTH, first, rest, break_long_words=False, break_on_hyphens=False)
    return "\n".join(map(wrapper.fill, _line(text).splitlines()))


def _rows(table: Table) -> Iterator[str]:
    rows = [[_line(str(header)) for header in table.frame.columns]]
    rows += [[_line(text) for _, text in row] for row in cells.rows(table)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.rjust if numeric else str.ljust for numeric in cells.numeric_columns(table)]
    for row in rows:
        yield "  ".join(pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True)).rstrip()
