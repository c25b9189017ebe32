"""A run's draws, made ready to plot."""

import numpy as np

from workbench.arrays import Floats
from workbench.names import variable_name
from workbench.runs.stored import Run

_BINS = 160


def draws_of(run: Run, name: str, group: str = "posterior") -> Floats | None:
    """A quantity's draws as (chains, draws), if posterior.nc has them."""
    tree = run.posterior
    if tree is None or group not in tree.children or variable_name(name) not in tree[group].data_vars:
        return None
    return np.asarray(tree[group][variable_name(name)], dtype=float)


def extent(draws: Floats, tail: float = 0.002) -> tuple[float, float]:
    """Where all but the farthest finite draws lie. It is never a single point."""
    finite = draws[np.isfinite(draws)]
    low, high = np.quantile(finite, [tail, 1 - tail]) if finite.size else (1.0, 1.0)
    room = 0.0 if high - low > 1e-10 * abs(high) else 0.001 * abs(high) or 1.0
    return float(low - room), float(high + room)


def density(draws: Floats) -> tuple[Floats, Floats]:
    """A smoothed histogram with a peak of 1. It stops where the draws do, so it never crosses a bound."""
    low, high = extent(draws, 0.0005)
    inside = draws[(draws >= low) & (draws <= high)]
    counts, edges = np.histogram(inside, _BINS, (low, high))
    spread = np.subtract(*np.quantile(inside, [0.75, 0.25])) / 1.35 if inside.size else 0
    width = np.clip(spread * max(inside.size, 1) ** -0.2 / (edges[1] - edges[0]), 0.5, 10)
    kernel = np.exp(-0.5 * (np.arange(-30, 31) / width) ** 2)
    smooth = np.convolve(np.pad(counts, 30, mode="symmetric"), kernel, mode="valid")
    return (edges[1:] + edges[:-1]) / 2, smooth / (smooth.max() or 1)
