"""A run folder, reopened. Nothing is refitted, and nothing in it is ever run as code."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from workbench.errors import InputError, quoted, suggest
from workbench.names import file_name
from workbench.runs.files import read_json, read_tables
from workbench.runs.folders import unfinished
from workbench.study.file import load_study
from workbench.study.structure import Study
from workbench.tables.clock import Clock

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False)
class Run:
    """`summary` is summary.json and `record` is run.json. A view of one region has the `whole` run."""

    folder: Path
    inputs: Path
    summary: dict[str, Any]
    record: dict[str, Any]
    region_name: str | None = None
    whole: Run | None = None

    @cached_property
    def study(self) -> Study:
        return self.whole.study if self.whole else load_study(self.inputs / Path(self.record["study"]).name)

    @property
    def clock(self) -> Clock:
        return Clock.from_json(self.record["clock"])

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """tables/*.csv. A region's view has its own rows, and the tables that belong to no region."""
        if self.whole is None:
            return read_tables(self.folder / "tables")
        common = {name: table for name, table in self.whole.tables.items() if "region" not in table}
        return common | self.whole._tables_by_region.get(self.region_name or "", {})

    @cached_property
    def posterior(self) -> xr.DataTree | None:
        """posterior.nc, or None for a run that stopped at the fit or a region that failed."""
        import xarray as xr

        if self.whole is not None:
            tree = self.whole.posterior
            if tree is None or "region" not in tree["posterior"].dims:
                return tree
            return _one_region(tree, self.region_name or "") if "error" not in self.summary else None
        if self.record["stage"] == "fit":
            return None
        try:
            with xr.open_datatree(self.folder / "posterior.nc", engine="h5netcdf") as tree:
                return tree.load()
        except (OSError, ValueError, KeyError) as error:
            raise InputError(f"{self.folder / 'posterior.nc'}: missing or damaged ({error})") from None

    @cached_property
    def alternatives(self) -> dict[str, Run]:
        stems = self.summary.get("alternatives", {})
        return {stem: _read(self.folder / "alternatives" / file_name(stem), self.inputs) for stem in stems}

    @property
    def regions(self) -> list[str]:
        """Empty for data without regions. Where there is one, its results stand at the top level too."""
        return list(self.summary.get("regions", {}))

    def region(self, name: str) -> Run:
        if name not in self.summary.get("regions", {}):
            raise InputError(f"{self.folder} has no region {quoted(name)}. {suggest(name, self.regions)}")
        return Run(self.folder, self.inputs, self.summary["regions"][name], self.record, name, self)

    @cached_property
    def _tables_by_region(self) -> dict[str, dict[str, pd.DataFrame]]:
        split: dict[str, dict[str, pd.DataFrame]] = {}
        for name, table in self.tables.items():
            for region, rows in table.groupby("region", sort=False) if "region" in table else ():
                split.setdefault(region, {})[name] = rows.drop(columns="region").reset_index(drop=True)
        return split


def read_record(folder: Path) -> dict[str, Any]:
    """run.json, whose `kind` says which command wrote the folder."""
    if not (folder / "run.json").is_file():
        if unfinished(folder).is_dir() or (folder / "saved").is_dir():
            raise InputError(f"{folder}: this run is unfinished. Repeat its command with --resume.")
        raise InputError(f"{folder}: not a run folder, as it has no run.json")
    return read_json(folder / "run.json")


def read_run(folder: Path) -> Run:
    folder = folder.resolve()
    nested = folder.parent.name == "alternatives" and not (folder / "inputs").is_dir()
    return _read(folder, (folder.parent.parent if nested else folder) / "inputs")


def _read(folder: Path, inputs: Path) -> Run:
    record = read_record(folder)
    if record.get("kind") != "run" or not {"stage", "study", "clock"} <= set(record):
        raise InputError(
            f"{folder}: not the folder of a fit. `workbench run`, `sample` and `fit` write those."
        )
    return Run(folder, inputs, read_json(folder / "summary.json"), record)


def _one_region(tree: xr.DataTree, region: str) -> xr.DataTree:
    """Without the rows that only other regions have."""
    groups = {name: node.to_dataset() for name, node in tree.children.items()}
    groups = {
        name: g.sel(region=region, drop=True) if "region" in g.dims else g for name, g in groups.items()
    }
    present = {
        cells.dims[-1]: cells[0, 0].notnull().to_numpy() for cells in groups["log_likelihood"].values()
    }
    return type(tree).from_dict({name: g.isel(present, missing_dims="ignore") for name, g in groups.items()})
