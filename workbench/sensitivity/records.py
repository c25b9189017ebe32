"""Indices as long tables, and as the entries of summary.json."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from workbench.findings import Findings
from workbench.sensitivity.intervals import Estimate


def with_interval(name: str, estimate: Estimate, low: float = 0, high: float = 1) -> dict[str, Any]:
    """The columns NAME, NAME_low and NAME_high."""
    return dict(zip((name, f"{name}_low", f"{name}_high"), estimate.within(low, high), strict=True))


def by_parameter(
    names: Sequence[str], columns: dict[str, Any], everyone: Sequence[str], rest: Any
) -> pd.DataFrame:
    """A row for each of `everyone`. Those not among `names` get `rest`: one value, or one for each column."""
    place = {name: k for k, name in enumerate(names)}
    fill = rest if isinstance(rest, dict) else dict.fromkeys(columns, rest)
    filled = {
        key: [column[place[name]] if name in place else fill[key] for name in everyone]
        for key, column in columns.items()
    }
    return pd.DataFrame({"parameter": list(everyone), **filled})


def entries(table: pd.DataFrame, **renamed: str) -> dict[str, dict[str, Any]]:
    """Each parameter's row, with NAME_low and NAME_high as NAME_interval, and keys `renamed`."""
    found = {}
    for row in table.to_dict("records"):
        for key in [key.removesuffix("_low") for key in row if key.endswith("_low")]:
            row[f"{key}_interval"] = [row.pop(f"{key}_low"), row.pop(f"{key}_high")]
        name = row.pop("parameter")
        found[name] = {renamed.get(key, key): value for key, value in row.items()}
    return found


def about(output: str, facts: dict[str, Any], **tables: pd.DataFrame) -> Findings:
    """One output's part of the summary, and its rows of the tables sensitivity_NAME."""
    labelled = {
        f"sensitivity_{name}": pd.concat([pd.Series(output, table.index, name="output"), table], axis=1)
        for name, table in tables.items()
    }
    return Findings({"sensitivity": {output: facts}}, labelled)


def joined(parts: Iterable[Findings]) -> Findings:
    """All the findings as one. Tables of the same name are stacked."""
    whole = Findings()
    for part in parts:
        stacked = {
            name: pd.concat([whole.tables[name], table], ignore_index=True) if name in whole.tables else table
            for name, table in part.tables.items()
        }
        whole |= Findings(part.summary, stacked, part.warnings)
    return whole


def through_time(times: Sequence[float], tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """One table for each time, stacked, with the time in front."""
    stacked = pd.concat(list(tables), ignore_index=True)
    stacked.insert(0, "time", np.repeat(times, len(stacked) // len(times)))
    return stacked


def column(estimate: Estimate, k: int) -> Estimate:
    return Estimate(estimate.value[:, k], estimate.margin[:, k])
