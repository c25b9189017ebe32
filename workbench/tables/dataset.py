"""A study's tables, read into observations for each region."""

from __future__ import annotations

import csv
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from workbench.errors import InputError, quoted, suggest
from workbench.findings import Caution
from workbench.tables.clock import Clock
from workbench.tables.keys import DataKeys, SeriesKeys, inherited
from workbench.tables.lengths import Length
from workbench.tables.observations import Observations, Series
from workbench.tables.words import fold

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Request:
    keys: SeriesKeys
    total: bool
    counts: bool
    trials: bool
    positive: bool


@dataclass(frozen=True, eq=False)
class Dataset:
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
    path = source or folder / str(data.file)
    with path.open(encoding="utf-8-sig", newline="") as stream:
        rows = [row for row in csv.DictReader(stream) if row[data.time[0]]]
    rows = [row for row in rows if all(row[key] in values for key, values in data.where.items())]
    dated = "-" in rows[0][data.time[0]]
    clock = Clock(time_unit, "date" if dated else data.unit)
    times = sorted({clock.locate(row[data.time[0]]) for row in rows})
    clock = replace(clock, origin=times[0] if data.origin is None else clock.locate(data.origin))
    period = min(np.diff([clock.elapsed(at) for at in times]), default=0.0)
    if isinstance(data.period, Length):
        period = data.period.measured_in(time_unit)
    regions: dict[str, Observations] = {}
    for region in sorted({row[data.region] if data.region else "" for row in rows}):
        own = [row for row in rows if not data.region or row[data.region] == region]
        start = np.array([clock.model_time(row[data.time[0]]) for row in own])
        for name, request in requests.items():
            keys = inherited(data, request.keys, name)
            cells = [row[keys.column[0]] for row in own]
            low, high = np.array([keys.censored.get(cell) or (_number(cell),) * 2 for cell in cells]).T
            scale = keys.exposure or 1.0
            exposure = np.array([_number(row[scale]) if isinstance(scale, str) else scale for row in own])
            labels = tuple(row[data.time[0]] for row in own)
            series = Series(start, start + period * request.total, low, high, exposure, labels)
            regions.setdefault(region, {})[name] = series
    return Dataset(regions, {str(data.file): path}, (), (), replace(clock, period=float(period) or None))


def _number(cell: str) -> float:
    return math.nan if cell in ("", "Missing") else float(cell)


def find_regions(dataset: Dataset, names: Iterable[str]) -> list[str]:
    """The data's own spellings of these regions, each once."""
    known = {fold(region): region for region in dataset.regions if region}
    found = []
    for name in names:
        if not known:
            raise InputError(
                f"Cannot choose the region {quoted(name)}: the study's [data] has no region key."
            )
        if fold(name) not in known:
            raise InputError(f"The data have no region {quoted(name)}.\n{suggest(name, known.values())}")
        found.append(known[fold(name)])
    return list(dict.fromkeys(found))
