"""One quantity from one table: its reading for each region and time."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from workbench import limits
from workbench.errors import InputError, quoted
from workbench.phrases import some
from workbench.tables.cells import Cells, Interval, interpret, is_dash
from workbench.tables.dates import Moment
from workbench.tables.grid import FRAME
from workbench.tables.header import Table
from workbench.tables.journal import Journal
from workbench.tables.keys import ColumnKeys
from workbench.tables.layouts import lay_out
from workbench.tables.numerals import is_number
from workbench.tables.records import Layout, Record, data_records, place_of
from workbench.tables.sums import checked_parts, totals_count_dashes_as_zero
from workbench.tables.timeline import TimeColumn, Timeline
from workbench.tables.times import joined, read_times
from workbench.tables.words import Cell, fold, names_a, region_key, text_of, unmarked


class FractionError(InputError):
    """A cell that should be a count is not whole."""


class Reading(NamedTuple):
    moment: Moment
    low: float
    high: float
    record: Record


@dataclass(frozen=True)
class Reader:
    """What a quantity's reading needs beside its table. `key` is the study's key that names its column."""

    keys: ColumnKeys
    key: str
    time_unit: str
    year: int | None
    whole: bool
    signed: bool
    nameless: bool = True


@dataclass(frozen=True, eq=False)
class Quantity:
    """Readings in order of time, by folded region. `unit` is the timeline's, or None with no times."""

    table: Table
    source: str
    time_names: tuple[str, ...]
    readings: dict[str, list[Reading]]
    spellings: dict[str, str]
    unit: str | None

    def place(self, reading: Reading) -> str:
        return place_of(self.table, reading.record, *reading.record.columns)


def read_quantity(table: Table, reader: Reader, journal: Journal) -> Quantity:
    journal.note(table.description)
    for row in table.later_titles[:1]:
        journal.warn(
            "data_remark",
            f"{table.name}, row {row.number}: {quoted(row.text)} may be the title of a second table. "
            "Its rows were read as more of the first. If they count something else, move them.",
        )
    layout = lay_out(table, reader.keys, reader.key, journal, nameless=reader.nameless)
    records = data_records(table, layout, reader.keys, journal)
    spelled = {r.time: r for r in reversed(records)}
    cells = {time: joined(time, layout.time_names, reader.keys.unit) for time in spelled if time}
    timeline = _timeline(table, layout, reader, {cells[r.time]: r for r in records if r.time}, journal)
    values = _values(table, layout, records, reader, journal)
    by_region: dict[str, dict[float, Reading]] = {}
    for record, (low, high) in zip(records, values, strict=True):
        moment = timeline.moments[cells[record.time]] if timeline else Moment(0.0, "")
        reading = Reading(moment, low, high, record)
        earlier = by_region.setdefault(region_key(record.region), {}).setdefault(moment.at, reading)
        if earlier is not reading:
            raise _duplicate(table, earlier, reading, reader.keys)
    if len(by_region) > limits.REGIONS:
        raise InputError(f"{table.name}: {len(by_region):,} regions, over the limit of {limits.REGIONS:,}.")
    if (most := max(map(len, by_region.values()))) > limits.ROWS_PER_REGION:
        raise InputError(
            f"{table.name}: {most:,} times in one region, over the limit of {limits.ROWS_PER_REGION:,}."
        )
    ordered = {region: [own[at] for at in sorted(own)] for region, own in by_region.items()}
    unit = timeline.unit if timeline else None
    return Quantity(table, layout.source, layout.time_names, ordered, _spellings(records), unit)


def _timeline(
    table: Table, layout: Layout, reader: Reader, written: dict[Cell, Record], journal: Journal
) -> Timeline | None:
    if not written:
        return None
    heading = " and ".join(filter(None, layout.time_names))
    places = {
        cell: f"{table.name}, row {record.row.number}, column {quoted(heading)}"
        if heading
        else f"{table.name}, header"
        for cell, record in written.items()
    }
    titles = [row.text for row in (*table.titles, *table.later_titles)]
    titled = set(re.findall(r"\b(?:19|20)\d\d\b", " ".join([*titles, table.grid.sheet or ""])))
    # Under titles of different years, a bare month has no one year, whatever the study's origin.
    year = int(titled.pop()) if len(titled) == 1 else None if titled and table.later_titles else reader.year
    timeline = read_times(TimeColumn(places, heading, reader.keys, reader.time_unit, year), journal)
    first, last = (end(timeline.moments.values(), key=lambda moment: moment.at) for end in (min, max))
    ordered = sorted({moment.at: moment for moment in timeline.moments.values()}.values(), key=lambda m: m.at)
    for stray, nearest in ((first, ordered[1]), (last, ordered[-2])) if len(ordered) > 3 else ():
        rest = last.at - first.at - (gap := abs(stray.at - nearest.at))
        if gap > 3 * rest and gap > 30 * rest / (len(ordered) - 2):
            message = f"{table.name}: {stray.label} is far from the next time, {nearest.label}. Is it a slip?"
            journal.warn("data_remark", message)
    reach = first.label if first == last else f"{first.label} to {last.label}"
    where = " and ".join(quoted(name) if name else "the header" for name in layout.time_names)
    journal.note(f"{table.name}: times from {where}, read as {timeline.described}: {reach}.")
    return timeline


