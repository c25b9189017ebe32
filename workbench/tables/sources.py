"""Opening a file by its content, whatever its name says, or a DataFrame."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from workbench import limits
from workbench.decoding import decode, read_bytes
from workbench.errors import InputError
from workbench.tables.delimited import read_delimited
from workbench.tables.grid import FRAME, Grid, check_size, tidy_rows
from workbench.tables.markup import read_markup
from workbench.tables.spreadsheets import is_workbook, read_workbook
from workbench.tables.words import Cell

if TYPE_CHECKING:
    import pandas as pd

_FORMS = "Save the table as CSV, xlsx, xls or ods."
_NOT_TABLES = {
    b"%PDF": "a PDF",
    b"\x1f\x8b": "a compressed file",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"PAR1": "a Parquet file",
    b"{\\rtf": "a word processor's document",
    b"version https://git-lfs": "a Git LFS pointer to the data",
}


def open_file(
    path: Path, sheet: str | None = None, encoding: str | None = None, expected: Iterable[str] = ()
) -> list[Grid]:
    """The file's sheets that hold anything. `expected` words help to tell a legacy code page."""
    raw = read_bytes(path, limits.TABLE_BYTES)
    for start, kind in _NOT_TABLES.items():
        if raw.startswith(start):
            raise InputError(f"{path.name}: this is {kind}. {_FORMS}")
    if is_workbook(raw):
        grids = read_workbook(raw, path.name, sheet)
    else:
        text, guess = decode(raw, path.name, encoding, expected)
        opening = text[:200].lstrip().lower()
        if opening.startswith(("<!", "<?xml", "<html", "<table", "<meta", "<style", "<div", "<head")):
            grids = read_markup(text, path.name)
            grids = [grid for grid in grids if grid.sheet == sheet] or grids
        elif "".join(opening.split()).startswith(('{"', "[{", "[[")):
            raise InputError(f"{path.name}: this is JSON. {_FORMS}")
        else:
            grids = [read_delimited(text, path.name, guess)]
    if not (grids := [grid for grid in grids if grid.rows]):
        raise InputError(f"{path.name}: no table was found in it. {_FORMS}")
    return grids


def open_frame(frame: pd.DataFrame) -> Grid:
    """A DataFrame as its CSV file would read."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"The data must be a path or a pandas DataFrame, not {type(frame).__name__}.")
    check_size(FRAME, len(frame), frame.size)

    def cell(value: Any) -> Cell:
        if isinstance(value, str):
            return value
        if pd.isna(value) is True:
            return ""
        if isinstance(value, pd.Period) and value.freqstr.startswith("W"):
            return str(value.start_time)
        return float(value) if isinstance(value, numbers.Real) and not isinstance(value, bool) else str(value)

    frame = with_index_as_columns(frame)
    levels = [frame.columns.get_level_values(level) for level in range(frame.columns.nlevels)]
    rows = [*levels, *frame.itertuples(index=False, name=None)]
    if not (tidy := tidy_rows((number, map(cell, row)) for number, row in enumerate(rows, 1))):
        raise InputError("The DataFrame is empty.")
    return Grid(FRAME, "rows counted from its header", tidy)


def with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """An index counts as columns, unless it only numbers the rows."""
    import pandas as pd

    meaningful = any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)
    return frame.reset_index(allow_duplicates=True) if meaningful else frame
