"""A quantity's cells with their region and time, and the rows that turn out to hold none."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from workbench.errors import InputError, quoted
from workbench.tables.cells import is_dash
from workbench.tables.grid import Row
from workbench.tables.header import Table
from workbench.tables.headings import Heading
from workbench.tables.journal import Journal, row_numbers
from workbench.tables.keys import ColumnKeys
from workbench.tables.numerals import is_number
from workbench.tables.selection import check_width
from workbench.tables.times import is_time
from workbench.tables.words import Cell, fold, text_of

_FOOTNOTE = re.compile(r"[*†‡#]|(?:sources?|notes?|sumber|catatan|keterangan|ket)\b|(?:\S+ ){3}")


class Record(NamedTuple):
    """The cells of `row` under `columns` add up to the quantity for this region and time."""

    row: Row
    columns: tuple[int, ...]
    region: Cell
    time: tuple[Cell, ...]


@dataclass(frozen=True)
class Layout:
    """`source` and `time_names` say where the quantity and its times were found, for people."""

    records: list[Record]
    source: str
    time_names: tuple[str, ...]
    by_glob: bool = False


def source_of(headings: Sequence[Heading]) -> str:
    names = [quoted(heading.name) for heading in headings]
    if len(names) == 1:
        return f"column {names[0]}" if headings[0].name else "the cells"
    shown = " + ".join(names if len(names) < 5 else [names[0], names[1], "...", names[-1]])
    return f"the sum of {len(names)} columns, {shown}"


def place_of(table: Table, record: Record, *columns: int) -> str:
    named = len(columns) == 1 and columns[0] < len(table.headings)
    column = f", column {quoted(table.headings[columns[0]].name)}" if named else ""
    return f"{table.name}, row {record.row.number}{column}"


def data_records(table: Table, layout: Layout, keys: ColumnKeys, journal: Journal) -> list[Record]:
    """The records without footnotes. Numbers that lack a time or a region are an error, never dropped."""
    regional = keys.region is not None or keys.across == "region"

    def lacks(record: Record) -> str | None:
        if not all(cell != "" for cell in record.time) or (
            record.time and not any(map(is_time, record.time))
        ):
            return "time"
        return "region" if regional and record.region == "" else None

    kept, skipped = [], []
    for record in layout.records:
        cells = [record.row.at(column) for column in record.columns]
        first = fold(record.row.cells[record.row.filled[0]]) if lacks(record) or not record.time else ""
        remark = first.startswith("#") or (not record.time and len(record.row.filled) == 1 and cells[0] == "")
        if not remark and not lacks(record):
            check_width(table, record.row)
            kept.append(record)
        elif remark or not any(map(is_number, cells)) or _FOOTNOTE.match(first):
            skipped.append(record)
        else:
            written = " ".join(map(text_of, record.time)).strip()
            found = (
                f"{quoted(written)} is not a time"
                if written and lacks(record) == "time"
                else f"it has no {lacks(record)}"
            )
            raise InputError(
                f"{table.name}, row {record.row.number}: the row has numbers, but {found}.\n"
                "Correct it, or write Total there if it sums other rows."
            )
    if not kept:
        raise InputError(
            f"{table.name}: no rows of data were found under the header {quoted(table.header[-1].text)}."
        )
    _check_skipped(table, skipped, kept[0].row.number, kept[-1].row.number, journal)
    return kept


def _check_skipped(table: Table, skipped: list[Record], first: int, last: int, journal: Journal) -> None:
    for record in skipped:
        cells = [record.row.at(column) for column in record.columns]
        if not first < record.row.number < last or str(record.row.cells[0]).startswith("#"):
            continue
        if any(map(is_number, cells)):
            journal.warn(
                "data_skipped",
                f"{table.name}, row {record.row.number}: skipped {quoted(record.row.text)} as a remark.",
            )
        elif record.time and all(cell != "" and not is_dash(cell) for cell in (*cells, *record.time)):
            raise InputError(
                f"{table.name}, row {record.row.number}: {quoted(record.row.text)} looks like the header "
                "of a second table.\nGive each table a sheet or file of its own."
            )
    if skipped:
        rows = row_numbers([record.row.number for record in skipped])
        journal.note(
            f"{table.name}: skipped {rows}, being remarks or without data "
            f"({quoted(skipped[0].row.text, 40)})."
        )
