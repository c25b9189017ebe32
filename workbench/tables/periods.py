"""The stretch of time that each row covers."""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from workbench.errors import InputError
from workbench.tables.dates import Moment
from workbench.tables.journal import Journal
from workbench.tables.keys import SeriesKeys
from workbench.tables.lengths import Length, is_month_end, month_and_day, shifted
from workbench.tables.quantity import Quantity, Reading
from workbench.tables.words import names_a

_ROUNDING = 0.05  # of a period: months written as 2021.083 and 2021.167 are evenly spaced


@dataclass(frozen=True)
class Periods:
    """Each time's start and end, on the scale of its `Moment.at`, and what they are, for people."""

    bounds: dict[Moment, tuple[float, float]]
    described: str


def spacing(quantity: Quantity, unit: str) -> tuple[Length | None, tuple[Reading, Reading] | None]:
    """The rows' spacing, and two neighbours that break it. A gap of whole steps breaks nothing."""
    pairs = [pair for own in quantity.readings.values() for pair in pairwise(own)]
    if not pairs:  # each region has one row, though perhaps not at the same time
        return None, None
    days = {reading.moment.at for pair in pairs for reading in pair}
    monthly = unit == "date" and (
        len({month_and_day(d)[1] + d % 1 for d in days}) == 1 or all(map(is_month_end, days))
    )
    scale = {day: month_and_day(day)[0] if monthly else day for day in days}
    steps = [scale[b.moment.at] - scale[a.moment.at] for a, b in pairs]
    least = min(steps)
    single = [step for step in steps if step <= least * (1 + 2 * _ROUNDING)]
    step = least if max(single) == least else sum(single) / len(single)
    if monthly:
        length = Length(least // 12, "year") if least % 12 == 0 else Length(least, "month")
    elif unit == "date":
        length = Length(step / 7, "week") if step % 7 == 0 else Length(step, "day")
    else:
        length = Length(step, unit)
    slack = _ROUNDING if any(day % 1 for day in days) else 1e-9
    odd = [
        p
        for p, s in zip(pairs, steps, strict=True)
        if abs(s / step - round(s / step)) > slack * max(1, s / step / 12)
    ]
    if not odd and Counter(round(s / step) for s in steps).most_common(1)[0][1] > 2 * len(single):
        odd = [pairs[steps.index(least)]]  # one close pair among rows that are mostly further apart
    usual = Counter(steps).most_common(1)[0][0]
    return length, next(
        (pair for pair, s in zip(pairs, steps, strict=True) if s % usual), odd[0]
    ) if odd else None


def find_periods(quantity: Quantity, keys: SeriesKeys, unit: str, name: str, journal: Journal) -> Periods:
    """`unit` is "date", or what the times' numbers count. `name` is the series'."""
    moments = sorted({r.moment for own in quantity.readings.values() for r in own}, key=lambda m: m.at)
    length = _length(quantity, keys, unit, name, moments, journal)
    dated = unit == "date" and not moments[0].span
    month_ends = dated and bool(length and length.months) and all(is_month_end(m.at) for m in moments)
    at_end = keys.time_marks == "end" or (keys.time_marks is None and month_ends)
    headings = " ".join(quantity.time_names)
    if keys.time_marks is None and not at_end and names_a("end", headings):
        journal.warn(
            "period",
            f"The times of {name} are headed as ends, but each was taken to start its period. Add "
            'time_marks = "end", or "start" to confirm.',
        )
    bounds = {}
    for moment in moments:
        own = length or moment.span
        assert own is not None
        if at_end:
            end = closing(moment, unit)
            bounds[moment] = _moved(end, own, unit, -1), end
        elif month_ends:
            bounds[moment] = moment.at, shifted(moment.at + 1, own) - 1
        else:
            bounds[moment] = moment.at, _moved(moment.at, own, unit, 1)
    _join_neighbours(quantity, bounds, name, at_end)
    size = (
        str(length)
        if length
        else "its own range"
        if len({m.span for m in moments}) > 1
        else str(moments[0].span)
    )
    return Periods(
        bounds, f"totals over {size}, {'ending with' if at_end else 'starting at'} each row's time"
    )


def closing(moment: Moment, unit: str) -> float:
    """When a time is over: a date at the end of that day, a number at once."""
    if moment.span:
        return shifted(moment.at, moment.span)
    return moment.at + (unit == "date" and moment.at % 1 == 0)


def _moved(at: float, length: Length, unit: str, direction: int) -> float:
    return shifted(at, length, direction) if unit == "date" else at + direction * length.measured_in(unit)


def _length(
    quantity: Quantity, keys: SeriesKeys, unit: str, name: str, moments: list[Moment], journal: Journal
) -> Length | None:
    """The period of every row, or None where each time spells its own, as a month does."""
    span = moments[0].span
    if isinstance(keys.period, Length):
        return keys.period
    if keys.period is not None:
        assert keys.unit is not None
        return Length(keys.period, keys.unit)
    step, odd = spacing(quantity, unit)
    if span:
        if (
            not step
            or len({m.span for m in moments}) > 1
            or step.measured_in("day") < 1.01 * span.measured_in("day")
        ):
            return None
        taken, other = (span, step) if odd else (step, span)
        journal.warn(
            "period",
            f"The rows of {name} are {'at least ' * bool(odd)}{step} apart, and each was taken as a total "
            f"over {taken}. "
            f'Add period = "{other}" if each covers that, or period = "{taken}" to confirm.',
        )
        return taken
    if step is None:
        raise InputError(
            f"{quantity.table.name}: with one row, nothing shows how long a period {name} is a total over.\n"
            'Add it, as in period = "year".'
        )
    if odd:
        raise InputError(
            f"{quantity.place(odd[1])}: the times are unevenly spaced ({odd[0].moment.label}, then "
            f"{odd[1].moment.label}), so the period of {name} is unclear.\n"
            'Correct the time, or add the period that each row covers, as in period = "day" or period = '
            '"week".'
        )
    return step


def _join_neighbours(
    quantity: Quantity, bounds: dict[Moment, tuple[float, float]], name: str, at_end: bool
) -> None:
    """Close the slivers that rounded times leave between periods, and refuse periods that overlap."""
    for own in quantity.readings.values():
        for first, second in pairwise(own):
            (start, end), (next_start, next_end) = bounds[first.moment], bounds[second.moment]
            rounded = bool(first.moment.at % 1 or second.moment.at % 1)
            if math.isclose(end, next_start, rel_tol=1e-13, abs_tol=_ROUNDING * (end - start) * rounded):
                if at_end:
                    bounds[second.moment] = end, next_end
                else:
                    bounds[first.moment] = start, next_start
            elif end > next_start:
                raise InputError(
                    f"{quantity.place(second)}: the periods of {first.moment.label} and "
                    f"{second.moment.label} "
                    f"overlap, so some of {name} would be counted twice.\n"
                    "Correct period or unit, or keep only rows that do not overlap."
                )
