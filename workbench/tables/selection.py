"""The rows of a table that hold a study's data: `where`, merged labels, totals and repeated headers."""

import math
from collections.abc import Sequence
from itertools import pairwise

from workbench import limits
from workbench.errors import InputError, quoted, suggest
from workbench.phrases import counted
from workbench.tables.dates import parse_moment
from workbench.tables.grid import Row
from workbench.tables.header import Table
from workbench.tables.headings import find_column
from workbench.tables.journal import Journal, row_numbers
from workbench.tables.numerals import is_number, readings
from workbench.tables.words import Cell, fold, is_total, text_of


def select_rows(
    table: Table, where: dict[str, tuple[str, ...]], labels: Sequence[int], journal: Journal
) -> list[Row]:
    """`labels` are the columns that tell one row from another: its region and time."""
    filters = {find_column(table.headings, name, table.name, "where"): kept for name, kept in where.items()}
    headers = {fold(row.text) for row in table.header}
    openers = {fold(row.cells[row.filled[0]]) for row in table.header}
    rows = [r for r in table.rows if fold(r.cells[r.filled[0]]) not in openers or fold(r.text) not in headers]
    as_written = {row.number: row for row in rows}
    for column in dict.fromkeys([*labels, *filters]):
        grouping = len(labels) > 1 or column not in labels
        if grouping and "" not in filters.get(column, ()) and _is_merged(rows, column, column in labels):
            rows = _filled_down(rows, column)
            heading = quoted(table.headings[column].name)
            journal.note(
                f"{table.name}: a blank under {heading} repeats the label above, as in merged cells."
            )
    for column, kept in filters.items():
        rows = _filtered(table, rows, column, kept)
    if filters:
        terms = " and ".join(
            f"{quoted(name)} is {' or '.join(map(quoted, kept))}" for name, kept in where.items()
        )
        journal.note(f"{table.name}: kept the {counted(len(rows), 'row')} where {terms}.")
    for column in labels:  # refuses a vast table before each of its labels is studied
        if len({row.at(column) for row in rows}) > 2 * (limits.REGIONS + limits.ROWS_PER_REGION):
            raise InputError(
                f"{table.name}: {quoted(table.headings[column].name)} has more values than the limit of "
                f"{limits.REGIONS:,} regions or {limits.ROWS_PER_REGION:,} times."
            )
    totals = _total_rows([as_written[row.number] for row in rows], labels, set(filters))
    if skipped := [row for row in rows if row.number in totals]:
        label = quoted(next(filter(is_total, skipped[0].cells)))
        journal.note(
            f"{table.name}: skipped {row_numbers([r.number for r in skipped])}, being totals ({label})."
        )
    return [row for row in rows if row.number not in totals]


def check_width(table: Table, row: Row) -> None:
    """A separator inside an unquoted cell pushes the cells after it under the wrong headings."""
    if not table.grid.separator or len(row.cells) <= max(len(line.cells) for line in table.header):
        return
    if any(map(is_number, row.cells[len(table.headings) :])):
        raise InputError(
            f"{table.name}, row {row.number}: {len(row.cells)} cells under {len(table.headings)} headings.\n"
            f"If a number or name contains {quoted(table.grid.separator)}, put it in quotation marks. "
            "Otherwise give every column a heading."
        )


def _total_rows(rows: list[Row], labels: Sequence[int], filtered: set[int]) -> set[int]:
    """The word may stand in place of a label, or elsewhere in a row whose label is blank."""

    def summarises(row: Row) -> bool:
        if any(is_total(row.at(column)) for column in labels if column not in filtered):
            return True
        unlabelled = not labels or any(row.at(column) == "" for column in labels)
        return unlabelled and any(is_total(c) for column, c in enumerate(row.cells) if column not in filtered)

    totals = {row.number for row in rows if summarises(row)}
    has_others = any(row.number not in totals and any(map(is_number, row.cells)) for row in rows)
    return totals if has_others else set()


def _is_merged(rows: list[Row], column: int, is_label: bool) -> bool:
    """Whether each label is written once, at the head of its rows."""
    cells = [row.at(column) for row in rows if len(row.filled) > 1 or row.at(column) != ""]
    blanks = cells.count("")
    if not blanks or cells[0] == "" or any(a == b != "" for a, b in pairwise(cells)):
        return False
    blocks = sum(a != "" and b == "" for a, b in pairwise(cells))
    # One labelled block in a filter's column may be a remark on a single row.
    return blocks > 1 or (is_label and (blanks > 1 or len(cells) == 2))


def _filled_down(rows: list[Row], column: int) -> list[Row]:
    filled = []
    label: Cell = ""
    for row in rows:
        if row.at(column) != "":
            label = row.at(column)
        elif len(row.filled) > 1:
            row = Row(
                row.number,
                [label if c == column else row.at(c) for c in range(max(len(row.cells), column + 1))],
            )
        filled.append(row)
    return filled


def _filtered(table: Table, rows: list[Row], column: int, kept: tuple[str, ...]) -> list[Row]:
    cells = list(dict.fromkeys(row.at(column) for row in rows))
    chosen: set[Cell] = set()
    for value in kept:
        found = [cell for cell in cells if fold(cell) == fold(value)]
        if not (found := found or [cell for cell in cells if _same_value(cell, value)]):
            known = [text_of(cell) for cell in cells if cell != ""][:2000]
            raise InputError(
                f"{table.name}: no row has {quoted(value)} under {quoted(table.headings[column].name)} "
                f"(where).\n{suggest(value, known)}"
            )
        chosen.update(found)
    return [row for row in rows if row.at(column) in chosen]


def _same_value(cell: Cell, value: str) -> bool:
    """A spreadsheet stores the code 01 as 1, and a date in its own spelling."""
    number, other = readings(value)[0], readings(cell)[0]
    if number is not None and other is not None:
        return math.isclose(number, other, rel_tol=1e-12)
    moment = parse_moment(value)
    return moment is not None and moment == parse_moment(cell)
