"""What is known about a column of times, and the result of reading it."""

from dataclasses import dataclass

from workbench.errors import InputError, quoted
from workbench.tables.dates import Moment
from workbench.tables.keys import TableKeys
from workbench.tables.words import Cell, names_a, text_of

PART_MARKERS = {"month": "M", "week": "W", "quarter": "Q"}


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
