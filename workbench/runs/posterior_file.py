"""posterior.nc: the draws, in the groups that ArviZ expects."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from workbench.arrays import Floats, evenly_spaced
from workbench.names import variable_name
from workbench.posterior.draws import Draws
from workbench.posterior.predictive import Predictive
from workbench.study.problem import Problem
from workbench.work import Arrays

_CELLS = 6_000_000
PRIOR_DRAWS = 4_000
_DRAW = ("chain", "draw")
_BY_DRAW = ("posterior", "log_prior", "log_likelihood", "posterior_predictive")
_BY_ROW = ("log_likelihood", "posterior_predictive", "observed_data")


def room_for_draws(cells: int) -> int:
    """How many draws of each region keep the file to some tens of megabytes, given the cells of them all."""
    return max(_CELLS // max(cells, 1), 200)


def region_arrays(
    problem: Problem, draws: Draws, rows: Predictive, prior: dict[str, Floats], most: int
) -> Arrays:
    """One region's part of the file, keyed GROUP/NAME."""
    chains, length = len(draws.free), len(rows.positions)
    count = min(length, most // chains)
    kept = evenly_spaced(length, count)

    def by_chain(values: Floats) -> Any:
        return values.reshape(chains, length, *values.shape[1:])[:, kept]

    arrays = {f"posterior/{name}": by_chain(v) for name, v in problem.quantities(rows.natural).items()}
    arrays |= {f"prior/{name}": values[None, :PRIOR_DRAWS] for name, values in prior.items()}
    for name, own in problem.space.priors.items():
        arrays[f"log_prior/{name}"] = own.log_density(arrays[f"posterior/{name}"]).astype(np.float32)
    for name, series in problem.observations.items():
        with np.errstate(over="ignore"):
            arrays[f"log_likelihood/{name}"] = by_chain(rows.log_likelihood[name]).astype(np.float32)
            arrays[f"posterior_predictive/{name}"] = by_chain(rows.replicas[name]).astype(np.float32)
        arrays[f"observed_data/{name}"] = np.where(series.observed, series.low, np.nan)
        arrays[f"start/{name}"], arrays[f"label/{name}"] = series.start, np.array(series.labels)
    # Thinned, a chain no longer falls into whole walkers.
    return arrays | {"walkers": np.array(draws.walkers if count == draws.free.shape[1] else 1)}


def write_posterior(regions: dict[str, Arrays], path: Path, *, by_region: bool, population: Arrays) -> None:
    """With `by_region`, variables have a region dimension, and are NaN at rows that a region lacks.

    Those of a pooled `population` have none.
    """
    groups: dict[str, dict[str, xr.DataArray]] = defaultdict(dict)
    length = min(a[key].shape[1] for a in regions.values() for key in a if key.startswith("posterior/"))
    for key in dict.fromkeys(key for arrays in regions.values() for key in arrays):
        group, _, name = key.partition("/")
        if group == "prior":
            groups[group][variable_name(name)] = xr.DataArray(next(iter(regions.values()))[key], dims=_DRAW)
        elif group in _BY_DRAW + _BY_ROW:
            stacked = _stacked(regions, group, name, length)
            groups[group][variable_name(name)] = stacked if by_region else stacked.isel(region=0, drop=True)
    for key, values in population.items():
        group, _, name = key.partition("/")
        groups[group][variable_name(name)] = xr.DataArray(values, dims=_DRAW)
    walkers = min(int(arrays["walkers"]) for arrays in regions.values())
    datasets = {}
    for group, variables in groups.items():
        dataset = xr.Dataset(variables, attrs={"walkers": walkers} if group == "posterior" else {})
        datasets[group] = dataset.assign_coords(
            {d: range(dataset.sizes[d]) for d in _DRAW if d in dataset.dims}
        )
    xr.DataTree.from_dict(datasets).to_netcdf(path, engine="h5netcdf")


def _stacked(regions: dict[str, Arrays], group: str, name: str, length: int) -> xr.DataArray:
    key, dims = f"{group}/{name}", [*(_DRAW if group in _BY_DRAW else ()), "region"]
    coords: dict[str, Any] = {"region": [region.replace("\0", " ") for region in regions]}
    having = {k: arrays for k, arrays in enumerate(regions.values()) if key in arrays}
    first = next(iter(having.values()))[key]
    shape = [*((len(first), length) if group in _BY_DRAW else ()), len(regions)]
    if group in _BY_ROW:
        labels = {
            t: s for a in having.values() for t, s in zip(a[f"start/{name}"], a[f"label/{name}"], strict=True)
        }
        starts = sorted(labels)
        dims.append(f"{variable_name(name)}_row")
        coords[dims[-1]] = [str(labels[start]) for start in starts]
        shape.append(len(starts))
    values = np.full(shape, np.nan, dtype=first.dtype)
    for k, arrays in having.items():
        part = arrays[key]
        if group in _BY_DRAW:
            part = part[:, evenly_spaced(part.shape[1], length)]
        if group in _BY_ROW:
            values[..., k, np.searchsorted(starts, arrays[f"start/{name}"])] = part
        else:
            values[..., k] = part
    return xr.DataArray(values, dims=dims, coords=coords)
