"""A column of times, read as a whole, because one cell alone is often ambiguous."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise

from workbench.errors import InputError, quoted
from workbench.tables import dates
from workbench.tables.dates import Moment, shape_of
from workbench.tables.journal import Journal
from workbench.tables.keys import TableKeys
from workbench.tables.lengths import DAYS, is_month_end, month_and_day
from workbench.tables.numerals import MARKS, is_ambiguous, is_number, readings
from workbench.tables.words import Cell, fold, names_a, text_of

_EXCEL_DAY_ZERO = date(1899, 12, 30).toordinal()
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_PART_MARKERS = {"month": "M", "week": "W", "quarter": "Q"}
_EXAMPLES = "Write times as 2021, 2021-03, 2021-03-15, 2021-W11, 2021-Q1 or plain numbers, all in one way."


@dataclass(frozen=True)
class TimeColumn:
    """`places` says where each distinct time is first written. `year` is for months that come without one."""

    places: dict[Cell, str]
    heading: str
    keys: TableKeys
    time_unit: str
    year: int | None = None

    def fault(self, cell: Cell, problem: str) -> InputError:
        return InputError(f"{self.places[cell]}: {quoted(text_of(cell))} {problem}")

    def is_headed(self, kind: str) -> bool:
        return self.keys.unit == kind or (self.keys.unit is None and names_a(kind, self.heading))


@dataclass(frozen=True)
class Timeline:
    """`unit` is "date" on the calendar, or else what the numbers count."""

    moments: dict[Cell, Moment]
    unit: str
    described: str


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
    kind = next((kind for kind in (*kinds, unit) if kind in _PART_MARKERS), None)
    bare = part.isdecimal() or fold(part) in ("i", "ii", "iii", "iv")
    if not bare:
        return f"{year} {part}"
    return f"{year} {_PART_MARKERS[kind]} {part}" if kind else f"{year} ? {part}"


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
    return _from_spellings(column, {cell: cell for cell in cells})


def _from_numbers(column: TimeColumn, journal: Journal) -> Timeline:
    numbers = _numbers(column)
    values = sorted(set(numbers.values()))
    whole, low, high = all(value.is_integer() for value in values), values[0], values[-1]
    unit = column.keys.unit or column.time_unit
    if whole and low >= 1000 and high < 3000 and unit == "year":
        return Timeline({cell: dates.years(int(n)) for cell, n in numbers.items()}, "date", "calendar years")
    if whole and low >= 1800_01_01 and high <= 2200_12_31:
        return _from_spellings(column, {cell: text_of(n) for cell, n in numbers.items()})
    if whole and low >= 1800_01 and high <= 2200_53:
        return _year_and_part(column, {cell: divmod(int(n), 100) for cell, n in numbers.items()})
    hundredths = {cell: divmod(round(n * 100), 100) for cell, n in numbers.items()}
    parts = {part for _, part in hundredths.values()}
    in_hundredths = all(abs(value * 100 - round(value * 100)) < 1e-6 for value in values)
    if low >= 1800 and high < 2200 and in_hundredths and len(parts) > 2 and parts <= set(range(1, 54)):
        if max(parts) <= 12 or len(parts) > 12:  # 2021.01 to 2021.12, where October is stored as 2021.1
            return _year_and_part(column, hundredths)
    dated = names_a("date", column.heading) or column.year is not None and column.keys.unit is None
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
    unit = next((unit for unit in _PART_MARKERS if column.is_headed(unit)), None)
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
    return _from_spellings(column, {c: f"{y} {_PART_MARKERS[unit]} {n}" for c, (y, n) in pairs.items()})


def _from_spellings(column: TimeColumn, spelled: dict[Cell, Cell]) -> Timeline:
    shapes = {shape_of(text)[0] for text in spelled.values()}
    if shapes <= {"b", "Qn"}:
        spelled = _with_year(column, spelled)
    elif shapes <= {"bn", "nb"}:
        spelled = _short_months(column, spelled)
    elif shapes <= {"YY", "Yn", "Y"} and (ranges := _year_ranges(column, spelled)):
        return Timeline(ranges, "date", "ranges of years, each taken to start in January")
    elif shapes <= {"Yn", "nY"} and (
        unit := next((u for u in ("week", "quarter") if column.is_headed(u)), None)
    ):
        pairs = {cell: sorted(shape_of(text)[1]) for cell, text in spelled.items()}
        spelled = {cell: f"{year} {_PART_MARKERS[unit]} {part}" for cell, (part, year) in pairs.items()}
    order = column.keys.date_order or (_date_order(column, spelled) if shapes & {"nnY", "nnn"} else None)
    # The United States' weeks start on Sunday, and have a week 53 in years when ISO's do not.
    sunday = any("W" in shape_of(text)[0] and not dates.parse_moment(text) for text in spelled.values())
    moments = {}
    for cell, text in spelled.items():
        if not (moment := dates.parse_moment(text, order, sunday_weeks=sunday)):
            hint = 'Add unit = "month", "week" or "quarter".' if " ? " in str(text) else _EXAMPLES
            raise column.fault(
                cell, f"is not a time{f' with the {_ORDERS[order]}' if order else ''}.\n{hint}"
            )
        moments[cell] = moment
    spans = {m.span.unit if m.span else "day": cell for cell, m in moments.items()}
    if len(spans) > 1:
        first, second = list(spans.values())[:2]
        raise column.fault(second, f"is not the same kind of time as {quoted(text_of(first))}.\n{_EXAMPLES}")
    if len({m.at // 1 for m in moments.values()}) == len({m.at for m in moments.values()}):
        # Where no day has two rows, a time of day is only when the figures were published.
        moments = {cell: m if m.span else dates.on_day(m.at // 1) for cell, m in moments.items()}
    span = next(iter(moments.values())).span
    kind = {3: "quarters", 6: "half-years"}.get(span.months, f"{span.unit}s") if span else "dates"
    kind = {"weeks": "weeks from Sunday" if sunday else "ISO weeks"}.get(kind, kind)
    return Timeline(moments, "date", f"{kind}, {_ORDERS[order]}" if order else kind)


def _with_year(column: TimeColumn, spelled: dict[Cell, Cell]) -> dict[Cell, Cell]:
    first = next(iter(spelled))
    numbers = [shape_of(text)[1] for text in spelled.values()]
    if numbers not in (sorted(numbers), sorted(numbers, reverse=True)):
        raise column.fault(
            first,
            'has no year, and the months run past December.\nAdd a column of years, and time = ["Year", "Month"].',
        )
    if column.year is None:
        raise column.fault(first, "has no year.\nGive it, as in origin = 2021.")
    return {cell: f"{column.year} {text}" for cell, text in spelled.items()}


def _short_months(column: TimeColumn, spelled: dict[Cell, Cell]) -> dict[Cell, Cell]:
    """Jan-21 is how a spreadsheet shows January 2021, and also 21 January of no year."""
    pairs = {}
    for cell, text in spelled.items():
        shape, numbers, _ = shape_of(text)
        pairs[cell] = dates.full_year(numbers[shape.index("n")]), numbers[shape.index("b")]
    months = sorted({12 * year + month for year, month in pairs.values()})
    steps = [later - earlier for earlier, later in pairwise(months)]
    if not column.is_headed("month") and (
        not steps
        or 2 * sum(step <= 3 for step in steps) <= len(steps)
        or months[-1] - months[0] > 4 * len(months)
        or _fills_days(pairs)
    ):
        raise column.fault(
            next(iter(spelled)),
            'could be a month of a year, or a day with no year.\nAdd unit = "month", or write the dates with their years.',
        )
    return {cell: f"{year} M {month}" for cell, (year, month) in pairs.items()}


def _fills_days(pairs: dict[Cell, tuple[int, int]]) -> bool:
    """Whether the supposed years are 1 to 30 or 31, as the days of whole months would be."""
    return {year % 100 for year, _ in pairs.values()} in (set(range(1, 31)), set(range(1, 32)))


def _year_ranges(column: TimeColumn, spelled: dict[Cell, Cell]) -> dict[Cell, Moment] | None:
    """2010–2014 is five years. But where the next range starts in 2014, as seasons do, it stops short of it."""
    if any(column.is_headed(unit) for unit in _PART_MARKERS):
        return None
    ends = {}
    for cell, text in spelled.items():
        shape, numbers, _ = shape_of(text)
        first, last = numbers[0], numbers[-1]
        ends[cell] = first, first + (last - first) % 100 if shape == "Yn" else last
    shapes = {shape_of(text)[0] for text in spelled.values()}
    spans = sorted(set(ends.values()))
    if shapes == {"Y"} or not all(1000 <= first <= last < 3000 for first, last in spans):
        return None
    if "Yn" in shapes:  # 2010-11 is also November 2010
        lengths = {last - first for first, last in spans}
        could_be_months = all(shape_of(text)[1][-1] <= 12 for text in spelled.values())
        regular = len(lengths) == 1 and 0 < min(lengths) <= 10
        if could_be_months and not (regular and (len(spans) > 1 or column.is_headed("year"))):
            return None
        if max(lengths) > 20 or len({first for first, _ in spans}) < len(spans):
            return None
    seasons = all(last == first + 1 for first, last in spans) and any("/" in str(t) for t in spelled.values())
    touching = any(a[0] < a[1] == b[0] for a, b in pairwise(spans))
    return {
        cell: replace(
            dates.years(first, max(last - first + (not (seasons or touching)), 1)), label=text_of(cell)
        )
        for cell, (first, last) in ends.items()
    }


def _date_order(column: TimeColumn, spelled: dict[Cell, Cell]) -> str:
    """The one order in which every date exists or, failing that, in which they are evenly spaced."""
    unsure = {cell: text for cell, text in spelled.items() if shape_of(text)[0] in ("nnY", "nnn")}
    parsed = {order: [dates.parse_moment(text, order) for text in spelled.values()] for order in _ORDERS}
    days = {order: [m.at for m in found if m] for order, found in parsed.items() if all(found)}
    if not days:
        return max(_ORDERS, key=lambda order: sum(map(bool, parsed[order])))  # its first failure is reported
    reach = {order: max(found) - min(found) for order, found in days.items()}
    if "ymd" in days and any(reach[order] <= 10 * reach["ymd"] for order in days if order != "ymd"):
        del days["ymd"]  # rare with two-digit years, so it only counts where it draws the dates together
    even = [order for order, found in days.items() if _is_even(sorted(set(found)))]
    if len({tuple(found) for found in days.values()}) == 1 or len(even) == 1:
        return (even or list(days))[0]
    first, second = list(days)[:2]
    cell = next(
        c for c, text in unsure.items() if dates.parse_moment(text, first) != dates.parse_moment(text, second)
    )
    choices = [
        f'date_order = "{o}" for {m.label}' for o in days if (m := dates.parse_moment(unsure[cell], o))
    ]
    raise column.fault(cell, f"could be more than one date.\nAdd {', or '.join(choices)}.")


def _is_even(days: list[float]) -> bool:
    months, days_of_month = zip(*map(month_and_day, days), strict=True)
    monthly = len(set(days_of_month)) == 1 or all(map(is_month_end, days))
    return len(days) > 2 and len({b - a for a, b in pairwise(months if monthly else days)}) == 1
