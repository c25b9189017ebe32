"""Finding a table's header among its titles, and the sheet that holds the table."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from workbench import limits
from workbench.errors import InputError, quoted
from workbench.phrases import some
from workbench.tables.dates import looks_like_time
from workbench.tables.grid import Grid, Row, tidy_rows
from workbench.tables.headings import Heading, globbed, matching
from workbench.tables.journal import row_numbers
from workbench.tables.numerals import is_number, mark_shown
from workbench.tables.words import fold, names_a, text_of

_SEARCHED_ROWS = 100
_HEADER_ROWS = 4
_UNNAMED = re.compile(r"Unnamed: \d+(_level_\d+)?")


@dataclass(frozen=True, eq=False)
class Table:
    grid: Grid
    titles: list[Row]
    header: list[Row]
    headings: list[Heading]
    rows: list[Row]

    @property
    def name(self) -> str:
        return self.grid.name

    @property
    def description(self) -> str:
        titles = (
            f"; {row_numbers([row.number for row in self.titles])} skipped above it" if self.titles else ""
        )
        header = row_numbers([row.number for row in self.header])
        return f"{self.name}: {self.grid.form}, with its header in {header}{titles}."

    @cached_property
    def later_titles(self) -> list[Row]:
        """Lines above a repeat of the header that are not among the titles at the top."""
        first, known = self.header[0].cells, {fold(row.text) for row in self.titles}
        above = (row for row, following in pairwise(self.rows) if following.cells == first)
        return [
            row for row in above if len(row.filled) == 1 and len(first) > 1 and fold(row.text) not in known
        ]

    @cached_property
    def decimal_marks(self) -> set[str]:
        """The marks that its columns of numbers prove. Codes such as 34.01 and dates prove nothing."""
        marks: set[str | None] = set()
        for column, heading in enumerate(self.headings):
            cells = {row.at(column) for row in self.rows if len(row.cells) > 1} - {""}
            if not names_a("code", heading.name) and 2 * sum(map(is_number, cells)) > len(cells):
                marks |= {
                    mark_shown(cell) for cell in cells if mark_shown(cell) and not looks_like_time(cell)
                }
        return {mark for mark in marks if mark}


def find_table(grids: Sequence[Grid], wanted: Sequence[str], header: Sequence[int] = ()) -> Table:
    """The table of the one sheet that has the most of the `wanted` columns."""
    if header and len(grids) > 1:
        grids = [grid for grid in grids if any(row.number in header for row in grid.rows)] or grids
    tables = [_table(grid, wanted, header) for grid in grids]
    scores = [(_named(table.headings, wanted), _has_numbers(table)) for table in tables]
    best = [table for table, score in zip(tables, scores, strict=True) if score == max(scores)]
    if any(table.rows != best[0].rows for table in best):
        sheets = [quoted(table.grid.sheet) for table in best]
        raise InputError(
            f"{best[0].name}: the table could be on any of the sheets {some(sheets, 12)}.\n"
            f"Say which, as in sheet = {sheets[0]}."
        )
    if not best[0].rows:
        raise InputError(
            f"{best[0].name}: there are no rows under the header {quoted(best[0].header[-1].text)}."
        )
    return best[0]


def _has_numbers(table: Table) -> bool:
    return any(is_number(cell) for row in table.rows[:_SEARCHED_ROWS] for cell in row.cells)


def _named(headings: Sequence[Heading], wanted: Sequence[str]) -> int:
    if not wanted:  # nothing is known of the file yet, so go by the headings that most tables have
        kinds = ("year", "date", "month", "week", "day", "region", "population")
        return sum(any(len(h.name) < 30 and names_a(kind, h.name) for h in headings) for kind in kinds)
    return sum(bool(matching(headings, name) or globbed(headings, name)) for name in set(wanted))


def _table(grid: Grid, wanted: Sequence[str], given: Sequence[int]) -> Table:
    rows = _without_stand_ins(grid.rows)
    if max(len(row.cells) for row in rows) > limits.TABLE_COLUMNS:
        raise InputError(f"{grid.name}: more than the limit of {limits.TABLE_COLUMNS:,} columns.")
    if given:
        places = [place for place, row in enumerate(rows) if row.number in given]
        if not places:
            raise InputError(f"{grid.name}: header names {row_numbers(given)}, where there is nothing.")
    else:
        places = [_anchor(rows[:_SEARCHED_ROWS], wanted)]
        while len(places) < _HEADER_ROWS and _stacked(rows, places[-1]):
            places.append(places[-1] + 1)
        while len(places) < _HEADER_ROWS and _stacked(rows, places[0] - 1):
            places.insert(0, places[0] - 1)
    header, body = [rows[place] for place in places], rows[places[-1] + 1 :]
    if len(body) > 1 and _numbers_the_columns(body[0], body[1]):
        body = body[1:]
    return Table(grid, rows[: places[0]], header, _headings(header), body)


def _without_stand_ins(rows: list[Row]) -> list[Row]:
    """pandas heads a column "Unnamed: 3" under a blank or merged cell, or 0, 1, 2 if told of no header."""
    numbered = [text_of(cell) for cell in rows[0].cells] == [str(k) for k in range(len(rows[0].cells))]
    if numbered and len(rows) > 2 and not any(map(_is_quantity, rows[1].cells)):
        return rows[1:]
    top = [
        (row.number, ["" if _UNNAMED.fullmatch(str(cell)) else cell for cell in row.cells])
        for row in rows[:_HEADER_ROWS]
    ]
    return [*tidy_rows(top), *rows[_HEADER_ROWS:]] or rows


def _is_quantity(cell: str | float) -> bool:
    return is_number(cell) and not looks_like_time(cell)


def _anchor(rows: list[Row], wanted: Sequence[str]) -> int:
    """The row that names the most wanted columns, or else the first that is as wide as the data."""
    data = [row for row in rows if any(map(is_number, row.cells))] or rows
    extents = Counter(row.filled[-1] for row in data)
    extent = max(extents, key=lambda last: (extents[last] * (last + 1), last))
    width = max(len(row.filled) for row in data if row.filled[-1] == extent)
    spans = [_span(rows, place) for place in range(len(rows))]
    first_wide = next(p for p, span in enumerate(spans) if max(span) >= extent and len(span) > width / 2)

    def score(place: int) -> tuple[int, bool, int]:
        row = rows[place]
        named = _named([Heading((cell,)) for cell in row.cells if isinstance(cell, str) and cell], wanted)
        if (named < 2 and any(map(_is_quantity, row.cells))) or len(row.filled) < min(width, 2):
            named = 0
        # A row of data can reach past a header, as where remarks have no heading.
        return max(named, place == first_wide), len(spans[place]) > width / 2, -place

    return max(range(len(rows)), key=score)


def _span(rows: list[Row], place: int) -> set[int]:
    """The columns that a header starting here would cover. With merged cells, no one level covers all."""
    columns = set(rows[place].filled)
    for level in range(place, place + _HEADER_ROWS - 1):
        if not _stacked(rows, level):
            break
        columns.update(rows[level + 1].filled)
    return columns


def _stacked(rows: list[Row], place: int) -> bool:
    """Whether this row and the next are two levels of one header."""
    if not 0 <= place < len(rows) - 2 or rows[place + 1].number > rows[place].number + 2:
        return False
    upper, lower = rows[place], rows[place + 1]
    if _numbers_the_columns(lower, rows[place + 2]):
        return False
    first = min(row.filled[0] for row in rows[place : place + 3])
    if upper.filled == [first] or any(map(_is_quantity, upper.cells + lower.cells)):
        return False
    if "" not in (upper.at(first), lower.at(first)) and fold(upper.at(first)) != fold(lower.at(first)):
        return False
    spanned = [c for c in lower.filled if c > first and upper.at(c) in ("", upper.at(c - 1))]
    if any(map(looks_like_time, lower.cells)):
        return any(looks_like_time(lower.at(column)) for column in spanned)
    return bool(spanned) or lower.at(first) == "" or len(upper.filled) == 1


def _numbers_the_columns(row: Row, below: Row) -> bool:
    """Whether a row is the (1) (2) (3) that official tables print under their headers."""
    cells = [text_of(row.cells[column]) for column in row.filled]
    digits = [cell.strip("()[]-") for cell in cells]
    if len(cells) < 2 or not all(d.isdecimal() and len(d) < 4 for d in digits) or int(digits[0]) != 1:
        return False
    if any(int(second) != int(first) + 1 for first, second in pairwise(digits)):
        return False
    # Bare 1, 2, 3 could be day 1 with its counts, unless a column below holds names or years.
    labelled = any(below.at(c) != "" and not _is_quantity(below.at(c)) for c in row.filled[:2])
    return cells[0] != "1" or (labelled and len(cells) > 2)


def _headings(header: list[Row]) -> list[Heading]:
    """A merged cell leaves blanks to its right, so it carries over the columns that are headed below it."""
    carried = [""] * len(header)
    headings = []
    for column in range(max(row.filled[-1] for row in header) + 1):
        own = [text_of(row.at(column)) for row in header]
        top = next((level for level, part in enumerate(own) if part), 0)
        parts = carried[:top] + own[top:]
        carried = [part if any(parts[level + 1 :]) else "" for level, part in enumerate(parts)]
        headings.append(Heading(tuple(dict.fromkeys(part for part in parts if part))))
    return headings
