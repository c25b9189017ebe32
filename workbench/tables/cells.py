"""What the cells of one quantity mean: numbers, intervals, or nothing."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from workbench.errors import InputError, quoted
from workbench.tables.header import Table
from workbench.tables.journal import Journal
from workbench.tables.keys import TableKeys
from workbench.tables.numerals import MARKS, is_ambiguous, is_number, mark_shown, readings
from workbench.tables.words import Cell, fold, text_of

Interval = tuple[float, float]
MISSING = (math.nan, math.nan)

_MISSING = re.compile(
    r"\.{0,3}|[:?]|#?n[/.]?[ad]\.?|<na>|nan|null|\\n|missing|unknown|no data"
    r"|not (?:available|reported|applicable)|tidak ada data"
)
_ZERO_WORDS = frozenset(["nil", "nihil"])
_BOUND = re.compile(r"(<=|>=|[<>≤≥]) ?(.+)")
_NEIGHBOURING = 20  # a count written with a thousands mark is within this factor of those written without


@dataclass(frozen=True)
class Cells:
    """`places` says where each distinct cell is first written. `whole` cells count people or events."""

    table: Table
    places: dict[Cell, Callable[[], str]]
    keys: TableKeys
    whole: bool
    signed: bool
    is_exposure: bool

    def fault(self, cell: Cell, problem: str) -> InputError:
        return InputError(f"{self.places[cell]()}: {quoted(text_of(cell))} {problem}")


def is_dash(cell: Cell) -> bool:
    return isinstance(cell, str) and fold(cell) in ("-", "--")


def is_placeholder(cell: Cell) -> bool:
    """Whether a cell stands where a number would, as a dash or NA does."""
    return is_dash(cell) or bool(_MISSING.fullmatch(fold(cell)))


def interpret(cells: Cells, journal: Journal, *, dash_is_zero: bool) -> dict[Cell, Interval]:
    """The interval that each distinct cell stands for."""
    keys = cells.keys
    declared = {fold(text): interval for text, interval in keys.censored.items()}
    if cells.is_exposure:  # the intervals are those of the counts
        declared = dict.fromkeys(declared, MISSING)
    declared |= {fold(text): (0.0, 0.0) for text in keys.zero} | {
        fold(text): MISSING for text in keys.missing
    }
    meanings = {cell: declared[fold(cell)] for cell in cells.places if fold(cell) in declared}
    rest = [cell for cell in cells.places if cell not in meanings]
    mark = keys.decimal or _decimal_mark(cells, [cell for cell in rest if is_number(cell)], journal)
    has_zeros = any(readings(cell)[0] == 0 for cell in rest)
    for cell in rest:
        if not is_dash(cell):
            meanings[cell] = _meaning(cells, cell, mark)
        elif cells.is_exposure:
            meanings[cell] = MISSING
        elif dash_is_zero:
            meanings[cell] = (0.0, 0.0)
            journal.note(f"{cells.table.name}: {quoted(cell)} is zero, as the rows' own totals show.")
        elif has_zeros:
            meanings[cell] = MISSING
            journal.warn(
                "data_missing",
                f"{cells.places[cell]()}: {quoted(cell)} was read as missing, since other cells say 0. "
                'Add zero = "-" if it means none, or missing = "-" to confirm.',
            )
        else:
            raise cells.fault(cell, 'could mean none, or not known.\nAdd zero = "-" or missing = "-".')
    return meanings


def _meaning(cells: Cells, cell: Cell, mark: str) -> Interval:
    text = fold(cell)
    if (number := readings(cell)[MARKS.index(mark)]) is not None:
        return number, number
    if _MISSING.fullmatch(text):
        return MISSING
    if text in _ZERO_WORDS:
        return 0.0, 0.0
    bound = _BOUND.fullmatch(text)
    if bound and not is_ambiguous(bound[2]) and (limit := readings(bound[2])[MARKS.index(mark)]) is not None:
        strict = cells.whole and bound[1] in "<>"
        if bound[1][0] in ">≥":
            return math.floor(limit) + 1.0 if strict else limit, math.inf
        if limit > 0 or cells.signed:
            return -math.inf if cells.signed else 0.0, math.ceil(limit) - 1.0 if strict else limit
    if is_number(cell):
        raise cells.fault(cell, f'is not a number with decimal = "{mark}".\nCorrect the cell or the key.')
    raise cells.fault(
        cell,
        f"is not a number.\nCorrect it, or say what it means: missing = {quoted(text_of(cell))}, or "
        f"censored = {{ {quoted(text_of(cell))} = [0, 4] }} with the range that it hides.",
    )


def _decimal_mark(cells: Cells, numbers: list[Cell], journal: Journal) -> str:
    shown = {mark: cell for cell in reversed(numbers) if (mark := mark_shown(cell))}
    if len(shown) > 1:
        raise cells.fault(
            shown[","],
            f"needs a decimal comma, but {quoted(shown['.'])} ({cells.places[shown['.']]()}) needs a decimal "
            "point.\nWrite the numbers in one way.",
        )
    unsure = [cell for cell in numbers if is_ambiguous(cell)]
    if not unsure:
        return next(iter(shown), ".")
    example = unsure[0]
    point, comma = readings(example)
    if not (mark := next(iter(shown), None) or _likely_mark(cells, numbers, unsure)):
        raise cells.fault(
            example,
            f"could be {point:.10g} or {comma:.10g}.\n"
            'Add decimal = "." for the first, or decimal = "," for the second.',
        )
    if (value := readings(example)[MARKS.index(mark)]) != point or "," in str(example):
        journal.note(f"{cells.places[example]()}: {quoted(example)} and its like are read as {value:.10g}.")
    return mark


def _likely_mark(cells: Cells, numbers: list[Cell], unsure: list[Cell]) -> str | None:
    """The mark for a column in which every marked number has three digits after its mark."""
    used = {mark for mark in MARKS for cell in unsure if mark in str(cell)}
    if len(used) > 1:
        return None
    as_decimals = used.pop()
    as_thousands = MARKS.replace(as_decimals, "")
    elsewhere = cells.table.decimal_marks
    if elsewhere == {as_thousands}:
        return as_thousands
    bare = [abs(readings(cell)[0] or 0) for cell in numbers if not is_ambiguous(cell)]
    smallest = min(abs(readings(cell)[MARKS.index(as_thousands)] or 0) for cell in unsure)
    continues = bool(bare) and smallest <= _NEIGHBOURING * max(bare)  # as 1.041 continues 987
    separator = cells.table.grid.separator
    plain_csv = separator == "," and as_decimals == "."
    if not cells.whole:
        if elsewhere == {as_decimals}:
            return as_decimals
        if cells.is_exposure and separator == as_decimals:
            return as_thousands
        return as_decimals if plain_csv and not continues and not cells.is_exposure else None
    if all(str(cell).endswith("000") for cell in unsure) and not (continues or cells.is_exposure):
        return as_thousands if separator == "," == as_decimals else None  # else 12.000 may be a padded 12
    if as_decimals in elsewhere:
        return None
    return as_thousands if continues or not (any(bare) or plain_csv) else None
