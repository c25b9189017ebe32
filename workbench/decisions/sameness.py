"""Whether two runs were fitted to the same observations, whatever they call them."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from workbench.arrays import Flags, Floats, Integers


@dataclass(frozen=True)
class Cells:
    """A run's cells in an order that does not depend on its series' names: `order` indexes the run's own.

    `days` is each period's length, or 0 for a level. A cell is `continuous` if its likelihood is a density.
    """

    keys: tuple[tuple[str, float, float], ...]
    days: Floats
    continuous: Flags
    order: Integers


def cells_of(rows: pd.DataFrame, days_per_unit: float, continuous_series: Collection[str]) -> Cells:
    """From a table with a line for each cell that is not missing, as `study.rows.row_table` makes it."""
    low, high = ([float(f"{value:.12g}") for value in rows[end]] for end in ("low", "high"))
    keys = list(zip(rows["time"], low, high, strict=True))
    # Equal cells of two series, such as two zeros on one day, are told apart by the rest of their series.
    content = {name: [keys[k] for k in places] for name, places in rows.groupby("series").indices.items()}
    rank = {name: k for k, name in enumerate(sorted(content, key=content.__getitem__))}
    order = np.lexsort((rows["series"].map(rank), high, low, pd.factorize(rows["time"], sort=True)[0]))
    continuous = rows["series"].isin(continuous_series) & (rows["low"] == rows["high"])
    days = (rows["end"] - rows["start"]).to_numpy(float) * days_per_unit
    return Cells(tuple(keys[k] for k in order), days[order], continuous.to_numpy()[order], order)


def difference(first: Cells, second: Cells) -> str:
    """Why the two runs' predictive scores cannot be compared, or nothing if they can."""
    if len(first.keys) != len(second.keys):
        return f"they were fitted to different data, of {len(first.keys):,} and {len(second.keys):,} cells"
    if first.keys != second.keys:
        own, other = (min(Counter(a.keys) - Counter(b.keys)) for a, b in ((first, second), (second, first)))
        return f"they were fitted to different data: one has {_shown(*own)}, and the other {_shown(*other)}"
    totals = (first.days > 0) & (second.days > 0)
    # A calendar's months are equal in one model's time and unequal in another's.
    if not np.allclose(first.days[totals], second.days[totals], rtol=0.1):
        return "they read the same numbers as totals over periods of different lengths"
    if (first.continuous != second.continuous).any():
        return (
            "one gives the observations a density (normal or lognormal) and the other a probability "
            "(poisson, negbin or binomial), and those are in different units"
        )
    return ""


def _shown(time: str, low: float, high: float) -> str:
    return f"{low:.12g}{f' to {high:.12g}' * (low != high)} at {time}"
