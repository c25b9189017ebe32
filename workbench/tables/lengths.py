"""Lengths of time, and calendar arithmetic on days counted as `date.toordinal` counts them."""

import calendar
import re
from dataclasses import dataclass
from datetime import date

DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "quarter": 365.25 / 4, "year": 365.25}
MONTHS = {"month": 1, "quarter": 3, "year": 12}
_CYCLE_DAYS, _CYCLE_MONTHS = 146_097, 4_800  # the calendar repeats every 400 years


@dataclass(frozen=True)
class Length:
    count: float
    unit: str

    @property
    def months(self) -> int:
        """The length in whole calendar months, or 0 if it is not such a length."""
        months = self.count * MONTHS.get(self.unit, 0)
        return round(months) if abs(months - round(months)) < 1e-9 else 0

    def measured_in(self, unit: str) -> float:
        """The length in another unit, with months and years at their mean lengths."""
        if self.unit in MONTHS and unit in MONTHS:
            return self.count * MONTHS[self.unit] / MONTHS[unit]
        return self.count * DAYS[self.unit] / DAYS[unit]

    def __str__(self) -> str:
        return f"{self.count:g} {self.unit}{'' if self.count == 1 else 's'}"


def unit_named(text: str) -> str | None:
    name = text.strip().lower()
    name = {"daily": "day", "annual": "year"}.get(name, name.removesuffix("s").removesuffix("ly"))
    return name if name in DAYS else None


def parse_length(text: str) -> Length | None:
    """A length written as "week" or "5 years"."""
    match = re.fullmatch(r"(\d{1,6}(?:\.\d{1,9})?)?[ -]?([A-Za-z]+)", text.strip())
    if not match or not (unit := unit_named(match[2])) or float(match[1] or 1) == 0:
        return None
    return Length(float(match[1] or 1), unit)


def month_and_day(day: float) -> tuple[int, int]:
    """The months since January of year 0, and the day of that month."""
    cycles, rest = divmod(int(day // 1) - 1, _CYCLE_DAYS)
    when = date.fromordinal(rest + 1)
    return cycles * _CYCLE_MONTHS + when.year * 12 + when.month - 1, when.day


def day_in(month: int, day_of_month: int = 1) -> float:
    """That day of a month counted from January of year 0, or its last day if it is shorter."""
    cycles, rest = divmod(month - 12, _CYCLE_MONTHS)
    year, number = rest // 12 + 1, rest % 12 + 1
    when = date(year, number, min(day_of_month, calendar.monthrange(year, number)[1]))
    return float(cycles * _CYCLE_DAYS + when.toordinal())


def is_month_end(day: float) -> bool:
    return month_and_day(day + 1)[1] == 1


def shifted(day: float, length: Length, direction: int = 1) -> float:
    """The day one length later, or earlier for a direction of -1."""
    if not length.months:
        return day + direction * length.measured_in("day")
    month, day_of_month = month_and_day(day)
    return day_in(month + direction * length.months, day_of_month) + day % 1


def iso_text(day: float) -> str:
    """A day as 2021-03-01, with the time of day if it has one."""
    whole, minutes = divmod(round(day * 1440), 1440)
    month, day_of_month = month_and_day(whole)
    text = f"{month // 12:04}-{month % 12 + 1:02}-{day_of_month:02}"
    return f"{text} {minutes // 60:02}:{minutes % 60:02}" if minutes else text
