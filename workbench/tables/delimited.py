"""Text tables, with commas, semicolons, tabs, bars or spaces between the cells."""

import csv
import io
import re
from collections.abc import Iterator

from workbench.errors import InputError
from workbench.tables.grid import Grid, check_size, tidy_rows
from workbench.tables.numerals import is_number

# A comma may also be a decimal mark, and a space part of a name, so they are the last resorts.
_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
_SAMPLE_CHARACTERS = 100_000


def read_delimited(text: str, name: str, guessed_encoding: str | None) -> Grid:
    if declared := re.match(r'"?sep=([\t;|, ])"?[\t;, ]*(?=\n)', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text[:_SAMPLE_CHARACTERS])
    if separator == " ":
        text = re.sub(r"(?m)^ +", "", text)
    lines = text.count("\n")
    check_size(name, lines, lines + text.count(separator))
    form = f"{_SEPARATORS[separator]}-separated text"
    form += f", taken to be in the code page {guessed_encoding}" if guessed_encoding else ""
    return Grid(name, form, tidy_rows(_rows(text, separator, name)), separator, None, guessed_encoding)


def _reader(text: str, separator: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


def _separator(sample: str) -> str:
    """The first separator that cuts a number cleanly out of about as many rows as any does."""

    def score(separator: str) -> int:
        return sum(
            len(cells) > 1
            and any(is_number(cell.strip()) for cell in cells[:50])
            and (separator == "," or not cells[0].rstrip().endswith((",", ";")))
            for cells in _reader(sample, separator)
        )

    scores = {separator: score(separator) for separator in "\t;|,"}
    if best := max(scores.values()):
        return next(separator for separator, found in scores.items() if found >= best / 2)
    if any(separator in sample for separator in scores):
        return max(scores, key=sample.count)
    widths = [len(line.split()) for line in sample.splitlines()[:50] if line.strip()]
    return " " if score(" ") > len(widths) / 2 else ","


def _rows(text: str, separator: str, name: str) -> Iterator[tuple[int, list[str]]]:
    line = 1
    unclosed = 'a quotation mark (") opens a cell that runs on over the rows below. Close it or remove it.'
    try:
        for cells in _reader(text, separator):
            long = [cell for cell in cells if "\n" in cell]
            if any(_swallows_rows(cell, separator) for cell in long):
                raise InputError(f"{name}, row {line}: {unclosed}")
            yield line, cells
            line += 1 + sum(cell.count("\n") for cell in long)
    except csv.Error:
        raise InputError(f"{name}, row {line}: a cell is far too long. Perhaps {unclosed}") from None


def _swallows_rows(cell: str, separator: str) -> bool:
    """Whether a quoted cell's lines look like rows of numbers, as against a long heading or footnote."""
    lines = [line.split(separator) for line in cell.split("\n")]
    rows = sum(len(cells) > 1 and any(is_number(c.strip(' "')) for c in cells) for cells in lines)
    return rows + cell.endswith("\n") > 1
