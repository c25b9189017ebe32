"""The link between the times that people write and the model's t."""

import math
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from workbench.errors import InputError, quoted
from workbench.tables.dates import parse_moment
from workbench.tables.lengths import DAYS, MONTHS, Length, day_in, iso_text, month_and_day
from workbench.tables.words import text_of

_DAY_OF_1970 = date(1970, 1, 1).toordinal()


@dataclass(frozen=True)
class Clock:
    """`Clock(time_unit)` is the model's own time, for work without data.

    `unit` is what the data's numbers count (None for the model's unit), or "date" for a calendar. `origin` is
    t = 0, as such a number or as a day's ordinal. `period` is a row's usual length in the model's time.
    `grain` is "year", "month" or "day": how finely the calendar's rows are dated. Where `month_day` is not 0,
    the months that start on that day are all equally long in the model's time.
    """

    time_unit: str
    unit: str | None = None
    origin: float = 0.0
    period: float | None = None
    grain: str = "day"
    month_day: int = 0

    @property
    def axis_label(self) -> str:
        if self.unit == "date":
            return "Year" if self.grain == "year" else "Date"
        return (self.unit or self.time_unit).capitalize()

    def model_time(self, when: date | float | str) -> float:
        """The t of a time written as the data write theirs. On a calendar, a number is a year."""
        return self.elapsed(self.locate(when))

    def locate(self, when: date | float | str) -> float:
        """A written time on the scale of `origin`."""
        text = text_of(when)
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if self.unit == "date":
            if 1000 <= number < 3000:
                return _day_at(12 * number, 1)
            readings = {moment.at for order in ("dmy", "mdy") if (moment := parse_moment(text, order))}
            if len(readings) == 1:
                return readings.pop()
            raise InputError(f"expected a year or a date such as 2021-03-01, found {quoted(text)}")
        if math.isfinite(number):
            return number
        if self.unit == "year" and self.origin >= 1000 and (moment := parse_moment(text)):
            return _months_at(moment.at, 1) / 12
        raise InputError(f"expected a number of {self.unit or self.time_unit}s, found {quoted(text)}")

    def elapsed(self, at: float) -> float:
        """The t of a point on the scale of `origin`."""
        if self.month_day:
            months = _months_at(at, self.month_day) - _months_at(self.origin, self.month_day)
            return months / MONTHS[self.time_unit]
        return Length(at - self.origin, self._counted).measured_in(self.time_unit)

    def positions(self, model_times: ArrayLike) -> NDArray[Any]:
        """Places on an axis: the data's numbers, years with their fractions, or else datetime64."""
        points = np.vectorize(self._point, otypes=[float])(model_times)
        if self.unit != "date":
            return np.asarray(points)
        if self.grain == "year":
            return np.asarray(np.vectorize(_months_at, otypes=[float])(points, 1) / 12)
        return np.asarray(np.round((points - _DAY_OF_1970) * 86_400).astype("int64").astype("datetime64[s]"))

    def label(self, model_time: float) -> str:
        """A time for people to read, no finer than the data's own unless it falls between theirs."""
        point = self._point(model_time)
        if self.unit != "date":
            in_years = self.unit == "year" and self.origin >= 1000
            return f"{point:.6g}" if in_years else f"{self.unit or self.time_unit} {point:.6g}"
        text = iso_text(
            point if self.period and self.period * DAYS[self.time_unit] < 1 else (point + 1e-6) // 1
        )
        if self.grain == "day":
            return text
        return text[:-6] if self.grain == "year" and text.endswith("-01-01") else text[:-3]

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Clock":
        return cls(**stored)

    @property
    def _counted(self) -> str:
        return "day" if self.unit == "date" else self.unit or self.time_unit

    def _point(self, model_time: float) -> float:
        if self.month_day:
            months = _months_at(self.origin, self.month_day) + model_time * MONTHS[self.time_unit]
            return _day_at(months, self.month_day)
        return self.origin + Length(model_time, self.time_unit).measured_in(self._counted)


def _months_at(day: float, month_day: int) -> float:
    """Months since year 0, with a fraction, where each month starts on `month_day`."""
    month = month_and_day(day)[0]
    month -= bool(day < day_in(month, month_day))
    start, end = day_in(month, month_day), day_in(month + 1, month_day)
    return month + (day - start) / (end - start)


def _day_at(months: float, month_day: int) -> float:
    month = math.floor(months)
    start, end = day_in(month, month_day), day_in(month + 1, month_day)
    return start + (months - month) * (end - start)
