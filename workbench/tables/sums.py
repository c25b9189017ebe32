"""Quantities that are the sum of several columns."""

import math

from workbench.errors import InputError
from workbench.phrases import counted
from workbench.tables.cells import Interval, is_dash
from workbench.tables.header import Table
from workbench.tables.journal import Journal
from workbench.tables.numerals import readings
from workbench.tables.records import Layout, Record, place_of
from workbench.tables.words import total_words


def totals_count_dashes_as_zero(table: Table, records: list[Record]) -> bool:
    """Whether the table has its own column of totals, which every row's numbers add up to."""
    if len(records[0].columns) < 2:
        return False

    def adds_up(record: Record, total: int) -> bool:
        numbers = [
            0.0 if is_dash(c) else readings(c)[0] for c in map(record.row.at, (total, *record.columns))
        ]
        known = [number for number in numbers if number is not None]
        return len(known) == len(numbers) and math.isclose(known[0], sum(known[1:]))

    totals = [c for c, h in enumerate(table.headings) if total_words(h.name) and c not in records[0].columns]
    return any(all(adds_up(record, total) for record in records) for total in totals)


def checked_parts(
    table: Table, layout: Layout, records: list[Record], parts: list[list[Interval]], journal: Journal
) -> list[list[Interval]]:
    """The parts of each sum, less any that is itself the sum of the others."""
    gaps = [[math.isnan(low) for low, _ in row] for row in parts]
    if partly := [
        (record, gap) for record, gap in zip(records, gaps, strict=True) if any(gap) and not all(gap)
    ]:
        record, gap = partly[0]
        message = (
            f"{place_of(table, record, record.columns[gap.index(True)])}: one part of the sum is missing, "
            "so the "
            f'sum is too ({counted(len(partly), "row")} in all). If blank means none, add zero = "".'
        )
        if all(map(any, gaps)):
            raise InputError(message)
        journal.warn("data_missing", message)
    full = [[low for low, _ in row] for row in parts if all(low == high for low, high in row)]
    telling = [row for row in full if sum(value != 0 for value in row) > 2]
    for place, column in enumerate(records[0].columns):
        if telling and all(math.isclose(2 * row[place], sum(row)) for row in full):
            where = place_of(table, records[0], column)
            if layout.by_glob and len(telling) > 2:
                journal.warn(
                    "data_total",
                    f"{where}: left out of the sum, as in every row it is the sum of the other columns.",
                )
                return [row[:place] + row[place + 1 :] for row in parts]
            journal.warn(
                "data_total",
                f"{where}: it equals the sum of the other columns. If it is their total, each case is "
                "counted twice: name only the parts in column.",
            )
    return parts
