"""One quantity's cells with their region and time, whether the table runs down or across."""

import re
from collections.abc import Iterable, Sequence

from workbench.errors import InputError, quoted
from workbench.phrases import counted, some
from workbench.tables.dates import looks_like_time, shape_of
from workbench.tables.header import Table
from workbench.tables.headings import Heading, find_column, find_summed, globbed, loosely, matching
from workbench.tables.journal import Journal
from workbench.tables.keys import ColumnKeys
from workbench.tables.numerals import is_number
from workbench.tables.records import Layout, Record, source_of
from workbench.tables.selection import select_rows
from workbench.tables.times import counted_time, is_time
from workbench.tables.words import fold, is_time_heading, is_total, names_a, total_words

_YEAR_INSIDE = re.compile(r"(\D*)((?:19|20)\d\d)(\D*)")


def lay_out(table: Table, keys: ColumnKeys, key: str, journal: Journal, *, nameless: bool) -> Layout:
    """`key` is the study's key that names the columns. `nameless` lets a wide table's cells go unnamed."""
    if keys.across == "region":
        return _regions_across(table, keys, key, journal, nameless)
    if has_times_across(table, keys):
        return _times_across(table, keys, key, journal, nameless)
    time, region = time_columns(table, keys), _region_column(table, keys)
    taken = {*time, *region, *(c for name in keys.where for c in matching(table.headings, name))}
    if isinstance(exposure := getattr(keys, "exposure", None), str):
        taken.update(matching(table.headings, exposure))
    found, by_glob = find_summed(table.headings, keys.column, taken, table.name, key, journal)
    columns = tuple(found)
    records = [
        Record(row, columns, row.at(region[0]) if region else "", tuple(map(row.at, time)))
        for row in select_rows(table, keys.where, [*region, *time], journal)
    ]
    source = source_of([table.headings[column] for column in columns])
    return Layout(records, source, tuple(table.headings[column].name for column in time), by_glob)


def has_times_across(table: Table, keys: ColumnKeys) -> bool:
    if keys.across:
        return keys.across == "time"
    times = {c: time for c, heading in enumerate(table.headings) if (time := split_heading(heading)[0])}
    for name in keys.column[:1]:
        if any(
            c not in times or fold(table.headings[c].name) == fold(name)
            for c in matching(table.headings, name)
        ):
            return False
    down = (
        {c for name in keys.time for c in matching(table.headings, name)}
        if keys.time
        else _plain_time_columns(table)
    )
    # The corner of a wide table may say Year, meaning the headings to its right.
    down = {c for c in down if any(is_time(row.at(c)) for row in table.rows[:20])}
    headless = any(is_number(h.name) and c not in times for c, h in enumerate(table.headings))
    return bool(times) and not headless and down <= {*times, *_year_beside(table, times.values())}


def _year_beside(table: Table, times: Iterable[str]) -> list[int]:
    """The column of years, where only months, weeks or quarters run across."""
    if not all(shape_of(time)[0] in ("b", "Qn", "Wn", "Mn", "n") for time in times):
        return []
    return [c for c in _plain_time_columns(table) if names_a("year", table.headings[c].name)][:1]


def time_columns(table: Table, keys: ColumnKeys) -> list[int]:
    """The columns that `time` names. Without the key, those headed as times; `time = []` means none."""
    if "time" not in keys.model_fields_set:
        found = _plain_time_columns(table)
        return found[:1] if len(found) > 1 and names_a("date", table.headings[found[0]].name) else found
    columns = [find_column(table.headings, name, table.name, "time") for name in keys.time]
    if len(columns) == 1 and any(names_a(unit, keys.time[0]) for unit in ("month", "week", "quarter")):
        # Months that start again each year are only times together with their year.
        year = [c for c in _plain_time_columns(table) if names_a("year", table.headings[c].name)]
        cells = [row.at(columns[0]) for row in table.rows[:50]]
        by_name = all(not is_number(cell) and not re.search(r"\d\d", str(cell)) for cell in cells)
        if len(year) == 1 and year != columns and by_name:
            return year + columns
    return columns


def _plain_time_columns(table: Table) -> list[int]:
    """Columns headed Date, or Year and Month, and so on, from the longest unit down."""
    found: dict[str, int] = {}
    for kind in ("date", "year", "quarter", "month", "week", "day", "time"):
        for column, heading in enumerate(table.headings):
            if is_time_heading(heading.name) and names_a(kind, heading.name) and column not in found.values():
                found.setdefault(kind, column)
    for finer, coarser in (("month", "quarter"), ("week", "quarter"), ("week", "month"), ("year", "time")):
        if finer in found:
            found.pop(coarser, None)
    return list(found.values())


def _region_column(table: Table, keys: ColumnKeys) -> list[int]:
    if keys.region is None:
        return []
    if not matching(table.headings, keys.region) and keys.across == "time" and not table.headings[0].name:
        return [0]  # the corner of a wide table is often blank
    return [find_column(table.headings, keys.region, table.name, "region")]


def split_heading(heading: Heading, *, numbered: bool = False) -> tuple[str, Heading]:
    """The time in a heading such as "2019 Cases" or "cases_2019", and what is left of it."""
    times, rest = [], []
    for part in heading.parts:
        if looks_like_time(part) or counted_time(part) or (numbered and is_number(part)):
            times.append(part)
        elif inside := _YEAR_INSIDE.fullmatch(part):
            before, after = (text.strip(" _.-()[]") for text in (inside[1], inside[3]))
            times.append(inside[2])
            text = f"{before} {after}".strip()
            if text.lower() not in ("", "x", "y") and not is_time_heading(text):
                rest.append(text)
        elif not is_time_heading(part):
            rest.append(part)
    return " ".join(times), Heading(tuple(rest))


