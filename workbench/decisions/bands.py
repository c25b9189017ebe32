"""Choosing draws to carry forward, and summing up what comes of them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from workbench.arrays import Floats, evenly_spaced
from workbench.findings import Caution
from workbench.posterior.verdict import interval

_MIDDLE_AND_ENDS = ("2.5", "50", "97.5")
_MOST_CELLS = 2_000_000
_FEWEST_DRAWS = 200
_LOST_TO_WARN = 0.01


def thinned(draws: NDArray[Any], most: int, cells: int = 1) -> NDArray[Any]:
    """At most `most` evenly spaced draws, and fewer where each of them fills many `cells`."""
    count = min(len(draws), most, max(_MOST_CELLS // cells, _FEWEST_DRAWS))
    return draws[evenly_spaced(len(draws), count)]


def percentiles(values: Floats, prefix: str, levels: tuple[str, ...] = _MIDDLE_AND_ENDS) -> dict[str, Floats]:
    """Columns PREFIX_LEVEL from an array (draws, rows), leaving out draws that are NaN."""
    ordered, known = np.sort(values.T, axis=1), (~np.isnan(values)).sum(axis=0)
    rows = np.arange(len(ordered))
    return {f"{prefix}_{level}": ordered[rows, (float(level) / 100 * known).astype(int)] for level in levels}


def described(values: Floats) -> dict[str, Any]:
    """The median and 95% interval of the draws that are not NaN."""
    known = values[~np.isnan(values)]
    if not known.size:
        return {"median": None, "interval": [None, None]}
    return {"median": interval(known, 0)[0], "interval": interval(known)}


def lost_draws(share: float, what: str) -> tuple[Caution, ...]:
    some = f"{share:.0%} of the draws, so its numbers leave those out and may be too narrow"
    message = (
        f"{what} could not be computed {'to its end for any draw' if share == 1 else f'for {some}'}. "
        "Look for growth without limit, or a value that leaves its possible range."
    )
    return (Caution("projection_failures", message),) if share > _LOST_TO_WARN else ()
