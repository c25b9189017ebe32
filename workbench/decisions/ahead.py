"""The rows that the data would have if they went on."""

from dataclasses import dataclass

import numpy as np

from workbench import limits
from workbench.arrays import Floats
from workbench.tables.clock import Clock
from workbench.tables.lengths import Length, shifted
from workbench.tables.observations import Observations, Series


@dataclass(frozen=True)
class Pace:
    """How a series goes on from its last row that is not missing, `series[last]`."""

    series: Series
    clock: Clock
    last: int
    step: float

    def rows(self, count: int) -> Series:
        """The next rows. Their exposure is the table's where it has such rows, or else its latest."""
        series = self.series
        if self._totals:
            edges = self._times(series.end[self.last], count)
            start, end = edges[:-1], edges[1:]
        else:
            start = end = self._times(series.start[self.last], count)[1:]
        labels = tuple(map(self.clock.label, end if self._marks_end else start))
        blank = np.full(count, np.nan)
        return Series(start, end, blank, blank, exposure_at(series, start + self.step / 100), labels)

    def count_until(self, time: float) -> int:
        """How many rows ahead have a time, as the data would write it, no later than `time`."""
        most = int((time - self.series.end[self.last]) / self.step * 1.01) + 3
        if not 0 < most < 2 * limits.ROWS_PER_REGION:
            return max(most, 0)
        edges = self._times(self.series.end[self.last], most)
        written = edges[:-1] if self._totals and not self._marks_end else edges[1:]
        return int(np.sum(written <= time + 1e-6 * self.step))

    @property
    def _totals(self) -> bool:
        return bool(self.series.end[self.last] > self.series.start[self.last])

    @property
    def _marks_end(self) -> bool:
        series, k = self.series, self.last
        return self.clock.label(series.start[k]) != series.labels[k] == self.clock.label(series.end[k])

    def _times(self, first: float, count: int) -> Floats:
        clock = self.clock
        months = round(Length(self.step, clock.time_unit).measured_in("month"))
        if clock.unit != "date" or clock.month_day or clock.grain == "day" or not months:
            return np.asarray(first + self.step * np.arange(count + 1.0))
        # In a model of days or weeks, the calendar's months differ in length.
        day = round(clock.origin + Length(first, clock.time_unit).measured_in("day"))
        days = (shifted(day, Length(k * months, "month")) for k in range(count + 1))
        return np.array([clock.elapsed(at) for at in days])


def paces(observations: Observations, clock: Clock) -> dict[str, Pace]:
    """For each series that has data. The step is its recent rows' usual length, or their spacing."""
    found = {}
    for name, series in observations.items():
        if (present := np.flatnonzero(~series.missing)).size:
            last = int(present[-1])
            lengths = (series.end - series.start)[: last + 1]
            steps = (lengths if lengths[-1] > 0 else np.diff(np.unique(series.start[: last + 1])))[-5:]
            unit = clock.unit if clock.unit not in (None, "date") else clock.grain if clock.unit else None
            usual = clock.period or Length(1, unit or clock.time_unit).measured_in(clock.time_unit)
            step = np.sort(steps)[(len(steps) - 1) // 2] if steps.size else usual
            found[name] = Pace(series, clock, last, float(step))
    return found


def rows_until(observations: Observations, clock: Clock, until: float | None) -> Observations:
    """The rows ahead, for each series that ends before `until`."""
    if until is None:
        return {}
    counted = ((name, pace, pace.count_until(until)) for name, pace in paces(observations, clock).items())
    return {name: pace.rows(count) for name, pace, count in counted if count}


def exposure_at(series: Series, times: Floats) -> Floats:
    """The exposure of the latest row that gives one, at or before each time."""
    known = np.flatnonzero(np.isfinite(series.exposure))
    latest = np.searchsorted(series.start[known], times, side="right") - 1
    return series.exposure[known[np.maximum(latest, 0)]]


def span(*parts: Observations) -> tuple[float, float]:
    """The first and last time of any row."""
    every = [series for part in parts for series in part.values()]
    return min(float(s.start[0]) for s in every), max(float(s.end.max()) for s in every)
