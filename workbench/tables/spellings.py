"""A column of dates, weeks, months or ranges of years, with the rest of the column settling each cell."""

from dataclasses import replace
from itertools import pairwise

from workbench.errors import quoted
from workbench.tables import dates
from workbench.tables.dates import Moment, shape_of
from workbench.tables.lengths import is_month_end, month_and_day
from workbench.tables.timeline import PART_MARKERS, TimeColumn, Timeline
from workbench.tables.words import Cell, text_of

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


_UNORDERED = frozenset(["nnY", "nnn", "nnYnnY", "nnnnnn"])
_EXAMPLES = "Write times as 2021, 2021-03, 2021-03-15, 2021-W11, 2021-Q1 or plain numbers, all in one way."


def from_spellings(column: TimeColumn, spelled: dict[Cell, Cell]) -> Timeline:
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
        spelled = {cell: f"{year} {PART_MARKERS[unit]} {part}" for cell, (part, year) in pairs.items()}
    order = column.keys.date_order or (_date_order(column, spelled) if shapes & _UNORDERED else None)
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
    kind = {"days": "ranges of dates", "weeks": "weeks from Sunday" if sunday else "ISO weeks"}.get(
        kind, kind
    )
    return Timeline(moments, "date", f"{kind}, {_ORDERS[order]}" if order else kind)


def _with_year(column: TimeColumn, spelled: dict[Cell, Cell]) -> dict[Cell, Cell]:
    first = next(iter(spelled))
    numbers = [shape_of(text)[1] for text in spelled.values()]
    if numbers not in (sorted(numbers), sorted(numbers, reverse=True)):
        raise column.fault(
            first,
            "has no year, and the months run past December.\n"
            'Add a column of years, and time = ["Year", "Month"].',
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
            "could be a month of a year, or a day with no year.\n"
            'Add unit = "month", or write the dates with their years.',
        )
    return {cell: f"{year} M {month}" for cell, (year, month) in pairs.items()}


def _fills_days(pairs: dict[Cell, tuple[int, int]]) -> bool:
    """Whether the supposed years are 1 to 30 or 31, as the days of whole months would be."""
    return {year % 100 for year, _ in pairs.values()} in (set(range(1, 31)), set(range(1, 32)))


def _year_ranges(column: TimeColumn, spelled: dict[Cell, Cell]) -> dict[Cell, Moment] | None:
    """2010–2014 is five years, unless the next range starts in 2014, as seasons do."""
    if any(column.is_headed(unit) for unit in PART_MARKERS):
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
    unsure = {cell: text for cell, text in spelled.items() if shape_of(text)[0] in _UNORDERED}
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
