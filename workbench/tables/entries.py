"""A series' rows with their periods and exposures, before they are put on the model's clock."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from workbench.errors import InputError, quoted
from workbench.phrases import counted
from workbench.tables.journal import Journal
from workbench.tables.keys import SeriesKeys
from workbench.tables.periods import closing, find_periods
from workbench.tables.quantity import Quantity, Reading
from workbench.tables.words import names_a


@dataclass(frozen=True)
class Request:
    """What a series' likelihood needs of its cells.

    `total`: totals over periods, not values at times. `counts`: whole numbers. `trials`: the exposure is a
    binomial's number of trials. `positive`: above zero.
    """

    keys: SeriesKeys
    total: bool
    counts: bool
    trials: bool
    positive: bool


class Entry(NamedTuple):
    start: float
    end: float
    low: float
    high: float
    exposure: float
    reading: Reading


@dataclass(frozen=True)
class Draft:
    """One series as it is being read. `unit` is "date", or what its times' numbers count."""

    name: str
    request: Request
    quantity: Quantity
    exposure: Quantity | None
    unit: str


def make_entries(draft: Draft, journal: Journal) -> tuple[dict[str, list[Entry]], str]:
    """The entries by folded region, and what they are, for people."""
    keys, quantity = draft.request.keys, draft.quantity
    moments = {reading.moment for own in quantity.readings.values() for reading in own}
    if not draft.request.total:
        bounds, described = {m: (m.at, m.at) for m in moments}, "values at each row's time"
    elif keys.cumulative and keys.time_marks != "start":
        bounds, described = {m: (m.at, closing(m, draft.unit)) for m in moments}, ""
    else:
        periods = find_periods(quantity, keys, draft.unit, draft.name, journal)
        bounds, described = periods.bounds, periods.described
    entries = {}
    unexposed: list[Reading] = []
    for region, own in quantity.readings.items():
        sizes = _exposures(draft, region, own)
        rows = [Entry(*bounds[r.moment], r.low, r.high, size, r) for r, size in zip(own, sizes, strict=True)]
        rows = [_from_rate(row, keys.per) for row in rows] if keys.per else rows
        rows = _differences(draft, rows) if keys.cumulative else rows
        unexposed += [
            row.reading for row in rows if math.isnan(row.exposure) and not math.isnan(row.reading.low)
        ]
        entries[region] = [_checked(draft, row) for row in rows]
    if unexposed:
        journal.warn(
            "data_missing",
            f"{quantity.place(unexposed[0])}: there is no exposure for "
            f"{unexposed[0].moment.label or 'it'}, so "
            f"{draft.name} counts as missing there ({counted(len(unexposed), 'row')} in all).",
        )
    if keys.cumulative:
        described = "totals between running counts, of which the first is only the starting level"
    elif draft.request.total:
        _doubt_running_count(draft, journal)
    if keys.per:
        described += f", from rates per {keys.per:,.10g}"
        _doubt_rounded_rates(draft, entries, journal)
    return entries, described


def _exposures(draft: Draft, region: str, own: list[Reading]) -> list[float]:
    """The exposure of the same time, or of the year or month that the time lies in, or the only one."""
    if draft.exposure is None:
        fixed = draft.request.keys.exposure
        return [fixed if isinstance(fixed, float) else 1.0] * len(own)
    known = draft.exposure.readings.get(region) or draft.exposure.readings.get("", [])
    starts = [reading.moment.at for reading in known]

    def size(at: float) -> float:
        assert draft.exposure is not None
        place = bisect_right(starts, at) - 1 if draft.exposure.unit else len(known) - 1
        if place < 0 or known[place].low != known[place].high:
            return math.nan
        moment = known[place].moment
        covers = not draft.exposure.unit or at == moment.at or at < closing(moment, draft.unit)
        return known[place].low if covers else math.nan

    return [size(reading.moment.at) for reading in own]


