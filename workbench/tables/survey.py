"""A first guess at the keys that read a table, for a study that is yet to be written."""

from dataclasses import dataclass
from typing import Any

from workbench.errors import InputError, quoted
from workbench.phrases import some
from workbench.schema import validate
from workbench.tables.cells import is_placeholder
from workbench.tables.dates import looks_like_time
from workbench.tables.header import Table
from workbench.tables.headings import matching
from workbench.tables.journal import Journal
from workbench.tables.keys import ColumnKeys
from workbench.tables.layouts import has_times_across, split_heading, time_columns
from workbench.tables.lengths import DAYS
from workbench.tables.numerals import is_number, readings
from workbench.tables.selection import select_rows
from workbench.tables.times import counted_time
from workbench.tables.words import Cell, fold, is_time_heading, is_total, names_a, text_of, total_words


@dataclass(frozen=True)
class Survey:
    """Keys for [data] and for one series, and in words, what was guessed."""

    data: dict[str, Any]
    series: dict[str, Any]
    guesses: list[str]


def survey(table: Table, data: dict[str, Any], series: dict[str, Any]) -> Survey:
    """`data` and `series` hold the keys that the user has given, which stand."""
    found = Survey(dict(data), dict(series), [])
    keys = validate(
        ColumnKeys, {k: v for k, v in (data | series).items() if k in ColumnKeys.model_fields}, "--key"
    )
    across = has_times_across(table, keys)
    time = [] if across else time_columns(table, keys) or _timelike(table)[: "time" not in data]
    rows = [row for row in select_rows(table, keys.where, time, Journal()) if any(map(is_number, row.cells))]
    rows = [row for row in rows if len(row.filled) > 1]
    columns = [[row.at(column) for row in rows] for column in range(len(table.headings))]
    names = [heading.name for heading in table.headings]
    if table.grid.sheet is not None:
        found.data.setdefault("sheet", table.grid.sheet)
    if across:
        dated = [c for c, heading in enumerate(table.headings) if split_heading(heading)[0]]
        _guess_unit(found, "", [split_heading(table.headings[c])[0] for c in dated])
        quantities = {split_heading(table.headings[c])[1].name: columns[c] for c in dated}
        quantities = {name: cells for name, cells in quantities.items() if not _is_sum(name)} or quantities
        time = [c for c, name in enumerate(names) if is_time_heading(name) and c not in dated]
        found.guesses.append("The times run across the header.")
    else:
        _guess_time(found, [names[c] for c in time], columns[time[0]] if time else [])
        quantities = {names[c]: cells for c, cells in enumerate(columns) if c not in time and names[c]}
    numeric = {name: cells for name, cells in quantities.items() if _is_numeric(cells)}
    if keys.across != "region":
        _guess_columns(
            found, numeric, [n for n, c in zip(names, columns, strict=True) if _is_numeric(c)], table
        )
    labels = {c: cells for c, cells in enumerate(columns) if c not in time and not any(map(is_number, cells))}
    taken = {c for name in [*keys.where, keys.region or "\n"] for c in matching(table.headings, name)}
    repeats = len({tuple(map(row.at, time)) for row in rows}) < len(rows)
    _guess_region(
        found, {names[c]: cells for c, cells in labels.items() if c not in taken and names[c]}, repeats
    )
    if isinstance(column := found.series.get("column"), str):
        _guess_censoring(
            found, [c for name, cells in numeric.items() if fold(name) == fold(column) for c in cells]
        )
    return found


def _is_sum(name: str) -> bool:
    """Whether a heading only adds up others. "Jumlah kasus" is just "number of cases"."""
    return is_total(name) and not any(names_a(kind, name) for kind in ("cases", "deaths", "population"))


def _is_numeric(cells: list[Cell]) -> bool:
    return 2 * sum(map(is_number, cells)) > sum(not is_placeholder(cell) for cell in cells)


def _timelike(table: Table) -> list[int]:
    sample = table.rows[:20]
    return [
        column
        for column in range(len(table.headings))
        if 2 * sum(looks_like_time(r.at(column)) or bool(counted_time(r.at(column))) for r in sample)
        > len(sample)
    ]


def _guess_time(found: Survey, names: list[str], cells: list[Cell]) -> None:
    if names and "time" not in found.data:
        found.data["time"] = names if len(names) > 1 else names[0]
        found.guesses.append(f"The times are under {' and '.join(map(quoted, names))}.")
    if len(names) == 1:
        _guess_unit(found, names[0], cells)
    elif not names and "period" not in found.data and "origin" not in found.data:
        found.data["period"] = "year"
        found.guesses.append("No column of times was found, so the table is taken to cover one year.")


def _guess_unit(found: Survey, heading: str, cells: list[Cell] | list[str]) -> None:
    numbers = [number for cell in cells if (number := readings(cell)[0]) is not None]
    if not numbers or "unit" in found.data:
        return
    units = (
        ["year"]
        if min(numbers) >= 1800 and max(numbers) <= 2200
        else [u for u in DAYS if names_a(u, heading)]
    )
    if units:
        found.data["unit"] = units[0]


def _guess_columns(found: Survey, numeric: dict[str, list[Cell]], every: list[str], table: Table) -> None:
    people = [n for n in (*numeric, *every) if names_a("population", n) and not names_a("scaled", n)]
    if people and "exposure" not in found.series:
        found.series["exposure"] = people[0]
        found.guesses.append(f"The population is under {quoted(people[0])}.")
    if "column" in found.series:
        return
    names = [n for n in numeric if n not in people and not names_a("code", n) and not is_time_heading(n)]
    if not names:
        raise InputError(f'{table.name}: no column of counts was found.\nName it, as in column = "Cases".')

    def promise(name: str) -> tuple[int, ...]:
        kinds = not names_a("scaled", name), not names_a("cumulative", name), names_a("cases", name)
        return *kinds, names_a("level", name), names_a("deaths", name), len(total_words(name))

    if best := max(names, key=promise):
        found.series["column"] = best
        others = [quoted(name) for name in names if name != best]
        found.guesses.append(
            f"The counts are under {quoted(best)}{f', and not {some(others, 3)}' * bool(others)}."
        )
    if names_a("cumulative", best) and "cumulative" not in found.series:
        found.series["cumulative"] = True
        found.guesses.append("They are running counts.")


def _guess_region(found: Survey, labels: dict[str, list[Cell]], repeats: bool) -> None:
    """`repeats` says that something other than time must tell the rows apart."""
    varied = {
        n: cells for n, cells in labels.items() if len({fold(c) for c in cells if not is_total(c)} - {""}) > 1
    }
    regional = [name for name in varied if names_a("region", name) and not names_a("code", name)]
    if "region" not in found.data and (regional or (repeats and len(varied) == 1)):
        region = max(regional or varied, key=lambda name: len(set(varied[name])))
        found.data["region"] = region
        found.guesses.append(f"The regions are under {quoted(region)}, and each is fitted.")


def _guess_censoring(found: Survey, cells: list[Cell]) -> None:
    hidden = [text_of(cell) for cell in cells if fold(cell) in ("suppressed", "*")]
    shown = [number for cell in cells if (number := readings(cell)[0])]
    if hidden and shown and not {"censored", "missing"} & set(found.data):
        found.data["censored"] = {hidden[0]: [0, max(round(min(shown)) - 1, 1)]}
        found.guesses.append(
            f"{quoted(hidden[0])} hides a count under {min(shown):g}, the least shown. Check the "
            "publisher's rule."
        )
