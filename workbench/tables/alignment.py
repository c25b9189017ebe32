"""Putting every series and region on one clock."""

import math
import re
from dataclasses import replace
from datetime import date
from itertools import pairwise
from statistics import median_low

import numpy as np

from workbench.errors import InputError
from workbench.phrases import counted
from workbench.tables.clock import Clock
from workbench.tables.dates import Moment, on_day, parse_moment
from workbench.tables.entries import Draft, Entry
from workbench.tables.journal import Journal
from workbench.tables.lengths import MONTHS, is_month_end, month_and_day
from workbench.tables.observations import Series
from workbench.tables.words import text_of

Origin = date | float | str | None


def year_of(origin: Origin) -> int | None:
    """The year of an origin that is on the calendar."""
    year = re.search(r"\b(?:1[89]|2[01])\d\d\b", text_of(origin))
    return int(year[0]) if year else None


def share_calendar(drafts: list[Draft], origin: Origin, time_unit: str, file: str) -> list[Draft]:
    """The drafts with one kind of time. A table without times is for the period that starts at the origin."""
    quantities = [q for draft in drafts for q in (draft.quantity, draft.exposure) if q and q.unit]
    units = {quantity.unit: quantity.table.name for quantity in quantities}
    if len(units) > 1:
        kinds = " and ".join(
            f"{name} has {'calendar times' if unit == 'date' else f'numbered {unit}s'}"
            for unit, name in units.items()
        )
        raise InputError(f"{file}: {kinds}.\nWrite the times in one way, or give each series its unit.")
    if all(draft.unit for draft in drafts):
        return drafts
    if units and origin is None:
        raise InputError(
            f"{file}: one table has times and another has none. Give origin, the time of the latter."
        )
    moment = parse_moment(text_of(origin))
    unit = next(iter(units), None) or ("date" if moment else drafts[0].request.keys.unit or time_unit)
    if not moment or unit != "date":
        at = 0.0 if origin is None else _located(Clock(time_unit, unit), origin, file)
        moment = on_day(at) if unit == "date" else Moment(at, f"{unit} {at:g}")
    return [draft if draft.unit else _dated(draft, moment, unit) for draft in drafts]


def _dated(draft: Draft, moment: Moment, unit: str) -> Draft:
    readings = {key: [r._replace(moment=moment) for r in own] for key, own in draft.quantity.readings.items()}
    return replace(draft, quantity=replace(draft.quantity, readings=readings), unit=unit)


def _located(clock: Clock, origin: date | float | str, file: str) -> float:
    try:
        return clock.locate(origin)
    except InputError as error:
        raise InputError(f"{file}, data.origin: {error}\nWrite it as the table writes its times.") from None


def set_clock(
    drafts: list[Draft],
    entries: dict[str, dict[str, list[Entry]]],
    origin: Origin,
    time_unit: str,
    file: str,
    journal: Journal,
) -> Clock:
    """One origin serves every region and series, so that t and the initial state mean the same in all."""
    clock = Clock(time_unit, drafts[0].unit)
    periods = {(row.start, row.end) for own in entries.values() for rows in own.values() for row in rows}
    firsts = [own[0].moment.at for draft in drafts for own in draft.quantity.readings.values()]
    edges = sorted({edge for period in periods for edge in period})
    clock = replace(clock, origin=min(firsts + edges) if origin is None else _located(clock, origin, file))
    if clock.unit == "date":
        months = [month_and_day(edge) for edge in edges if edge % 1 == 0]
        days = {day for _, day in months}
        month_day = (
            31 if len(edges) > 1 and all(map(is_month_end, edges)) else min(days) if len(days) == 1 else 0
        )
        month_day *= len(months) == len(edges)
        grain = "day" if month_day != 1 else "month" if any(month % 12 for month, _ in months) else "year"
        clock = replace(clock, grain=grain, month_day=month_day if time_unit in MONTHS else 0)
    spans = [(start, end) for start, end in periods if end > start] or list(pairwise(edges))
    lengths = [clock.elapsed(end) - clock.elapsed(start) for start, end in spans]
    clock = replace(clock, period=median_low(lengths) if lengths else None)
    journal.note(
        f"t = 0 is {'the start of ' * (clock.unit == 'date')}{clock.label(0)}, and t counts {time_unit}s."
    )
    return clock


def on_clock(
    draft: Draft, entries: dict[str, list[Entry]], regions: dict[str, str], clock: Clock, journal: Journal
) -> dict[str, Series]:
    """The series of each region, by folded name, without the rows before the origin."""
    edges = {edge for rows in entries.values() for row in rows for edge in (row.start, row.end)}
    times = {edge: clock.elapsed(edge) for edge in edges}
    kept = {key: [row for row in entries.get(key, []) if times[row.start] > -1e-9] for key in regions}
    early = sum(map(len, entries.values())) - sum(map(len, kept.values()))
    known = [row for rows in kept.values() for row in rows if not math.isnan(row.low)]
    place = f"{draft.quantity.table.name}: {draft.name} ({draft.quantity.source})"
    if not known:
        late = f" from the origin, {clock.label(0)}, on.\nMove origin earlier." if early else "."
        raise InputError(f"{place} has no usable numbers{late}")
    if early:
        journal.warn(
            "data_skipped",
            f"{place} has {counted(early, 'row')} before the origin, {clock.label(0)}, left out.",
        )
    first = min(known, key=lambda row: row.start)
    if (
        times[first.start] > max(times.values()) / 2
        and len(known) > 1
        and times[first.start] > 10 * (clock.period or 1)
    ):
        journal.warn(
            "origin",
            f"{place} starts at {first.reading.moment.label}, long after t = 0 ({clock.label(0)}), which "
            "is when the model's initial state holds. Check origin.",
        )
    gaps = sum(b.start > a.end for rows in kept.values() for a, b in pairwise(rows))
    if gaps and draft.request.total:
        journal.note(
            f"{draft.name}: {counted(gaps, 'gap')} where rows are absent, taken as unknown and not as zero."
        )

    def series(rows: list[Entry]) -> Series:
        numbers = [(max(times[r.start], 0), max(times[r.end], 0), r.low, r.high, r.exposure) for r in rows]
        start, end, low, high, exposure = np.array(numbers, dtype=float).reshape(-1, 5).T.copy()
        return Series(start, end, low, high, exposure, tuple(row.reading.moment.label for row in rows))

    return {key: series(rows) for key, rows in kept.items()}