def _from_rate(row: Entry, per: float) -> Entry:
    record = row.reading.record
    if row.low < row.high and str(record.row.at(record.columns[0]))[:1] not in ("<", ">", "≤", "≥"):
        return row  # a declared range is one of counts, as suppression rules are
    return row._replace(low=row.low * row.exposure / per, high=row.high * row.exposure / per)


def _differences(draft: Draft, rows: list[Entry]) -> list[Entry]:
    """Each rise covers the whole time since the last known count, so a gap loses nothing."""
    rises = []
    for before, row in pairwise(row for row in rows if row.low == row.high):
        if row.low < before.low:
            raise InputError(
                f"{draft.quantity.place(row.reading)}: the running count falls from {before.low:.10g} "
                f"(row {before.reading.record.row.number}) to {row.low:.10g}.\n"
                "Blank the cells that were later corrected, and the next rise will span them."
            )
        rises.append(row._replace(start=before.end, low=row.low - before.low, high=row.low - before.low))
    return rises


def _checked(draft: Draft, row: Entry) -> Entry:
    request, low, high = draft.request, row.low, row.high
    if math.isnan(low) or math.isnan(row.exposure) or (row.exposure == 0 and low <= 0):
        return row._replace(low=math.nan, high=math.nan)
    if request.counts and low == high:
        low = high = float(round(low))
    elif request.counts:
        low, high = float(math.ceil(max(low, 0))), high // 1 if math.isfinite(high) else high
    problem = None
    if row.exposure == 0:
        problem = f"{low:.10g} is observed where the exposure is 0.\nCorrect the exposure, or leave it blank."
    elif low > high:
        problem = "its censored range holds no whole number.\nCorrect the range."
    elif request.trials and low > row.exposure:
        problem = f"{low:.10g} is more than its {row.exposure:.10g} trials.\nCheck column and exposure."
    elif request.positive and high <= 0:
        problem = (
            "a lognormal likelihood cannot give 0.\nUse a count or normal likelihood, or say that 0 means "
            '"too small to see", as in censored = { "0" = [0, 0.5] }.'
        )
    if problem:
        raise InputError(f"{draft.quantity.place(row.reading)}: {problem}")
    return row._replace(
        low=max(low, 0.0) if request.positive else low,
        high=min(high, row.exposure) if request.trials else high,
    )


def _doubt_running_count(draft: Draft, journal: Journal) -> None:
    def levels_off(own: list[Reading]) -> bool:
        """Never falling, and slowing down. Early growth never falls either, but it speeds up."""
        rises = [b - a for a, b in pairwise(r.low for r in own if r.low == r.high)]
        return (
            len(rises) >= 9
            and min(rises) >= 0
            and sum(rises) > 2 * own[0].low
            and max(rises[-2:]) < max(rises)
        )

    quantity = draft.quantity
    if "cumulative" not in draft.request.keys.model_fields_set and (
        names_a("cumulative", quantity.source) or all(map(levels_off, quantity.readings.values()))
    ):
        journal.warn(
            "cumulative",
            f"{quantity.table.name}: {quantity.source} looks like a running count, but was read as each "
            f"period's own. Add cumulative = true to [observe.{draft.name}], or cumulative = false to "
            "confirm.",
        )


def _doubt_rounded_rates(draft: Draft, entries: dict[str, list[Entry]], journal: Journal) -> None:
    """A rate printed to few digits hides more than counting noise does, in a large population."""
    rows = [row for own in entries.values() for row in own if row.low == row.high]
    digits = next((d for d in range(6) if all(round(r.reading.low, d) == r.reading.low for r in rows)), 6)
    step = 10.0**-digits / (draft.request.keys.per or 1)
    coarse = [row for row in rows if step * row.exposure > 2 * math.sqrt(max(row.low, 1))]
    if coarse and draft.request.counts:
        journal.warn(
            "data_scale",
            f"{draft.quantity.place(coarse[0].reading)}: the rate {quoted(f'{coarse[0].reading.low:g}')} "
            f"gives the count only to the nearest {step * coarse[0].exposure:,.0f}. Use the counts if you "
            "have them.",
        )