def _times_across(table: Table, keys: ColumnKeys, key: str, journal: Journal, nameless: bool) -> Layout:
    split = [split_heading(heading, numbered=keys.across == "time") for heading in table.headings]
    dated = {column: parts for column, parts in enumerate(split) if parts[0]}
    if not dated:
        raise InputError(
            f'{table.name}: across = "time", but no heading is a time: {quoted(table.header[-1].text)}'
        )
    region = _region_column(table, keys.model_copy(update={"across": "time"}))
    fixed = [c for c in matching(table.headings, keys.column[0]) if c not in dated]
    where, by_glob = keys.where, False
    if len(fixed) == 1 and key == "exposure":  # one population for every time
        groups = {time: fixed for time, _ in dated.values()}
        source = source_of([table.headings[fixed[0]]])
    elif label := _labelled_row(table, keys.column, dated):
        where = where | {table.headings[label[0]].name: keys.column}
        groups, _, _ = _grouped(table, dated, (), key, journal, True)
        source = f"the row {quoted(keys.column[0])}"
    else:
        groups, source, by_glob = _grouped(table, dated, keys.column, key, journal, nameless)
    between = [c for c in range(min(dated), max(dated)) if c not in dated and table.headings[c].name]
    if strays := [quoted(table.headings[c].name) for c in between if not total_words(table.headings[c].name)]:
        journal.warn(
            "data_skipped",
            f"{table.name}: {some(strays)} stands among the times, is not one, and was skipped.",
        )
    year = _year_beside(table, groups)
    records = [
        Record(row, tuple(columns), row.at(region[0]) if region else "", (*map(row.at, year), time))
        for row in select_rows(table, where, region + year, journal)
        if any(row.at(column) != "" for column in dated)
        for time, columns in groups.items()
    ]
    names = (*(table.headings[column].name for column in year), "")
    return Layout(records, f"{source} under {counted(len(groups), 'time')} across", names, by_glob)


def _labelled_row(table: Table, names: Sequence[str], dated: dict[int, tuple[str, Heading]]) -> list[int]:
    """The column whose cells name the quantity, where each quantity has a row of its own."""
    if len(names) > 1 or matching([rest for _, rest in dated.values()], names[0]):
        return []
    return [
        column
        for column in range(min(dated))
        if any(loosely(names[0]) == loosely(str(row.at(column))) for row in table.rows)
    ][:1]


def _regions_across(table: Table, keys: ColumnKeys, key: str, journal: Journal, nameless: bool) -> Layout:
    time = time_columns(table, keys)
    taken = {*time, *(column for name in keys.where for column in matching(table.headings, name))}
    rows = select_rows(table, keys.where, time, journal)
    headings = {
        column: heading
        for column, heading in enumerate(table.headings)
        if column not in taken and heading.name and not is_time_heading(heading.name)
        if not names_a("code", heading.name) and any(is_number(row.at(column)) for row in rows)
    }
    # Under a header of two rows, one level names the regions and the other the quantities.
    tops = [Heading(heading.parts[:1]) for heading in headings.values() if len(heading.parts) > 1]
    quantity_on_top = len(set(tops)) == 1 or any(matching(tops, n) or globbed(tops, n) for n in keys.column)
    split = {}
    for column, heading in headings.items():
        parts = heading.parts[::-1] if quantity_on_top else heading.parts
        rest = [part for part in parts[1:] if loosely(part) != loosely(keys.region or "")]
        if is_total(parts[0]):
            journal.note(f"{table.name}: skipped the column {quoted(heading.name)}, being a total.")
        else:
            split[column] = parts[0], Heading(tuple(rest))
    if not split:
        raise InputError(
            f'{table.name}: across = "region", but no column of numbers stands beside the times.'
        )
    groups, source, by_glob = _grouped(table, split, keys.column, key, journal, nameless)
    records = [
        Record(row, tuple(columns), region, tuple(map(row.at, time)))
        for row in rows
        for region, columns in groups.items()
    ]
    names = tuple(table.headings[column].name for column in time)
    return Layout(records, f"{source} under {counted(len(groups), 'region')} across", names, by_glob)


def _grouped(
    table: Table,
    split: dict[int, tuple[str, Heading]],
    names: Sequence[str],
    key: str,
    journal: Journal,
    nameless: bool,
) -> tuple[dict[str, list[int]], str, bool]:
    """For each time or region across, its columns of the named quantity."""
    kinds = list(dict.fromkeys(rest for _, rest in split.values()))
    parts = [kind for kind in kinds if not is_total(kind.name)] or kinds
    unnamed = not any(matching(kinds, name) or globbed(kinds, name) for name in names)
    if unnamed and nameless and len(parts) == 1 and (not names or not parts[0].name):
        chosen, by_glob = parts, False
    elif kinds == [Heading(())] or not names:
        raise InputError(
            f"{table.name}: no column or row is named {quoted(names[0] if names else '')} ({key}).\n"
            'If it is in another table, write exposure = { file = "...", column = "..." }.'
        )
    else:
        found, by_glob = find_summed(kinds, names, set(), table.name, key, journal)
        chosen = [kinds[place] for place in found]
    groups: dict[str, dict[Heading, int]] = {}
    for column, (label, rest) in split.items():
        if rest in chosen and groups.setdefault(label, {}).setdefault(rest, column) != column:
            raise InputError(f"{table.name}: two columns are headed {quoted(table.headings[column].name)}.")
    # A part that one time lacks reads as a blank cell past the row's end: missing, not zero.
    absent = len(table.headings) + max(len(row.cells) for row in table.rows)
    columns = {label: [own.get(kind, absent) for kind in chosen] for label, own in groups.items()}
    return columns, source_of(chosen), by_glob
