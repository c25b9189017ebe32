"""A sheet or text file as rows of cells, before anything is known of its layout."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from workbench import limits
from workbench.errors import InputError
from workbench.tables.words import Cell, text_of

FRAME = "the DataFrame"
"""The name of a table that came from no file."""


class Row(NamedTuple):
    number: int  # as a spreadsheet or a text editor shows it
    cells: list[Cell]

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[int]:
        return [column for column, cell in enumerate(self.cells) if cell != ""]

    @property
    def text(self) -> str:
        return " ".join(text_of(cell) for cell in self.cells if cell != "")


@dataclass(frozen=True, eq=False)
class Grid:
    """`name` starts messages and `form` describes the file. Blank rows are left out."""

    name: str
    form: str
    rows: list[Row]
    separator: str = ""
    sheet: str | None = None
    guessed_encoding: str | None = None


def tidy_rows(numbered: Iterable[tuple[int, Iterable[Cell]]]) -> list[Row]:
    """The rows that hold anything, with their text trimmed."""
    trimmed: dict[str, str] = {}

    def trim(cell: str) -> str:
        if cell not in trimmed:
            text = text_of(cell)
            # ="007" and '007 are how people keep a spreadsheet from changing a cell.
            trimmed[cell] = text[2:-1] if text[:2] == '="' and text[-1] == '"' else text.strip("'")
        return trimmed[cell]

    rows = (Row(n, [trim(c) if isinstance(c, str) else c for c in cells]) for n, cells in numbered)
    return [row for row in rows if row.cells.count("") < len(row.cells)]


def check_size(name: str, rows: int, cells: int) -> None:
    for count, limit, what in ((rows, limits.TABLE_ROWS, "rows"), (cells, limits.TABLE_CELLS, "cells")):
        if count > limit:
            raise InputError(
                f"{name}: {count:,} {what}, over the limit of {limit:,}. "
                "Copy the rows and columns that you need to a new file."
            )
