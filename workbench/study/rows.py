"""The data's rows as a table, for stages to add their columns to."""

from collections.abc import Mapping

import pandas as pd

from workbench.arrays import Floats
from workbench.tables.observations import Observations


def row_table(observations: Observations, columns: Mapping[str, Mapping[str, Floats]]) -> pd.DataFrame:
    """One line a cell, with each series' further `columns`. `low` and `high` differ where it is censored."""
    parts = [
        {"series": name, "time": s.labels, "start": s.start, "end": s.end, "low": s.low, "high": s.high}
        | {"exposure": s.exposure, **columns[name]}
        for name, s in observations.items()
    ]
    return pd.concat(map(pd.DataFrame, parts), ignore_index=True)
