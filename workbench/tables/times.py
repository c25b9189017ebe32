"""A column of times, read as a whole, because one cell alone is often ambiguous."""

import re
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from statistics import median

from workbench.errors import quoted
from workbench.tables import dates
from workbench.tables.dates import Moment, shape_of
from workbench.tables.journal import Journal
from workbench.tables.lengths import DAYS
from workbench.tables.numerals import MARKS, is_ambiguous, is_number, readings
from workbench.tables.spellings import from_spellings
from workbench.tables.timeline import PART_MARKERS, TimeColumn, Timeline
from workbench.tables.words import Cell, fold, names_a, text_of

_EXCEL_DAY_ZERO = date(1899, 12, 30).toordinal()


def counted_time(cell: Cell) -> tuple[str, float] | None:
    """The unit and number of a time such as "Day 3" or "Minggu ke-12"."""
    match = re.fullmatch(r"([^\W\d_]{1,8})[ _.-]?(?:ke[ -]?)?([0-9]{1,3})", fold(cell))
    word = {"w": "week", "d": "day"}.get(match[1], match[1]) if match else ""
    unit = next((unit for unit in DAYS if names_a(unit, word)), None)
    return (unit, float(match[2])) if match and unit else None


def is_time(cell: Cell) -> bool:
    """Whether a cell is meant as a time, even a faulty one, as against a word or a footnote."""
    return is_number(cell) or bool(counted_time(cell)) or bool(re.search("[Ynb]", shape_of(cell)[0]))


def joined(cells: Sequence[Cell], headings: Sequence[str], unit: str | None) -> Cell:
    """Separate columns of year and month, week, quarter or day, as one spelling."""
    if len(cells) == 1:
        return cells[0]
    rank = ("year", "quarter", "month", "week", "day", "date")
    kinds = [next((kind for kind in rank if names_a(kind, heading)), None) for heading in headings]
    texts = [_without_decimals(cell) for cell in cells]
    if all(kinds):
        texts = [
            text
            for _, text in sorted(zip(kinds, texts, strict=True), key=lambda pair: rank.index(pair[0] or ""))
        ]
    if len(texts) > 2:
        return "-".join(texts)
    year, part = texts if shape_of(texts[0])[0] == "Y" else texts[::-1]
    if "Y" in shape_of(part)[0]:
        return part
    kind = next((kind for kind in (*kinds, unit) if kind in PART_MARKERS), None)
    bare = part.isdecimal() or fold(part) in ("i", "ii", "iii", "iv")
    if not bare:
        return f"{year} {part}"
    return f"{year} {PART_MARKERS[kind]} {part}" if kind else f"{year} ? {part}"


def _without_decimals(cell: Cell) -> str:
    return re.sub(r"^(\d+)[.,]0+$", r"\1", re.sub(r"^([12])[., ](\d{3})$", r"\1\2", text_of(cell)))


def read_times(column: TimeColumn, journal: Journal) -> Timeline:
    cells = list(column.places)
    remarked = [cell for cell in cells if re.search(r"\d ?\([^()]*[a-z]{4}[^()]*\)$", fold(cell))]
    if remarked:
        journal.warn(
            "data_remark",
            f"{column.places[remarked[0]]}: {quoted(remarked[0])} carries a remark. If its count covers only "
            "part of the period, it will look like a fall: leave it out.",
        )
    counts = [counted_time(cell) for cell in cells]
    if all(counts) and len(units := {count[0] for count in counts if count}) == 1:
        moments = {c: Moment(count[1], text_of(c)) for c, count in zip(cells, counts, strict=True) if count}
        return Timeline(moments, unit := units.pop(), f"numbered {unit}s")
    if all(map(is_number, cells)):
        return _from_numbers(column, journal)
    return from_spellings(column, {cell: cell for cell in cells})