def _values(
    table: Table, layout: Layout, records: list[Record], reader: Reader, journal: Journal
) -> list[Interval]:
    places: dict[Cell, Callable[[], str]] = {}
    for record in records:
        for column in record.columns:
            if (cell := record.row.at(column)) not in places:
                places[cell] = partial(place_of, table, record, column)
    people = names_a("population", layout.source) and not names_a("scaled", layout.source)
    is_exposure = reader.key == "exposure"
    cells = Cells(
        table, places, reader.keys, reader.whole or (people and is_exposure), reader.signed, is_exposure
    )
    dashes = any(map(is_dash, places)) and totals_count_dashes_as_zero(table, records)
    meanings = interpret(cells, journal, dash_is_zero=dashes)
    for cell, (low, high) in meanings.items():
        _check_value(cells, cell, low, high, reader.whole)
    if (
        people
        and is_exposure
        and (odd := [c for c, (low, _) in meanings.items() if low % 1 > 0 and low < 1000])
    ):
        journal.warn(
            "data_scale",
            f"{places[odd[0]]()}: a population of {text_of(odd[0])} is not a whole number. If the mark "
            "stands for thousands, write the number without it.",
        )
    elif shrunken := _shrunken(meanings):
        value = meanings[shrunken[0]][0]
        journal.warn(
            "data_scale",
            f"{places[shrunken[0]]()}: read as {value:g}, among whole numbers that are far larger. If it "
            f"means {1000 * value:.0f}, write it and its like with no thousands mark.",
        )
    parts = [[meanings[record.row.at(column)] for column in record.columns] for record in records]
    if len(records[0].columns) > 1:
        parts = checked_parts(table, layout, records, parts, journal)
    return [(sum(low for low, _ in row), sum(high for _, high in row)) for row in parts]


def _check_value(cells: Cells, cell: Cell, low: float, high: float, whole: bool) -> None:
    if high < 0 and not cells.signed:
        raise cells.fault(
            cell,
            "is negative.\n"
            f"Correct it, or add missing = {quoted(text_of(cell))} if it is a code for no data.",
        )
    if whole and low == high and abs(low - round(low)) > 1e-6:
        remedy = "load it with dtype=str" if cells.table.name == FRAME else "write the number without it"
        thousands = f" If the mark stands for thousands, {remedy}." * (round(low, 3) == low)
        fault = cells.fault(
            cell,
            "is not a whole number, and the likelihood is for counts.\n"
            "For a rate, add per = 100000 (or its own "
            f"base) and an exposure. For an estimate, use a lognormal or normal likelihood.{thousands}",
        )
        raise FractionError(*fault.args)


def _shrunken(meanings: dict[Cell, Interval]) -> list[Cell]:
    """Cells like 1.041 among others like 987: a spreadsheet took the thousands mark for a decimal point."""
    exact = {cell: low for cell, (low, high) in meanings.items() if low == high}
    largest = max((value for value in exact.values() if value % 1 == 0), default=0)
    fractions = {cell: value for cell, value in exact.items() if value % 1}
    fits = all(round(v, 3) == v and 1 < v < largest / 50 for v in fractions.values())
    return list(fractions) if fits else []


def _duplicate(table: Table, first: Reading, second: Reading, keys: ColumnKeys) -> InputError:
    one, other = first.record, second.record
    what = " in ".join(
        text for text in (first.moment.label, one.region != "" and quoted(text_of(one.region))) if text
    )
    if one.row.number == other.row.number:
        return InputError(f"{table.name}: two columns are both for {what}. Remove one.")
    differing = [
        (heading.name, one.row.at(column))
        for column, heading in enumerate(table.headings)
        if fold(one.row.at(column)) != fold(other.row.at(column)) and column not in one.columns
    ]
    parts = [
        name
        for name, _ in differing
        if any(names_a(u, name) for u in ("month", "week", "quarter", "day", "year"))
    ]
    labels = [
        (name, cell)
        for name, cell in differing
        if not is_number(cell) and cell != "" and cell not in (*one.time, one.region)
    ]
    parts = [name for name in parts if fold(name) not in map(fold, keys.time)]
    if parts and len(keys.time) == 1:
        advice = f"If the time is in two columns, write time = [{quoted(keys.time[0])}, {quoted(parts[0])}]."
    elif labels:
        name, cell = labels[0]
        differences = some([quoted(name) for name, _ in labels])
        advice = (
            f"They differ in {differences}. Choose one with where = {{ {quoted(name)} = {quoted(cell)} }}"
        )
        advice += "." if keys.region else f", or fit each with region = {quoted(name)}."
    else:
        advice = "Remove one, or add them together."
    if not one.time:
        advice = f'Name the column of times, as in time = "Year". {advice if labels else ""}'.strip()
    problem = f"are both for {what}" if one.time else "cannot be told apart"
    return InputError(f"{table.name}: rows {one.row.number} and {other.row.number} {problem}.\n{advice}")


def _spellings(records: list[Record]) -> dict[str, str]:
    """Each region's most usual spelling, whatever the order of the rows."""
    counts = Counter(record.region for record in records)
    ranked = sorted(counts, key=lambda cell: (counts[cell], text_of(cell).istitle(), text_of(cell)))
    return {region_key(cell): unmarked(text_of(cell)) for cell in ranked}
