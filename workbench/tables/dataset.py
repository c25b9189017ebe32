"""A study's tables, read into observations for each region."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from workbench.errors import InputError, quoted, suggest
from workbench.findings import Caution
from workbench.tables.alignment import on_clock, set_clock, share_calendar, year_of
from workbench.tables.clock import Clock
from workbench.tables.entries import Draft, make_entries
from workbench.tables.entries import Request as Request
from workbench.tables.headings import Heading, matching
from workbench.tables.journal import Journal
from workbench.tables.keys import ColumnKeys, DataKeys, SeriesKeys, inherited
from workbench.tables.layouts import has_times_across
from workbench.tables.observations import Observations
from workbench.tables.quantity import Reader, read_quantity
from workbench.tables.regions import doubt_aggregate, region_names
from workbench.tables.shelf import Shelf
from workbench.tables.words import region_key

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Dataset:
    """`regions` has the one key "" where the data have no regions.

    `files` maps each path as the study writes it to the file read. `notes` say how each column was read.
    """

    regions: dict[str, Observations]
    files: dict[str, Path]
    notes: tuple[str, ...]
    warnings: tuple[Caution, ...]
    clock: Clock


def read_dataset(
    data: DataKeys,
    requests: dict[str, Request],
    *,
    time_unit: str,
    folder: Path,
    file: str,
    source: Path | pd.DataFrame | None = None,
) -> Dataset:
    """Paths are relative to `folder`, `file` names the study in messages, and `source` replaces data.file."""
    if not requests:
        raise InputError(f"{file}: there is nothing to read. Add an [observe.NAME] table for each series.")
    journal, shelf = Journal(), Shelf(file, folder, data.file, source)
    drafts = [_draft(name, request, data, shelf, time_unit, journal) for name, request in requests.items()]
    _check_distinct(drafts, file)
    drafts = share_calendar(drafts, data.origin, time_unit, file)
    entries = {}
    for draft in drafts:
        entries[draft.name], described = make_entries(draft, journal)
        journal.note(f"{draft.name}: {draft.quantity.source}, as {described}{_exposure_note(draft)}.")
    clock = set_clock(drafts, entries, data.origin, time_unit, file, journal)
    names = region_names(drafts, file, journal)
    series = {draft.name: on_clock(draft, entries[draft.name], names, clock, journal) for draft in drafts}
    doubt_aggregate(entries[drafts[0].name], names, journal)
    regions = {names[key]: {name: own[key] for name, own in series.items()} for key in names}
    return Dataset(regions, shelf.files, tuple(journal.notes), tuple(journal.warnings), clock)


def find_regions(dataset: Dataset, names: Iterable[str]) -> list[str]:
    """The data's own spellings of these regions, each once."""
    known = {region_key(region): region for region in dataset.regions if region}
    found = []
    for name in names:
        if not known:
            raise InputError(
                f"Cannot choose the region {quoted(name)}: the study's [data] has no region key."
            )
        if region_key(name) not in known:
            raise InputError(f"The data have no region {quoted(name)}.\n{suggest(name, known.values())}")
        found.append(known[region_key(name)])
    return list(dict.fromkeys(found))


def _draft(
    name: str, request: Request, data: DataKeys, shelf: Shelf, time_unit: str, journal: Journal
) -> Draft:
    keys = inherited(data, request.keys, name)
    _check_keys(keys, request, f"{shelf.study}, observe.{name}")
    table = shelf.table(keys, *([keys.exposure] if isinstance(keys.exposure, str) else []))
    if keys.file != data.file or keys.sheet != data.sheet:
        keys = keys.model_copy(update={"where": _applicable(keys, request.keys, table.headings)})
    whole, signed = request.counts and not keys.per, not (request.counts or request.positive)
    reader = Reader(keys, f"observe.{name}.column", time_unit, year_of(data.origin), whole, signed)
    quantity, exposure = read_quantity(table, reader, journal), None
    reader = replace(reader, key="exposure", whole=request.trials, signed=False)
    if isinstance(keys.exposure, str):
        across = "time" if has_times_across(table, keys) else keys.across
        beside = keys.model_copy(update={"column": (keys.exposure,), "across": across})
        exposure = read_quantity(table, replace(reader, keys=beside, nameless=False), journal)
    elif isinstance(keys.exposure, ColumnKeys):
        own = inherited(keys, keys.exposure, "population")
        table = shelf.table(own)
        own = own.model_copy(update={"where": _applicable(own, keys.exposure, table.headings)})
        # Beside counts on the calendar, a population's bare numbers can only be years.
        unit = "year" if quantity.unit == "date" else time_unit
        exposure = read_quantity(table, replace(reader, keys=own, time_unit=unit), journal)
    # A number for period counts what the times count, or else the model's unit.
    numbered = quantity.unit if quantity.unit != "date" else None
    keys = keys.model_copy(update={"unit": numbered or keys.unit or time_unit})
    return Draft(name, replace(request, keys=keys), quantity, exposure, quantity.unit or "")


def _check_keys(keys: SeriesKeys, request: Request, where: str) -> None:
    if keys.cumulative and not request.total:
        raise InputError(
            f"{where}: cumulative turns running counts into totals, so it needs total, not value."
        )
    if keys.per and keys.exposure is None:
        raise InputError(f'{where}: per needs the population, as in exposure = "Population".')
    if request.trials and isinstance(keys.exposure, float) and not keys.exposure.is_integer():
        raise InputError(f"{where}.exposure: a number of trials must be whole, found {keys.exposure:g}")


def _applicable(keys: ColumnKeys, own: ColumnKeys, headings: list[Heading]) -> dict[str, tuple[str, ...]]:
    """An inherited filter holds for another table only where that table has its column."""
    return {name: kept for name, kept in keys.where.items() if name in own.where or matching(headings, name)}


def _check_distinct(drafts: list[Draft], file: str) -> None:
    """A wide table's unnamed cells answer to any name, so two series could silently be the same."""
    seen: dict[tuple[object, ...], Draft] = {}
    for draft in drafts:
        record = next(iter(draft.quantity.readings.values()))[0].record
        other = seen.setdefault((id(draft.quantity.table.grid), record.row.number, record.columns), draft)
        if other.request.keys.column != draft.request.keys.column and draft.quantity.source.startswith(
            "the cells"
        ):
            raise InputError(
                f"{file}: {other.name} and {draft.name} would both be the same cells of "
                f"{draft.quantity.table.name}.\nGive each its own where, sheet or file."
            )


def _exposure_note(draft: Draft) -> str:
    if draft.exposure:
        elsewhere = draft.exposure.table.name != draft.quantity.table.name
        return f"; exposure from {draft.exposure.source}{f' of {draft.exposure.table.name}' * elsewhere}"
    return (
        f"; exposure {draft.request.keys.exposure:,.10g}"
        if isinstance(draft.request.keys.exposure, float)
        else ""
    )