def _from_numbers(column: TimeColumn, journal: Journal) -> Timeline:
    numbers = _numbers(column)
    values = sorted(set(numbers.values()))
    whole, low, high = all(value.is_integer() for value in values), values[0], values[-1]
    unit = column.keys.unit or column.time_unit
    strays = [cell for cell, n in numbers.items() if not 1000 <= n < 3000]
    if unit == "year" and strays and 2 * len(strays) < len(numbers) and 1800 <= median(values) <= 2200:
        raise column.fault(
            strays[0], "is not a year, as the other times are.\nCorrect it, or remove its row."
        )
    if whole and low >= 1000 and high < 3000 and unit == "year":
        return Timeline({cell: dates.years(int(n)) for cell, n in numbers.items()}, "date", "calendar years")
    if whole and low >= 1800_01_01 and high <= 2200_12_31:
        return from_spellings(column, {cell: text_of(n) for cell, n in numbers.items()})
    if whole and low >= 1800_01 and high <= 2200_53:
        return _year_and_part(column, {cell: divmod(int(n), 100) for cell, n in numbers.items()})
    hundredths = {cell: divmod(round(n * 100), 100) for cell, n in numbers.items()}
    parts = {part for _, part in hundredths.values()}
    in_hundredths = all(abs(value * 100 - round(value * 100)) < 1e-6 for value in values)
    numbered = len(parts) > 2 and parts <= set(range(1, 54 if len(parts) > 12 else 13))
    if low >= 1800 and high < 2200 and in_hundredths and numbered:  # 2021.01, with October stored as 2021.1
        return _year_and_part(column, hundredths)
    dated = names_a("date", column.heading) or (column.year is not None and column.keys.unit is None)
    if low >= 10_000 and high < 80_000 and dated and column.keys.unit in (None, "day"):
        moments = {cell: dates.on_day(_EXCEL_DAY_ZERO + n) for cell, n in numbers.items()}
        return Timeline(moments, "date", "dates stored as a spreadsheet's day numbers")
    if column.keys.unit is None:
        _doubt_unit(column, low, high, journal)
    in_years = unit == "year" and low >= 1000
    moments = {
        cell: Moment(n, f"{n:.10g}" if in_years else f"{unit} {n:.10g}") for cell, n in numbers.items()
    }
    return Timeline(moments, unit, f"numbers of {unit}s")


def _numbers(column: TimeColumn) -> dict[Cell, float]:
    numbers = {}
    shown = {mark for mark in MARKS if all(readings(c)[MARKS.index(mark)] is not None for c in column.places)}
    for cell in column.places:
        known = [value for value in readings(cell) if value is not None]
        mark = column.keys.decimal or (min(shown) if len(shown) == 1 else None)
        if not is_ambiguous(cell):
            numbers[cell] = known[0]
        elif column.is_headed("year") and 1800 <= max(known) <= 2200:
            numbers[cell] = max(known)
        elif mark:
            numbers[cell] = known[MARKS.index(mark)]
        elif "." in str(cell) and all((readings(other)[0] or 0) < 100 for other in column.places):
            numbers[cell] = known[0]  # times in the thousands would have hundreds before them
        else:
            raise column.fault(
                cell, 'could have a decimal mark or a thousands mark.\nAdd decimal = "." or decimal = ",".'
            )
    return numbers


def _doubt_unit(column: TimeColumn, low: float, high: float, journal: Journal) -> None:
    headed = [unit for unit in DAYS if names_a(unit, column.heading)]
    if low >= 1800 and high <= 2200 and column.time_unit not in headed:
        likely = "year"
    elif low >= 10_000 and high < 80_000:
        likely = "day"
    else:
        likely = headed[0] if len(headed) == 1 else column.time_unit
    if likely != column.time_unit:
        journal.warn(
            "time_unit",
            f"The times {low:g} to {high:g} look like {likely}s, but were read as {column.time_unit}s, the "
            f'model\'s unit, which changes every rate. Add unit = "{likely}" to [data], or '
            f'unit = "{column.time_unit}" if that is meant.',
        )


def _year_and_part(column: TimeColumn, pairs: dict[Cell, tuple[int, int]]) -> Timeline:
    """Numbers such as 202103, which is March or week 3."""
    ordered = sorted(pairs.values())
    unit = next((unit for unit in PART_MARKERS if column.is_headed(unit)), None)
    if unit is None and max(part for _, part in ordered) > 12:
        unit = "week"
    if unit is None and any(
        (year, 12, year + 1, 1) == (*a, *b) for a, b in pairwise(ordered) for year in a[:1]
    ):
        unit = "month"
    if unit is None:
        raise column.fault(
            next(iter(pairs)), 'could be a month or a week.\nAdd unit = "month" or unit = "week".'
        )
    return from_spellings(column, {c: f"{y} {PART_MARKERS[unit]} {n}" for c, (y, n) in pairs.items()})
