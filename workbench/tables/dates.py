"""The spellings of one date, week, month, quarter or range of years."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

from workbench.tables.lengths import Length, day_in, iso_text
from workbench.tables.words import Cell, fold

_MONTH_NAMES = (  # English, Indonesian and Malay, Spanish, Portuguese, French, German, Dutch
    "january januari enero janeiro janvier januar",
    "february februari pebruari febrero fevereiro février fevrier februar",
    "march maret mac marzo março mars märz maart mrt mrz",
    "april abril avril",
    "may mei mayo maio mai",
    "june juni junio junho juin",
    "july juli julai julio julho juillet",
    "august agustus agt ags agst ogos agosto août aout augustus",
    "september septiembre setembro septembre",
    "october oktober octubre outubro octobre",
    "november nopember noviembre novembro novembre",
    "december desember disember diciembre dezembro décembre decembre dezember",
)
_WEEKDAY = re.compile(
    r"^(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?"
    r"|senin|selasa|rabu|kamis|jum'?at|sabtu|minggu(?=,| \d+ [a-z]))\b[.,]? ?"
)
_TIME_OF_DAY = re.compile(
    r"(?:t|,? )(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?(?:z|utc|gmt|wib|[+-]\d\d(?::?\d\d)?)?$"
)
REMARK = re.compile(r"(?<=\d) ?(?:\([^()]*\)|\[[^\[\]]*\])$")
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
_FILLERS = frozenset(["of", "de", "del", "st", "nd", "rd", "th", "ke", "tahun", "year", "fy", "epi", "iso"])
_MARKERS = (
    dict.fromkeys(["w", "wk", "week", "ew", "kw", "minggu", "pekan"], "W")
    | dict.fromkeys(["q", "qtr", "quarter", "tw", "triwulan", "kuartal"], "Q")
    | dict.fromkeys(["h", "semester"], "H")
    | dict.fromkeys(["m", "month", "bulan"], "M")
    | dict.fromkeys(["to", "sd"], "")
)
_LAST_SHORT_YEAR = 45  # a two-digit year up to this one is in the 2000s


@dataclass(frozen=True)
class Moment:
    """When a row is: a day's ordinal, or a plain number. `span` is the length that its spelling implies."""

    at: float
    label: str
    span: Length | None = None


@lru_cache(maxsize=4096)
def month_named(word: str) -> int | None:
    """1 to 12 for a month's name, or for three or more of its first letters."""
    found = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return found[0] if len(found) == 1 else None


def years(first: int, count: int = 1) -> Moment:
    label = str(first) if count == 1 else f"{first}–{first + count - 1}"
    return Moment(day_in(12 * first), label, Length(count, "year"))


def on_day(day: float) -> Moment:
    return Moment(day, iso_text(day))


def full_year(year: int) -> int:
    return year if year >= 100 else year + (2000 if year <= _LAST_SHORT_YEAR else 1900)


def part_of_year(year: int, unit: str, number: int, *, sunday_weeks: bool = False) -> Moment | None:
    """A year's numbered half, quarter, month or week, if it has one."""
    if not 1000 <= year < 3000:
        return None
    if unit == "week":
        # Week 1 holds 4 January, whether weeks start on Monday (ISO) or on Sunday (MMWR).
        fourth = date(year, 1, 4)
        start = fourth + timedelta(7 * (min(number, 54) - 1) - (fourth.weekday() + sunday_weeks) % 7)
        week = Moment(start.toordinal(), f"{year}-W{number:02}", Length(1, "week"))
        return week if (start + timedelta(3)).year == year else None
    months, label = {"month": (1, f"{number:02}"), "quarter": (3, f"Q{number}"), "half": (6, f"H{number}")}[
        unit
    ]
    if not 1 <= number <= 12 // months:
        return None
    return Moment(day_in(12 * year + months * (number - 1)), f"{year}-{label}", Length(months, "month"))


