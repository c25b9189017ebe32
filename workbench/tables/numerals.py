"""Numbers as people write them, with either decimal mark."""

import math
import re
from functools import lru_cache

from workbench.tables.words import Cell, fold

MARKS = ".,"
_LARGEST = 1e100


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d?\d?(?:[{group} ']\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"  # or in lakhs
    return re.compile(rf"([+-]?(?:{grouped}|\d*))(?:[{decimal}](\d*))?(e[+-]?\d{{1,3}})?( ?%)?", re.ASCII)


_PATTERNS = (_pattern(".", ","), _pattern(",", "."))


@lru_cache(maxsize=2**18)
def readings(cell: Cell) -> tuple[float | None, float | None]:
    """A cell's value if the decimal mark is a point, and if it is a comma. None where it is no number."""
    if not isinstance(cell, str):
        return (cell, cell) if abs(cell) < _LARGEST else (None, None)
    if len(cell) > 40:
        return None, None
    text = "".join(str(int(c)) if c.isdecimal() else c for c in fold(cell))
    return _value(_PATTERNS[0].fullmatch(text)), _value(_PATTERNS[1].fullmatch(text))


def _value(match: re.Match[str] | None) -> float | None:
    if not match or not (match[1].strip("+-") or match[2]):
        return None
    whole = re.sub(r"[., ']", "", match[1])
    value = float(f"{whole}.{match[2] or 0}{match[3] or ''}") / (100 if match[4] else 1)
    return value if math.fabs(value) < _LARGEST else None


def is_number(cell: Cell) -> bool:
    return readings(cell) != (None, None)


def is_ambiguous(cell: Cell) -> bool:
    """Whether a cell, like 1.041, is one number with a decimal point and another with a decimal comma."""
    point, comma = readings(cell)
    return point is not None and comma is not None and point != comma


def mark_shown(cell: Cell) -> str | None:
    """The decimal mark that a cell proves, as 2,5 and 1.234.567 prove the comma."""
    point, comma = readings(cell)
    if (point is None) == (comma is None) or str(cell)[-1] in MARKS:
        return None
    return "." if comma is None else ","