@lru_cache(maxsize=2**16)
def shape_of(cell: Cell) -> tuple[str, tuple[int, ...], float]:
    """A spelling's pattern, its numbers, and its time of day as a share of a day.

    In the pattern, Y is four digits, n one or two, b a month's name, and W, Q, H and M mark a week, quarter,
    half or month. It is empty for text that is no time.
    """
    text = fold(cell)
    if len(text) > 60:
        return "", (), 0.0
    text, share = _WEEKDAY.sub("", REMARK.sub("", text)).replace("s/d", "-").replace("s.d", "-"), 0.0
    if clock := _TIME_OF_DAY.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        text, share = text[: clock.start()], (hour + int(clock[2]) / 60 + int(clock[3] or 0) / 3600) / 24
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", re.sub("[年月日]", " ", text))
    shape, numbers = "", []
    for token in re.findall(r"[0-9]+|[^\W0-9_]+|[^\s,./'_-]", text):
        token = _ROMAN.get(token, token) if shape[-1:] in ("Q", "H") else token
        if token.isascii() and token.isdigit() and len(token) in (1, 2, 4):
            shape += "Y" if len(token) == 4 else "n"
            numbers.append(int(token))
        elif month := month_named(token):
            shape += "b"
            numbers.append(month)
        elif token in _MARKERS:
            shape += _MARKERS[token]
        elif token not in _FILLERS:
            return "", (), 0.0
    return shape, tuple(numbers), share


def _date(shape: str, numbers: tuple[int, ...], order: str | None) -> int | None:
    fields = {"Ynn": "ymd", "Ybn": "ymd", "nbY": "dmy", "bnY": "mdy", "bnn": "mdy"}.get(shape)
    if shape == "nbn":
        fields = "ymd" if order == "ymd" else "dmy"
    elif shape == "nnn" or (shape == "nnY" and order != "ymd"):
        fields = order
    if not fields:
        return None
    year, month, day = (numbers[fields.index(field)] for field in "ymd")
    try:
        return date(full_year(year), month, day).toordinal()
    except ValueError:
        return None


def parse_moment(cell: Cell, order: str | None = None, *, sunday_weeks: bool = False) -> Moment | None:
    """The time that a cell spells, if it spells one. A date such as 03/04/2021 needs an `order`."""
    shape, numbers, share = shape_of(cell)
    if day := _date(shape, numbers, order):
        return on_day(day + share)
    if len(numbers) == 6:  # a range of dates, with both ends included
        first, last = _date(shape[:3], numbers[:3], order), _date(shape[3:], numbers[3:], order)
        if first and last and first <= last:
            return Moment(first, f"{iso_text(first)} to {iso_text(last)}", Length(last - first + 1, "day"))
    if shape == "Y" and 1000 <= numbers[0] < 3000:
        return years(numbers[0])
    if shape == "YY" and 1000 <= numbers[0] <= numbers[1] < 3000:
        return years(numbers[0], numbers[1] - numbers[0] + 1)
    if re.fullmatch(r"Y(?:M?b|[WQHM]?n)|(?:M?b|[WQHM]?n|n[WQH])Y", shape):
        year, number = numbers if shape[0] == "Y" else numbers[::-1]
        unit = {"W": "week", "Q": "quarter", "H": "half"}.get(shape.strip("Ynb"), "month")
        return part_of_year(year, unit, number, sunday_weeks=sunday_weeks)
    return None


def looks_like_time(cell: Cell) -> bool:
    """Whether a cell could be a date or a part of the calendar, as against a plain number or a word."""
    shape, numbers, _ = shape_of(cell)
    if shape == "Y":
        return 1800 <= numbers[0] <= 2200
    if shape in ("Yn", "nY"):
        return 1800 <= max(numbers) <= 2200 and not isinstance(cell, float)
    if shape in ("b", "bn", "nb", "Wn", "Qn"):
        return True
    return any(parse_moment(cell, order) for order in ("dmy", "mdy", "ymd"))
